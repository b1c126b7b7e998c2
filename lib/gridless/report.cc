#include "gridless/report.h"

#include "numeric/linalg.h"

namespace hybridce {

Report::Report(const Dictionary& dictionary, const Band& band, const Sweep& sweep,
               const Coverage& coverage, int max_paths)
    : band_(band),
      sweep_(sweep),
      coverage_(coverage),
      synthesizer_(dictionary.shared, band.subcarriers(), max_paths),
      band_factors_(1, band.subcarriers()) {}

void Report::set_common(FrameModel::Common common) {
    common_ = common;
    const Complex turn = std::polar(1.0, common.phase);
    phasors(band_factors_, band_.frequencies.data(), -common.delay);
    for (int k = 0; k < band_factors_.width; ++k)
        band_factors_.set(0, k,
                          Complex(band_factors_.get(0, k)) * turn / double{band_.weights()[k]});
}

// A path that only sidelobes heard was fitted, to keep its energy out of the others. But its gain
// in the air is a guess, so it stays out of the channel.
Report::Written Report::write_paths(std::vector<FoundPath>& found, PathFit& fit) {
    const double amplitude = std::sqrt(sweep_.power);
    Written written;
    gains_ = fit.gains(amplitude);
    positions_.clear();
    for (int i = 0; i < gains_.count; ++i) {
        const Path& path = fit.paths[i];
        if (path.doubtful() || path.diffuse) continue;
        if (!path.seen && !coverage_.sees(path.angles)) {
            written.unseen +=
                energy(gains_.row(i)) * energy(fit.atoms().space(i).row(0)) / sweep_.power;
            continue;
        }
        const int kept = static_cast<int>(positions_.size());
        FoundPath& out = found[kept] = found[i];
        out.angles = path.angles;
        for (const FreeParameter& each : fit.parameters()) out[each.id] = path[each.id];
        out.delay += common_.delay;
        out.gain = path.gain * std::polar(amplitude, common_.phase);
        hadamard(gains_.row(kept), gains_.row(i), band_factors_);
        out.power = energy(gains_.row(kept)) / gains_.width;
        positions_.push_back(path), written.indices.push_back(i);
    }
    found.resize(positions_.size());
    return written;
}

void Report::write_remainder(Remainder& remainder, Field& field) const {
    const Rows& basis = field.modes().basis;
    const float amplitude = std::sqrt(sweep_.power);
    for (int mode = 0; mode < basis.count; ++mode) {
        for (int k = 0; k < band_factors_.width; ++k)
            remainder.band.push_back(amplitude * basis.get(mode, k) * band_factors_.get(0, k));
    }
    field.describe(remainder);
    for (Cluster& cluster : remainder.clusters)
        cluster.delay += band_.resolves_delay() ? common_.delay : NAN;
}

}  // namespace hybridce
