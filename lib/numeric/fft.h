// An FFT down the rows of a matrix, so every vector lane runs its own transform.
#pragma once

#include <gnuradio/hybridce/matrix.h>

#include <memory>

namespace hybridce {

class Fft {
public:
    // The quickest sizes: those from 8 on whose prime factors are at most 7.
    static bool is_smooth(int size);
    // The smallest of those that is at least `size`.
    static int next_size(int size);
    // It also takes sizes with one larger prime factor p, if p - 1 is smooth.
    static bool takes(int size);

    explicit Fft(int size);

    // out[i] = sum over n of factors[n] in[n] exp(-j 2 pi i n / size). `in` may have fewer rows
    // than the size, and may be `out`. If it has all, `factors` may be null, for ones.
    void apply(const Rows& out, const Rows& in, const Sample* factors) const;

    const int size;

private:
    struct PrimeStage;

    template <int Width>
    void transform(const Rows& out, const Rows& in, const Sample* factors) const;

    std::vector<int> radices_;
    std::vector<int> starts_;  // the first input of each of the first stage's butterflies
    std::vector<Sample> twiddles_;
    std::shared_ptr<const PrimeStage> prime_stage_;  // the first, for a factor above 7
    Floats scratch_;
};

}  // namespace hybridce
