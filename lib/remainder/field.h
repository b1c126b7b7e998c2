// Estimates what the specular paths leave, the dense multipath component (DMC), as a Gaussian field
// over delay and angles, on 2x grids. It chooses the delays, has GAMP filter the data under a
// prior, and predicts the error.
#pragma once

#include <gnuradio/hybridce/remainder.h>

#include "remainder/beams.h"
#include "remainder/gamp.h"
#include "remainder/smoothed_map.h"
#include "sensing/delay_profile.h"

namespace hybridce {

// A specular path that was taken out of the data.
struct SharpPath {
    Angles angles;
    double delay, energy;
};

class Field {
public:
    Field(Dictionary& dictionary, Correlator& correlator, const Band& band, Deadline& deadline);

    void set_prior(const Prior& prior);

    // `rows` is (K, M Lr), and `profile` is theirs. The field is taken out of them. Returns false
    // if no delay holds one, if GAMP diverges, or if time is short. A `faint` one, of paths below
    // the threshold, is sought near the delay of the strongest path too. A field that is only
    // posed, for training, leaves the rows as they are.
    bool fit(const Rows& rows, const DelayProfile& profile, double noise,
             const std::vector<SharpPath>& paths, bool faint);

    const DelayModes& modes() const { return state_.modes; }
    // Writes all but the band.
    void describe(Remainder& remainder);

    // Energies in the units of the sweep: the error that it expects; the same without the allowance
    // for few measurements, to set against the paths' error, which has none either (0 if the field
    // must be used); and the part of it which the frames would have even without noise.
    double error = 0, comparable_error = 0, misfit = 0;

private:
    bool choose_delays(const Rows& rows, const DelayProfile& profile,
                       const std::vector<SharpPath>& paths);
    void set_up(const Rows& rows, const std::vector<SharpPath>& paths);
    bool solve();
    void predict_error();
    std::vector<Sample> elements();
    FieldProblem problem() const;

    Dictionary& dictionary_;
    Correlator& correlator_;
    const Band& band_;
    Projector projector_;
    Beams beams_;
    FieldState state_;
    Gamp gamp_;
    Prior::Kind kind_ = Prior::Kind::smoothing;
    bool keeps_map_ = false;
    SmoothedMap smoothed_;
    std::unique_ptr<MapRule> rule_;  // the prior, unless it is smoothed_
    Matrix scratch_;                 // (modes, M Lr)
};

}  // namespace hybridce
