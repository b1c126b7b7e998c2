// Order statistics, and the Bessel functions of the von Mises distribution.
#pragma once

#include <algorithm>
#include <vector>

namespace hybridce {

// The value that has the share `share` of the others below it. `values` must not be empty.
template <typename T>
T quantile(std::vector<T> values, double share) {
    const auto place = values.begin() + static_cast<std::ptrdiff_t>(share * values.size());
    std::nth_element(values.begin(), place, values.end());
    return *place;
}

// Of an even number of values, the upper of the two in the middle.
template <typename T>
T median(std::vector<T> values) {
    return quantile(std::move(values), 0.5);
}

}  // namespace hybridce
