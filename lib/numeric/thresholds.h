// Thresholds for a constant false-alarm rate (CFAR): levels that noise alone passes with a given
// probability, in units of the noise variance.
#pragma once

#include <vector>

namespace hybridce {

// The rms frequency of a uniform aperture, in radians a resolution cell: pi / sqrt(3).
constexpr double kCellExtent = 1.8138;

// For the sum of `terms` squared magnitudes.
double sum_threshold(int terms, double probability);

// For the highest peak of a correlation over continuous parameters, with so many resolution `cells`
// along each. It is passed by `false_peaks` on average, which is also the probability while that is
// small.
double peak_threshold(const std::vector<double>& cells, double false_peaks);

// A threshold as an F test, for a noise variance that was measured on `samples` complex samples.
double f_test_threshold(double threshold, double samples);

}  // namespace hybridce
