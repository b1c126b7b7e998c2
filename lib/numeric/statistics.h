// Order statistics.
#pragma once

#include <algorithm>
#include <vector>

namespace hybridce {

// Of an even number of values, the upper of the two in the middle. `values` must not be empty.
template <typename T>
T median(std::vector<T> values) {
    const auto middle = values.begin() + values.size() / 2;
    std::nth_element(values.begin(), middle, values.end());
    return *middle;
}

}  // namespace hybridce
