// A power map from outside, as a flowgraph of separate blocks hands it on. It has two rows for each
// tap, and is in units of the noise variance over the typical |a|^2.
#pragma once

#include "remainder/field_state.h"

namespace hybridce {

class GivenMap : public MapRule {
public:
    explicit GivenMap(std::vector<float> values) : values_(std::move(values)) {}

    std::vector<Step> schedule(const FieldState& field, int attempt) const override;
    void observe(FieldState& field, int pass, int delay) override;

private:
    const std::vector<float> values_;
};

// The field's own map in that form. It is zero at the delays that the field does not have.
std::vector<float> map_by_delay(const FieldState& field, int taps);

}  // namespace hybridce
