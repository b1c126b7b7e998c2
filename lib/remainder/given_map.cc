#include "remainder/given_map.h"

#include <stdexcept>

#include "remainder/smoothed_map.h"

namespace hybridce {
namespace {

std::size_t start(const FieldState& field, int delay) {
    return static_cast<std::size_t>(2 * field.modes.delays[delay]) * field.cells();
}

}  // namespace

std::vector<Step> GivenMap::schedule(const FieldState& field, int attempt) const {
    if (std::none_of(values_.begin(), values_.end(), [](float value) { return value > 0; }))
        return {};
    return damped_steps(field, attempt);
}

void GivenMap::observe(FieldState& field, int pass, int delay) {
    if (pass > 0) return;
    if (start(field, delay) + field.cells() > values_.size())
        throw std::invalid_argument("the power map is too small");
    const float unit = field.noise / field.atoms.level, *norms = field.atoms.norms();
    const float* values = &values_[start(field, delay)];
    for (int cell = 0; cell < field.cells(); ++cell)
        field.map[delay][cell] = (norms[cell] > 0) * unit * values[cell];
}

std::vector<float> map_by_delay(const FieldState& field, int taps) {
    std::vector<float> values(std::size_t{2} * taps * field.cells());
    const float unit = field.noise / field.atoms.level;
    for (int delay = 0; delay < field.modes.count(); ++delay) {
        for (int cell = 0; cell < field.cells(); ++cell)
            values[start(field, delay) + cell] = field.map[delay][cell] / unit;
    }
    return values;
}

}  // namespace hybridce
