#include "numeric/fft.h"

#include "numeric/simd.h"

namespace hybridce {
namespace {

// Two vectors at once share their twiddles and fill cache lines, while the scratch fits the cache.
constexpr int kMostWidth = kLanes < kPadding ? 2 : 1, kMostWideSize = 128;

// Those of the butterflies. Each stage is a pass over memory, so the large ones save time.
constexpr int kRadices[] = {4, 8, 6, 10, 5, 3, 7, 2};

// What is left of `size` without its prime factors up to 7.
int rough_part(int size) {
    for (int prime : {2, 3, 5, 7}) {
        while (size % prime == 0) size /= prime;
    }
    return size;
}

// The fewest radices, from kRadices[first] on, whose product is `size`. Empty if there are none.
std::vector<int> factorize(int size, std::size_t first = 0) {
    std::vector<int> best;
    for (std::size_t i = first; i < std::size(kRadices); ++i) {
        if (size == kRadices[i]) return {size};
        if (size % kRadices[i]) continue;
        std::vector<int> rest = factorize(size / kRadices[i], i);
        if (rest.empty() || (!best.empty() && rest.size() + 1 >= best.size())) continue;
        best = std::move(rest), best.insert(best.begin(), kRadices[i]);
    }
    return best;
}

// 1, g, g^2, ... for the least generator g of the nonzero residues modulo `number`. Empty unless
// that is a prime.
std::vector<int> generator_powers(int number) {
    for (long long divisor = 2; divisor * divisor <= number; ++divisor) {
        if (number % divisor == 0) return {};
    }
    for (long long generator = 2;; ++generator) {
        std::vector<int> powers{1};
        while (powers.back() * generator % number != 1)
            powers.push_back(powers.back() * generator % number);
        if (static_cast<int>(powers.size()) == number - 1) return powers;
    }
}

// The DFT of x, in place. An odd one takes the terms n and Radix - n together.
template <int Radix>
[[gnu::always_inline]] inline void butterfly(CVec* x) {
    const auto turned = [](CVec z) { return CVec{z.im, -z.re}; };
    if constexpr (Radix == 2) {
        const CVec gap = x[0] - x[1];
        x[0] = x[0] + x[1], x[1] = gap;
    } else if constexpr (Radix == 4) {
        const CVec even = x[0] + x[2], odd = x[0] - x[2];
        const CVec far = x[1] + x[3], gap = turned(x[1] - x[3]);
        x[0] = even + far, x[1] = odd + gap, x[2] = even - far, x[3] = odd - gap;
    } else if constexpr (Radix % 2 == 0) {
        constexpr int kHalf = Radix / 2;
        CVec even[kHalf], odd[kHalf];
        unrolled<kHalf>([&](int n) { even[n] = x[2 * n], odd[n] = x[2 * n + 1]; });
        butterfly<kHalf>(even), butterfly<kHalf>(odd);
#pragma GCC unroll 5
        for (int k = 0; k < kHalf; ++k) {
            const Sample twiddle(std::cos(kPi * k / kHalf), -std::sin(kPi * k / kHalf));
            const CVec term = k == 0 ? odd[k] : 2 * k == kHalf ? turned(odd[k]) : odd[k] * twiddle;
            x[k] = even[k] + term, x[k + kHalf] = even[k] - term;
        }
    } else {
        constexpr int kHalf = Radix / 2;
        const CVec first = x[0];
        CVec sums[kHalf], gaps[kHalf];
        unrolled<kHalf>([&](int n) {
            sums[n] = x[n + 1] + x[Radix - 1 - n], gaps[n] = turned(x[n + 1] - x[Radix - 1 - n]);
            x[0] = x[0] + sums[n];
        });
#pragma GCC unroll 3
        for (int k = 1; k <= kHalf; ++k) {
            CVec even = first, odd;
#pragma GCC unroll 3
            for (int n = 1; n <= kHalf; ++n) {
                even.add(static_cast<float>(std::cos(2 * kPi * k * n / Radix)), sums[n - 1]);
                odd.add(static_cast<float>(std::sin(2 * kPi * k * n / Radix)), gaps[n - 1]);
            }
            x[k] = even + odd, x[Radix - k] = even - odd;
        }
    }
}

// The scratch has Width vectors for each point.
template <int Radix, int Width>
[[gnu::flatten]] void first_stage(CVec* out, const Rows in, const Sample* factors,
                                  const int* starts, int count) {
    for (int group = 0; group < count; ++group, out += Radix * Width) {
        const int first = starts[group];
        const bool whole = first + (Radix - 1) * count < in.count;
        const auto transform = [&](auto input) __attribute__((always_inline)) {
#pragma GCC unroll 2
            for (int j = 0; j < Width; ++j) {
                CVec x[Radix];
                unrolled<Radix>([&](int i) { x[i] = input(first + i * count, j * kLanes); });
                butterfly<Radix>(x);
                unrolled<Radix>([&](int i) { out[i * Width + j] = x[i]; });
            }
        };
        if (!factors) {
            transform([&](int n, int column) { return load(in, n, column); });
        } else if (whole) {
            transform([&](int n, int column) { return load(in, n, column) * factors[n]; });
        } else {
            transform([&](int n, int column) {
                return n < in.count ? load(in, n, column) * factors[n] : CVec{};
            });
        }
    }
}

template <int Radix, int Width, int Step, bool Turned>
[[gnu::always_inline]] inline void join(const Rows& out, const CVec* in, const Sample* twiddles,
                                        int first, int span) {
    for (; first < out.count; first += Radix * span) {
#pragma GCC unroll 2
        for (int j = 0; j < Width; ++j) {
            CVec x[Radix];
            unrolled<Radix>([&](int i) { x[i] = in[(first + i * span) * Width + j]; });
            if (Turned) unrolled<Radix - 1>([&](int i) { x[i + 1] = x[i + 1] * twiddles[i]; });
            butterfly<Radix>(x);
            unrolled<Radix>([&](int i) {
                const std::ptrdiff_t place = (first + i * span) * out.stride + j * Step;
                at(out.real + place) = x[i].re, at(out.imag + place) = x[i].im;
            });
        }
    }
}

// Joins transforms of `span` points. In `out`, a point's vectors lie Step floats apart.
template <int Radix, int Width, int Step>
[[gnu::flatten]] void later_stage(const Rows out, const CVec* in, const Sample* twiddles,
                                  int span) {
    join<Radix, Width, Step, false>(out, in, twiddles, 0, span);
    for (int k = 1; k < span; ++k)
        join<Radix, Width, Step, true>(out, in, twiddles + k * (Radix - 1), k, span);
}

template <typename Function>
void with_radix(int radix, Function function) {
    if (radix == 4) return function(std::integral_constant<int, 4>{});
    if (radix == 8) return function(std::integral_constant<int, 8>{});
    if (radix == 6) return function(std::integral_constant<int, 6>{});
    if (radix == 10) return function(std::integral_constant<int, 10>{});
    if (radix == 2) return function(std::integral_constant<int, 2>{});
    if (radix == 3) return function(std::integral_constant<int, 3>{});
    if (radix == 5) return function(std::integral_constant<int, 5>{});
    function(std::integral_constant<int, 7>{});
}

}  // namespace

// Rader's algorithm (Proc. IEEE 56, 1968): in the order of a generator's powers, the DFT of a prime
// number of points is a cyclic convolution of one point less.
struct Fft::PrimeStage {
    explicit PrimeStage(int prime)
        : order(generator_powers(prime)), fft(prime - 1), work(prime - 1, kLanes) {
        const int size = fft.size;
        for (int k = 0; k < size; ++k)
            work.set(k, 0, std::polar(1.0 / size, -2 * kPi * order[(size - k) % size] / prime));
        fft.apply(work, work, nullptr);
        for (int k = 0; k < size; ++k) spectrum.push_back(work.get(k, 0));
    }

    // `input` gives the points.
    template <typename Input>
    void apply(CVec* out, Input input) const {
        const Rows rows = work;
        const CVec first = input(0);
        for (int k = 0; k < rows.count; ++k) store(rows, k, 0, input(order[k]));
        fft.apply(rows, rows, nullptr);
        out[0] = first + load(rows, 0, 0);
        fft.apply(rows, rows, spectrum.data());
        for (int k = 0; k < rows.count; ++k) out[order[k]] = first + load(rows, k, 0);
    }

    const std::vector<int> order;
    const Fft fft;
    const Matrix work;
    std::vector<Sample> spectrum;
};

bool Fft::is_smooth(int size) { return size >= 8 && rough_part(size) == 1; }

bool Fft::takes(int size) {
    if (size < 8 || is_smooth(size)) return size >= 8;
    const int prime = rough_part(size);
    return is_smooth(prime - 1) && !generator_powers(prime).empty();
}

int Fft::next_size(int size) {
    while (!is_smooth(size)) ++size;
    return size;
}

// By decimation in time, so the inputs are taken in digit-reversed order.
Fft::Fft(int size) : size(size), radices_(factorize(size / rough_part(size))), starts_{0} {
    if (const int prime = rough_part(size); prime > 1) {
        prime_stage_ = std::make_shared<PrimeStage>(prime);
        radices_.insert(radices_.begin(), prime);
    }
    for (int stage = 1, span = radices_[0]; span < size; span *= radices_[stage++]) {
        const int radix = radices_[stage];
        std::vector<int> starts;
        for (int i = 0; i < radix; ++i) {
            for (int start : starts_) starts.push_back(start * radix + i);
        }
        starts_ = starts;
        for (int k = 0; k < span; ++k) {
            for (int i = 1; i < radix; ++i)
                twiddles_.emplace_back(std::polar(1.0, -2 * kPi * k * i / (radix * span)));
        }
    }
    scratch_.assign_zeros(2 * kMostWidth * kLanes * size);
}

template <int Width>
void Fft::transform(const Rows& out, const Rows& in, const Sample* factors) const {
    CVec* x = reinterpret_cast<CVec*>(scratch_.data());
    const Rows in_place{scratch_.data(), scratch_.data() + kLanes, 2 * kLanes * Width, size,
                        kLanes};
    const int groups = static_cast<int>(starts_.size());
    if (prime_stage_) {
        for (int group = 0; group < groups; ++group) {
            prime_stage_->apply(x + group * radices_[0], [&](int i) {
                const int n = starts_[group] + i * groups;
                return !factors       ? load(in, n, 0)
                       : n < in.count ? load(in, n, 0) * factors[n]
                                      : CVec{};
            });
        }
    } else {
        with_radix(radices_[0], [&](auto radix) {
            first_stage<radix, Width>(x, in, factors, starts_.data(), groups);
        });
    }
    if (groups == 1) {
        for (int i = 0; i < size * Width; ++i) store(out, i / Width, i % Width * kLanes, x[i]);
    }
    const Sample* twiddles = twiddles_.data();
    for (int stage = 1, span = radices_[0]; span < size; ++stage) {
        with_radix(radices_[stage], [&](auto radix) {
            if (radix * span < size)
                later_stage<radix, Width, 2 * kLanes>(in_place, x, twiddles, span);
            if (radix * span == size) later_stage<radix, Width, kLanes>(out, x, twiddles, span);
            twiddles += (radix - 1) * span, span *= radix;
        });
    }
}

void Fft::apply(const Rows& out, const Rows& in, const Sample* factors) const {
    for (int column = 0; column < in.width;) {
        const bool wide = in.width - column > kLanes && size <= kMostWideSize && !prime_stage_;
        const Span lanes{column, column + (wide ? kMostWidth : 1) * kLanes};
        (this->*(wide ? &Fft::transform<kMostWidth> : &Fft::transform<1>))(
            out.columns(lanes), in.columns(lanes), factors);
        column = lanes.end;
    }
}

}  // namespace hybridce
