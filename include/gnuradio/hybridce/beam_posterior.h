// The posterior of every beam's gain, given the readings of some. An object owns its work space, so
// each thread needs its own.
#pragma once

#include <gnuradio/hybridce/sensing.h>

namespace hybridce {

// A pair is one receive beam with one transmit beam. The link's M Lr measurements come first, and
// then the pairs that only the table has.
struct BeamPairs {
    End rx, tx;  // each end's distinct beams
    int rx_beams, tx_beams;
    std::vector<int> rx_of, tx_of;  // for each pair
    int frames, chains;
    // The pairs of the table to choose from, `table_chains` for each of its beams, and the factor
    // on each one's power.
    std::vector<int> table;
    std::vector<float> table_gains;
    int table_chains;
};

// One sweep, with an entry for each measurement.
struct Evidence {
    // At a scale near 1. NaN if not measured, and 0 if too weak to hear.
    std::vector<float> magnitudes;
    float floor = 0, ceiling = 0;  // a reading at either only bounds the magnitude; 0 is none
    std::vector<Sample> phasors;   // at the strongest delay; empty without coherence

    // What the estimator's own fit predicts, as one more hypothesis.
    struct Fit {
        std::vector<float> powers;    // of each pair, without the noise; empty if there is none
        std::vector<Sample> phasors;  // of each measurement, or empty
        float pedestal = 0;           // the power of the noise in a reading
        int paths = 0, unknowns = 0;  // that were fitted to these magnitudes
        bool trusted = false;         // only earlier sweeps compete with it
    } fit;
};

struct BeamChoice {
    int best = 0;
    double confidence = 0;          // the probability that it is within 3 dB of the table's best
    double fit_share = 0;           // the probability of the fit's hypothesis
    std::vector<float> magnitudes;  // the posterior mean for each entry of `table`
};

class BeamPosterior {
public:
    static std::unique_ptr<BeamPosterior> make(const BeamPairs& pairs);
    virtual ~BeamPosterior() = default;

    // `powers` is (sweeps, M Lr), positive, and each sweep is at any gain. The table may hold no
    // pair that the link lacks.
    virtual void set_history(const float* powers, int sweeps) = 0;

    virtual BeamChoice update(const Evidence& evidence) = 0;

    // After update: what each frame's reading would tell about the best beam, in nats.
    virtual std::vector<float> information() = 0;

    // After update: this posterior, widened for motion, is the prior of those that follow.
    virtual void carry_over() = 0;
};

}  // namespace hybridce
