#include "choice/hypotheses.h"

#include "choice/settings.h"

namespace hybridce {
namespace {

const auto& settings = registered<ChoiceSettings>();

// The relative rounding error of a difference of sums in single precision.
constexpr float kRounding = 1e-5f;

}  // namespace

int hypothesis_budget(int readings) {
    return std::max(settings.likelihood_budget / (readings + settings.hypothesis_overhead), 1);
}

std::vector<std::pair<int, float>> shortlist(std::vector<float> scores, int count) {
    const float top = *std::max_element(scores.begin(), scores.end());
    double threshold = 0;
    // The bound keeps every share above underflow.
    for (float& score : scores) threshold += score = std::exp(std::max(score - top, -60.0f));
    threshold /= count;
    // Those above the threshold take one place each, and the others share the rest. The count need
    // not be exact, so the iteration ends within 10%.
    for (double before = INFINITY; threshold < 0.9 * before;) {
        double rest = 0;
        int places = count;
        for (float share : scores) share >= threshold ? --places : rest += share;
        before = threshold;
        if (places > 0 && rest > 0) threshold = rest / places;
    }
    std::vector<std::pair<int, float>> picks;
    double due = 0.5;
    for (int index = 0; index < static_cast<int>(scores.size()); ++index) {
        const double probability = std::min(scores[index] / threshold, 1.0);
        if ((due += probability) >= 1) due -= 1, picks.emplace_back(index, -std::log(probability));
    }
    return picks;
}

Screen::Screen(const std::vector<Reading>& readings) {
    for (const Reading& reading : readings) {
        // A reading below the floor stands at the middle of its range.
        const float magnitude = reading.magnitude * (reading.censored == Censored::below ? 0.5 : 1);
        weights.push_back(reading.weight), weighted.push_back(reading.weight * magnitude);
        count += reading.weight, mean += weighted.back(), variation += weighted.back() * magnitude;
    }
    mean /= count + 1e-30f, variation -= count * mean * mean;
}

float Screen::operator()(float sum, float squares, float product) const {
    const float covariance = std::max(product - mean * sum, 0.0f);
    const float spread = std::max(squares - sum * sum / (count + 1e-30f), kRounding * squares);
    const float explained = covariance * covariance / (spread * variation + 1e-30f);
    // The gain and the offset take two degrees of freedom.
    const float freedom = std::clamp(count - 2, 0.0f, settings.screen_readings);
    return -settings.screen_exponent * freedom / 2 * std::log(std::max(1 - explained, kRounding));
}

}  // namespace hybridce
