#include "choice/known_patterns.h"

#include "choice/settings.h"

namespace hybridce {
namespace {

const auto& settings = registered<ChoiceSettings>();

// Each table of regimes pairs four levels of one error with four of another. The ranges were found
// by trial, and one setting scales each table.

// The `step`th of four values from `first` to `last`, which are evenly spaced in decibels.
float level(float first, float last, int step) {
    return first * std::pow(last / first, step / 3.0f);
}

}  // namespace

// A sweep differs from an earlier one by a share of each magnitude, and by a share of the mean
// power in every pair.
Regimes history_regimes() {
    Regimes regimes;
    for (int i = 0; i < kRegimes; ++i) {
        const float deviation = level(0.03f, 0.18f, i % 4), floor = level(0.005f, 0.25f, i / 4);
        regimes[i] = {floor, 0.3f * floor, deviation * deviation, 0.005f, 0, 0.03f, 0};
        regimes[i].scale_errors(settings.history_errors);
    }
    return regimes;
}

// Occam factor: each unknown costs the logarithm of the precision to which it is fitted.
Regimes fit_regimes(int unknowns) {
    Regimes regimes;
    for (int i = 0; i < kRegimes; ++i) {
        const float relative = level(1e-4f, 0.04f, i % 4), floor = level(1e-4f, 0.1f, i / 4);
        const float penalty = -0.5f * unknowns * std::log(relative + floor);
        regimes[i] = {floor, 0, 0.4f * relative, 0.6f * relative, 0.6f * floor, 0.01f, -penalty};
        regimes[i].scale_errors(settings.fit_errors);
    }
    return regimes;
}

Regimes unstructured_regimes() {
    Regimes regimes;
    for (int i = 0; i < kRegimes; ++i) {
        const float deviation = level(0.3f, 0.75f, i % 4);
        regimes[i] = {0, 0, deviation * deviation, 0.005f, 0, level(0.075f, 0.6f, i / 4), 0};
        regimes[i].scale_errors(settings.unstructured_errors);
    }
    return regimes;
}

KnownPatterns::KnownPatterns(const float* powers, int count, int width, const Regimes& regimes,
                             float peak_factor)
    : regimes_(regimes), magnitudes_(count, width) {
    for (int row = 0; row < count; ++row, powers += width) {
        double mean = 1e-300;
        for (int pair = 0; pair < width; ++pair) mean += 1.0 * powers[pair] / width;
        float* out = magnitudes_[row];
        for (int pair = 0; pair < width; ++pair) out[pair] = std::sqrt(powers[pair] / mean + 1e-12);
        peaks_.push_back(peak_factor * *std::max_element(out, out + width));
    }
}

void KnownPatterns::weigh(const std::vector<Reading>& readings, const Rows&) {
    readings_ = &readings;
    likelihood.emplace(readings, regimes_);
    nominal_.resize(readings.size()), peak_.resize(readings.size());
    leakage_.assign(readings.size(), 1);
    const Screen screen(readings);
    const int budget = hypothesis_budget(readings.size());
    std::vector<float> scores(magnitudes_.count);
    for (int row = 0; row < magnitudes_.count && magnitudes_.count > budget; ++row) {
        const float* magnitudes = magnitudes_[row];
        float sum = 0, squares = 0, product = 0;
        for (std::size_t i = 0; i < readings.size(); ++i) {
            const float magnitude = magnitudes[readings[i].pair];
            sum += screen.weights[i] * magnitude, product += screen.weighted[i] * magnitude;
            squares += screen.weights[i] * magnitude * magnitude;
        }
        scores[row] = screen(sum, squares, product);
    }
    rows_.clear(), log_weights.clear();
    for (const auto& [row, log_factor] : shortlist(std::move(scores), budget)) {
        rows_.push_back(row);
        log_weights.push_back(fit(row).total() + log_factor - std::log(1.0f * magnitudes_.count));
    }
}

RegimeFits KnownPatterns::fit(int row) {
    const float* magnitudes = magnitudes_[row];
    for (std::size_t i = 0; i < nominal_.size(); ++i) {
        const float magnitude = magnitudes[(*readings_)[i].pair];
        nominal_[i] = magnitude * magnitude, peak_[i] = peaks_[row];
    }
    return (*likelihood)({nominal_.data(), leakage_.data(), peak_.data()});
}

RegimeFits KnownPatterns::describe(int index, float* nominal, float* leakage) {
    const float* magnitudes = magnitudes_[rows_[index]];
    for (int pair = 0; pair < magnitudes_.width; ++pair)
        nominal[pair] = magnitudes[pair] * magnitudes[pair], leakage[pair] = 1;
    return fit(rows_[index]);
}

}  // namespace hybridce
