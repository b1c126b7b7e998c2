#include "choice/decisions.h"

#include <numeric>

#include "numeric/simd.h"

namespace hybridce {
namespace {

// 3 dB.
constexpr float kNearBest = 0.5012f;

// These were found by trial on the scenes of `hybridce bench --only choice`, with training rays.

// What the pedestal hides of a beam's signal, as a share of it.
constexpr float kHidden = 0.1f;
// The error fields are wider than Gaussian ones, so they are scaled by this.
constexpr float kFieldScale = 0.7f;
// A reading falls into one of so many bins, which are this factor apart in magnitude, and reach
// down from the highest that a typical draw expects.
constexpr int kBins = 14;
constexpr float kBinStep = 1.2f;
// Among frames that tell about as much, the stronger is better: it may be the one to choose.
constexpr float kStrength = 0.01f;
// A reading is spread over the bins by at least this share of its magnitude.
constexpr float kBinBlur = 0.05f;

float median(std::vector<float> values) {
    const auto middle = values.begin() + values.size() / 2;
    std::nth_element(values.begin(), middle, values.end());
    return *middle;
}

// Of a row of a RealMatrix that has a positive entry.
float highest(const float* row, int width) {
    Vec top{};
    for (int i = 0; i < width; i += kLanes) top = max(top, at(row + i));
    return largest(top);
}

// out[beam] = the sum over its chains of gain times `powers` of its pair
void gather_table(float* __restrict out, const float* powers, const Pairs& pairs) {
    const int chains = pairs.table_chains, beams = pairs.table.size() / chains;
    std::fill_n(out, beams, 1e-30f);
    for (int chain = 0; chain < chains; ++chain) {
        const int* pair = pairs.table.data() + chain;
        const float* gain = pairs.table_gains.data() + chain;
        for (int beam = 0; beam < beams; ++beam)
            out[beam] += gain[beam * chains] * powers[pair[beam * chains]];
    }
}

}  // namespace

BeamChoice choose_beam(const Draws& draws, const Pairs& pairs, std::vector<int>& best_of_draws) {
    const int width = pairs.count(), beams = pairs.table.size() / pairs.table_chains;
    const RealMatrix rows(4, width), expected(1, beams), table(1, beams), gains(draws.count, beams);
    float *powers = rows[0], *erring = rows[1], *fields = rows[2], *means = rows[3];
    const float field_scale =
        kFieldScale / std::sqrt(std::max(pairs.rx.steers + pairs.tx.steers, 1));
    best_of_draws.resize(draws.count);
    for (int draw = 0; draw < draws.count; ++draw) {
        const float *rx = pairs.rx.error_fields[draw], *tx = pairs.tx.error_fields[draw];
        for (int pair = 0; pair < width; ++pair)
            fields[pair] = field_scale * (rx[pairs.rx_of[pair]] + tx[pairs.tx_of[pair]]);
        const float pedestal = draws.pedestals[draw];
        for (int pair = 0; pair < width; pair += kLanes) {
            const Vec magnitude = at(draws.magnitudes[draw] + pair);
            const Vec signal = max(magnitude * magnitude - pedestal, Vec{});
            at(means + pair) += sqrt(signal);
            const Vec power = at(powers + pair) = signal + kHidden * pedestal + 1e-20f;
            // The error multiplies the power, by about exp(2 field deviation / magnitude).
            const Vec deviation = sqrt(min(at(draws.variances[draw] + pair) / power, Vec{} + 1));
            const Vec root = max(1 + 0.5f * deviation * at(fields + pair), Vec{});
            at(erring + pair) = power * root * root * root * root;
        }
        gather_table(table[0], powers, pairs), gather_table(gains[draw], erring, pairs);
        best_of_draws[draw] =
            std::find(table[0], table[0] + beams - 1, highest(table[0], beams)) - table[0];
        for (int beam = 0; beam < beams; beam += kLanes)
            at(expected[0] + beam) += rough_log(max(at(table[0] + beam), Vec{} + 1e-30f));
    }
    BeamChoice choice;
    choice.best = std::max_element(expected[0], expected[0] + beams) - expected[0];
    for (int draw = 0; draw < draws.count; ++draw) {
        choice.confidence += (gains[draw][choice.best] >= kNearBest * highest(gains[draw], beams)) /
                             (1.0 * draws.count);
    }
    for (std::size_t i = 0; i < pairs.table.size(); ++i)
        choice.magnitudes.push_back(std::sqrt(pairs.table_gains[i]) * means[pairs.table[i]] /
                                    draws.count);
    return choice;
}

std::vector<float> frame_information(const Draws& draws, const Pairs& pairs,
                                     const std::vector<int>& best_of_draws, float floor) {
    const int width = pairs.measurements();
    std::vector<int> order(draws.count);
    std::iota(order.begin(), order.end(), 0);
    std::sort(order.begin(), order.end(),
              [&](int a, int b) { return best_of_draws[a] < best_of_draws[b]; });
    std::vector<float> tops;
    for (int draw = 0; draw < draws.count; ++draw)
        tops.push_back(highest(draws.magnitudes[draw], width));
    float centres[kBins];
    int heard = 0;
    for (float centre = kBinStep * median(tops); heard < kBins; centre /= kBinStep)
        centres[heard++] = centre;
    while (heard > 1 && centres[heard - 2] < floor) --heard;

    // Of counts that add up to their total: the total times their entropy.
    const auto entropy = [heard](Vec* counts) {
        for (int bin = heard; bin < kBins; ++bin) counts[heard - 1] += counts[bin];
        Vec total{}, terms{};
        for (int bin = 0; bin < heard; ++bin)
            total += counts[bin], terms += counts[bin] * rough_log(counts[bin] + 1e-20f);
        return total * rough_log(total + 1e-20f) - terms;
    };
    const RealMatrix merits(1, width);
    for (int pair = 0; pair < width; pair += kLanes) {
        Vec all[kBins] = {}, alike[kBins] = {}, within{}, strength{};
        for (int i = 0; i < draws.count; ++i) {
            const int draw = order[i];
            const Vec unbounded = at(draws.magnitudes[draw] + pair);
            const Vec magnitude =
                min(max(unbounded, Vec{} + centres[kBins - 1]), Vec{} + centres[0]);
            const float relative = std::max(draws.jitters[draw], kBinBlur * kBinBlur);
            const Vec precision = 1 / (at(draws.variances[draw] + pair) + draws.scatters[draw] +
                                       relative * magnitude * magnitude);
            Vec shares[kBins], total{};
            for (int bin = 0; bin < kBins; ++bin) {
                const Vec gap = centres[bin] - magnitude,
                          root = student_root<Lanes>(precision * gap * gap);
                total += shares[bin] = centres[bin] * (root * root) * (root * root);
            }
            const Vec scale = 1 / (total + 1e-30f);
            for (int bin = 0; bin < kBins; ++bin) alike[bin] += shares[bin] * scale;
            strength += unbounded / tops[draw];
            if (i + 1 < draws.count && best_of_draws[order[i + 1]] == best_of_draws[draw]) continue;
            for (int bin = 0; bin < kBins; ++bin) all[bin] += alike[bin];
            within += entropy(alike);
            std::fill_n(alike, kBins, Vec{});
        }
        at(merits[0] + pair) =
            (entropy(all) - within + kStrength * strength) / (1.0f * draws.count);
    }
    std::vector<float> information(pairs.frames);
    for (int pair = 0; pair < width; ++pair) information[pair / pairs.chains] += merits[0][pair];
    return information;
}

}  // namespace hybridce
