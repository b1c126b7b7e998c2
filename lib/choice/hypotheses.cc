#include "choice/hypotheses.h"

namespace hybridce {
namespace {

// These were found by trial on the scenes of `hybridce bench --only choice`, with training rays.

// Hypotheses times readings: about a millisecond's work.
constexpr int kTrialReadings = 32000;
constexpr int kLeastTrials = 192;
// Each costs as much again as so many readings.
constexpr int kOverhead = 10;
// The screen's model is cruder than the likelihood, so it is trusted to this power only, and for
// at most so many readings.
constexpr float kScreenPower = 0.5f;
constexpr float kScreenReadings = 30;

}  // namespace

int trial_budget(int readings) {
    return std::max(kTrialReadings / (readings + kOverhead), kLeastTrials);
}

std::vector<std::pair<int, float>> shortlist(std::vector<float> scores, int count) {
    const float top = *std::max_element(scores.begin(), scores.end());
    double threshold = 0;
    for (float& score : scores) threshold += score = std::exp(std::max(score - top, -60.0f));
    threshold /= count;
    // Those above the threshold take one place each, and the others share the rest.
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
        const float magnitude = reading.magnitude * (reading.censored == Censored::below ? 0.5 : 1);
        weights.push_back(reading.weight), weighted.push_back(reading.weight * magnitude);
        count += reading.weight, mean += weighted.back(), variation += weighted.back() * magnitude;
    }
    mean /= count + 1e-30f, variation -= count * mean * mean;
}

float Screen::operator()(float sum, float squares, float product) const {
    const float covariance = std::max(product - mean * sum, 0.0f);
    const float spread = std::max(squares - sum * sum / (count + 1e-30f), 1e-3f * squares);
    const float explained = covariance * covariance / (spread * variation + 1e-30f);
    const float freedom = std::clamp(count - 2, 0.0f, kScreenReadings);
    return -kScreenPower * freedom / 2 * std::log(std::max(1 - explained, 0.05f));
}

}  // namespace hybridce
