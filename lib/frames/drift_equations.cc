#include "frames/drift_equations.h"

#include <numeric>

#include "runtime/settings.h"

namespace hybridce {
namespace {

struct DriftEquationSettings : Settings {
    DriftEquationSettings() : Settings("drift", "ray-traced channels") {}
    SETTING(double, significance, 3.3, off(0), "standard deviations",
            "A smaller CFO or SFO is taken as none.");
};
const auto& settings = registered<DriftEquationSettings>();

}  // namespace

double Drift::prior_cost() const {
    double total = 0;
    for (std::size_t m = 1; m < phase_noise.size(); ++m)
        total += std::pow(phase_noise[m] - phase_noise[m - 1], 2);
    return total / (2 * step_variance);
}

void DriftEquations::linearize(NormalEquations& equations, const Atoms& atoms, const Paths& paths,
                               const Rows& model, const Rows& residual, const Drift& drift) {
    const int frames = static_cast<int>(drift.phase_noise.size());
    own_ = equations.matrix().size();
    const int cfo = own_, sfo = own_ + 1;
    // The last column is the gradient along each frame's phase.
    for (RealMatrix* each : {&by_phase_, &by_delay_, &eliminated_}) each->reset(frames, own_ + 3);
    gram_.reset(own_ + 3, own_ + 3), rows_.reset(kRows, frames), factors_.reset(2, model.count);
    for (int k = 0; k < model.count; ++k)
        factors_.set(0, k, {0, 1}), factors_.set(1, k, {0, -2 * kPi * band_.frequencies[k]});
    equations.couple(by_phase_, atoms, paths, factors_.row(0));
    equations.couple(by_delay_, atoms, paths, factors_.row(1));

    const Rows own = match_.moments(model, model);
    for (int m = 0; m < frames; ++m) {
        const float t = rows_[kTime][m] = drift.time(m);
        rows_[kEnergy][m] = own.re(0)[m];
        by_phase_[m][cfo] = t * own.re(0)[m];
        by_phase_[m][sfo] = by_delay_[m][cfo] = -t * own.im(1)[m];
        by_delay_[m][sfo] = -t * own.re(2)[m];
    }
    const Rows gradients = match_.moments(model, residual);
    std::copy_n(gradients.im(0), frames, rows_[kGradient]);
    gradient_ = equations.gradient();
    gradient_.push_back(dot(rows_[kGradient], rows_[kTime], frames));
    gradient_.push_back(dot(gradients.re(1), rows_[kTime], frames));

    std::vector<double> with_cfo(own_ + 2), with_sfo(own_ + 2);
    for (int m = 0; m < frames; ++m) {
        const double t = rows_[kTime][m];
        const float *phase = by_phase_[m], *delay = by_delay_[m];
        for (int row = 0; row <= sfo; ++row)
            with_cfo[row] += t * phase[row], with_sfo[row] += t * delay[row];
    }
    whole_.reset(own_ + 2);
    for (int row = 0; row <= sfo; ++row) {
        for (int column = row; column < own_; ++column)
            whole_.at(row, column) = equations.matrix().at(row, column);
        if (row <= cfo) whole_.at(row, cfo) = with_cfo[row];
        whole_.at(row, sfo) = with_sfo[row];
    }
}

// eliminated_ = D^(-1/2) L^-1 by_phase_
void DriftEquations::eliminate() {
    std::vector<double> values(by_phase_.width);
    for (int m = 0; m < by_phase_.count; ++m) {
        const double link = links_[m], pivot = pivots_[m];
        const float* in = by_phase_[m];
        float* out = eliminated_[m];
        for (std::size_t i = 0; i < values.size(); ++i)
            out[i] = pivot * (values[i] = in[i] + link * values[i]);
    }
}

double DriftEquations::reduce(const Drift& drift, double noise) {
    const int frames = rows_.width, sfo = own_ + 1, gradient = own_ + 2;
    const float* energies = rows_[kEnergy];
    // A common phase belongs to the paths, so the strongest frame's phase noise is held at zero.
    const int held = static_cast<int>(std::max_element(energies, energies + frames) - energies);
    const double stiffness = noise / (2 * drift.step_variance);
    pivots_.resize(frames), links_.resize(frames);
    double determinant = 0, pivot = INFINITY;
    for (int m = 0; m < frames; ++m) {
        const int before = std::max(m - 1, 0), after = std::min(m + 1, frames - 1);
        links_[m] = stiffness / pivot;
        pivot = energies[m] + stiffness * (after - before - links_[m]);
        if (m == held) pivot += 1e6 * (energies[m] + stiffness);
        pivots_[m] = 1 / std::sqrt(pivot);
        determinant += m == held ? 0 : std::log(pivot / stiffness);
        by_phase_[m][gradient] =
            rows_[kGradient][m] + stiffness * (drift.phase_noise[before] +
                                               drift.phase_noise[after] - 2 * drift.phase_noise[m]);
    }
    eliminate();
    column_gram(gram_, eliminated_);
    reduced_ = whole_, solution_ = gradient_;
    for (int row = 0; row <= sfo; ++row) {
        const float* products = gram_[row];
        double* entries = &reduced_.at(row, 0);
        solution_[row] -= products[gradient];
        for (int column = row; column <= sfo; ++column) entries[column] -= products[column];
    }
    if (!band_.resolves_delay()) reduced_.at(sfo, sfo) = 0;
    reduced_.factor(0);
    const double fall = reduced_.solve(solution_.data()) + gram_[gradient][gradient];
    return drift.prior_cost() - fall / noise + (determinant + reduced_.log_determinant()) / 2;
}

// If an unknown would end within its own uncertainty of zero, conditions the solution on zero. A
// steady sweep then pays nothing for it.
void DriftEquations::drop_if_insignificant(int index, double value, double noise) {
    std::vector<double> column(solution_.size());
    column[index] = 1;
    const double variance = reduced_.solve(column.data()), end = value + solution_[index];
    if (!(end * end < settings.significance * settings.significance * variance * noise / 2)) return;
    for (std::size_t i = 0; i < column.size(); ++i) solution_[i] -= column[i] * end / variance;
}

void DriftEquations::solve(Drift& change, std::vector<double>& paths, const Drift& drift,
                           double noise) {
    drop_if_insignificant(own_ + 1, drift.sfo, noise);
    drop_if_insignificant(own_, drift.cfo, noise);
    paths.assign(solution_.begin(), solution_.begin() + own_);
    change.cfo = solution_[own_], change.sfo = solution_[own_ + 1];
    change.phase_noise.resize(rows_.width);
    for (int m = 0; m < rows_.width; ++m) {
        const float* row = eliminated_[m];
        change.phase_noise[m] =
            row[own_ + 2] - std::inner_product(solution_.begin(), solution_.end(), row, 0.0);
    }
    double next = 0;
    for (int m = rows_.width - 1; m >= 0; --m)
        next = links_[m] * (change.phase_noise[m] = pivots_[m] * change.phase_noise[m] + next);
}

// Each frame's share in its own phase, by the diagonal of the inverse. The CFO and the SFO add
// one more.
double DriftEquations::dimensions() const {
    double total = 0, carried = 0;
    for (int m = rows_.width - 1; m >= 0; --m) {
        const double variance = pivots_[m] * pivots_[m] + carried;
        total += rows_[kEnergy][m] * variance, carried = links_[m] * links_[m] * variance;
    }
    return 1 + total / 2;
}

// The trace of A S^-1, for the paths' own matrix A and the reduced one S.
double DriftEquations::error_inflation(const Paths& paths) const {
    const int unknowns = own_ / static_cast<int>(paths.size());
    const auto entry = [this](int i, int j) { return whole_.at(std::min(i, j), std::max(i, j)); };
    std::vector<double> column(own_ + 2);
    double trace = 0;
    for (int i = 0; i < own_; ++i) {
        for (int j = 0; j < own_ + 2; ++j) column[j] = j < own_ ? entry(i, j) : 0;
        reduced_.solve(column.data());
        trace += column[i];
    }
    for (int of_delay = 0; of_delay <= band_.resolves_delay(); ++of_delay) {
        std::vector<double> common(own_);
        for (std::size_t i = 0; i < paths.size(); ++i) {
            double* own = &common[i * unknowns];
            if (of_delay) own[unknowns - 1] = 1;
            if (!of_delay) own[0] = -paths[i].gain.imag(), own[1] = paths[i].gain.real();
        }
        std::fill(column.begin(), column.end(), 0);
        for (int i = 0; i < own_ * own_; ++i)
            column[i / own_] += entry(i / own_, i % own_) * common[i % own_];
        const double norm =
            std::inner_product(common.begin(), common.end(), column.begin(), 1e-300);
        trace -= reduced_.solve(column.data()) / norm - 1;
    }
    return std::max(trace / own_, 1.0);
}

}  // namespace hybridce
