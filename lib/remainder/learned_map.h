// The power map from a network, which sees the correlation images, the field so far and the
// specular paths. It gives the power of each beam, and how sharply that gathers in the beam's
// cells. python/hybridce/learning/unrolled.py trains it, and has the same arithmetic.
#pragma once

#include "remainder/field_state.h"
#include "remainder/network.h"

namespace hybridce {

// Whether the arrays are larger than any that the network was trained on, and sampled more
// sparsely.
bool is_undersampled(const FieldState& field);

class LearnedMap : public MapRule {
public:
    LearnedMap(const std::vector<float>& weights, const Grid& grid);

    std::vector<Step> schedule(const FieldState& field, int attempt) const override;
    void observe(FieldState& field, int pass, int delay) override;
    void conclude(FieldState& field, int pass) override;

private:
    void start(const FieldState& field);
    void write_inputs(const FieldState& field, int delay);
    void write_context(const FieldState& field);
    void write_map(FieldState& field, int delay, const RealMatrix& outputs);

    Beams beams_;
    Network network_;
    RealMatrix image_;  // one of the cells
    // In the polyphase form: |a|^2 with a floor, one over that where the beams look, and work
    // space.
    RealMatrix norms_, inverse_norms_, scratch_;
    // The same form, for each delay: |A^H s|^2 over its mean in noise, and the logarithm of the
    // map.
    RealMatrix correlations_, log_map_;
    // Of the beams, for each delay: the correlation plus the field; the last map; that plus the
    // paths.
    RealMatrix total_, last_, known_;
    RealMatrix log_coverage_, context_;
};

}  // namespace hybridce
