#include "numeric/thresholds.h"

#include <gnuradio/hybridce/matrix.h>

namespace hybridce {

// The tail of the gamma distribution, by the saddle-point formula.
double sum_threshold(int terms, double probability) {
    const double k = terms;
    const auto log_tail = [k](double x) {
        return k - x + k * std::log(x / k) - std::log(std::sqrt(2 * kPi * k) * (x + 1 - k) / k);
    };
    double low = k, high = 2 * k + 100;
    for (int step = 0; step < 40; ++step) {
        const double middle = (low + high) / 2;
        (log_tail(middle) > std::log(probability) ? low : high) = middle;
    }
    return high;
}

// Rice's formula: volume (T / pi)^(d / 2) exp(-T) peaks are expected above T. That holds
// only beyond its maximum at T = d / 2, so T is at least 3, for up to six parameters.
double peak_threshold(const std::vector<double>& cells, double false_peaks) {
    double volume = 1, level = 10;
    for (double count : cells) volume *= kCellExtent * count;
    for (int step = 0; step < 8; ++step) {
        level = std::log((1 + volume * std::pow(level / kPi, cells.size() / 2.0)) / false_peaks);
        level = std::max(level, 3.0);
    }
    return level;
}

// The tail of the F distribution with 2 degrees of freedom above.
double f_test_threshold(double threshold, double samples) {
    return samples * std::expm1(threshold / samples);
}

}  // namespace hybridce
