#include "remainder/smoothed_map.h"

#include "numeric/simd.h"
#include "remainder/settings.h"

namespace hybridce {
namespace {

const auto& settings = registered<RemainderSettings>();

// A cluster covers more cells of a larger array.
std::array<double, 4> smoothing(const Sensing& sensing) {
    std::array<double, 4> values = beam_widths(sensing);
    for (int axis = 0; axis < 4; ++axis)
        values[axis] *= settings.smoothing_width * std::cbrt(sensing.elements(axis) / values[axis]);
    return values;
}

}  // namespace

Step damped_step(const FieldState& field, int attempt) {
    const double share = 1.0 / (1 << attempt), damping = share * settings.damping;
    // Orthogonal beams have no interference to slow the output step, so the input step is damped
    // too.
    return {damping, std::min(1 - (1 - field.atoms.crosstalk) * (1 - damping), share), true};
}

std::vector<Step> damped_steps(const FieldState& field, int attempt) {
    if (attempt >= settings.smoothing_attempts) return {};
    return std::vector<Step>(settings.smoothing_steps << attempt, damped_step(field, attempt));
}

SmoothedMap::SmoothedMap(const Sensing& sensing)
    : blur(sensing.grid(2), smoothing(sensing)),
      scratch_(1, image_width(count_cells(sensing.grid(2)))) {}

std::vector<Step> SmoothedMap::schedule(const FieldState& field, int attempt) const {
    return damped_steps(field, attempt);
}

void SmoothedMap::observe(FieldState& field, int pass, int delay) {
    pass == 0 ? start(field, delay) : update(field, delay);
}

// The first map is the correlation's power above its mean, scaled to the power at the delay.
void SmoothedMap::start(FieldState& field, int delay) {
    const AtomOverlap& atoms = field.atoms;
    const int cells = field.cells();
    const float *norms = atoms.norms(), power = field.modes.powers[delay];
    float* map = field.map[delay];
    write_powers(map, field.correlation(delay));
    for (int cell = 0; cell < cells; cell += kLanes)
        at(map + cell) = at(norms + cell) > 0 ? at(map + cell) / at(norms + cell) : Vec{};
    const double seen = dot(norms, norms, cells) / atoms.level / atoms.level + 1e-30;
    const float pedestal =
        sum(map, cells) / seen / power * (field.noise + atoms.crosstalk * (power - field.noise));
    blur.apply(map, map);
    // A rounding error's worth makes the map even, not empty, if no cell stands out.
    const float least = 1e-7f * pedestal;
    for (int cell = 0; cell < cells; ++cell)
        map[cell] = std::max(map[cell] - pedestal, least) * (norms[cell] > 0);
    const double excess = std::max(power - field.noise, 0.0) * atoms.measurements /
                          sum(field.modes.overlaps[delay], field.modes.count());
    const double factor = excess / (dot(map, norms, cells) + 1e-30);
    for (int cell = 0; cell < cells; ++cell) map[cell] *= factor;
}

void SmoothedMap::update(FieldState& field, int delay) {
    const int cells = field.cells();
    const float v = field.modes.variances[delay], fading = settings.fading;
    const float *norms = field.atoms.norms(), *gathered = field.gathered[delay];
    float *map = field.map[delay], *determined = scratch_[0];
    for (int cell = 0; cell < cells; cell += kLanes) {
        const Vec inverse = 1 / (v + at(gathered + cell));
        at(determined + cell) =
            at(norms + cell) * at(map + cell) * inverse * (1 + fading * v * inverse);
    }
    write_powers(map, field.gain(delay));
    blur.apply(map, map), blur.apply(determined, determined);
    for (int cell = 0; cell < cells; cell += kLanes)
        at(map + cell) /= at(determined + cell) + 1e-30f;
    // The last term only keeps a map from becoming zero, where it would stay.
    const float floor =
        settings.map_floor * sum(map, cells) / cells + 1e-9f * v / field.atoms.level;
    for (int cell = 0; cell < cells; cell += kLanes)
        at(map + cell) = at(norms + cell) > 0 ? at(map + cell) + floor : Vec{};
}

}  // namespace hybridce
