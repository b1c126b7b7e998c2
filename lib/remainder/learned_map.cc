#include "remainder/learned_map.h"

#include <cmath>
#include <numeric>

#include "numeric/elementary.h"
#include "numeric/unaligned.h"
#include "remainder/settings.h"
#include "remainder/smoothed_map.h"

namespace hybridce {
namespace {

const auto& settings = registered<RemainderSettings>();

// The numbers of this file are part of the network's definition in learning/prior.py. To change one
// is to train again.
constexpr int kPlainSteps = 9, kPlainPasses = 5;  // the others are for a faint field
constexpr bool kRenewsMap[Network::kSteps] = {1, 1, 0, 1, 0, 1, 0, 1, 0, 1, 1};
constexpr float kMinLogMap = -14;

// A floor that keeps the exponential and its products among the normal numbers.
constexpr float kMinExponent = -40;
constexpr int kMaxPhases = 16;  // two cells along each of four axes

}  // namespace

bool is_undersampled(const FieldState& field) {
    return field.atoms.antenna_pairs > Network::kTrainedPlane &&
           field.atoms.measurements < settings.min_sampling_ratio * field.atoms.antenna_pairs;
}

LearnedMap::LearnedMap(const std::vector<float>& weights, const Grid& grid)
    : beams_(grid),
      network_(weights, beams_),
      image_(1, image_width(count_cells(grid))),
      norms_(1, beams_.phases * beams_.width),
      inverse_norms_(1, norms_.width),
      scratch_(2, norms_.width),
      log_coverage_(1, beams_.width) {}

std::vector<Step> LearnedMap::schedule(const FieldState& field, int attempt) const {
    if (attempt > 0) return {};
    std::vector<Step> steps;
    const double crosstalk = field.atoms.crosstalk;
    const int end = field.faint ? Network::kSteps : kPlainSteps;
    for (int number = field.faint ? kPlainSteps : 0; number < end; ++number) {
        const float* step = network_.step(number);
        steps.push_back({step[0], crosstalk * step[1] + (1 - crosstalk) * step[2],
                         kRenewsMap[number], is_undersampled(field)});
    }
    // GAMP converges more slowly on a small grid, where steps cost little.
    if (!field.faint && field.cells() < settings.small_grid) {
        Step settling = damped_step(field, 0);
        settling.renews_map = false;
        steps.insert(steps.end(), settings.settling_steps, settling);
    }
    return steps;
}

void LearnedMap::start(const FieldState& field) {
    const int delays = field.modes.count();
    const float level = field.atoms.level;
    float *norms = norms_[0], *inverses = inverse_norms_[0];
    beams_.split(norms, field.atoms.norms());
    for (int beam = 0; beam < beams_.count(); beam += kLanes) {
        Vec total{};
        for (int i = beam; i < norms_.width; i += beams_.width) {
            const Vec norm = at(norms + i);
            total += norm, at(norms + i) = max(norm, Vec{} + level / 2);
            at(inverses + i) = norm > 0 ? 1 / at(norms + i) : Vec{};
        }
        at(log_coverage_[0] + beam) = logarithm(total / (level * beams_.phases) + 0.05f);
    }
    context_.resize(delays, Network::kContext);
    for (RealMatrix* each : {&correlations_, &log_map_}) each->resize(delays, norms_.width);
    for (RealMatrix* each : {&total_, &last_, &known_}) each->resize(delays, beams_.width);
}

// All inputs are means over a beam's cells, in units of v.
void LearnedMap::write_inputs(const FieldState& field, int delay) {
    float *correlations = correlations_[delay], *gains = scratch_[0], *gathered = scratch_[1];
    write_powers(image_[0], field.correlation(delay)), beams_.split(correlations, image_[0]);
    write_powers(image_[0], field.gain(delay)), beams_.split(gains, image_[0]);
    beams_.split(gathered, field.gathered[delay]);
    const int width = beams_.width, size = norms_.width;
    const float v = field.modes.variances[delay], volume = field.atoms.mainlobe.volume();
    const float unit = volume * volume / 2 / v, inverse = 1 / v, share = 1.0f / beams_.phases;
    const float *norms = norms_[0], *inverse_norms = inverse_norms_[0],
                *coverage = log_coverage_[0];
    const float *last = last_[delay], *paths = field.paths[delay];
    float *total = total_[delay], *known = known_[delay], *inputs = network_.inputs()[0];
    for (int beam = 0, count = beams_.count(); beam < count; beam += kLanes) {
        Vec single{}, square{}, found{}, load{}, weighted{};
        for (int i = beam; i < size; i += width) {
            const Vec own = at(correlations + i) *= at(inverse_norms + i) * v;
            const Vec near = 1 + at(gathered + i) * inverse;
            single += own, square += own * own, found += at(gains + i) * unit * at(norms + i);
            load += near, weighted += own * near;
        }
        single *= share, found *= share;
        at(total + beam) = single + found + 0.02f;
        at(known + beam) = at(last + beam) + at(paths + beam);
        const Vec values[] = {at(total + beam),
                              single + 0.02f,
                              (share * square + 0.01f) / (single + 0.1f),
                              found + 0.01f,
                              share * load,
                              share * weighted + 0.05f,
                              at(last + beam) + 0.01f,
                              1 + at(paths + beam)};
        unrolled<Network::kLocal - 1>(
            [&](int row) { at(inputs + row * width + beam) = logarithm(values[row]); });
        at(inputs + (Network::kLocal - 1) * width + beam) = at(coverage + beam);
    }
}

void LearnedMap::write_context(const FieldState& field) {
    const DelayModes& modes = field.modes;
    const double measurements = field.atoms.measurements;
    std::vector<double> energies;
    for (int delay = 0; delay < modes.count(); ++delay)
        energies.push_back(sum(field.paths[delay], field.paths.width) + 1e-3 +
                           std::max(modes.powers[delay] / field.noise - 1, 0.0) * measurements);
    const double whole = std::accumulate(energies.begin(), energies.end(), 0.0);
    const double strongest =
        modes.delays[std::max_element(energies.begin(), energies.end()) - energies.begin()];
    double earlier = 0;
    for (int delay = 0; delay < modes.count(); ++delay) {
        const double values[Network::kContext] = {
            std::log(modes.variances[delay] / field.noise) / 2,
            (earlier += energies[delay]) / whole,
            std::asinh(modes.delays[delay] - strongest) / 2,
            std::log(beams_.rx / 16.0) / 2,
            std::log(beams_.tx / 16.0) / 2,
            std::log(measurements / beams_.count()) / 2,
            field.atoms.crosstalk,
            std::log(whole / 1000) / 3};
        std::copy_n(values, Network::kContext, context_[delay]);
    }
}

// Within a beam, the map is a softmax: it follows correlation^sharpness * (the last map)^inertia.
void LearnedMap::write_map(FieldState& field, int delay, const RealMatrix& outputs) {
    const int width = beams_.width, phases = beams_.phases;
    const float v = field.modes.variances[delay], unit = v / field.atoms.mainlobe.volume();
    const float least = std::exp(kMinLogMap), share = 1.0f / phases;
    const float *correlations = correlations_[delay], *total = total_[delay];
    const float *inverse_norms = inverse_norms_[0], *values = outputs[0];
    float *logs = log_map_[delay], *last = last_[delay], *map = scratch_[0];
    Vec errors{};
    for (int beam = 0, count = beams_.count(); beam < count; beam += kLanes) {
        const auto output = [&](int row, float low, float high) {
            return clamp_each(at(values + row * width + beam), low, high);
        };
        errors += first_lanes(exponential(output(Network::error, -40, 6)), count - beam);
        const Vec sharpness = output(Network::sharpness, -1, 6),
                  inertia = output(Network::inertia, -1, 1.5);
        const Vec level = at(last + beam) =
            exponential(output(Network::level, -12, 3)) * at(total + beam);
        Vec shape[kMaxPhases], weights[kMaxPhases], top = Vec{} - INFINITY, mean{};
        for (int phase = 0, i = beam; phase < phases; ++phase, i += width) {
            shape[phase] =
                sharpness * logarithm(at(correlations + i) + 0.1f) + inertia * at(logs + i);
            top = max(top, shape[phase]);
        }
        for (int phase = 0; phase < phases; ++phase)
            mean += share *
                    (weights[phase] = exponential(max(shape[phase] - top, Vec{} + kMinExponent)));
        const Vec factor = level / mean, offset = logarithm(factor) - top;
        for (int phase = 0, i = beam; phase < phases; ++phase, i += width) {
            at(logs + i) = max(shape[phase] + offset, Vec{} + kMinLogMap);
            at(map + i) =
                max(weights[phase] * factor, Vec{} + least) * unit * at(inverse_norms + i);
        }
    }
    field.error += v * sum(errors);
    beams_.merge(field.map[delay], map);
}

void LearnedMap::observe(FieldState& field, int pass, int delay) {
    if (pass == 0 && delay == 0) start(field);
    if (pass == 0)
        std::fill_n(last_[delay], last_.width, 0.0f),
            std::fill_n(log_map_[delay], log_map_.width, 0.0f);
    write_inputs(field, delay);
    network_.enter(delay, pass == 0);
}

void LearnedMap::conclude(FieldState& field, int pass) {
    pass += field.faint * kPlainPasses;
    write_context(field);
    network_.run(pass, total_, known_, context_);
    field.error = 0;
    for (int delay = 0; delay < field.modes.count(); ++delay)
        write_map(field, delay, network_.outputs(pass, delay));
}

}  // namespace hybridce
