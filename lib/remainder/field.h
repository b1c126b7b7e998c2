// Estimates what sharp paths leave as a Gaussian field over delay and angles, on 2x grids.
//
// It is a Wiener filter, by generalised approximate message passing (Rangan, ISIT 2011). With atoms
// A, data z, noise n, and v for what disturbs a cell:
//
//     s += damping (z - A x - n s) / v          x += pace (P A^H s - x) / (1 + L / v)
//
// L is the power that an atom gathers from the cells around it. For any v and L, the fixed point is
// the exact Wiener filter. Between the two halves of a step, a MapRule may renew the power map P.
#pragma once

#include <gnuradio/hybridce/remainder.h>

#include <gnuradio/hybridce/deadline.h>
#include "remainder/images.h"
#include "remainder/smoothed_map.h"
#include "sensing/correlator.h"
#include "sensing/delay_profile.h"
#include "sensing/projector.h"

namespace hybridce {

// A path that was taken out of the data.
struct SharpPath {
    Angles angles;
    double delay, energy;
};

class Field {
public:
    Field(Dictionary& dictionary, Correlator& correlator, const Band& band, Deadline& deadline);

    void set_prior(const Prior& prior);

    // `rows` is (K, M Lr), and `profile` is theirs. The field is taken out of them. Returns false
    // if no delay holds one. A `faint` one is sought near the delay of the strongest path too.
    bool fit(const Rows& rows, const DelayProfile& profile, double noise,
             const std::vector<SharpPath>& paths, bool faint);

    const DelayModes& modes() const { return state_.modes; }
    // Writes all but the band.
    void describe(Remainder& remainder);

    // Energies in the units of the sweep: the error that it expects; the same, to set against that
    // of paths; and the part of it which the frames would have even without noise.
    double error = 0, least_error = 0, misfit = 0;

private:
    void follow_frames();
    bool is_late(int steps) const;
    void pose(const Rows& rows, const std::vector<SharpPath>& paths);
    bool solve(MapRule& rule);
    bool iterate(MapRule& rule, const std::vector<Step>& steps);
    void pull(double damping);
    void spread();
    void push(float pace);
    void assess();
    std::vector<Sample> elements();
    FieldProblem problem() const;

    Dictionary& dictionary_;
    Correlator& correlator_;
    const Band& band_;
    Deadline& deadline_;
    Projector projector_;
    Blur beam_;
    Beams beams_;
    FieldState state_;
    Prior::Kind kind_ = Prior::Kind::smoothing;
    bool keeps_map_ = false;
    SmoothedMap smoothed_;
    std::unique_ptr<MapRule> rule_;  // comes before smoothed_, if there is one
    int selection_ = -1;
    double seconds_a_value_ = 3e-8;  // in a step: a guess, until a deadline has had one timed
    Matrix data_, residual_, dual_, change_, by_delay_;  // each row is a mode, or a delay
    RealMatrix near_, scratch_;
    std::vector<double> unexplained_, interference_;  // of each delay, as the frames gather them
};

}  // namespace hybridce
