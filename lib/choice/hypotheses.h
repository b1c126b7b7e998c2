// A family of hypotheses, each of which is a pattern of powers over the pairs.
#pragma once

#include "choice/likelihood.h"

namespace hybridce {

class Hypotheses {
public:
    virtual ~Hypotheses() = default;

    // Finds those that matter for these readings, which must outlive the calls that follow.
    // `phasors` has one for each reading, or no columns.
    virtual void weigh(const std::vector<Reading>& readings, const Rows& phasors) = 0;

    // For one of them: its fit to the readings, and then its pattern over all pairs.
    virtual RegimeFits describe(int index, float* sharp, float* diffuse) = 0;

    // Of prior times likelihood, where the priors of the family add up to 1.
    std::vector<float> log_weights;
    std::optional<Likelihood> likelihood;
};

// How many hypotheses to try on so many readings.
int trial_budget(int readings);

// Picks about `count` of many by threshold sampling: each with the probability
// min(1, share / threshold), where the shares are exp(`scores`). Returns the indices, with the
// logarithm of the factor that keeps the sum over them unbiased.
std::vector<std::pair<int, float>> shortlist(std::vector<float> scores, int count);

// A cheap stand-in for the log-likelihood of a pattern, from sums over `count` readings y and the
// pattern's magnitudes a. It is that of the regression y = gain a + pedestal, tempered.
struct Screen {
    explicit Screen(const std::vector<Reading>& readings);

    float operator()(float sum, float squares, float product) const;

    std::vector<float> weights, weighted;  // for the first two sums, and for the product
    float count = 0, mean = 0, variation = 0;
};

}  // namespace hybridce
