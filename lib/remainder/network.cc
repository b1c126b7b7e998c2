#include "remainder/network.h"

#include <cmath>
#include <stdexcept>

#include "numeric/elementary.h"
#include "numeric/unaligned.h"

namespace hybridce {
namespace {

constexpr int kChannels = Network::kChannels, kMarginal = Network::kMarginal;
// The first rows of the entry's weights for the sums over the delays, over a whole delay, and for
// the context. The sums over the receiver's beams and the transmitter's lie between the first two.
constexpr int kOverDelays = Network::kLocal, kOverBeams = kOverDelays + 3 * kMarginal,
              kOfContext = kOverBeams + kMarginal;
// The last layer's dilation, to both sides.
constexpr int kRing = 2 * (1 << (Network::kLayers - 1)) + 1;
// A tile has so many vectors of beams, so that its sums fill half the registers.
constexpr int kVectors = kRegisters / 2 / kChannels, kTile = kVectors * kLanes;

Vec relu(Vec value) { return max(value, Vec{}); }

// The output channels of kTile beams.
template <int Outputs>
struct Tile {
    // Each function takes a channel and the offset of a vector in the tile.
    template <typename Function>
    [[gnu::always_inline]] explicit Tile(Function start) {
        unrolled<Outputs * kVectors>(
            [&](int n) { sums[n] = start(n / kVectors, n % kVectors * kLanes); });
    }

    // `weights` are rows of a RealMatrix, one for each of `count` inputs.
    template <typename Function>
    [[gnu::always_inline]] void add(const float* weights, int count, Function input) {
#pragma GCC unroll 1
        for (int term = 0; term < count; ++term, weights += padded(Outputs)) {
            Vec values[kVectors];
            unrolled<kVectors>([&](int j) { values[j] = input(term, j * kLanes); });
            unrolled<Outputs * kVectors>(
                [&](int n) { sums[n] += weights[n / kVectors] * values[n % kVectors]; });
        }
    }

    [[gnu::always_inline]] void write(float* out, std::ptrdiff_t width) const {
        unrolled<Outputs * kVectors>(
            [&](int n) { at(out + n / kVectors * width + n % kVectors * kLanes) = sums[n]; });
    }

    Vec sums[Outputs * kVectors];
};

// Reads a tile of a matrix.
auto reader(const float* values, std::ptrdiff_t width) {
    return [=](int channel, int offset) { return at(values + channel * width + offset); };
}

auto relu_reader(const float* values, std::ptrdiff_t width) {
    return [=](int channel, int offset) { return relu(at(values + channel * width + offset)); };
}

// Where a vector finds the values that lie a fixed step away along a cyclic axis: `near` values on,
// but `far` in the lanes that wrap around. Neither lies a vector or more outside the image.
struct Shift {
    Shift() = default;
    Shift(int shift, int wrap, Mask wrapping)
        : near(shift + (bits(~wrapping) ? 0 : wrap)),
          far(shift + (bits(wrapping) ? wrap : 0)),
          wrapping(wrapping) {}

    Vec read(const float* values) const {
        const Vec plain = unaligned(values + near), wrapped = unaligned(values + far);
        return wrapping ? wrapped : plain;
    }

    int near, far;
    Mask wrapping;
};

// Adds to a tile what the two neighbours `step` away along an axis give. The axis has `size` beams,
// `stride` apart, and `places` are those of the tile's beams on it.
[[gnu::always_inline]] inline void add_neighbours(Tile<kChannels>& tile, const float* weights,
                                                  const float* values, std::ptrdiff_t width,
                                                  const int* places, int size, int stride,
                                                  int step) {
    const int shift = step * stride, line = size * stride;
    if (kLanes % line == 0) {
        // Each vector holds whole lines.
        const Mask lanes = lane_numbers(), first = lanes & -line;
        const Mask ahead = first | ((lanes + shift) & (line - 1)),
                   behind = first | ((lanes - shift) & (line - 1));
        return tile.add(weights, kChannels, [&](int c, int offset) {
            const float* own = values + c * width + offset;
            return pick(own, ahead) + pick(own, behind);
        });
    }
    Shift ahead[kVectors], behind[kVectors];
    unrolled<kVectors>([&](int j) {
        Mask own;
        std::memcpy(&own, places + j * kLanes, sizeof own);
        ahead[j] = {shift, -line, own >= size - step}, behind[j] = {-shift, line, own < step};
    });
    if (stride % kLanes == 0) {
        // All lanes of a vector wrap together.
        return tile.add(weights, kChannels, [&](int c, int offset) {
            const float* own = values + c * width + offset;
            return at(own + ahead[offset / kLanes].near) + at(own + behind[offset / kLanes].near);
        });
    }
    tile.add(weights, kChannels, [&](int c, int offset) {
        const float* own = values + c * width + offset;
        return ahead[offset / kLanes].read(own) + behind[offset / kLanes].read(own);
    });
}

// Turns two rows of sums, each over `terms` beams, into inputs. The first becomes the asinh of its
// excess over the noise, in standard deviations of a mean of `counted` beams.
void compress(const RealMatrix& sums, int count, int terms, int counted) {
    const float factor = std::sqrt(counted) / terms, mean = terms;
    for (int i = 0; i < count; i += kLanes) {
        const Vec z = (at(sums[0] + i) - mean) * factor;
        const Vec size = logarithm(max(z, -z) + sqrt(z * z + 1)) / 2;
        at(sums[0] + i) = z < 0 ? -size : size;
        at(sums[1] + i) = logarithm(at(sums[1] + i) + 1) / 2;
    }
}

}  // namespace

Network::Network(const std::vector<float>& weights, const Beams& beams)
    : rx_(beams.rx),
      tx_(beams.tx),
      count_(beams.count()),
      width_(beams.width),
      inputs_(kLocal, width_),
      marginals_(3 * kMarginal, width_),
      outputs_(kOutputs, width_),
      zeros_(kChannels, width_),
      active_(kRing, zeros_) {
    std::size_t used = 0;
    const auto take = [&](RealMatrix& matrix, int rows, int columns, bool transposed) {
        if (used + rows * columns > weights.size())
            throw std::invalid_argument("the prior has too few weights");
        transposed ? matrix.reset(columns, rows) : matrix.reset(rows, columns);
        for (int row = 0; row < rows; ++row) {
            for (int column = 0; column < columns; ++column)
                (transposed ? matrix[column][row] : matrix[row][column]) = weights[used++];
        }
    };
    take(entry_, kChannels, kOfContext + kContext, true);
    take(memory_, kChannels, kChannels, true);
    take(pass_biases_, kPasses, kChannels, false);
    for (RealMatrix& layer : layers_) take(layer, kChannels, 4 * kChannels, true);
    take(biases_, kLayers, kChannels, false);
    take(exit_, kOutputs, kChannels, true);
    take(exit_biases_, kPasses, kOutputs, false);
    take(steps_, kSteps, 3, false);

    // Of the layers' four groups of inputs: a beam itself, and its neighbours in delay and at each
    // end.
    int neighbours[4] = {1, 2, 0, 0};
    for (int axis = 3, stride = 1; axis >= 0; stride *= beams.grid[axis--]) {
        if (beams.grid[axis] == 1) continue;
        Axis& added = axes_.emplace_back(Axis{axis / 2, beams.grid[axis], stride, {}});
        for (int beam = 0; beam < width_; ++beam)
            added.places.push_back(std::min(beam, count_ - 1) / stride % added.beams);
        neighbours[2 + added.end] += 2;
    }
    // The weights take over the inputs' factors. An end with a single beam is its own neighbour.
    for (int c = 0; c < kChannels; ++c) {
        for (int input = 0; input < kLocal; ++input) entry_[input][c] /= 2;
        for (RealMatrix& layer : layers_) {
            for (int input = 0; input < 4 * kChannels; ++input) {
                const int count = neighbours[input / kChannels];
                count ? layer[input][c] /= count : layer[input % kChannels][c] += layer[input][c];
            }
        }
    }
}

void Network::enter(int delay, bool first) {
    if (delay == static_cast<int>(hidden_.size())) hidden_.push_back(zeros_);
    float* hidden = hidden_[delay][0];
    for (int beam = 0; beam < count_; beam += kTile) {
        Tile<kChannels> tile([](int, int) { return Vec{}; });
        tile.add(entry_[0], kLocal, reader(inputs_[0] + beam, width_));
        if (!first) tile.add(memory_[0], kChannels, relu_reader(hidden + beam, width_));
        tile.write(hidden + beam, width_);
    }
}

// The first two rows of marginals_ get the sums over the delays.
void Network::sum_marginals(const RealMatrix& total, const RealMatrix& known) {
    const int rx = rx_, tx = tx_;
    by_tx_.reset(kMarginal, delays_ * padded(tx)), by_rx_.reset(kMarginal, delays_ * rx);
    by_delay_.reset(kMarginal, delays_);
    for (int input = 0; input < kMarginal; ++input) {
        float* by_angles = marginals_[input];
        std::fill_n(by_angles, width_, 0.0f);
        for (int delay = 0; delay < delays_; ++delay) {
            const float* values = (input == 0 ? total : known)[delay];
            float *by_tx = by_tx_[input] + delay * padded(tx), *by_rx = by_rx_[input] + delay * rx;
            for (int i = 0; i < count_; i += kLanes) at(by_angles + i) += at(values + i);
            Vec whole{};
            for (int r = 0; r < rx; ++r, values += tx) {
                Vec line{};
                for (int t = 0; t < tx; t += kLanes) {
                    const Vec part = first_lanes(unaligned(values + t), tx - t);
                    at(by_tx + t) += part, line += part;
                }
                by_rx[r] = sum(line), whole += line;
            }
            by_delay_[input][delay] = sum(whole);
        }
    }
    // On larger arrays than in training, a slight bias in the correlations would pass for many
    // standard deviations, and make GAMP diverge.
    const int line = count_ > kTrainedPlane ? kTrainedLine : count_;
    compress(marginals_, count_, delays_, delays_);
    compress(by_tx_, by_tx_.width, rx, std::min(rx, line));
    compress(by_rx_, by_rx_.width, tx, std::min(tx, line));
    compress(by_delay_, delays_, count_, std::min(count_, kTrainedPlane));
}

void Network::add_marginals(int pass, int delay, const float* context) {
    const int rx = rx_, tx = tx_;
    float shared[kChannels];
    for (int c = 0; c < kChannels; ++c) {
        shared[c] = pass_biases_[pass][c];
        for (int i = 0; i < kMarginal; ++i)
            shared[c] += entry_[kOverBeams + i][c] * by_delay_[i][delay];
        for (int i = 0; i < kContext; ++i) shared[c] += entry_[kOfContext + i][c] * context[i];
    }
    for (int input = 0; input < kMarginal; ++input) {
        const float *by_tx = by_tx_[input] + delay * padded(tx),
                    *by_rx = by_rx_[input] + delay * rx;
        float *columns = marginals_[kMarginal + input], *rows = marginals_[2 * kMarginal + input];
        for (int r = 0; r < rx; ++r, columns += tx, rows += tx) {
            for (int t = 0; t < tx; t += kLanes)
                unaligned(columns + t) = at(by_tx + t), unaligned(rows + t) = Vec{} + by_rx[r];
        }
    }
    float* hidden = hidden_[delay][0];
    for (int beam = 0; beam < count_; beam += kTile) {
        const auto old = reader(hidden + beam, width_);
        Tile<kChannels> tile([&](int c, int offset) { return old(c, offset) + shared[c]; });
        tile.add(entry_[kOverDelays], marginals_.count, reader(marginals_[0] + beam, width_));
        tile.write(hidden + beam, width_);
    }
}

void Network::activate(int delay) {
    const float* hidden = hidden_[delay][0];
    float* out = active_[delay % kRing][0];
    for (int i = 0, size = kChannels * width_; i < size; i += kLanes)
        at(out + i) = relu(at(hidden + i));
}

const RealMatrix& Network::active(int delay) const {
    return delay >= 0 && delay < delays_ ? active_[delay % kRing] : zeros_;
}

[[gnu::flatten]] void Network::apply_layer(int layer, int delay) {
    const int dilation = 1 << layer, count = count_;
    const std::ptrdiff_t width = width_;
    const float *own = active(delay)[0], *early = active(delay - dilation)[0],
                *late = active(delay + dilation)[0], *biases = biases_[layer];
    const RealMatrix& weights = layers_[layer];
    float* hidden = hidden_[delay][0];
    int steps[4];
    for (std::size_t i = 0; i < axes_.size(); ++i) steps[i] = dilation % axes_[i].beams;
    for (int beam = 0; beam < count; beam += kTile) {
        const auto old = reader(hidden + beam, width), before = reader(early + beam, width),
                   after = reader(late + beam, width);
        Tile<kChannels> tile([&](int c, int offset) { return old(c, offset) + biases[c]; });
        tile.add(weights[0], kChannels, reader(own + beam, width));
        tile.add(weights[kChannels], kChannels,
                 [&](int c, int offset) { return before(c, offset) + after(c, offset); });
        for (std::size_t i = 0; i < axes_.size(); ++i) {
            const Axis& axis = axes_[i];
            add_neighbours(tile, weights[(2 + axis.end) * kChannels], own + beam, width,
                           &axis.places[beam], axis.beams, axis.stride, steps[i]);
        }
        tile.write(hidden + beam, width);
    }
}

void Network::run(int pass, const RealMatrix& total, const RealMatrix& known,
                  const RealMatrix& context) {
    delays_ = context.count;
    sum_marginals(total, known);
    for (int layer = 0; layer < kLayers; ++layer) {
        // Each delay is activated just before a layer first reads it, while it is in the cache.
        for (int ahead = 0, dilation = 1 << layer; ahead < delays_ + dilation; ++ahead) {
            if (ahead < delays_ && layer == 0) add_marginals(pass, ahead, context[ahead]);
            if (ahead < delays_) activate(ahead);
            if (ahead >= dilation) apply_layer(layer, ahead - dilation);
        }
    }
    operation_count() += 2.0 * delays_ * count_ * kChannels *
                         (kOverBeams + kChannels + kLayers * 4 * kChannels + kOutputs);
}

const RealMatrix& Network::outputs(int pass, int delay) {
    const float *hidden = hidden_[delay][0], *biases = exit_biases_[pass];
    for (int beam = 0; beam < count_; beam += kTile) {
        Tile<kOutputs> tile([&](int output, int) { return Vec{} + biases[output]; });
        tile.add(exit_[0], kChannels, relu_reader(hidden + beam, width_));
        tile.write(outputs_[0] + beam, width_);
    }
    return outputs_;
}

}  // namespace hybridce
