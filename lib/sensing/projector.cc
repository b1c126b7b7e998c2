#include "sensing/projector.h"

#include "numeric/linalg.h"
#include "numeric/simd.h"

namespace hybridce {
namespace {

// The receive antennas whose sums stay in registers together.
constexpr int kAntennas = kRegisters / 4;

int count_groups(int count, int size) { return (count + size - 1) / size; }

void set_lane(const Floats& vectors, std::size_t vector, int lane, Sample value) {
    float* place = vectors.data() + 2 * kLanes * vector + lane;
    place[0] = value.real(), place[kLanes] = value.imag();
}

// Adds what kAntennas columns of H^H give a vector of frames, to each chain's row of `out`.
[[gnu::noinline]] void add_antennas(const Rows out, const Rows adjoint, const CVec* sent,
                                    const CVec* beams) {
    CVec incident[kAntennas];
    for (int t = 0; t < adjoint.count; ++t)
        unrolled<kAntennas>([&](int r) { incident[r].add_conjugate(adjoint.get(t, r), sent[t]); });
    for (int chain = 0; chain < out.count; ++chain, beams += kAntennas) {
        CVec by_real = load(out, chain, 0), by_imag;
        unrolled<kAntennas>([&](int r) {
            by_real.re += incident[r].re * beams[r].re, by_real.im += incident[r].re * beams[r].im;
            by_imag.re += incident[r].im * beams[r].re, by_imag.im += incident[r].im * beams[r].im;
        });
        store(out, chain, 0, {by_real.re - by_imag.im, by_real.im + by_imag.re});
    }
}

}  // namespace

Projector::Projector(const Dictionary& dictionary)
    : dictionary_(dictionary),
      grid_(dictionary.sensing.grid(2)),
      rx_(dictionary.sensing.rx.elements, grid_[2] * grid_[3]),
      tx_(dictionary.sensing.tx.elements, dictionary.sensing.rx.size()),
      by_element_(dictionary.sensing.rx.size(), grid_[2] * grid_[3]),
      flipped_(by_element_.width, by_element_.count),
      elements_(dictionary.sensing.tx.size(), by_element_.count),
      by_chain_(dictionary.sensing.chains, dictionary.sensing.frames) {
    const Sensing& sensing = dictionary.sensing;
    const std::size_t vectors = count_groups(sensing.frames, kLanes), chains = sensing.chains;
    const std::size_t senders = elements_.count, groups = count_groups(elements_.width, kAntennas);
    sent_.assign_zeros(2 * kLanes * vectors * senders);
    beams_.assign_zeros(2 * kLanes * vectors * groups * chains * kAntennas);
    for (int frame = 0; frame < sensing.frames; ++frame) {
        const int vector = frame / kLanes, lane = frame % kLanes;
        for (int t = 0; t < elements_.count; ++t)
            set_lane(sent_, vector * senders + t, lane, sensing.sent.get(frame, t));
        for (int chain = 0; chain < sensing.chains; ++chain) {
            for (int r = 0; r < elements_.width; ++r) {
                const std::size_t tile = (vector * groups + r / kAntennas) * chains + chain;
                set_lane(beams_, tile * kAntennas + r % kAntennas, lane,
                         sensing.beams.get(frame * chains + chain, r));
            }
        }
    }
}

const Rows& Projector::to_elements(const Rows& image) {
    rx_.apply(by_element_, image);
    // The swap conjugates, and its factor j matches the Correlator's.
    transpose(flipped_.swapped(), by_element_);
    tx_.apply(elements_, flipped_);
    return elements_;
}

void Projector::project(const Rows& measurements, const Rows& image) {
    const Rows adjoint = to_elements(image);
    const int chains = by_chain_.count, frames = by_chain_.width;
    operation_count() += 8.0 * frames * (adjoint.count + chains) * adjoint.width;
    clear(by_chain_);
    const CVec* sent = reinterpret_cast<const CVec*>(sent_.data());
    const CVec* beams = reinterpret_cast<const CVec*>(beams_.data());
    for (int frame = 0; frame < frames; frame += kLanes, sent += adjoint.count) {
        for (int r = 0; r < adjoint.width; r += kAntennas, beams += chains * kAntennas) {
            add_antennas(by_chain_.columns({frame, frame + kLanes}),
                         adjoint.columns({r, r + kAntennas}), sent, beams);
        }
    }
    const Rows from = by_chain_, to = measurements;
    for (int frame = 0, p = 0; frame < frames; ++frame) {
        const float measured = dictionary_.has(frame);
        for (int chain = 0; chain < chains; ++chain, ++p)
            to.real[p] = measured * from.re(chain)[frame],
            to.imag[p] = measured * from.im(chain)[frame];
    }
}

}  // namespace hybridce
