#include "choice/decisions.h"

#include <numeric>

#include "choice/settings.h"
#include "numeric/simd.h"
#include "numeric/statistics.h"

namespace hybridce {
namespace {

// The confidence is the probability of a loss below 3 dB.
constexpr float kNearBest = 0.5012f;

const auto& settings = registered<ChoiceSettings>();

// Size of the histogram of a reading. `bin_width` sets how far down it reaches.
constexpr int kBins = 14;

// The largest entry of a row of a RealMatrix. It must be positive, since the padding is 0.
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
    float *powers = rows[0], *perturbed = rows[1], *fields = rows[2], *means = rows[3];
    const float field_scale =
        settings.error_field_scale / std::sqrt(std::max(pairs.rx.steers + pairs.tx.steers, 1));
    best_of_draws.resize(draws.count);
    for (int draw = 0; draw < draws.count; ++draw) {
        const float *rx = pairs.rx.error_fields[draw], *tx = pairs.tx.error_fields[draw];
        for (int pair = 0; pair < width; ++pair)
            fields[pair] = field_scale * (rx[pairs.rx_of[pair]] + tx[pairs.tx_of[pair]]);
        const float noise_power = draws.noise_powers[draw];
        for (int pair = 0; pair < width; pair += kLanes) {
            const Vec magnitude = at(draws.magnitudes[draw] + pair);
            const Vec signal = max(magnitude * magnitude - noise_power, Vec{});
            at(means + pair) += sqrt(signal);
            const Vec power = at(powers + pair) =
                signal + settings.hidden_signal * noise_power + 1e-20f;
            // A log-normal error: root^4 approximates exp(2 field deviation) on the power.
            // A magnitude's variance cannot exceed its mean square.
            const Vec deviation = sqrt(min(at(draws.variances[draw] + pair) / power, Vec{} + 1));
            const Vec root = max(1 + 0.5f * deviation * at(fields + pair), Vec{});
            at(perturbed + pair) = power * root * root * root * root;
        }
        gather_table(table[0], powers, pairs), gather_table(gains[draw], perturbed, pairs);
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
    // The bins are even in decibels, from the top of a typical draw downwards.
    float centres[kBins];
    const float step = 1 + settings.bin_width;
    int audible_bins = 0;
    for (float centre = step * median(tops); audible_bins < kBins; centre /= step)
        centres[audible_bins++] = centre;
    while (audible_bins > 1 && centres[audible_bins - 2] < floor) --audible_bins;

    // The entropy of a histogram, times its total. The bins below the floor count as one.
    const auto entropy = [audible_bins](Vec* counts) {
        for (int bin = audible_bins; bin < kBins; ++bin) counts[audible_bins - 1] += counts[bin];
        Vec total{}, terms{};
        for (int bin = 0; bin < audible_bins; ++bin)
            total += counts[bin], terms += counts[bin] * rough_log(counts[bin] + 1e-20f);
        return total * rough_log(total + 1e-20f) - terms;
    };
    // I(reading; best beam) = H(reading) - H(reading | best beam). The draws are sorted by their
    // best beams, so each run of them gives one conditional histogram.
    const RealMatrix scores(1, width);
    for (int pair = 0; pair < width; pair += kLanes) {
        Vec marginal[kBins] = {}, conditional[kBins] = {}, conditional_entropy{}, strength{};
        for (int i = 0; i < draws.count; ++i) {
            const int draw = order[i];
            const Vec unbounded = at(draws.magnitudes[draw] + pair);
            const Vec magnitude =
                min(max(unbounded, Vec{} + centres[kBins - 1]), Vec{} + centres[0]);

            const Vec precision =
                1 / (at(draws.variances[draw] + pair) + draws.noise_variances[draw] +
                     draws.jitters[draw] * magnitude * magnitude);
            Vec shares[kBins], total{};
            for (int bin = 0; bin < kBins; ++bin) {
                const Vec gap = centres[bin] - magnitude,
                          root = student_root<Lanes>(precision * gap * gap);
                total += shares[bin] = centres[bin] * (root * root) * (root * root);
            }
            const Vec scale = 1 / (total + 1e-30f);
            for (int bin = 0; bin < kBins; ++bin) conditional[bin] += shares[bin] * scale;
            strength += unbounded / tops[draw];
            if (i + 1 < draws.count && best_of_draws[order[i + 1]] == best_of_draws[draw]) continue;
            for (int bin = 0; bin < kBins; ++bin) marginal[bin] += conditional[bin];
            conditional_entropy += entropy(conditional);
            std::fill_n(conditional, kBins, Vec{});
        }
        at(scores[0] + pair) =
            (entropy(marginal) - conditional_entropy + settings.strength_bonus * strength) /
            (1.0f * draws.count);
    }
    std::vector<float> information(pairs.frames);
    for (int pair = 0; pair < width; ++pair) information[pair / pairs.chains] += scores[0][pair];
    return information;
}

}  // namespace hybridce
