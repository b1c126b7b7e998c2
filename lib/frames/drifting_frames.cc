#include "frames/drifting_frames.h"

#include <numeric>

#include <gnuradio/hybridce/deadline.h>
#include "numeric/linalg.h"

namespace hybridce {
namespace {

// These were found by trial on ray-traced channels, with random beams and with DFT beams.

// What the model misses of a frame lies in about this many taps.
constexpr double kMissedTaps = 2;
// The search tries slides of up to this many samples, and needs this log-likelihood to take one.
constexpr double kLongestSlide = 8, kSlideEvidence = 10;
// The walk's variance moves by this factor at a time, between these bounds. The first is none, and
// the second means independent phases.
constexpr double kNotch = 4, kNoWalk = 1e-9, kLeastWalk = 2e-5, kWildestWalk = 10;
// The log-likelihood that a walk must gain over none.
constexpr double kWalkEvidence = 4;
// Steered beams cannot tell a wilder walk than this from further paths.
constexpr double kSteeredWalk = 6e-3;
// So many of their peaks tell the ramp.
constexpr std::size_t kRampPeaks = 8;
// In nepers: the price of each dimension of the walk, and of each neper beyond the usual ramp.
constexpr double kDimensionPrice = 2, kRampPrice = 50;
// With steered beams, a walk can stand in for paths with this many times its variance of the power.
constexpr double kHidden = 2;
// A step that drops a ramp or a slide may raise the cost by so many noise variances.
constexpr double kSlack = 3;
// The most that a step changes the phase of a frame against that of the next, or the slide.
constexpr double kLongestStep = 1;

double take_mean(std::vector<double>& values) {
    const double mean = std::accumulate(values.begin(), values.end(), 0.0) / values.size();
    for (double& value : values) value -= mean;
    return mean;
}

}  // namespace

DriftingFrames::DriftingFrames(Dictionary& dictionary, const Band& band)
    : FrameModel(dictionary.sensing.frames),
      dictionary_(dictionary),
      band_(band),
      frames_(dictionary.sensing.frames),
      chains_(dictionary.sensing.chains),
      atoms_(dictionary, band, 1),
      search_(dictionary.sensing),
      sidelobes_(dictionary, band),
      match_(dictionary.sensing, band),
      smoother_(frames_),
      equations_(match_, band),
      model_(band.subcarriers(), dictionary.sensing.measurements()),
      weights_(frames_) {}

bool DriftingFrames::acquire(const Rows& pilots, PathSearch& search, double noise,
                             double threshold) {
    drift_ = {0, 0, std::vector<double>(frames_), kNoWalk};
    linearized_.clear(), settled_for_ = 0;
    Drift next = drift_;
    int loudest = 0;
    for (int tap = 1; tap < search.profile.taps(); ++tap) {
        if (search.profile.power(tap) > search.profile.power(loudest)) loudest = tap;
    }
    steered = dictionary_.heard_by_few(search.strongest(search.profile.slice(loudest)).angles);
    starts = 1;
    if (steered) return acquire_steered(pilots, search, noise, threshold);
    const Path first = search_.strongest(search, model_.count, noise, threshold);
    if (first.significance < threshold * noise) return false;
    compare_with(first, pilots);
    const double offset = find_slide(next, noise);
    smooth_phases(next, offset);
    move_to(pilots, next);
    return true;
}

// Steered beams show their paths under any phases. The slide comes first, since it blurs the ramp.
bool DriftingFrames::acquire_steered(const Rows& pilots, PathSearch& search, double noise,
                                     double threshold) {
    Paths peaks;
    const auto find_peaks = [&] {
        peaks.clear();
        search.reset(), search.profile.update(pilots), search.mark_changes(0);
        search.find(peaks, {}, noise, threshold, 0);
        merge_peaks(peaks, search.grid(), kRampPeaks);
        search.reset();
        return !peaks.empty();
    };
    if (!find_peaks()) return false;
    compare_with(peaks[0], pilots);
    Drift next = drift_;
    find_slide(next, noise);
    move_to(pilots, next);
    if (next.slide != 0 && !find_peaks()) return false;
    // A few frames hold too few sidelobes, so only the last ramp competes with none.
    const bool few =
        last_ramp_ && 2 * dictionary_.measurements < dictionary_.sensing.measurements();
    std::vector<double> ramps =
        few ? std::vector<double>{0} : sidelobes_.find(peaks, pilots, noise);
    const auto is_last = [&](double ramp) { return std::abs(ramp - *last_ramp_) * frames_ < 1; };
    if (last_ramp_ && std::none_of(ramps.begin(), ramps.end(), is_last))
        ramps.push_back(*last_ramp_);
    // Paths at other delays, in frames of their own, can look like a slide.
    const int count = static_cast<int>(ramps.size());
    starts = count + (next.slide != 0);
    next.ramp = frames_ * ramps[start % count], next.slide *= start < count;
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
    for (int m = 0; m < frames_; ++m) shifts[m] = offset + next.slide * next.time(m);
    const Rows sums = match_.at(shifts);
    for (int m = 0; m < frames_; ++m) smoother_.observed[m] = weights_[m] * Complex(sums.get(0, m));
    const auto [ramp, diffusion] = smoother_.smooth(next.walk);
    next.ramp = ramp * frames_, next.diffusion = std::clamp(diffusion, kNoWalk, kWildestWalk);
    for (int m = 0; m < frames_; ++m) next.walk[m] -= next.ramp * next.time(m);
}

// What paths that are not found yet add to the variance of a frame's correlation, if the frame's
// `residual` has this energy once its phase fits.
double DriftingFrames::missed(double residual, double noise) const {
    const double samples = model_.count * chains_;
    const double excess = std::max(residual - noise * (samples + std::sqrt(samples)), 0.0);
    return excess / chains_ / std::min<double>(kMissedTaps, model_.count);
}

// The straight line through the frames' correlations over the delays, whatever their phases.
// Returns its delay in the middle of the sweep.
double DriftingFrames::find_slide(Drift& next, double noise) {
    const DelayCircle& circle = match_.scan();
    for (int m = 0; m < frames_; ++m) {
        const double correlation = std::sqrt(circle.power(match_.peak(m), m));
        weights_[m] =
            2 / (noise +
                 missed(match_.pilot_energy(m) + match_.model_energy(m) - 2 * correlation, noise));
    }
    if (!band_.resolves_delay()) return 0;
    const int reach = static_cast<int>(2 * std::min<double>(kLongestSlide, band_.window() / 2));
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
            double likelihood = halves == 0 ? kSlideEvidence : 0;
            const double first = middle + 0.5 + half * (shift + halves * next.time(0)),
                         step = half * halves / frames_;
            for (int m = 0; m < frames_; ++m)
                likelihood += heights[m * width + static_cast<int>(first + m * step)];
            if (likelihood > highest)
                highest = likelihood, next.slide = halves / 2.0, best = shift / 2.0;
        }
    }
    return best;
}

// With steered beams, missed paths lie in few frames. Those that hear the model count.
double DriftingFrames::disturbance(const Rows& pilots, double noise) {
    const Matrix sums(3, frames_);
    copy(sums.row(0), match_.moments(model_, model_));
    copy(sums.row(1), match_.moments(pilots, pilots));
    copy(sums.row(2), match_.moments(model_, pilots));
    double total = 0, weight = 1e-300;
    for (int m = 0; m < frames_; ++m) {
        const double heard = std::sqrt(sums.re(0)[m]),
                     correlation = std::sqrt(std::norm(Complex(sums.get(2, m))));
        total += heard * missed(sums.re(0)[m] + sums.re(1)[m] - 2 * correlation, noise),
            weight += heard;
    }
    return noise + total / weight;
}

// Climbs the evidence, and leaves the equations reduced for the best variance.
void DriftingFrames::choose_diffusion(double noise) {
    Drift trial = drift_;
    const auto price = [&](double diffusion) {
        trial.diffusion = diffusion;
        return equations_.reduce(trial, noise) + (diffusion > kNoWalk) * kWalkEvidence;
    };
    const double before = drift_.diffusion;
    double least = price(before);
    if (!steered && linearized_.size() == settled_for_) return;
    for (double factor : {kNotch, 1 / kNotch}) {
        for (bool better = true; better;) {
            double next =
                std::min(drift_.diffusion * factor, steered ? kSteeredWalk : kWildestWalk);
            if (next < kLeastWalk) next = factor > 1 ? kLeastWalk : kNoWalk;
            if (next == drift_.diffusion) break;
            const double value = price(next);
            // From none, the first notch has yet to pay for having a walk at all.
            better = value < least + (drift_.diffusion == kNoWalk) * (kWalkEvidence - 0.1);
            if (better) least = value, drift_.diffusion = next;
        }
        if (drift_.diffusion != before) break;
    }
    if (trial.diffusion != drift_.diffusion) price(drift_.diffusion);
    settled_for_ = drift_.diffusion == before ? linearized_.size() : 0;
}

void DriftingFrames::follow(const Rows& pilots, PathFit& fit, double level) {
    difference(model_, pilots, fit.residual());
    const double noise = disturbance(pilots, level);
    NormalEquations& of_paths = fit.assemble(level);
    equations_.linearize(of_paths, fit.atoms(), linearized_ = fit.paths, model_, fit.residual(),
                         drift_);
    choose_diffusion(noise);
    dimensions = equations_.dimensions();
    Drift change = drift_;
    std::vector<double> step;
    equations_.solve(change, step, drift_, noise);
    const Drift old = drift_;
    const double cost = fit.cost(level) + noise * (old.roughness() + kSlack);
    double longest = std::abs(change.slide);
    for (int m = 1; m < frames_; ++m)
        longest = std::max(longest, std::abs(change.phase(m) - change.phase(m - 1)));
    for (double share : {1.0, 0.4, 0.1, 0.0}) {
        share *= kLongestStep / std::max(longest, kLongestStep);
        Drift next = old;
        next.ramp += share * change.ramp, next.slide += share * change.slide;
        for (int m = 0; m < frames_; ++m) next.walk[m] += share * change.walk[m];
        if (share > 0 && share < 0.5 && the_deadline->cuts()) continue;
        move_to(pilots, next);
        std::vector<double> part = step;
        for (double& value : part) value *= share;
        of_paths.advance(fit.paths = linearized_, part.data());
        // A gain follows a phase along the circle, and not along its tangent.
        for (std::size_t i = 0; i < fit.paths.size(); ++i) {
            const Complex ratio = fit.paths[i].gain / (linearized_[i].gain + 1e-30);
            fit.paths[i].gain = linearized_[i].gain * ratio.real() *
                                std::polar(1.0, std::clamp(ratio.imag(), -kPi, kPi));
        }
        fit.refresh();
        if (fit.cost(level) + noise * next.roughness() < cost) return;
    }
}

void DriftingFrames::move_to(const Rows& pilots, const Drift& next) {
    std::vector<double> turns(frames_), shifts(frames_);
    for (int m = 0; m < frames_; ++m) {
        turns[m] = next.phase(m) - phases[m], phases[m] = next.phase(m);
        shifts[m] = next.slide * next.time(m) - delays[m], delays[m] = next.slide * next.time(m);
    }
    match_.turn(pilots, turns, shifts);
    drift_ = next;
}

double DriftingFrames::amplification() const {
    return linearized_.empty() ? 1 : equations_.amplification(linearized_);
}

double DriftingFrames::price() const {
    return drift_.roughness() + kDimensionPrice * (dimensions + 2 * (drift_.slide != 0)) +
           kRampPrice * std::log1p(std::pow(drift_.ramp / frames_ / RampSearch::kUsualRamp, 2));
}

double DriftingFrames::hidden() const { return steered * kHidden * drift_.diffusion; }

FrameModel::Common DriftingFrames::centre() { return {take_mean(phases), take_mean(delays)}; }

}  // namespace hybridce
