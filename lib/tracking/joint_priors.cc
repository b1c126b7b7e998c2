// The part of JointUpdate that is not Gaussian: it weighs each measurement against the filter
// banks, against the path being absent, and against the scene having changed.
#include <algorithm>
#include <functional>

#include "runtime/settings.h"
#include "tracking/joint_update.h"

namespace hybridce {
namespace {

struct SceneSettings : Settings {
    SceneSettings() : Settings("tracking", "ray-traced channels that move") {}
    SETTING(double, scene_learning, 0.3, off(0), "share",
            "Of the way to a sweep's posterior, what the prior of the scene's hypotheses moves.");
    SETTING(double, least_scene, 0.004, kAlwaysOn, "probability",
            "That each of those hypotheses keeps.");
    SETTING(double, path_end, 0.005, kAlwaysOn, "probability",
            "That a path ends between two sweeps of a scene that stays.");
};
const auto& settings = registered<SceneSettings>();

// log(probability exp(evidence) + 1 - probability)
double log_mixture(double probability, double evidence) {
    if (probability <= 0) return 0;
    const double present = std::log(probability) + evidence, absent = std::log1p(-probability);
    return std::max(present, absent) + std::log1p(std::exp(-std::abs(present - absent)));
}

}  // namespace

// The common phase starts from the most predictable track. A mean over several would mix each one's
// own drift into all the others.
void JointUpdate::find_phase(const Tracks& tracks, Reference& reference) {
    double most = 0;
    for (std::size_t i = 0; i < tracks.size(); ++i) {
        const Complex measured = gains_[i].measured;
        const double magnitude = std::min(std::abs(measured), std::abs(tracks[i].path.gain));
        const Gaussian phase = tracks[i].banks[kPhase].likeliest(
            unknowns(i)[kTangential].measured.precision * magnitude * magnitude);
        if (!gains_[i].anchor || phase.precision <= most) continue;
        most = phase.precision, reference.phase = std::arg(measured) - phase.mean;
    }
}

// Writes the track's measurements. If it is `choosing`, it also chooses the priors of its
// parameters, and returns the log-likelihood of the path against none.
double JointUpdate::weigh(Track& track, int index, const Reference& reference, bool choosing) {
    const Gain& gain = gains_[index];
    const double scale = reference.amplitude, length = std::abs(gain.measured) + 1e-30,
                 angle = std::arg(gain.measured);
    Gaussian& of_magnitude = track.measured[kMagnitude];
    of_magnitude = {length * scale, unknowns(index)[kRadial].measured.precision / (scale * scale)};
    const auto first = track.banks[kMagnitude].weigh(of_magnitude);
    const double product = std::max(first.mean / scale, 1e-30) * length;
    track.measured[kPhase] = {angle - reference.phase,
                              unknowns(index)[kTangential].measured.precision * product};
    const auto phase = track.banks[kPhase].weigh(track.measured[kPhase]);
    // Only what lies along the true phase tells the magnitude, so noise does not inflate it.
    of_magnitude.mean *= phase.resultant * std::cos(phase.mean - track.measured[kPhase].mean);
    double evidence = unknowns(index)[kRadial].measured.precision * length * length / 2 +
                      first.log_evidence + phase.log_evidence;
    for (int u = kFirstParameter; u < model_.unknowns(); ++u) {
        Unknown& each = unknowns(index)[u];
        const double shift = model_.is_delay(u) * reference.delay;
        track.measured[u] = {each.measured.mean - shift, each.measured.precision};
        if (!choosing) continue;
        const auto posterior = track.banks[u].weigh(track.measured[u]);
        each.prior = {posterior.prior.mean + shift, posterior.prior.precision};
        evidence += posterior.log_evidence +
                    each.measured.precision * std::pow(each.measured.mean - each.origin, 2) / 2;
    }
    if (!choosing) return 0;
    const auto magnitude = track.banks[kMagnitude].weigh(of_magnitude);
    const double size = std::max(magnitude.mean / scale, 1e-3 * first.mean / scale);
    beliefs_[index] = {std::polar(std::abs(size) * phase.resultant, phase.mean + reference.phase),
                       std::abs(size) + 1e-30, magnitude.prior.precision * scale * scale,
                       phase.prior.precision / product};
    return evidence;
}

// The Gaussians that give the gain the mean of its true posterior. No mean goes beyond twice the
// magnitude, where a Gaussian would no longer stand for a circle.
void JointUpdate::choose_gain_prior(const Track& track, int index) {
    const Belief& belief = beliefs_[index];
    Gain& gain = gains_[index];
    Unknown* each = unknowns(index);
    const double presence = std::max(track.presence, 1e-6), length = std::abs(belief.mean);
    const Complex direction = length > 0 ? belief.mean / length : 1;
    const Complex measured = gain.measured * std::conj(direction);
    const double mean = presence * length + 1e-30,
                 precision = unknowns(index)[kRadial].measured.precision;
    const double gradient = (mean - measured.real()) * precision;
    const double along = std::max(belief.along, -gradient / mean);
    each[kRadial].prior = {std::min(mean + gradient / along, 2 * belief.magnitude), along};
    // A gain of any phase has the variance magnitude^2 / 2 across its direction, and one that is
    // absent stays at zero.
    const double across =
        belief.across + 2 / std::pow(belief.magnitude, 2) + precision * (1 - presence) / presence;
    const double offset =
        -measured.imag() * unknowns(index)[kTangential].measured.precision / across;
    each[kTangential].prior = {std::clamp(offset, -2 * belief.magnitude, 2 * belief.magnitude),
                               across};
    each[kTangential].sensitivity[kCommonPhase] = gain.anchor * mean * belief.across / across;
    gain.direction = direction;
}

void JointUpdate::choose_priors(Tracks& tracks, const Reference& reference) {
    const SceneProbabilities survival{1 - settings.path_end, 0.5, 0};
    SceneProbabilities logs;
    for (int hypothesis = 0; hypothesis < kSceneHypotheses; ++hypothesis)
        logs[hypothesis] = std::log(scene_prior_[hypothesis]);
    for (std::size_t i = 0; i < tracks.size(); ++i) {
        evidence_[i] = weigh(tracks[i], i, reference, true);
        for (int hypothesis = 0; hypothesis < kSceneHypotheses && tracks[i].established();
             ++hypothesis)
            logs[hypothesis] +=
                log_mixture(tracks[i].prior_presence * survival[hypothesis], evidence_[i]);
    }
    // Without an established path, there is no scene to lose.
    if (std::none_of(tracks.begin(), tracks.end(), std::mem_fn(&Track::established)))
        logs = {0, -INFINITY, -INFINITY};
    const double highest = *std::max_element(logs.begin(), logs.end());
    double total = 0;
    for (int hypothesis = 0; hypothesis < kSceneHypotheses; ++hypothesis)
        total += scene[hypothesis] = std::exp(logs[hypothesis] - highest);
    for (double& hypothesis : scene) hypothesis /= total;
    for (std::size_t i = 0; i < tracks.size(); ++i) {
        Track& track = tracks[i];
        const double against = std::exp(std::clamp(-evidence_[i], -100.0, 100.0));
        track.presence = 0;
        for (int hypothesis = 0; hypothesis < kSceneHypotheses; ++hypothesis) {
            const double probability =
                track.prior_presence * (track.age > 0 ? survival[hypothesis] : 1);
            track.presence +=
                scene[hypothesis] * probability / (probability + (1 - probability) * against);
        }
        choose_gain_prior(track, i);
    }
}

// If scenes change often, half lost counts as lost: the tracks that still match are then likely to
// be new paths that happen to lie near them.
bool JointUpdate::scene_is_lost() const {
    return scene[kAllLost] + (scene_prior_[kSceneStays] < 0.5) * scene[kHalfLost] >= 0.5;
}

void JointUpdate::learn_scene() {
    for (int hypothesis = 0; hypothesis < kSceneHypotheses; ++hypothesis) {
        double& prior = scene_prior_[hypothesis];
        prior += settings.scene_learning * (settings.least_scene + scene[hypothesis] - prior);
    }
}

}  // namespace hybridce
