// A family of hypotheses, each of which is a pattern of powers over the pairs.
#pragma once

#include "choice/likelihood.h"

namespace hybridce {

class Hypotheses {
public:
    virtual ~Hypotheses() = default;

    // Fills `log_weights` for the hypotheses that matter. `readings` must outlive later calls.
    // `phasors` has one for each reading, or no columns.
    virtual void weigh(const std::vector<Reading>& readings, const Rows& phasors) = 0;

    // Returns the fit of one hypothesis to the readings, and writes its pattern over all pairs.
    virtual RegimeFits describe(int index, float* nominal, float* leakage) = 0;

    // ln(prior times likelihood) of each hypothesis, where the priors of the family add up to 1.
    std::vector<float> log_weights;
    std::optional<Likelihood> likelihood;
};

// The number of hypotheses that get the full likelihood, given the number of readings.
int hypothesis_budget(int readings);

// Picks about `count` of many by threshold sampling, as in Fearnhead and Clifford's resampling:
// each with the probability min(1, exp(score) / threshold). Returns the indices, each with the
// logarithm of its Horvitz-Thompson weight, which keeps a sum over them unbiased.
std::vector<std::pair<int, float>> shortlist(std::vector<float> scores, int count);

// A cheap proxy for the log-likelihood of a pattern: the tempered profile likelihood of the linear
// regression y = gain a + offset, of the readings y on the pattern's magnitudes a.
struct Screen {
    explicit Screen(const std::vector<Reading>& readings);

    // From the weighted sums of a, a^2 and a y.
    float operator()(float sum, float squares, float product) const;

    std::vector<float> weights, weighted;  // each reading's weight, and that times y
    float count = 0, mean = 0, variation = 0;
};

}  // namespace hybridce
