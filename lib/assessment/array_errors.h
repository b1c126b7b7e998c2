// The gain of each element as a nuisance parameter.
//
// With errors of the variance v in one end's gains, a path of the gain g leaves the covariance
// v |g|^2 B B^H at its own delay. Column n of B is its atom with only element n of that end
// switched on. This averages out neither over subcarriers nor over frames that repeat a beam, and a
// pursuit takes it for further paths.
#pragma once

#include "sensing/dictionary.h"

namespace hybridce {

// Only the errors' phases move an angle. Real arrays have little else, which is twice the share of
// circular errors.
constexpr double kAllInPhase = 2;

class ArrayErrors {
public:
    explicit ArrayErrors(const Dictionary& dictionary);

    struct Wave {
        Position position;
        Rows space;  // its atom, and then the atom's slopes
    };

    // `slice` (1, M Lr) is what the sweep holds at one delay, and `waves` are the paths that were
    // fitted there. They are ranked by matching pursuit. The shortest description of the slice then
    // decides how many are paths, and how large the errors are that make up the rest. A path costs
    // `threshold` nats, and more for each of its `unknowns`, which are complex.
    //
    // Returns the waves that are paths, the strongest first; or all, if the arrays seem exact.
    std::vector<int> learn(const Rows& slice, const std::vector<Wave>& waves, double noise,
                           double threshold, double unknowns);

    // From here on, `leak` tells of the errors of this path.
    void look_from(const Position& source);
    // The variance that they leave along the one row of `x`, for a gain of 1.
    double leak(const Rows& x);

    bool found() const { return variances[0] + variances[1] > 0; }

    std::array<double, 2> variances{};  // of the receiver's gains, and of the transmitter's

private:
    // One end's errors fill `dimensions` of the measurements, with the eigenvalue `level` in each.
    struct Subspace {
        double dimensions = 0, level = 0;
    };

    struct Costs {
        double noise, threshold, unknowns;
    };

    // One pass of `learn`, which ranks the waves of `proven` first, and may add to them.
    std::vector<int> describe(const Rows& slice, const std::vector<Wave>& waves, const Costs& costs,
                              std::vector<int>& proven);
    // |B^H x|^2 for each end.
    std::array<double, 2> project(const Rows& x);
    std::array<Subspace, 2> subspaces(const Rows& atom);

    const Dictionary& dictionary_;
    const Sensing& sensing_;
    std::array<int, 2> axes_{};  // the angles that each end tells
    std::vector<float> beam_powers_[2];
    Matrix rx_, tx_, spread_, weighted_, by_frame_, at_rx_, at_tx_;
};

}  // namespace hybridce
