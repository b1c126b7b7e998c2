#include "frames/sidelobe_ramp.h"

#include "numeric/linalg.h"
#include "numeric/simd.h"
#include "search/ramp_search.h"

namespace hybridce {
namespace {

// These were found by trial on ray-traced channels, with 16 x 16 DFT beams.

// The angles tried around each peak, within this many beamwidths.
constexpr int kOffsets = 96;
constexpr double kReach = 0.55;
// Other paths disturb the sidelobes, by a share of what the best ramp gains over most. A ramp must
// gain that much more than none, and as much again for each usual ramp that it goes beyond.
constexpr double kDisturbed = 0.03;
// What noise lets the best of many ramps gain, in its variances.
constexpr double kChanceGain = 3;
// Up to so many ramps are offered: those within so many prices of the best, so many cells apart.
constexpr std::size_t kMostRamps = 5;
constexpr int kRivalPrices = 8, kSameRamp = 3;

int ramp_count(int frames) {
    int count = 8;
    while (count < 2 * frames) count *= 2;
    return count;
}

}  // namespace

SidelobeRamp::SidelobeRamp(Dictionary& dictionary, const Band& band)
    : dictionary_(dictionary),
      band_(band),
      band_rows_(2, band.subcarriers()),
      projected_(1, dictionary.sensing.measurements()),
      atom_(1, projected_.width),
      products_(kOffsets, dictionary.sensing.frames),
      by_frame_(products_.width, kOffsets),
      by_ramp_(ramp_count(products_.width), kOffsets),
      transform_(by_frame_.count, by_ramp_.count) {}

// By Roberts' sequence, which spreads evenly in any number of dimensions.
Angles SidelobeRamp::moved(Angles angles, int offset) const {
    constexpr double kRoots[] = {1, 1.6180340, 1.3247180, 1.2207441, 1.1673040};
    double step = 1;
    for (int axis : dictionary_.axes) {
        step /= kRoots[dictionary_.axes.size()];
        const double beamwidths = 2 * kReach * std::remainder(offset * step, 1);
        angles[axis] += beamwidths * 2 * kPi / dictionary_.sensing.apertures[axis];
        angles[axis] = dictionary_.sensing.end(axis).clamp(axis % 2, angles[axis]);
    }
    return angles;
}

std::vector<double> SidelobeRamp::find(const Paths& peaks, const Rows& pilots, double noise) {
    const int ramps = by_ramp_.count;
    std::vector<double> explained(ramps);
    for (auto peak = peaks.begin(); peak != peaks.end(); ++peak) {
        band_.evaluate(band_rows_, peak->delay);
        multiply(projected_, band_rows_.row(0), Op::conjugate, pilots);
        for (int offset = 0; offset < kOffsets; ++offset) {
            dictionary_.atom(atom_, moved(peak->angles, offset));
            const double norm = std::sqrt(energy(atom_) * energy(band_rows_.row(0))) + 1e-20;
            column_products(atom_, atom_, projected_);
            sum_groups(products_.row(offset), atom_, dictionary_.sensing.chains);
            scale(products_.row(offset), products_.row(offset), 1 / norm);
        }
        transpose(by_frame_, products_);
        transform_.apply(by_ramp_, by_frame_);
        for (int ramp = 0; ramp < ramps; ++ramp) {
            Vec highest{};
            for (int offset = 0; offset < kOffsets; offset += kLanes)
                highest = max(highest, load(by_ramp_, ramp, offset).power());
            explained[ramp] += largest(highest);
        }
    }
    std::vector<double> sorted = explained;
    std::sort(sorted.begin(), sorted.end());
    const double price = kChanceGain * noise + kDisturbed * (sorted.back() - sorted[ramps / 2]);
    for (int ramp = 0; ramp < ramps; ++ramp) {
        const double size = std::abs(cell_phase(ramp, ramps));
        explained[ramp] -=
            price * ((size > 0) + std::log1p(std::pow(size / RampSearch::kUsualRamp, 2)));
    }
    const double least =
        *std::max_element(explained.begin(), explained.end()) - kRivalPrices * price;
    std::vector<double> found;
    while (found.size() < kMostRamps) {
        const auto best = std::max_element(explained.begin(), explained.end());
        if (*best < least) break;
        const int index = static_cast<int>(best - explained.begin());
        found.push_back(cell_phase(index, ramps));
        for (int step = -kSameRamp; step <= kSameRamp; ++step)
            explained[(index + step + ramps) % ramps] = -INFINITY;
    }
    return found;
}

}  // namespace hybridce
