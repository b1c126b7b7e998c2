// The logarithm and the exponential of a vector, to about 1e-5.
#pragma once

#include "numeric/simd.h"

namespace hybridce {

inline Vec clamp_each(Vec value, float low, float high) {
    return min(max(value, Vec{} + low), Vec{} + high);
}

// Of positive, normal numbers. With x = 2^e m and m near 1, log m = 2 atanh((m - 1) / (m + 1)).
inline Vec logarithm(Vec value) {
    constexpr int kRootOfHalf = 0x3f3504f3;
    const Mask exponent = (Mask(value) - kRootOfHalf) >> 23;
    const Vec m = Vec(Mask(value) - (exponent << 23)), z = (m - 1) / (m + 1), square = z * z;
    return __builtin_convertvector(exponent, Vec) * 0.69314718f +
           z * (2 + square * (0.66666667f + square * 0.4f));
}

// For arguments from -80 to 80. With x = e log 2 + r, by Taylor's series in r.
inline Vec exponential(Vec x) {
    const Mask exponent = __builtin_convertvector(x * 1.44269504f + 127.5f, Mask);
    const Vec r = x - __builtin_convertvector(exponent - 127, Vec) * 0.69314718f;
    return Vec(exponent << 23) *
           (1 + r * (1 + r * (0.5f + r * (0.16666667f + r * (0.04166667f + r * 0.00833333f)))));
}

}  // namespace hybridce
