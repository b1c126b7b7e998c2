#include "paths/normal_equations.h"

#include <numeric>
#include "numeric/linalg.h"
#include "numeric/simd.h"
#include "runtime/settings.h"

namespace hybridce {
namespace {

struct EquationSettings : Settings {
    EquationSettings() : Settings("fit", "ray-traced channels") {}
    SETTING(double, coupling, 0.03, off(0), "of their energy",
            "Paths that share more form a group, and a step takes the groups as independent.");
};
const auto& settings = registered<EquationSettings>();

constexpr int kMaxRows = SpaceVectors::kMaxRows;

// Of the residual, projected on a band vector and on its derivative: the products of the first
// with each space vector, that of the second with the atom, and the first one's energy.
template <int Count>
void correlate(Sample* out, const Rows space, const Rows projected) {
    CVec total[Count + 2];
    for (int column = 0; column < space.width; column += kLanes) {
        const CVec value = load(projected, 0, column);
        unrolled<Count>([&](int i) { total[i].add_conjugate(load(space, i, column), value); });
        total[Count].add_conjugate(load(space, 0, column), load(projected, 1, column));
        total[Count + 1].re += value.re * value.re;
        total[Count + 1].re += value.im * value.im;
    }
    sum_each<Count + 2>(out, total);
}

template <int... Index>
constexpr auto correlate_table(std::integer_sequence<int, Index...>) {
    return std::array{correlate<Index + 1>...};
}
constexpr auto kCorrelate = correlate_table(std::make_integer_sequence<int, kMaxRows>{});

// A path's unknown u moves the model along one of its directions, by the factor 1, j or the gain.
int direction(int u) { return std::max(u - 1, 0); }
Complex factor(const Path& path, int u) {
    return u == 0 ? Complex(1, 0) : u == 1 ? Complex(0, 1) : path.gain;
}

}  // namespace

NormalEquations::NormalEquations(const Sensing& sensing, const Atoms& atoms, const Band& band)
    : sensing_(sensing),
      band_(band),
      parameters_(atoms.parameters),
      space_rows_(atoms.space_rows()),
      directions_(1 + parameters_.size()),
      by_delay_(4, sensing.measurements()) {}

void NormalEquations::linearize(const Atoms& atoms, const Rows& residual, bool exact) {
    correlate_paths(atoms, residual);
    groups_.assign(count_, 0);
    if (!exact) find_groups(atoms);
    multiply_grams(atoms);
}

void NormalEquations::relinearize(const Atoms& atoms, const Rows& residual) {
    correlate_paths(atoms, residual);
    multiply_grams(atoms);
}

void NormalEquations::correlate_paths(const Atoms& atoms, const Rows& residual) {
    count_ = atoms.count();
    correlations_.clear(), energies_.clear();
    for (int path = 0; path < count_;) {
        // Two paths with the same rows share a pass over them.
        const Span span = atoms.span(path);
        const bool two = path + 1 < count_ && span.holds(atoms.span(path + 1));
        const Rows projected = by_delay_.rows(0, two ? 4 : 2);
        multiply(projected, atoms.bands().rows(2 * path, projected.count).columns(span),
                 Op::conjugate, residual.rows(span));
        for (int row = 0; row < projected.count; row += 2, ++path) {
            Sample products[kMaxRows + 2];
            kCorrelate[space_rows_ - 1](products, atoms.space(path), projected.rows(row, 2));
            correlations_.insert(correlations_.end(), products, products + directions_);
            energies_.push_back(products[space_rows_ + 1].real());
        }
    }
    operation_count() += 8.0 * count_ * (space_rows_ + 1) * residual.width;
    band_gram_.assign(4 * count_ * count_, 0);
    for (int path = 0; path < count_; ++path) {
        int end = count_;
        while (!atoms.span(path).meets(atoms.span(end - 1))) --end;
        inner(&band_gram_[2 * path * (2 * count_ + 1)], 2 * count_, atoms.bands().rows(2 * path, 2),
              atoms.bands().rows(2 * path, 2 * (end - path)));
    }
}

// The share of one's band vector that lies along the other's, or along its derivative.
double NormalEquations::band_likeness(int left, int right) const {
    const double norms = band(2 * left, 2 * left).real() * band(2 * right, 2 * right).real();
    const double spread = std::max(band_.spread(), 1e-3), squared = spread * spread;
    return (squared * std::norm(band(2 * left, 2 * right)) +
            std::norm(band(2 * left, 2 * right + 1))) /
           (squared * norms + 1e-30);
}

double NormalEquations::space_likeness(const Atoms& atoms, int left, int right) const {
    Sample products[kMaxRows];
    inner(products, 0, atoms.space(left).row(0), atoms.space(right));
    double total = 0;
    for (int i = 0; i < space_rows_; ++i)
        total +=
            std::norm(products[i]) / (atoms.space_gram(right)[i * (kMaxRows + 1)].real() + 1e-30);
    return total / (atoms.space_gram(left)[0].real() + 1e-30);
}

// Independent groups slow the iteration a little, but do not move its fixed point. Within a group
// no term may be left out, since its paths are nearly dependent.
void NormalEquations::find_groups(const Atoms& atoms) {
    std::iota(groups_.begin(), groups_.end(), 0);
    for (int left = 0; left < count_; ++left) {
        for (int right = left + 1; right < count_; ++right) {
            const int kept = groups_[left], joined = groups_[right];
            if (kept == joined) continue;
            const double likeness = band_likeness(left, right);
            if (likeness > settings.coupling &&
                likeness * space_likeness(atoms, left, right) > settings.coupling)
                std::replace(groups_.begin(), groups_.end(), joined, kept);
        }
    }
}

void NormalEquations::multiply_grams(const Atoms& atoms) {
    gram_.resize(count_ * count_ * directions_ * directions_);
    coupled_.assign(count_ * count_, false);
    for (int left = 0; left < count_; ++left) {
        for (int right = left; right < count_; ++right) {
            if (left == right ||
                (groups_[left] == groups_[right] && band_likeness(left, right) > 0))
                multiply_grams(atoms, left, right);
        }
    }
}

void NormalEquations::multiply_grams(const Atoms& atoms, int left, int right) {
    coupled_[left * count_ + right] = true;
    Sample products[kMaxRows * kMaxRows];
    if (left != right) inner(products, kMaxRows, atoms.space(left), atoms.space(right));
    const Sample* space = left == right ? atoms.space_gram(left) : products;
    Sample* out = &gram_[(left * count_ + right) * directions_ * directions_];
    for (int i = 0; i < directions_; ++i) {
        for (int j = 0; j < directions_; ++j) {
            const bool delay_i = i == space_rows_, delay_j = j == space_rows_;
            *out++ = space[(delay_i ? 0 : kMaxRows * i) + (delay_j ? 0 : j)] *
                     band(2 * left + delay_i, 2 * right + delay_j);
        }
    }
}

void NormalEquations::settle(const Paths& paths, double ridge) {
    std::fill(correlations_.begin(), correlations_.end(), 0);
    for (int path = 0; path < count_; ++path)
        correlations_[path * directions_] = ridge * paths[path].gain;
}

double NormalEquations::energy_at_delay(int path) const {
    return energies_[path] / (band(2 * path, 2 * path).real() + 1e-30);
}

double NormalEquations::overlap(int left, int right) const {
    return std::norm(band(2 * std::min(left, right), 2 * std::max(left, right))) /
           (band(2 * left, 2 * left).real() * band(2 * right, 2 * right).real() + 1e-30);
}

double NormalEquations::solve_gains(Paths& paths) {
    system_.reset(2 * count_);
    solution_.clear();
    for (int left = 0; left < count_; ++left) {
        const Complex gradient =
            correlations_[left * directions_] - ridges_[left] * paths[left].gain;
        solution_.insert(solution_.end(), {gradient.real(), gradient.imag()});
        for (int right = left; right < count_; ++right) {
            if (!coupled(left, right)) continue;
            const Complex entry = gram(left, 0, right, 0) + (left == right ? ridges_[left] : 0);
            system_.set_complex(left, right, entry);
        }
    }
    system_.factor(0);
    const double fall = system_.solve(solution_.data());
    const auto change = [this](int i) { return Complex(solution_[2 * i], solution_[2 * i + 1]); };
    for (int left = 0; left < count_; ++left) {
        paths[left].gain += change(left);
        for (int right = left; right < count_; ++right) {
            for (int i = 0; i < directions_ && coupled(left, right); ++i) {
                correlations_[left * directions_ + i] -= gram(left, i, right, 0) * change(right);
                if (left == right) continue;
                correlations_[right * directions_ + i] -=
                    std::conj(gram(left, 0, right, i)) * change(left);
            }
        }
    }
    return fall;
}

double NormalEquations::significance(const Paths& paths, int path) {
    return std::norm(paths[path].gain) / system_.variance(2 * path);
}

void NormalEquations::assemble(const Paths& paths, double ridge, bool bounded) {
    const int unknowns = parameters_.unknowns();
    system_.reset(count_ * unknowns);
    solution_.clear();
    for (int left = 0; left < count_; ++left) {
        for (int u = 0; u < unknowns; ++u) {
            const Complex weight = std::conj(factor(paths[left], u));
            const Complex penalty = u < 2 ? ridge * paths[left].gain : 0;
            const Complex gradient = correlations_[left * directions_ + direction(u)] - penalty;
            solution_.push_back((weight * gradient).real());
            double* row = &system_.at(left * unknowns + u, 0);
            for (int right = left; right < count_; ++right) {
                if (!coupled(left, right)) continue;
                const Sample* entries = grams(left, direction(u), right);
                double* out = row + right * unknowns;
                const Complex first = weight * Complex(entries[0]),
                              both = weight * paths[right].gain;
                out[0] = first.real(), out[1] = -first.imag();
                for (int j = 1; j < directions_; ++j)
                    out[j + 1] = both.real() * entries[j].real() - both.imag() * entries[j].imag();
            }
            if (u < 2) row[left * unknowns + u] += ridge;
        }
        // A delay that presses against the end of the window stays there.
        const double delay = paths[left].delay;
        if (band_.resolves_delay() &&
            band_.clamp(delay + std::copysign(1, solution_.back())) == delay) {
            const int index = (left + 1) * unknowns - 1;
            system_.at(index, index) *= bounded ? 1e6 : 1;
        }
    }
}

double NormalEquations::step(Paths& next, const Paths& paths, double ridge, double damping,
                             int held) {
    assemble(paths, ridge, true);
    for (int i = 0; i < held * unknowns(); ++i) system_.at(i, i) = 0;
    // A step of x radians in a path of the energy E has a linearisation error of about E x^4.
    for (int path = 0; path < count_ && damping > 0; ++path) {
        const double own = std::norm(paths[path].gain) * norm(path);
        const double factor = 1 + std::sqrt(damping / (own + 1e-6 * damping));
        for (int i = path * unknowns(); i < (path + 1) * unknowns(); ++i)
            system_.at(i, i) *= factor;
    }
    system_.factor(0);
    const double fall = system_.solve(solution_.data());
    next = paths;
    advance(next, solution_.data());
    return fall;
}

void NormalEquations::advance(Paths& paths, const double* change) const {
    for (Path& path : paths) {
        path.gain += Complex(change[0], change[1]);
        change += ParameterLayout::kGainUnknowns;
        for (const FreeParameter& each : parameters_)
            path[each.id] = each.limited(path[each.id] + *change++);
    }
}

void NormalEquations::couple(const RealMatrix& out, const Atoms& atoms, const Paths& paths,
                             const Rows& factors) {
    const Matrix changed(count_, factors.width);
    const Matrix products(1, by_delay_.width), sums(1, out.count);
    for (int path = 0; path < count_; ++path) {
        scale(changed.row(path), atoms.bands().row(2 * path), -Sample(paths[path].gain));
        hadamard(changed.row(path), changed.row(path), factors);
    }
    std::vector<Sample> overlaps(2 * count_ * count_);
    inner(overlaps.data(), 2 * count_, changed, atoms.bands());
    for (Sample& overlap : overlaps) overlap = std::conj(overlap);
    const Matrix by_path(count_, 2 * count_);
    unpack(by_path, overlaps.data());
    OuterSum sum;
    const Rows projected = by_delay_.rows(0, 2);
    for (int path = 0; path < count_; ++path) {
        sum.terms.clear();
        for (int other = 0; other < count_; ++other)
            sum.terms.push_back({by_path.row(other).columns({2 * path, 2 * path + 2}),
                                 atoms.space(other).row(0),
                                 {0, 2}});
        clear(projected);
        sum.subtract(projected, projected, {0, 2});
        for (int u = 0; u < unknowns(); ++u) {
            const bool is_delay = direction(u) == space_rows_;
            if (u != 1) {
                column_products(products, atoms.space(path).row(is_delay ? 0 : direction(u)),
                                projected.row(is_delay));
                sum_groups(sums, products, sensing_.chains);
            }
            const Sample weight(factor(paths[path], u));
            float* column = out[0] + path * unknowns() + u;
            const int stride = padded(out.width);
            for (int m = 0; m < out.count; ++m)
                column[m * stride] = weight.real() * sums.real[m] + weight.imag() * sums.imag[m];
        }
    }
}

}  // namespace hybridce
