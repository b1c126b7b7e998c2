#include "frames/sidelobe_cfo.h"

#include "numeric/linalg.h"
#include "numeric/simd.h"
#include "runtime/settings.h"
#include "search/cfo_search.h"

namespace hybridce {
namespace {

struct SidelobeSettings : Settings {
    SidelobeSettings() : Settings("drift", "ray-traced channels on 16 x 16 DFT beams") {}
    SETTING(double, sidelobe_reach, 0.55, off(0), "beamwidths",
            "Around each peak, the angles at which its sidelobes are tried.");
    SETTING(double, cfo_penalty, 0.03, off(0), "of what the best CFO gains",
            "Other paths disturb the sidelobes, so a CFO must gain this much over none.");
    SETTING(double, cfo_noise, 3, off(0), "noise variances",
            "What noise lets the best of many CFOs gain.");
    SETTING(int, rival_cfos, 5, off(1), "starts", "The most CFOs under which a sweep is fitted.");
    SETTING(double, rival_margin, 8, off(1e6), "penalties",
            "A CFO that explains so much less than the best is no rival.");
    SETTING(int, rival_gap, 3, off(0), "half resolution cells",
            "CFOs this close to a better one are no rivals.");
};
const auto& settings = registered<SidelobeSettings>();

// The angles that are tried around each peak: whole vectors in every build.
constexpr int kOffsets = 6 * kPadding;

int cfo_count(int frames) {
    int count = 8;
    while (count < 2 * frames) count *= 2;
    return count;
}

}  // namespace

SidelobeCfo::SidelobeCfo(Dictionary& dictionary, const Band& band)
    : dictionary_(dictionary),
      band_(band),
      band_rows_(2, band.subcarriers()),
      projected_(1, dictionary.sensing.measurements()),
      atom_(1, projected_.width),
      products_(kOffsets, dictionary.sensing.frames),
      by_frame_(products_.width, kOffsets),
      by_cfo_(cfo_count(products_.width), kOffsets),
      transform_(by_frame_.count, by_cfo_.count) {}

// By Roberts' sequence, which spreads evenly in any number of dimensions.
Angles SidelobeCfo::moved(Angles angles, int offset) const {
    constexpr double kRoots[] = {1, 1.6180340, 1.3247180, 1.2207441, 1.1673040};
    double step = 1;
    for (int axis : dictionary_.axes) {
        step /= kRoots[dictionary_.axes.size()];
        const double beamwidths = 2 * settings.sidelobe_reach * std::remainder(offset * step, 1);
        angles[axis] += beamwidths * 2 * kPi / dictionary_.sensing.apertures[axis];
        angles[axis] = dictionary_.sensing.end(axis).clamp(axis % 2, angles[axis]);
    }
    return angles;
}

std::vector<double> SidelobeCfo::find(const Paths& peaks, const Rows& pilots, double noise) {
    const int cfos = by_cfo_.count;
    std::vector<double> explained(cfos);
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
        transform_.apply(by_cfo_, by_frame_);
        for (int cfo = 0; cfo < cfos; ++cfo) {
            Vec highest{};
            for (int offset = 0; offset < kOffsets; offset += kLanes)
                highest = max(highest, load(by_cfo_, cfo, offset).power());
            explained[cfo] += largest(highest);
        }
    }
    std::vector<double> sorted = explained;
    std::sort(sorted.begin(), sorted.end());
    const double penalty =
        settings.cfo_noise * noise + settings.cfo_penalty * (sorted.back() - sorted[cfos / 2]);
    for (int cfo = 0; cfo < cfos; ++cfo) {
        const double size = std::abs(cell_phase(cfo, cfos));
        explained[cfo] -= penalty * ((size > 0) + std::log1p(std::pow(size / usual_cfo(), 2)));
    }
    const double least =
        *std::max_element(explained.begin(), explained.end()) - settings.rival_margin * penalty;
    std::vector<double> found;
    while (static_cast<int>(found.size()) < settings.rival_cfos) {
        const auto best = std::max_element(explained.begin(), explained.end());
        if (*best < least) break;
        const int index = static_cast<int>(best - explained.begin());
        found.push_back(cell_phase(index, cfos));
        for (int step = -settings.rival_gap; step <= settings.rival_gap; ++step)
            explained[(index + step + cfos) % cfos] = -INFINITY;
    }
    return found;
}

}  // namespace hybridce
