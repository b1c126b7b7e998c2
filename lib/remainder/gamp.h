// The Wiener filter of a Gaussian field, by damped generalised approximate message passing (GAMP;
// Rangan, ISIT 2011). With atoms A, data z, power map P and noise variance n:
//
//     output step:  s += output_damping (z - A x - n s) / v
//     input step:   x += input_damping (P A^H s - x) / (1 + L / v)
//
// v is the noise plus the interference from far cells, and L the power that an atom gathers from
// the cells around it. For any v and L, the fixed point is the exact Wiener filter. Between the two
// steps, a MapRule may renew P.
#pragma once

#include <gnuradio/hybridce/deadline.h>

#include "remainder/field_state.h"
#include "sensing/projector.h"

namespace hybridce {

class Gamp {
public:
    Gamp(FieldState& state, Correlator& correlator, Projector& projector, Deadline& deadline,
         int chains);

    // Writes the state's gains. Returns false if all the rule's attempts diverge, or time is short.
    bool solve(MapRule& rule);

    // Rows are the delays' modes, and columns the measurements. The caller writes `data`.
    Matrix data, residual, scaled_residual;  // z, z - A x and s
    // The posterior variance of the field at each delay, as an energy in the data.
    std::vector<double> uncertainty;

private:
    bool is_late(int steps) const;
    void start();
    void weigh_frames();
    bool iterate(MapRule& rule, const std::vector<Step>& steps);
    void output_step(const Step& step);
    void renew_map(MapRule& rule, int pass);
    void update_variances(int delay);
    void input_step(int delay, const Rows& correlation, float damping);

    FieldState& state_;
    Correlator& correlator_;
    Projector& projector_;
    Deadline& deadline_;
    const int chains_;
    double seconds_a_cell_ = 1e-8;  // of a delay in a step: a guess, until a deadline has timed one
    Matrix change_, by_delay_, frame_damping_;
    std::vector<double> interference_;  // at each delay, in one measurement
};

}  // namespace hybridce
