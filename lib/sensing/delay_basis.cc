#include "sensing/delay_basis.h"

#include "numeric/interpolation.h"
#include "numeric/linalg.h"
#include "numeric/orthonormal.h"

namespace hybridce {
namespace {

// The share of a response that the whole basis may miss. Single precision resolves no less.
constexpr double kMissed = 2e-11;
// Finding a span takes about taps^2 K operations, and may have to be done in a sweep.
constexpr double kMostWork = 1 << 24;
// Pure delays are spanned at so many places a sample. Their table starts so many knots before 0.
constexpr int kPlaces = 3, kKnotsASample = 2, kLead = kKnotsASample + Knots::kCount / 2;
// A difference of energies that is a smaller share of them has lost too many digits.
constexpr double kCancelled = 1e-3;

}  // namespace

DelayBasis::DelayBasis(const Band& band, int width)
    : band_(band), transform_(band, width), projected_(0, width) {
    reset();
}

void DelayBasis::reset() {
    reach_ = 1;
    if (weighings_ == band_.weighings) return;
    weighings_ = band_.weighings;
    const std::vector<float>& weights = band_.weights();
    const bool flat = std::equal(weights.begin() + 1, weights.end(), weights.begin());
    missed_.assign(1, 1);
    if (band_.shape.rolloff && flat && band_.subcarriers() == band_.shape.fft_size) {
        kind_ = Kind::taps, size_ = band_.shape.taps;
        measure_tails();
    } else if (find_span()) {
        kind_ = Kind::span, size_ = basis_.count;
        express(taps_, band_.taps());
        if (!band_.shape.rolloff) tabulate();
    } else {
        kind_ = Kind::subcarriers, size_ = band_.subcarriers();
        missed_.assign(1, 0);
    }
    projected_.reset(kind_ == Kind::subcarriers ? 0 : size_, projected_.width);
}

// The mean over a few fractions of a sample, on twice the later side of the pulse.
void DelayBasis::measure_tails() {
    constexpr int kFractions = 4;
    const Matrix pulse(2, size_ + 1);
    missed_.assign(size_ + 1, 0);
    for (int i = 0; i < kFractions; ++i) {
        band_.sample_pulse(pulse, (i + 0.5) / kFractions, {0, size_ + 1}, 1);
        double tail = 0;
        for (int tap = size_; tap > 0; --tap)
            missed_[tap - 1] += tail += 2 * std::pow(pulse.re(0)[tap], 2) / kFractions;
    }
}

bool DelayBasis::find_span() {
    const int taps = band_.shape.taps, subcarriers = band_.subcarriers();
    const int most = subcarriers - 1;  // as many modes would gain nothing
    if (1.0 * taps * taps * subcarriers > kMostWork) return false;
    const bool pulse = band_.shape.rolloff.has_value();
    const int count = pulse ? taps : kPlaces * (taps + 1) + 1;
    const Matrix rows(count + 1, subcarriers);
    const Rows left = rows.rows(0, count);
    if (pulse) copy(left, band_.taps());
    for (int i = 0; i < count && !pulse; ++i)
        band_.evaluate(rows.rows(i, 2), 1.0 * i / kPlaces - 1);
    basis_.reset(std::min(most, count), subcarriers);
    missed_ = orthonormalize(basis_, left, kMissed * subcarriers);
    for (double& missed : missed_) missed /= subcarriers;
    return missed_.back() < kMissed;
}

void DelayBasis::tabulate() {
    const Matrix gains(1, band_.subcarriers());
    for (int k = 0; k < gains.width; ++k)
        gains.set(0, k,
                  band_.weights()[k] / Knots::attenuation(band_.frequencies[k] / kKnotsASample));
    const Matrix responses(kKnotsASample * (band_.shape.taps - 1) + 2 * kLead + 1, gains.width);
    for (int knot = 0; knot < responses.count; ++knot) {
        phasors(responses.row(knot), band_.frequencies.data(),
                1.0 * (kLead - knot) / kKnotsASample);
        hadamard(responses.row(knot), responses.row(knot), gains);
    }
    express(knots_, responses);
}

void DelayBasis::express(Matrix& out, const Rows& responses) const {
    std::vector<Sample> products(static_cast<std::size_t>(size_) * responses.count);
    inner(products.data(), size_, responses, basis_);
    for (Sample& product : products) product = std::conj(product);
    out.reset(responses.count, size_);
    unpack(out, products.data());
}

bool DelayBasis::resolve(double share) {
    const int before = reach_;
    while (reach_ + 1 < static_cast<int>(missed_.size()) && missed_[reach_] > share) ++reach_;
    return reach_ > before;
}

Span DelayBasis::modes(double delay) const {
    if (kind_ == Kind::taps) return band_.taps_around(delay, reach_);
    return {0, kind_ == Kind::span ? reach_ : size_};
}

void DelayBasis::evaluate(const Rows& out, double delay) const {
    if (kind_ == Kind::subcarriers) return band_.evaluate(out, delay);
    if (kind_ == Kind::taps) {
        clear(out);
        return band_.sample_pulse(out, delay, modes(delay), std::sqrt(band_.subcarriers()));
    }
    if (band_.shape.rolloff) return band_.weigh_taps(out, delay, taps_);
    const Knots around(kKnotsASample * band_.clamp(delay) + kLead);
    Stencil stencil;
    for (int& i = stencil.count; i < Knots::kCount; ++i) {
        stencil.rows[i] = around.first + i;
        stencil.weights[i][0] = around.value[i];
        stencil.weights[i][1] = around.slope[i] * kKnotsASample;
    }
    stencil.apply(out, knots_);
}

Rows DelayBasis::project(const Rows& rows) {
    left_out_ = 0;
    if (kind_ == Kind::subcarriers) return rows;
    const float unit = 1 / std::sqrt(static_cast<float>(rows.count));
    if (kind_ == Kind::taps) {
        transform_.apply(projected_, rows);
        scale(projected_, projected_, unit);
    } else {
        multiply(projected_, basis_, Op::conjugate, rows);
    }
    if (size_ == rows.count) return projected_;
    const double whole = energy(rows);
    left_out_ = whole - energy(projected_);
    if (left_out_ < kCancelled * whole) {
        const Matrix rest(rows.count, rows.width);
        if (kind_ == Kind::taps) basis_.reset(size_, rows.count), scale(basis_, band_.taps(), unit);
        subtract_product(rest, rows, basis_, Op::transpose, projected_);
        left_out_ = energy(rest);
    }
    return projected_;
}

void DelayBasis::to_taps(const Rows& out, const Rows& modes) {
    if (kind_ == Kind::subcarriers) return transform_.apply(out, modes);
    if (kind_ == Kind::span) return multiply(out, taps_, Op::conjugate, modes);
    scale(out, modes, std::sqrt(static_cast<float>(band_.subcarriers())));
}

}  // namespace hybridce
