// Vectors in arrays whose lines start and end anywhere.
#pragma once

#include "numeric/simd.h"

namespace hybridce {

typedef float UnalignedVec __attribute__((vector_size(4 * kLanes), aligned(4), may_alias));

inline UnalignedVec& unaligned(float* address) { return *reinterpret_cast<UnalignedVec*>(address); }
inline Vec unaligned(const float* address) {
    return *reinterpret_cast<const UnalignedVec*>(address);
}

inline Mask lane_numbers() {
    Mask lanes{};
    unrolled<kLanes>([&](int lane) { lanes[lane] = lane; });
    return lanes;
}

// `value` in the lanes below `count`, and zeros in the others.
inline Vec first_lanes(Vec value, int count) { return lane_numbers() < count ? value : Vec{}; }

// Copies `count` values, and up to kLanes - 1 more.
inline void copy_vectors(float* out, const float* in, int count) {
    for (int i = 0; i < count; i += kLanes) unaligned(out + i) = unaligned(in + i);
}

}  // namespace hybridce
