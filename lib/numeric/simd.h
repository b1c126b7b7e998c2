// Vectors of the width that this build targets, through the compiler's vector extensions.
#pragma once

#include <gnuradio/hybridce/matrix.h>

#include <cmath>
#include <cstring>
#include <utility>

#if defined(__AVX2__)
#include <immintrin.h>
#elif defined(__SSE2__)
#include <emmintrin.h>
#endif

namespace hybridce {

#if defined(__AVX512F__)
constexpr int kLanes = 16;
#elif defined(__AVX2__)
constexpr int kLanes = 8;
#else
constexpr int kLanes = 4;
#endif

#if defined(__AVX512F__) || defined(__aarch64__)
constexpr int kRegisters = 32;
#else
constexpr int kRegisters = 16;
#endif

typedef float Vec __attribute__((vector_size(4 * kLanes), may_alias));
// The same for a template's argument, which cannot have attributes.
typedef float Lanes __attribute__((vector_size(4 * kLanes)));
typedef int Mask __attribute__((vector_size(4 * kLanes), may_alias));

inline Vec& at(float* address) { return *reinterpret_cast<Vec*>(address); }
inline const Vec& at(const float* address) { return *reinterpret_cast<const Vec*>(address); }

struct CVec {
    Vec re{}, im{};

    CVec operator+(CVec other) const { return {re + other.re, im + other.im}; }
    CVec operator-(CVec other) const { return {re - other.re, im - other.im}; }
    CVec operator*(CVec b) const { return {re * b.re - im * b.im, re * b.im + im * b.re}; }
    CVec operator*(Sample b) const {
        return {re * b.real() - im * b.imag(), re * b.imag() + im * b.real()};
    }
    Vec power() const { return re * re + im * im; }

    // One statement a term, so that each becomes a fused multiply-add.
    void add(float a, CVec b) {
        re += a * b.re;
        im += a * b.im;
    }
    void add(Sample a, CVec b) {
        add(a.real(), b);
        re -= a.imag() * b.im;
        im += a.imag() * b.re;
    }
    void add_conjugate(Sample a, CVec b) {
        add(a.real(), b);
        re += a.imag() * b.im;
        im -= a.imag() * b.re;
    }
    void add_conjugate(CVec a, CVec b) {
        re += a.re * b.re;
        im += a.re * b.im;
        re += a.im * b.im;
        im -= a.im * b.re;
    }
};

// Calls function(0) to function(Count - 1), with no loop.
template <int Count, typename Function>
[[gnu::always_inline]] inline void unrolled(Function function) {
    if constexpr (Count > 0) {
        unrolled<Count - 1>(function);
        function(Count - 1);
    }
}

inline CVec load(const Rows& matrix, int row, int column) {
    return {at(matrix.re(row) + column), at(matrix.im(row) + column)};
}

inline void store(const Rows& matrix, int row, int column, CVec value) {
    at(matrix.re(row) + column) = value.re;
    at(matrix.im(row) + column) = value.im;
}

inline Vec sqrt(Vec value) {
    for (int lane = 0; lane < kLanes; ++lane) value[lane] = std::sqrt(value[lane]);
    return value;
}

inline Vec max(Vec a, Vec b) { return a > b ? a : b; }
inline Vec min(Vec a, Vec b) { return a < b ? a : b; }

// Of positive, normal numbers, to 1e-3: the exponent, and a cubic in the mantissa.
inline Vec rough_log(Vec value) {
    const Mask bits = Mask(value);
    const Vec exponent = __builtin_convertvector((bits >> 23) - 127, Vec);
    const Vec x = Vec((bits & 0x007fffff) | 0x3f800000) - 1;
    return 0.693147f * exponent + x * (0.986247f + x * (-0.400474f + x * 0.107374f));
}

template <int... Index>
inline Vec shuffle(Vec a, Vec b) {
#if defined(__clang__)
    return __builtin_shufflevector(a, b, Index...);
#else
    return __builtin_shuffle(a, b, Mask{Index...});
#endif
}

// values[lanes[i]] in each lane. It may read a whole vector from `values`.
inline Vec pick(const float* values, Mask lanes) {
    Vec result;
#if defined(__AVX2__) && !defined(__clang__)
    std::memcpy(&result, values, sizeof result);
    result = __builtin_shuffle(result, lanes);
#else
    for (int lane = 0; lane < kLanes; ++lane) result[lane] = values[lanes[lane]];
#endif
    return result;
}

using LaneNumbers = std::make_integer_sequence<int, kLanes>;

// Alternates the lanes of one half of a and b.
template <int Half, int... Lane>
inline Vec zip(Vec a, Vec b, std::integer_sequence<int, Lane...>) {
    return shuffle<(Half * kLanes / 2 + Lane / 2 + Lane % 2 * kLanes)...>(a, b);
}

template <int Distance, int... Lane>
inline Vec exchange(Vec a, std::integer_sequence<int, Lane...>) {
    return shuffle<(Lane ^ Distance)...>(a, a);
}

template <int Distance = kLanes / 2>
inline float sum(Vec a) {
    if constexpr (Distance == 0) {
        return a[0];
    } else {
        return sum<Distance / 2>(a + exchange<Distance>(a, LaneNumbers{}));
    }
}

template <int Distance = kLanes / 2>
inline float largest(Vec a) {
    if constexpr (Distance == 0) {
        return a[0];
    } else {
        return largest<Distance / 2>(max(a, exchange<Distance>(a, LaneNumbers{})));
    }
}

inline Sample sum(CVec a) { return {sum(a.re), sum(a.im)}; }

// Within each four lanes: the sums of a's two pairs, and then those of b's.
template <int... Lane>
inline Vec fold(Vec a, Vec b, std::integer_sequence<int, Lane...>) {
    return shuffle<(Lane / 4 * 4 + Lane % 2 * 2 + Lane / 2 % 2 * kLanes)...>(a, b) +
           shuffle<(Lane / 4 * 4 + Lane % 2 * 2 + Lane / 2 % 2 * kLanes + 1)...>(a, b);
}

// out[i] = sum(values[i]), with fewer shuffles than one by one.
template <int Count>
[[gnu::always_inline]] inline void sum_each(Sample* out, const CVec* values) {
    unrolled<Count / 2>([&](int i) {
        const CVec a = values[2 * i], b = values[2 * i + 1];
        const LaneNumbers lanes;
        Vec four = fold(fold(a.re, a.im, lanes), fold(b.re, b.im, lanes), lanes);
        if constexpr (kLanes > 8) four += exchange<8 % kLanes>(four, lanes);
        if constexpr (kLanes > 4) four += exchange<4 % kLanes>(four, lanes);
        out[2 * i] = {four[0], four[1]}, out[2 * i + 1] = {four[2], four[3]};
    });
    if constexpr (Count % 2) out[Count - 1] = sum(values[Count - 1]);
}

// Bit i is set if lane i is.
inline unsigned bits(Mask lanes) {
#if defined(__AVX512F__)
    return _mm512_movepi32_mask(__m512i(lanes));
#elif defined(__AVX2__)
    return _mm256_movemask_ps(__m256(lanes));
#else
    return (lanes[0] & 1) | (lanes[1] & 2) | (lanes[2] & 4) | (lanes[3] & 8);
#endif
}

// Each lane holds two 16-bit integers: low * low + high * high.
inline Mask multiply_pairs(Mask a, Mask b) {
#if defined(__AVX512F__)
    return Mask(_mm512_madd_epi16(__m512i(a), __m512i(b)));
#elif defined(__AVX2__)
    return Mask(_mm256_madd_epi16(__m256i(a), __m256i(b)));
#elif defined(__SSE2__)
    return Mask(_mm_madd_epi16(__m128i(a), __m128i(b)));
#else
    return (a << 16 >> 16) * (b << 16 >> 16) + (a >> 16) * (b >> 16);
#endif
}

}  // namespace hybridce
