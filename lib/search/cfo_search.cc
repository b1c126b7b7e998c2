#include "search/cfo_search.h"

#include <numeric>

#include "numeric/linalg.h"
#include "numeric/thresholds.h"
#include "runtime/settings.h"

namespace hybridce {
namespace {

struct CfoSettings : Settings {
    CfoSettings() : Settings("cfo", "ray-traced channels on the paper's link") {}
    SETTING(double, usual, 0.15, kAlwaysOn, "radians a frame",
            "A preamble leaves a smaller CFO, so those are tried first.");
    SETTING(int, taps, 3, off(1), "taps", "The strongest taps, at which a first path is sought.");
    SETTING(double, convincing, 0.25, off(0), "of its tap's signal",
            "The search stops at a peak that explains so much.");
    SETTING(double, noncoherent_false_alarm, 0.01, kAlwaysOn, "probability",
            "That noise makes free phases in every frame seem better than any CFO.");
    SETTING(double, beyond, 1.5, off(1), "of the best usual peak",
            "What a peak at a larger shift must have, since steered beams fit any about as well.");
    SETTING(double, least_tap, 0.5, off(0), "share",
            "Of the strongest tap's signal, what another needs to be tried, if that exceeds the "
            "noise.");
};
const auto& settings = registered<CfoSettings>();

}  // namespace

double usual_cfo() { return settings.usual; }

CfoSearch::CfoSearch(const Sensing& sensing, Deadline& deadline)
    : sensing_(sensing),
      deadline_(deadline),
      turn_(1, sensing.measurements()),
      turned_(1, turn_.width),
      by_frame_(1, sensing.frames),
      frames_(sensing.frames) {
    std::iota(frames_.begin(), frames_.end(), 1);
}

void CfoSearch::try_cfos(Path& best, PathSearch& search, double low, double high) {
    const double spacing = kPi / sensing_.frames;
    for (int index = -sensing_.frames; index < sensing_.frames; ++index) {
        const double cfo = index * spacing;
        if (std::abs(cfo) < low || std::abs(cfo) >= high) continue;
        if (best.significance > 0 && deadline_.cuts()) return;
        phasors(by_frame_, frames_.data(), -cfo / (2 * kPi));
        for (int tap : taps_) {
            sensing_.combine(turned_, search.profile.slice(tap), by_frame_);
            const Path peak = search.strongest(turned_);
            if (peak.significance > best.significance)
                best = peak, best.delay = tap, best.doppler = index / 2.0;
        }
    }
}

// With a free phase in every frame, a cell explains (sum of |correlation in a frame|)^2 / norm.
Path CfoSearch::noncoherent_peak(PathSearch& search, int subcarriers) {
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
    for (int rx = 0; rx < grid[0] * grid[1] && !deadline_.cuts(); ++rx) {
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

void CfoSearch::choose_taps(const PathSearch& search, double noise) {
    taps_.resize(search.profile.taps());
    std::iota(taps_.begin(), taps_.end(), 0);
    std::stable_sort(taps_.begin(), taps_.end(), [&](int a, int b) {
        return search.profile.power(a) > search.profile.power(b);
    });
    taps_.resize(std::min(settings.taps, search.profile.taps()));

    const double excess = search.profile.power(taps_[0]) - noise;
    while (taps_.size() > 1 && excess > noise &&
           search.profile.power(taps_.back()) - noise < settings.least_tap * excess) {
        taps_.pop_back();
    }
}

Path CfoSearch::at_any_cfo(PathSearch& search, double noise) {
    choose_taps(search, noise);
    Path usual, beyond;
    try_cfos(usual, search, 0, settings.usual);
    try_cfos(beyond, search, settings.usual, 2 * kPi);
    return beyond.significance > settings.beyond * usual.significance ? beyond : usual;
}

Path CfoSearch::strongest(PathSearch& search, int subcarriers, double noise, double threshold) {
    choose_taps(search, noise);
    Path best;
    try_cfos(best, search, 0, settings.usual);
    // With the wrong phases a path still gives peaks, but they hold little of its tap's energy.
    const auto convincing = [&] {
        const double signal = (search.profile.power(best.delay) - noise) * turn_.width;
        return best.significance > std::max(threshold * noise, settings.convincing * signal);
    };
    const auto rest = [&](const Path& guess) {
        return std::max(noise,
                        search.profile.power(guess.delay) - guess.significance / turn_.width);
    };
    if (!convincing()) try_cfos(best, search, settings.usual, 2 * kPi);
    if (!convincing()) {
        const Path blind = noncoherent_peak(search, subcarriers);
        const double lead = blind.significance - best.significance;
        if (lead > rest(blind) * sum_threshold(sensing_.frames, settings.noncoherent_false_alarm))
            best = blind;
    }
    best.doppler = 0;
    return best;
}

}  // namespace hybridce
