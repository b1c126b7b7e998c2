#include <gnuradio/hybridce/sensing.h>

#include <stdexcept>

#include "numeric/angle_transform.h"
#include "numeric/linalg.h"
#include "numeric/simd.h"
#include "sensing/coverage.h"

namespace hybridce {
namespace {

// A slope with less of its energy outside the response itself only changes the gain.
constexpr double kLeastNovelty = 1e-4;

std::unique_ptr<ArrayResponse> make_response(const End& end, const Rows& beams, int sign) {
    unpack(beams, end.beams);
    const Matrix by_element(beams.width, beams.count);
    transpose(by_element, beams);
    return std::make_unique<ArrayResponse>(end.shape, by_element, sign, end.mixing, end.antennas);
}

// An ideal array of N elements turns its response at the mean square rate (N^2 - 1) / 12.
void measure_apertures(double out[2], const ArrayShape& shape, const ArrayResponse& response,
                       int width) {
    const Matrix values(1 + response.free_axes(), width);
    const int cells[2] = {shape.elements[0] > 1 ? 2 * shape.elements[0] : 1,
                          shape.elements[1] > 1 ? 2 * shape.elements[1] : 1};
    double weight = 1e-300, slopes[3] = {}, novel[3] = {};
    for (int cell = 0; cell < cells[0] * cells[1]; ++cell) {
        const double phase[2] = {cell_phase(cell / cells[1], cells[0]),
                                 cell_phase(cell % cells[1], cells[1])};
        if (!shape.visible(phase, cells)) continue;
        response.evaluate(values, phase);
        Sample gram[9];
        inner(gram, 3, values, values);
        const double norm = gram[0].real();
        weight += norm * norm;
        for (int i = 1; i < values.count; ++i) {
            slopes[i] += norm * gram[4 * i].real();
            novel[i] += norm * gram[4 * i].real() - std::norm(Complex(gram[i]));
        }
    }
    for (int axis = 0, i = 1; axis < 2; ++axis) {
        if (shape.elements[axis] == 1) continue;
        if (novel[i] > kLeastNovelty * (slopes[i] + 1e-2 * weight))
            out[axis] = std::sqrt(12 * novel[i] / weight + 1);
        ++i;
    }
}

}  // namespace

Sensing::Sensing(const End& receiver, const End& sender, int frames, int chains,
                 const Sample* whitener)
    : rx(receiver.shape),
      tx(sender.shape),
      frames(frames),
      chains(chains),
      beams(frames * chains, rx.size()),
      sent(frames, tx.size()),
      rx_response(make_response(receiver, beams, 1)),
      tx_response(make_response(sender, sent, -1)),
      whitener_(whitener, whitener + frames * chains * chains) {
    measure_apertures(&apertures[0], rx, *rx_response, measurements());
    measure_apertures(&apertures[2], tx, *tx_response, frames);
    for (int p = 0; p < padded(measurements()); ++p)
        frame_of_.push_back(std::min(p / chains, frames - 1));
}

Grid Sensing::grid(int oversampling) const {
    Grid cells;
    for (int axis = 0; axis < kAxes; ++axis)
        cells[axis] = elements(axis) > 1 ? oversampling * elements(axis) : 1;
    return cells;
}

bool Sensing::is_steered() const {
    // A path's power is exponential over random beams, which gives 2 at each end. The bar is twice
    // that.
    constexpr double kSteeredConcentration = 2 * (2 * 2);
    std::call_once(steering_known_,
                   [this] { steered_ = frame_concentration(*this) > kSteeredConcentration; });
    return steered_;
}

void Sensing::combine(const Rows& out_rows, const Rows& received_rows, const Rows& sent_row) const {
    const Rows out = out_rows, received = received_rows;
    const float *re = sent_row.real, *im = sent_row.imag;
    const int* frame_of = frame_of_.data();
    for (int column = 0; column < out.width; column += kLanes) {
        Mask lanes;
        std::memcpy(&lanes, frame_of + column, sizeof lanes);
        const int first = frame_of[column];
        const CVec spread{pick(re + first, lanes - first), pick(im + first, lanes - first)};
        for (int row = 0; row < out.count; ++row)
            store(out, row, column, load(received, row, column) * spread);
    }
}

void Sensing::whiten(Sample* white, const Sample* pilots, int subcarriers) const {
    // One chain's NaN would spread to the others, and pass for a frame that was not measured.
    const auto missing = [](Sample x) { return std::isnan(x.real()) || std::isnan(x.imag()); };
    const std::ptrdiff_t size = chains * subcarriers;
    for (const Sample* frame = pilots; frame < pilots + frames * size; frame += size) {
        if (missing(*frame) && !std::all_of(frame, frame + size, missing)) {
            throw std::invalid_argument("the pilots hold NaN or infinity");
        }
    }
    const int floats = 2 * subcarriers, whole = floats / kLanes * kLanes;
    Vec signs;
    for (int lane = 0; lane < kLanes; ++lane) signs[lane] = lane % 2 ? 1 : -1;
    for (std::ptrdiff_t frame = 0, p = 0; frame < frames; ++frame) {
        const Sample* in = pilots + frame * size;
        for (int last = 0; last < chains; ++last, ++p) {
            const Sample* weights = &whitener_[p * chains];
            Sample* out = white + p * subcarriers;
            // The parts alternate here, so j times a value is a swap and a sign.
            for (int i = 0; i < whole; i += kLanes) {
                Vec plain{}, turned{}, values;
                for (int chain = 0; chain <= last; ++chain) {
                    std::memcpy(&values, in + chain * subcarriers + i / 2, sizeof values);
                    plain += weights[chain].real() * values,
                        turned += weights[chain].imag() * values;
                }
                values = plain + signs * exchange<1>(turned, LaneNumbers{});
                std::memcpy(static_cast<void*>(out + i / 2), &values, sizeof values);
            }
            for (int k = whole / 2; k < subcarriers; ++k) {
                out[k] = 0;
                for (int chain = 0; chain <= last; ++chain)
                    out[k] += weights[chain] * in[chain * subcarriers + k];
            }
        }
    }
}

}  // namespace hybridce
