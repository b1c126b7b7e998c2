#include "tracking/delay_scan.h"

#include "numeric/linalg.h"
#include "runtime/settings.h"

namespace hybridce {
namespace {

struct ScanSettings : Settings {
    ScanSettings() : Settings("tracking", "ray-traced channels") {}
    SETTING(int, scan_paths, 4, off(1), "paths",
            "The strongest tracks, which are matched to find a jump of the common delay.");
};
const auto& settings = registered<ScanSettings>();

// Delays a sample: twice the search's grid, so that linear interpolation will do.
constexpr int kSteps = 4;

}  // namespace

DelayScan::DelayScan(Dictionary& dictionary, const Band& band)
    : band_(band), atoms_(dictionary, band, settings.scan_paths) {}

// The table has a unit response in each column, from a sample before the window to one after it.
void DelayScan::tabulate() {
    const int width = atoms_.bands().width, delays = kSteps * (band_.window() + 1) + 1;
    if (weights_ == band_.weights() && table_.count == width) return;
    weights_ = band_.weights();
    const Matrix response(2, width);
    table_.reset(width, delays), by_row_.reset(settings.scan_paths, width),
        by_delay_.reset(settings.scan_paths, delays);
    for (int cell = 0; cell < delays; ++cell) {
        band_.evaluate(response, band_.clamp(1.0 * cell / kSteps - 1));
        const double norm = std::sqrt(energy(response.row(0))) + 1e-30;
        for (int k = 0; k < width; ++k) table_.set(k, cell, Complex(response.get(0, k)) / norm);
    }
}

double DelayScan::shift(const Paths& all, const Rows& sweep, double noise, double probability) {
    const Paths paths(all.begin(),
                      all.begin() + std::min<std::size_t>(all.size(), settings.scan_paths));
    const int count = static_cast<int>(paths.size());
    atoms_.evaluate(paths);
    tabulate();
    products_.resize(sweep.count);
    for (int i = 0; i < count; ++i) {
        inner(products_.data(), 0, atoms_.space(i).row(0), sweep);
        unpack(by_row_.row(i), products_.data());
    }
    multiply(by_delay_.rows(0, count), by_row_.rows(0, count), Op::conjugate, table_);
    const int reach = table_.width - 1;
    scores_.assign(2 * reach + 1, 0);
    double total = 0;
    for (int i = 0; i < count; ++i) {
        // The log-likelihood of a Rayleigh gain of the expected power.
        const double norm = energy(atoms_.space(i).row(0)) + 1e-30;
        const double ratio =
            std::norm(paths[i].gain) * norm * energy(atoms_.bands().row(2 * i)) / noise;
        total += ratio;
        const double weight = ratio / (1 + ratio) / (norm * noise);
        const double place = (paths[i].delay + 1) * kSteps, part = place - std::floor(place);
        double* scores = &scores_[reach - std::clamp(static_cast<int>(place), 0, reach)];
        for (int cell = 0; cell < reach; ++cell) {
            scores[cell] += weight * ((1 - part) * std::norm(by_delay_.get(i, cell)) +
                                      part * std::norm(by_delay_.get(i, cell + 1)));
        }
    }
    if (total < reference_energy()) return 0;
    const int best = std::max_element(scores_.begin() + 1, scores_.end() - 1) - scores_.begin();
    // A jump may go to any tap. The bounds keep either hypothesis from being ruled out beforehand.
    const double odds_against = 1 / std::clamp(probability, 1e-3, 0.9) - 1;
    if (scores_[best] - scores_[reach] < std::log1p(band_.window() * odds_against)) return 0;
    const double below = scores_[best - 1], above = scores_[best + 1];
    const double bend = 2 * scores_[best] - below - above;
    return (best - reach + (bend > 0 ? std::clamp((above - below) / (2 * bend), -0.5, 0.5) : 0)) /
           kSteps;
}

}  // namespace hybridce
