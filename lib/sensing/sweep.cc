#include "sensing/sweep.h"

#include <numeric>
#include <stdexcept>

#include "numeric/linalg.h"

namespace hybridce {
namespace {

double total_power(const Sample* samples, std::size_t count) {
    const float* values = reinterpret_cast<const float*>(samples);
    double partial[16] = {};
    std::size_t i = 0;
    for (; i + 16 <= 2 * count; i += 16) {
        for (int j = 0; j < 16; ++j)
            partial[j] += static_cast<double>(values[i + j]) * values[i + j];
    }
    for (; i < 2 * count; ++i) partial[0] += static_cast<double>(values[i]) * values[i];
    return std::accumulate(partial, partial + 16, 0.0);
}

}  // namespace

Sweep::Sweep(Dictionary& dictionary, int subcarriers)
    : Matrix(subcarriers, dictionary.sensing.measurements()),
      dictionary_(dictionary),
      by_measurement_(width, subcarriers),
      measured_(dictionary.sensing.frames) {}

void Sweep::load(const Sample* white, const std::vector<float>& weights) {
    const int chains = dictionary_.sensing.chains;
    const std::size_t size = static_cast<std::size_t>(count) * chains;
    unpack(by_measurement_, white);
    power = 0;
    for (std::size_t frame = 0; frame < measured_.size(); ++frame, white += size) {
        const auto missing = [](Sample x) { return std::isnan(x.real()) || std::isnan(x.imag()); };
        measured_[frame] = !std::all_of(white, white + size, missing);
        if (measured_[frame]) {
            power += total_power(white, size);
        } else {
            clear(by_measurement_.rows(frame * chains, chains));
        }
    }
    if (!std::isfinite(power)) throw std::invalid_argument("the pilots hold NaN or infinity");
    if (std::count(measured_.begin(), measured_.end(), true) == 0)
        throw std::invalid_argument("no frame was measured: all are NaN");
    dictionary_.select(measured_);
    power /= samples();
    if (power < 1e-70) power = 0;  // 1 / sqrt(power) would overflow
    transpose(*this, by_measurement_);
    scale(*this, *this, power > 0 ? static_cast<float>(1 / std::sqrt(power)) : 0.0f);
    if (std::equal(weights.begin() + !weights.empty(), weights.end(), weights.begin()) ||
        power == 0)
        return;
    double total = 0;
    for (int k = 0; k < count; ++k) total += weights[k] * weights[k] * energy(row(k)) / samples();
    for (int k = 0; k < count; ++k)
        scale(row(k), row(k), static_cast<float>(weights[k] / std::sqrt(total)));
    power *= total;
}

Synthesizer::Synthesizer(SharedSensing sensing, int subcarriers, int max_paths)
    : sensing_(std::move(sensing)),
      subcarriers_(subcarriers),
      rx_(1, sensing_->rx_response->antennas),
      tx_(1, sensing_->tx_response->antennas),
      outer_(max_paths, rx_.width * tx_.width),
      block_(4, outer_.width) {}

void Synthesizer::write(Sample* channel, const std::vector<Position>& positions,
                        const Rows& gains) {
    const int paths = static_cast<int>(positions.size());
    for (int path = 0; path < paths; ++path) {
        sensing_->rx_response->steer(rx_, &positions[path].angles[0]);
        sensing_->tx_response->steer(tx_, &positions[path].angles[2]);
        for (int n = 0; n < rx_.width; ++n) {
            const float a = rx_.real[n], b = rx_.imag[n];
            float* __restrict re = outer_.re(path) + n * tx_.width;
            float* __restrict im = outer_.im(path) + n * tx_.width;
            for (int t = 0; t < tx_.width; ++t) {
                re[t] = a * tx_.real[t] - b * tx_.imag[t];
                im[t] = a * tx_.imag[t] + b * tx_.real[t];
            }
        }
    }
    for (int k = 0; k < subcarriers_; k += block_.count) {
        const Rows block = block_.rows(0, std::min(block_.count, subcarriers_ - k));
        const Rows columns{gains.real + k, gains.imag + k, gains.stride, paths, block.count};
        multiply(block, columns, Op::transpose, outer_.rows(0, paths));
        pack(channel + static_cast<std::size_t>(k) * outer_.width, block);
    }
}

}  // namespace hybridce
