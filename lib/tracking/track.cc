#include "tracking/track.h"

#include "runtime/settings.h"

namespace hybridce {
namespace {

struct TrackSettings : Settings {
    TrackSettings() : Settings("tracking", "ray-traced channels, and sweeps of noise") {}
    SETTING(double, reference_energy, 12, off(0), "noise variances",
            "Least energy of the paths that estimate the common phase and delay.");
    SETTING(double, established, 0.99, off(0.5), "probability",
            "From this presence on, a track speaks for the scene.");
};
const auto& settings = registered<TrackSettings>();

// A variance in square radians that makes all phases equally likely.
constexpr double kAnyPhase = 1e3;

}  // namespace

double reference_energy() { return settings.reference_energy; }

TrackModel::TrackModel(const ParameterLayout& parameters) : parameters(parameters) {
    using Kind = MotionModels::Kind;
    motion.emplace_back(Kind::magnitude), motion.emplace_back(Kind::phase);
    while (static_cast<int>(motion.size()) < unknowns()) motion.emplace_back(Kind::parameter);
    for (const double cells : parameters.search_cells()) log_cells_ += std::log1p(cells);
}

Track::Track(TrackModel& model, const Path& start, const Reference& reference, double width,
             double probability)
    : prior_presence(probability), path(start), presence(probability) {
    const double magnitude = std::abs(start.gain) * reference.amplitude + 1e-60;
    banks[kMagnitude].start(model.motion[kMagnitude], magnitude, std::pow(2 * width * magnitude, 2),
                            magnitude);
    banks[kPhase].start(model.motion[kPhase], 0, kAnyPhase, 1);
    for (int u = kFirstParameter; u < model.unknowns(); ++u) {
        const FreeParameter& each = model.parameter(u);
        const double value = start[each.id] - model.is_delay(u) * reference.delay;
        banks[u].start(model.motion[u], value, std::pow(width * each.cell, 2), each.cell);
    }
}

bool Track::established() const { return age > 0 && prior_presence > settings.established; }

void Track::predict(const TrackModel& model, const Reference& reference) {
    path.gain = std::abs(banks[kMagnitude].expected().mean) / reference.amplitude;
    for (int u = kFirstParameter; u < model.unknowns(); ++u) {
        const FreeParameter& each = model.parameter(u);
        path[each.id] =
            each.limited(banks[u].expected().mean + model.is_delay(u) * reference.delay);
    }
}

void Track::advance(const TrackModel& model) {
    const double magnitude = std::abs(banks[kMagnitude].weigh(measured[kMagnitude]).mean);
    for (int u = 0; u < model.unknowns(); ++u) {
        const double unit = u == kMagnitude ? magnitude + 1e-60
                            : u == kPhase   ? 1
                                            : model.parameter(u).cell;
        banks[u].advance(measured[u], unit);
    }
    measured = {}, prior_presence = presence, ++age;
}

}  // namespace hybridce
