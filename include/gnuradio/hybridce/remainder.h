// What the specular paths leave of a channel, its dense multipath component (DMC), and where the
// power map of that comes from.
#pragma once

#include <gnuradio/hybridce/sensing.h>

namespace hybridce {

struct Prior {
    // A `posed` field is not solved. Its problem is handed out instead, for training.
    enum class Kind { smoothing, network, given, posed };

    Kind kind = Kind::smoothing;
    std::vector<float> values;  // the network's weights, or a map like Remainder::map
    bool keeps_map = false;
};

struct Cluster {
    Angles angles{}, angle_spreads{};
    double delay = 0, delay_spread = 0;
    double power = 0;  // a share of the remainder's
};

// The inputs of GAMP, in C order. remainder/field_state.h and atom_overlap.h explain the names.
struct FieldProblem {
    std::vector<Sample> data, responses;
    std::vector<float> norms, gathering, paths;
    std::vector<double> delays;
    std::array<double, 4> beam{};
    double noise = 0, level = 0, crosstalk = 0;
    bool faint = false;
};

// H[k] = sum over modes m of band[m, k] elements[m], on the equivalent arrays. All are in C order.
struct Remainder {
    std::vector<Sample> band, elements;
    std::vector<Cluster> clusters;
    // Over the noise variance: (half samples of delay, rx cells, tx cells). Only if it is kept.
    std::vector<float> map;
    FieldProblem problem;
};

}  // namespace hybridce
