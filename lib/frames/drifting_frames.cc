#include "frames/drifting_frames.h"

#include <numeric>

#include "numeric/linalg.h"
#include "runtime/settings.h"

namespace hybridce {
namespace {

struct DriftSettings : Settings {
    DriftSettings()
        : Settings("drift", "ray-traced channels, with random beams and with DFT beams") {}
    SETTING(double, clutter_taps, 2, off(1e9), "taps",
            "The paths that are not found yet lie in about so many.");
    SETTING(double, max_sfo, 8, off(0), "samples a sweep", "The largest SFO that is sought.");
    SETTING(double, sfo_evidence, 10, off(0), "nats",
            "What an SFO must gain over none, in that search.");
    SETTING(double, least_step_variance, 2e-5, kAlwaysOn, "square radians",
            "The weakest phase noise that is tried, from frame to frame.");
    SETTING(double, steered_step_variance, 0.006, off(10), "square radians",
            "Steered beams cannot tell stronger phase noise from further paths.");
    SETTING(int, cfo_peaks, 8, off(1), "peaks",
            "Number of peaks used to estimate the CFO under steered beams.");
    SETTING(double, dimension_length, 2, off(0), "nats",
            "Description length of each dimension of the phase noise.");
    SETTING(double, cfo_length, 50, off(0), "nats",
            "Description length for each unit of ln(CFO) beyond the usual.");
    SETTING(
        double, masking, 2, off(0), "of its step variance",
        "Under steered beams, phase noise can stand in for paths with this share of the power.");
    SETTING(double, phase_noise_evidence, 4, off(0), "nats",
            "What phase noise must gain over none, so that a steady sweep loses nothing.");
};
const auto& settings = registered<DriftSettings>();

// Step variances of the phase noise. The first stands for none, and the second for independent
// phases. The search for the best moves by the factor kVarianceStep.
constexpr double kNoPhaseNoise = 1e-9, kIndependentPhases = 10, kVarianceStep = 4;

double take_mean(std::vector<double>& values) {
    const double mean = std::accumulate(values.begin(), values.end(), 0.0) / values.size();
    for (double& value : values) value -= mean;
    return mean;
}

}  // namespace

DriftingFrames::DriftingFrames(Dictionary& dictionary, const Band& band, Deadline& deadline)
    : FrameModel(dictionary.sensing.frames),
      dictionary_(dictionary),
      band_(band),

      steered_(dictionary.sensing.is_steered()),
      frames_(dictionary.sensing.frames),
      chains_(dictionary.sensing.chains),
      atoms_(dictionary, band, 1),
      search_(dictionary.sensing, deadline),
      sidelobes_(dictionary, band),
      match_(dictionary.sensing, band),
      smoother_(frames_),
      equations_(match_, band),
      model_(band.subcarriers(), dictionary.sensing.measurements()),
      weights_(frames_) {}

bool DriftingFrames::acquire(const Rows& pilots, PathSearch& search, double noise,
                             double threshold) {
    drift_ = {0, 0, std::vector<double>(frames_), kNoPhaseNoise};
    linearized_.clear();
    Drift next = drift_;
    starts = 1;
    if (steered_) return acquire_steered(pilots, search, noise, threshold);
    const Path first = search_.strongest(search, model_.count, noise, threshold);
    if (first.significance < threshold * noise) return false;
    compare_with(first, pilots);
    const double offset = find_sfo(next, noise);
    smooth_phases(next, offset);
    move_to(pilots, next);
    return true;
}

// Steered beams show their paths under any phases. The SFO comes first, since it blurs the CFO.
bool DriftingFrames::acquire_steered(const Rows& pilots, PathSearch& search, double noise,
                                     double threshold) {
    Paths peaks;
    const auto find_peaks = [&] {
        peaks.clear();
        search.reset(), search.profile.update(pilots), search.mark_changes(0);
        search.find(peaks, {}, noise, threshold, 0);
        merge_peaks(peaks, search.grid(), settings.cfo_peaks);
        search.reset();
        return !peaks.empty();
    };
    if (!find_peaks()) return false;
    compare_with(peaks[0], pilots);
    Drift next = drift_;
    find_sfo(next, noise);
    move_to(pilots, next);
    if (next.sfo != 0 && !find_peaks()) return false;
    // A few frames hold too few sidelobes, so only the last CFO competes with none.
    const bool few = last_cfo_ && 2 * dictionary_.measurements < dictionary_.sensing.measurements();
    std::vector<double> cfos = few ? std::vector<double>{0} : sidelobes_.find(peaks, pilots, noise);
    const auto is_last = [&](double cfo) { return std::abs(cfo - *last_cfo_) * frames_ < 1; };
    if (last_cfo_ && std::none_of(cfos.begin(), cfos.end(), is_last)) cfos.push_back(*last_cfo_);
    // Paths at other delays, in frames of their own, can look like an SFO.
    const int count = static_cast<int>(cfos.size());
    starts = count + (next.sfo != 0);
    next.cfo = frames_ * cfos[start % count], next.sfo *= start < count;
    move_to(pilots, next);
    return true;
}

void DriftingFrames::compare_with(Path first, const Rows& pilots) {
    atoms_.evaluate({first});
    first.gain = std::sqrt(first.significance / energy(atoms_.bands().row(0)) /
                           energy(atoms_.space(0).row(0)));
    clear(model_);
    atoms_.subtract(model_, model_, {first}, -1);
    match_.compare(model_, pilots);
}

// From the correlations with the first path, which lies `offset` samples from where it was found.
void DriftingFrames::smooth_phases(Drift& next, double offset) {
    std::vector<double> shifts(frames_);
    for (int m = 0; m < frames_; ++m) shifts[m] = offset + next.sfo * next.time(m);
    const Rows sums = match_.at(shifts);
    for (int m = 0; m < frames_; ++m) smoother_.observed[m] = weights_[m] * Complex(sums.get(0, m));
    const auto [cfo, step_variance] = smoother_.smooth(next.phase_noise);
    next.cfo = cfo * frames_,
    next.step_variance = std::clamp(step_variance, kNoPhaseNoise, kIndependentPhases);
    for (int m = 0; m < frames_; ++m) next.phase_noise[m] -= next.cfo * next.time(m);
}

// What paths that are not found yet add to the variance of a frame's correlation, if the frame's
// `residual` has this energy once its phase fits.
double DriftingFrames::clutter(double residual, double noise) const {
    const double samples = model_.count * chains_;
    const double excess = std::max(residual - noise * (samples + std::sqrt(samples)), 0.0);
    return excess / chains_ / std::min<double>(settings.clutter_taps, model_.count);
}

// A Hough transform: the straight line through the magnitudes of the frames' correlations over the
// delays. Its slope is the SFO. Returns its delay in the middle of the sweep.
double DriftingFrames::find_sfo(Drift& next, double noise) {
    const DelayCircle& circle = match_.scan();
    for (int m = 0; m < frames_; ++m) {
        const double correlation = std::sqrt(circle.power(match_.peak(m), m));
        weights_[m] =
            2 / (noise +
                 clutter(match_.pilot_energy(m) + match_.model_energy(m) - 2 * correlation, noise));
    }
    if (!band_.resolves_delay()) return 0;
    const int reach = static_cast<int>(2 * std::min<double>(settings.max_sfo, band_.window() / 2));
    // Each frame's log-likelihood at the delays that a line can reach.
    const int middle = static_cast<int>((reach / 2 + 2) * circle.cells_a_sample()) + 1,
              width = 2 * middle + 1;
    std::vector<float> heights(frames_ * width);
    for (int i = 0; i < width; ++i) {
        const int cell = circle.nearest((i - middle) / circle.cells_a_sample());
        for (int m = 0; m < frames_; ++m)
            heights[m * width + i] = weights_[m] * std::sqrt(circle.power(cell, m));
    }
    const double half = circle.cells_a_sample() / 2;
    double highest = -INFINITY, best = 0;
    for (int halves = -reach; halves <= reach; ++halves) {
        for (int shift = -1 - std::abs(halves) / 2; shift <= 1 + std::abs(halves) / 2; ++shift) {
            double likelihood = halves == 0 ? settings.sfo_evidence : 0;
            const double first = middle + 0.5 + half * (shift + halves * next.time(0)),
                         step = half * halves / frames_;
            for (int m = 0; m < frames_; ++m)
                likelihood += heights[m * width + static_cast<int>(first + m * step)];
            if (likelihood > highest)
                highest = likelihood, next.sfo = halves / 2.0, best = shift / 2.0;
        }
    }
    return best;
}

// The mean over the frames, weighted by how well each hears the model. With steered beams, the
// paths that are still missing lie in other frames, and do not count.
double DriftingFrames::noise_and_clutter(const Rows& pilots, double noise) {
    const Matrix sums(3, frames_);
    copy(sums.row(0), match_.moments(model_, model_));
    copy(sums.row(1), match_.moments(pilots, pilots));
    copy(sums.row(2), match_.moments(model_, pilots));
    double total = 0, weight = 1e-300;
    for (int m = 0; m < frames_; ++m) {
        const double heard = std::sqrt(sums.re(0)[m]),
                     correlation = std::sqrt(std::norm(Complex(sums.get(2, m))));
        total += heard * clutter(sums.re(0)[m] + sums.re(1)[m] - 2 * correlation, noise),
            weight += heard;
    }
    return noise + total / weight;
}

// Chooses the phase noise's variance by maximum evidence (MacKay, 1992), and leaves the equations
// reduced for it.
void DriftingFrames::choose_step_variance(double noise) {
    Drift trial = drift_;
    const auto cost = [&](double step_variance) {
        trial.step_variance = step_variance;
        return equations_.reduce(trial, noise) +
               (step_variance > kNoPhaseNoise) * settings.phase_noise_evidence;
    };
    const double before = drift_.step_variance;
    double least = cost(before);

    for (double factor : {kVarianceStep, 1 / kVarianceStep}) {
        for (bool better = true; better;) {
            double next = std::min(drift_.step_variance * factor,
                                   steered_ ? settings.steered_step_variance : kIndependentPhases);
            if (next < settings.least_step_variance)
                next = factor > 1 ? settings.least_step_variance : kNoPhaseNoise;
            if (next == drift_.step_variance) break;
            const double value = cost(next);
            // From none, the first step need not yet pay for having phase noise at all.
            better = value < least + (drift_.step_variance == kNoPhaseNoise) *
                                         (settings.phase_noise_evidence - 0.1);
            if (better) least = value, drift_.step_variance = next;
        }
        if (drift_.step_variance != before) break;
    }
    if (trial.step_variance != drift_.step_variance) cost(drift_.step_variance);
}

void DriftingFrames::follow(const Rows& pilots, PathFit& fit, double thermal) {
    difference(model_, pilots, fit.residual());
    const double noise = noise_and_clutter(pilots, thermal);
    NormalEquations& of_paths = fit.assemble(thermal);
    equations_.linearize(of_paths, fit.atoms(), linearized_ = fit.paths, model_, fit.residual(),
                         drift_);
    choose_step_variance(noise);
    dimensions = equations_.dimensions();
    Drift change = drift_;
    std::vector<double> step;
    equations_.solve(change, step, drift_, noise);
    const Drift old = drift_;
    const double before = fit.cost(thermal) + noise * old.prior_cost();
    // A backtracking line search, which ends where it began if no step lowers the cost.
    for (const double share : {1.0, 1.0 / 3, 1.0 / 9, 0.0}) {
        Drift next = old;
        next.cfo += share * change.cfo, next.sfo += share * change.sfo;
        for (int m = 0; m < frames_; ++m) next.phase_noise[m] += share * change.phase_noise[m];
        move_to(pilots, next);
        std::vector<double> part = step;
        for (double& value : part) value *= share;
        of_paths.advance(fit.paths = linearized_, part.data());
        // A gain's phase moves along the circle, and not along its tangent.
        for (std::size_t i = 0; i < fit.paths.size(); ++i) {
            const Complex ratio = fit.paths[i].gain / (linearized_[i].gain + 1e-30);
            fit.paths[i].gain = linearized_[i].gain * ratio.real() *
                                std::polar(1.0, std::clamp(ratio.imag(), -kPi, kPi));
        }
        fit.refresh();
        if (fit.cost(thermal) + noise * next.prior_cost() < before) return;
    }
}

void DriftingFrames::move_to(const Rows& pilots, const Drift& next) {
    std::vector<double> turns(frames_), shifts(frames_);
    for (int m = 0; m < frames_; ++m) {
        turns[m] = next.phase(m) - phases[m], phases[m] = next.phase(m);
        shifts[m] = next.sfo * next.time(m) - delays[m], delays[m] = next.sfo * next.time(m);
    }
    match_.turn(pilots, turns, shifts);
    drift_ = next;
}

double DriftingFrames::error_inflation() const {
    return linearized_.empty() ? 1 : equations_.error_inflation(linearized_);
}

double DriftingFrames::description_length() const {
    return drift_.prior_cost() + settings.dimension_length * (dimensions + 2 * (drift_.sfo != 0)) +
           settings.cfo_length * std::log1p(std::pow(drift_.cfo / frames_ / usual_cfo(), 2));
}

double DriftingFrames::masked_share() const {
    return steered_ * settings.masking * drift_.step_variance;
}

FrameModel::Common DriftingFrames::centre() { return {take_mean(phases), take_mean(delays)}; }

}  // namespace hybridce
