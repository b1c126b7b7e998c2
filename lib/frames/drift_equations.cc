#include "frames/drift_equations.h"

#include <numeric>

namespace hybridce {
namespace {

// The priors' deviations: a ramp in radians a frame, and a slide in samples. Both are wide.
constexpr double kRampSpread = 1, kSlideSpread = 4;
// Within this many standard deviations, a ramp or a slide is taken as none.
constexpr double kChance = 3.3;
constexpr double kDamping = 1e-5;

}  // namespace

double Drift::roughness() const {
    double total = 0;
    for (std::size_t m = 1; m < walk.size(); ++m) total += std::pow(walk[m] - walk[m - 1], 2);
    return total / (2 * diffusion);
}

void DriftEquations::linearize(NormalEquations& equations, const Atoms& atoms, const Paths& paths,
                               const Rows& model, const Rows& residual, const Drift& drift) {
    const int frames = static_cast<int>(drift.walk.size());
    own_ = equations.matrix().size();
    const int ramp = own_, slide = own_ + 1;
    // The last column is the pull on each frame's phase.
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
        by_phase_[m][ramp] = t * own.re(0)[m];
        by_phase_[m][slide] = by_delay_[m][ramp] = -t * own.im(1)[m];
        by_delay_[m][slide] = -t * own.re(2)[m];
    }
    const Rows pulls = match_.moments(model, residual);
    std::copy_n(pulls.im(0), frames, rows_[kPull]);
    gradient_ = equations.gradient();
    gradient_.push_back(dot(rows_[kPull], rows_[kTime], frames));
    gradient_.push_back(dot(pulls.re(1), rows_[kTime], frames));

    std::vector<double> with_ramp(own_ + 2), with_slide(own_ + 2);
    for (int m = 0; m < frames; ++m) {
        const double t = rows_[kTime][m];
        const float *phase = by_phase_[m], *delay = by_delay_[m];
        for (int row = 0; row <= slide; ++row)
            with_ramp[row] += t * phase[row], with_slide[row] += t * delay[row];
    }
    whole_.reset(own_ + 2);
    for (int row = 0; row <= slide; ++row) {
        for (int column = row; column < own_; ++column)
            whole_.at(row, column) = equations.matrix().at(row, column);
        if (row <= ramp) whole_.at(row, ramp) = with_ramp[row];
        whole_.at(row, slide) = with_slide[row];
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
    const int frames = rows_.width, ramp = own_, slide = own_ + 1, pull = own_ + 2;
    const float* energies = rows_[kEnergy];
    // A common phase belongs to the paths, so the strongest frame's walk is held.
    const int held = static_cast<int>(std::max_element(energies, energies + frames) - energies);
    const double stiffness = noise / (2 * drift.diffusion);
    pivots_.resize(frames), links_.resize(frames);
    double determinant = 0, pivot = INFINITY;
    for (int m = 0; m < frames; ++m) {
        const int before = std::max(m - 1, 0), after = std::min(m + 1, frames - 1);
        links_[m] = stiffness / pivot;
        pivot = energies[m] + stiffness * (after - before - links_[m]);
        if (m == held) pivot += 1e6 * (energies[m] + stiffness);
        pivots_[m] = 1 / std::sqrt(pivot);
        determinant += m == held ? 0 : std::log(pivot / stiffness);
        by_phase_[m][pull] = rows_[kPull][m] + stiffness * (drift.walk[before] + drift.walk[after] -
                                                            2 * drift.walk[m]);
    }
    eliminate();
    column_gram(gram_, eliminated_);
    reduced_ = whole_, solution_ = gradient_;
    for (int row = 0; row <= slide; ++row) {
        const float* products = gram_[row];
        double* entries = &reduced_.at(row, 0);
        solution_[row] -= products[pull];
        for (int column = row; column <= slide; ++column) entries[column] -= products[column];
    }
    reduced_.at(ramp, ramp) += noise / (2 * std::pow(kRampSpread * frames, 2));
    reduced_.at(slide, slide) += noise / (2 * kSlideSpread * kSlideSpread);
    if (!band_.resolves_delay()) reduced_.at(slide, slide) = 0;
    reduced_.factor(kDamping);
    const double fall = reduced_.solve(solution_.data()) + gram_[pull][pull];
    return drift.roughness() - fall / noise + (determinant + reduced_.log_determinant()) / 2;
}

// Conditions the solution on the unknown ending at zero.
void DriftEquations::drop_if_chance(int index, double value, double noise) {
    std::vector<double> column(solution_.size());
    column[index] = 1;
    const double variance = reduced_.solve(column.data()), end = value + solution_[index];
    if (!(end * end < kChance * kChance * variance * noise / 2)) return;
    for (std::size_t i = 0; i < column.size(); ++i) solution_[i] -= column[i] * end / variance;
}

void DriftEquations::solve(Drift& change, std::vector<double>& paths, const Drift& drift,
                           double noise) {
    drop_if_chance(own_ + 1, drift.slide, noise);
    drop_if_chance(own_, drift.ramp, noise);
    paths.assign(solution_.begin(), solution_.begin() + own_);
    change.ramp = solution_[own_], change.slide = solution_[own_ + 1];
    change.walk.resize(rows_.width);
    for (int m = 0; m < rows_.width; ++m) {
        const float* row = eliminated_[m];
        change.walk[m] =
            row[own_ + 2] - std::inner_product(solution_.begin(), solution_.end(), row, 0.0);
    }
    double next = 0;
    for (int m = rows_.width - 1; m >= 0; --m)
        next = links_[m] * (change.walk[m] = pivots_[m] * change.walk[m] + next);
}

// Each frame's share in its own phase, by the diagonal of the inverse. The ramp and the slide add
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
double DriftEquations::amplification(const Paths& paths) const {
    const int unknowns = own_ / static_cast<int>(paths.size());
    const auto entry = [this](int i, int j) { return whole_.at(std::min(i, j), std::max(i, j)); };
    std::vector<double> column(own_ + 2);
    double trace = 0;
    for (int i = 0; i < own_; ++i) {
        for (int j = 0; j < own_ + 2; ++j) column[j] = j < own_ ? entry(i, j) : 0;
        reduced_.solve(column.data());
        trace += column[i];
    }
    for (int late = 0; late <= band_.resolves_delay(); ++late) {
        std::vector<double> common(own_);
        for (std::size_t i = 0; i < paths.size(); ++i) {
            double* own = &common[i * unknowns];
            if (late) own[unknowns - 1] = 1;
            if (!late) own[0] = -paths[i].gain.imag(), own[1] = paths[i].gain.real();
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
