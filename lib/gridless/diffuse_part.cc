#include "gridless/diffuse_part.h"

#include <numeric>

#include "assessment/verdict.h"
#include "numeric/linalg.h"
#include "runtime/settings.h"

namespace hybridce {
namespace {

struct DiffuseSettings : Settings {
    DiffuseSettings() : Settings("diffuse", "drawn clusters and ray-traced channels") {}
    SETTING(int, least_paths, 20, kAlwaysOn, "paths",
            "From so many on, the pursuit may leave the rest to a field.");
    SETTING(double, test_growth, 1.5, off(1000), "of the paths",
            "That is asked again when the paths have grown by this factor.");
    SETTING(double, peak_share, 0.2, off(0), "of the clutter at its delay",
            "The pursuit goes on while its highest peak has this much.");
    SETTING(double, evidence, 6, off(0), "standard deviations of one tap",
            "Least clutter of all taps together, for a field to be tried.");
    SETTING(double, specular_share, 0.1, off(0), "of all weaker power at its delay",
            "Least energy of a path that stays specular beside a field.");
    SETTING(double, specular_snr, 25, off(0), "of that power in one measurement",
            "A second such bound, for few measurements. The larger applies.");
    SETTING(double, weak_error, 0.07, off(1e9), "NMSE",
            "From this expected error on, clutter is fitted as a field of weak paths.");
    SETTING(double, quiet_error, 0.2, off(1e9), "NMSE",
            "From this one on, such a field is fitted even if no tap shows clutter.");
};
const auto& settings = registered<DiffuseSettings>();

// Delays in one tap count fully, and those in the next fade out.
double nearness(double a, double b) { return std::clamp(1.5 - std::abs(a - b), 0.0, 1.0); }

}  // namespace

DiffusePart::DiffusePart(Dictionary& dictionary, const Band& band, PathSearch& search, PathFit& fit,
                         const Noise& noise, const GridlessOptions& options, Deadline& deadline)
    : dictionary_(dictionary),
      band_(band),
      search_(search),
      fit_(fit),
      noise_(noise),
      deadline_(deadline),

      allowed_(options.remainder && !options.doppler),
      steered_(allowed_ && dictionary.sensing.is_steered()) {}

void DiffusePart::set_prior(const Prior& prior) {
    prior_ = prior;
    if (field_) field_->set_prior(prior);
}

double DiffusePart::clutter_energy(int tap) const {
    return noise_.clutter(tap) * dictionary_.measurements * search_.profile.samples_a_tap();
}

double DiffusePart::clutter_energy() const {
    double total = 0;
    for (int tap = 0; tap < search_.profile.taps(); ++tap) total += clutter_energy(tap);
    return total;
}

double DiffusePart::clutter_energy_near(double delay) const {
    double total = 0;
    for (int tap = 0; tap < search_.profile.taps(); ++tap)
        total += nearness(tap, delay) * clutter_energy(tap);
    return total;
}

// Many sharp paths also leave much, but each is a large share of what lies at its own delay.
bool DiffusePart::should_take_over(const Path& peak) const {
    return allowed_ && !steered_ && static_cast<int>(fit_.paths.size()) >= settings.least_paths &&
           peak.significance < settings.peak_share * clutter_energy_near(peak.delay);
}

std::size_t DiffusePart::next_test() const {
    return allowed_ ? std::max<std::size_t>(settings.least_paths,
                                            settings.test_growth * fit_.paths.size())
                    : SIZE_MAX;
}

// The strongest path always stays, since it is the one to steer at.
void DiffusePart::mark_diffuse_paths(const std::vector<double>& energies) {
    Paths& paths = fit_.paths;
    const double strongest = *std::max_element(energies.begin(), energies.end());
    for (std::size_t i = 0; i < paths.size(); ++i) {
        double weaker = clutter_energy_near(paths[i].delay);
        for (std::size_t j = 0; j < paths.size(); ++j)
            weaker += (energies[j] < energies[i]) * nearness(paths[j].delay, paths[i].delay) *
                      energies[j];
        paths[i].diffuse =
            energies[i] < std::min(std::max(settings.specular_share,
                                            settings.specular_snr / dictionary_.measurements) *
                                       weaker,
                                   strongest);
    }
}

// Whether the residual plainly holds a signal that is worth a field, or the paths expect an error
// that the verdict would count.
bool DiffusePart::is_evident(const PathErrors& errors) const {
    const double scatter = noise_.thermal() * std::sqrt(dictionary_.measurements);
    return clutter_energy() >= settings.evidence * scatter ||
           errors.expected >= misfit_limit() * fit_.pilot_energy();
}

// Whether paths below the threshold are a large share of the channel.
bool DiffusePart::has_weak_paths(double expected) const {
    const double found = fit_.pilot_energy() - fit_.residual_energy();
    if (prior_.kind == Prior::Kind::given) return true;
    return prior_.kind != Prior::Kind::smoothing &&
           expected > (clutter_energy() > 0 ? settings.weak_error : settings.quiet_error) * found;
}

bool DiffusePart::fit_field(const std::vector<double>& energies) {
    if (!field_) {
        field_ = std::make_unique<Field>(dictionary_, search_.correlator(), band_, deadline_);
        field_->set_prior(prior_);
    }
    Paths kept = fit_.paths;
    std::vector<SharpPath> sharp;
    for (std::size_t i = 0; i < kept.size(); ++i) {
        const bool stays = !kept[i].diffuse;
        kept[i].gain *= stays;
        sharp.push_back({kept[i].angles, kept[i].delay, stays * energies[i]});
    }
    rows_.reset(fit_.pilots().count, fit_.pilots().width);
    fit_.subtract(rows_, kept);
    search_.profile.update(rows_);
    return field_->fit(rows_, search_.profile, noise_.thermal(), sharp, is_faint_);
}

Field* DiffusePart::fit(const PathErrors& errors) {
    Paths& paths = fit_.paths;
    if (!allowed_ || paths.empty()) return nullptr;
    is_faint_ = !errors.unfinished && !is_evident(errors);
    if (is_faint_ && (errors.tracked || !has_weak_paths(errors.expected))) return nullptr;
    // No other steered beam hears what a missing frame would have.
    if (dictionary_.measurements < dictionary_.sensing.measurements() && steered_) return nullptr;
    if (deadline_.cuts()) return nullptr;
    const std::vector<double> energies = fit_.energies();
    if (!is_faint_ && !steered_) mark_diffuse_paths(energies);
    const double kept =
        std::count_if(paths.begin(), paths.end(), [](auto& path) { return !path.diffuse; });
    if (fit_field(energies) &&
        (is_faint_ || errors.unfinished ||
         field_->comparable_error + errors.estimation * kept / paths.size() < errors.expected)) {
        residual_energy_ = energy(rows_);
        search_.profile.update(rows_);
        return field_.get();
    }
    for (Path& path : paths) path.diffuse = false;
    return nullptr;
}

}  // namespace hybridce
