#include "search/ramp_search.h"

#include <numeric>

#include <gnuradio/hybridce/deadline.h>
#include "numeric/linalg.h"
#include "numeric/thresholds.h"

namespace hybridce {
namespace {

// These were found by trial on the paper's link.
constexpr int kTapsTried = 3;
constexpr double kConvincing = 0.25;
// What only a few frames hear fits every ramp about as well, so an unusual one must do this much
// better. Found by trial on 8 x 16 DFT beams.
constexpr double kBeyond = 1.5;

}  // namespace

RampSearch::RampSearch(const Sensing& sensing)
    : sensing_(sensing),
      turn_(1, sensing.measurements()),
      turned_(1, turn_.width),
      by_frame_(1, sensing.frames),
      frames_(sensing.frames) {
    std::iota(frames_.begin(), frames_.end(), 1);
}

void RampSearch::try_ramps(Path& best, PathSearch& search, double low, double high) {
    const double spacing = kPi / sensing_.frames;
    for (int index = -sensing_.frames; index < sensing_.frames; ++index) {
        const double ramp = index * spacing;
        if (std::abs(ramp) < low || std::abs(ramp) >= high) continue;
        if (best.significance > 0 && the_deadline->cuts()) return;
        phasors(by_frame_, frames_.data(), -ramp / (2 * kPi));
        for (int tap : taps_) {
            sensing_.combine(turned_, search.profile.slice(tap), by_frame_);
            const Path peak = search.strongest(turned_);
            if (peak.significance > best.significance)
                best = peak, best.delay = tap, best.turns = index / 2.0;
        }
    }
}

// With a free phase in every frame, a cell explains (sum of |correlation in a frame|)^2 / norm.
Path RampSearch::ignore_phases(PathSearch& search, int subcarriers) {
    const Grid& grid = search.grid();
    const int frames = sensing_.frames, chains = sensing_.chains, tx_cells = grid[2] * grid[3];
    // Magnitudes go in the real parts and powers in the imaginary ones.
    Matrix sent(frames, tx_cells), received(2, frames), sums(2, tx_cells);
    for (int cell = 0; cell < tx_cells; ++cell) {
        sensing_.tx_response->evaluate(received.row(0), &cell_angles(cell, grid)[2]);
        for (int m = 0; m < frames; ++m) {
            const double power = std::norm(received.get(0, m));
            sent.set(m, cell, {std::sqrt(power), power});
        }
    }
    Path best;
    for (int rx = 0; rx < grid[0] * grid[1] && !the_deadline->cuts(); ++rx) {
        sensing_.rx_response->evaluate(turn_, &cell_angles(rx * tx_cells, grid)[0]);
        for (int tap : taps_) {
            for (int m = 0; m < frames; ++m) {
                Complex product = 0;
                double power = 0;
                for (int p = m * chains; p < (m + 1) * chains; ++p) {
                    product += std::conj(turn_.get(0, p)) * search.profile.slice(tap).get(0, p);
                    power += std::norm(turn_.get(0, p));
                }
                received.set(0, m, std::sqrt(std::norm(product)));
                received.set(1, m, power);
            }
            multiply(sums, received, Op::plain, sent);
            for (int tx = 0; tx < tx_cells; ++tx) {
                const double height =
                    std::pow(sums.re(0)[tx], 2) / (sums.im(1)[tx] + 1e-20) / subcarriers;
                if (height <= best.significance) continue;
                best.significance = height, best.delay = tap;
                best.angles = cell_angles(rx * tx_cells + tx, grid);
            }
        }
    }
    return best;
}

void RampSearch::choose_taps(const PathSearch& search, double noise) {
    taps_.resize(search.profile.taps());
    std::iota(taps_.begin(), taps_.end(), 0);
    std::stable_sort(taps_.begin(), taps_.end(), [&](int a, int b) {
        return search.profile.power(a) > search.profile.power(b);
    });
    taps_.resize(std::min(kTapsTried, search.profile.taps()));
    // A tap well above the others needs no company.
    const double excess = search.profile.power(taps_[0]) - noise;
    while (taps_.size() > 1 && excess > noise &&
           search.profile.power(taps_.back()) - noise < excess / 2) {
        taps_.pop_back();
    }
}

Path RampSearch::at_any_ramp(PathSearch& search, double noise) {
    choose_taps(search, noise);
    Path usual, beyond;
    try_ramps(usual, search, 0, kUsualRamp);
    try_ramps(beyond, search, kUsualRamp, 2 * kPi);
    return beyond.significance > kBeyond * usual.significance ? beyond : usual;
}

Path RampSearch::strongest(PathSearch& search, int subcarriers, double noise, double threshold) {
    choose_taps(search, noise);
    Path best;
    try_ramps(best, search, 0, kUsualRamp);
    // With the wrong phases a path still gives peaks, but they hold little of its tap's energy.
    const auto convincing = [&] {
        const double signal = (search.profile.power(best.delay) - noise) * turn_.width;
        return best.significance > std::max(threshold * noise, kConvincing * signal);
    };
    const auto rest = [&](const Path& guess) {
        return std::max(noise,
                        search.profile.power(guess.delay) - guess.significance / turn_.width);
    };
    if (!convincing()) try_ramps(best, search, kUsualRamp, 2 * kPi);
    if (!convincing()) {
        const Path blind = ignore_phases(search, subcarriers);
        const double lead = blind.significance - best.significance;
        if (lead > rest(blind) * sum_threshold(sensing_.frames, 1e-2)) best = blind;
    }
    best.turns = 0;
    return best;
}

}  // namespace hybridce
