// The Gauss-Newton equations of a list of paths, as in RiMAX (Richter, 2005).
//
// A path's Jacobian has these columns, which are called directions here: its atom, and the atom's
// derivative along each free parameter. All are outer products of a space vector and a band vector,
// so their Gram matrix is the elementwise product of a space Gram matrix and a band Gram matrix.
#pragma once

#include "numeric/cholesky.h"
#include "numeric/real.h"
#include "paths/atoms.h"

namespace hybridce {

class NormalEquations {
public:
    NormalEquations(const Sensing& sensing, const Atoms& atoms, const Band& band);

    // Unless `exact`, groups of paths that hardly overlap are taken as independent.
    void linearize(const Atoms& atoms, const Rows& residual, bool exact = false);
    // For the same paths after a step. They stay in their groups.
    void relinearize(const Atoms& atoms, const Rows& residual);

    // Takes `paths` as the optimum under `ridge`. This spares a new linearisation after a short
    // step.
    void settle(const Paths& paths, double ridge);

    // Moves the gains to their optimum under the penalty sum of ridge(path) |gain|^2. Returns the
    // fall in cost. The equations stay valid for the new gains.
    template <typename Ridge>
    double fit_gains(Paths& paths, Ridge ridge) {
        ridges_.clear();
        for (int path = 0; path < count_; ++path) ridges_.push_back(ridge(path));
        return solve_gains(paths);
    }

    // After fit_gains: the energy that is lost if the other gains must stand in for this path.
    double significance(const Paths& paths, int path);

    // Writes a Levenberg-Marquardt step to `next`, and returns the fall in cost that it promises.
    // The first `held` paths do not move. Each path is damped so that the linearisation error of
    // its step is about the energy `damping`.
    double step(Paths& next, const Paths& paths, double ridge, double damping, int held = 0);

    // Factors the Fisher information of the paths and their prior, for variance().
    void factor_information(const Paths& paths, double ridge) {
        assemble(paths, ridge, false), system_.factor(0);
    }

    // The two halves of a step, for a caller with unknowns of its own. Those of each path are in
    // the order of the ParameterLayout. If `bounded`, a delay does not leave the window.
    void assemble(const Paths& paths, double ridge, bool bounded);
    void advance(Paths& paths, const double* change) const;
    const Cholesky& matrix() const { return system_; }
    const std::vector<double>& gradient() const { return solution_; }
    int unknowns() const { return parameters_.unknowns(); }

    // out[m, u] is the real inner product, over frame m, of unknown u's direction with the sum of
    // the paths, once each subcarrier of that is multiplied by its entry of `factors`.
    void couple(const RealMatrix& out, const Atoms& atoms, const Paths& paths, const Rows& factors);

    // After factor_information: the Cramer-Rao bound of one of a path's unknowns, for noise of
    // variance 1.
    double variance(int path, int unknown) const {
        return system_.variance(path * unknowns() + unknown) / 2;
    }

    double norm(int path) const { return gram(path, 0, path, 0).real(); }
    // The residual's energy at the path's delay, over all angles.
    double energy_at_delay(int path) const;

    // The share of one path's band vector that lies along another's.
    double overlap(int left, int right) const;

private:
    double solve_gains(Paths& paths);
    void correlate_paths(const Atoms& atoms, const Rows& residual);
    double band_likeness(int left, int right) const;
    double space_likeness(const Atoms& atoms, int left, int right) const;
    void find_groups(const Atoms& atoms);
    void multiply_grams(const Atoms& atoms);
    void multiply_grams(const Atoms& atoms, int left, int right);
    Sample band(int i, int j) const { return band_gram_[i * 2 * count_ + j]; }
    bool coupled(int left, int right) const { return coupled_[left * count_ + right]; }
    // Only for left <= right.
    const Sample* grams(int left, int i, int right) const {
        return &gram_[((left * count_ + right) * directions_ + i) * directions_];
    }
    Complex gram(int left, int i, int right, int j) const { return grams(left, i, right)[j]; }

    const Sensing& sensing_;
    const Band& band_;
    const ParameterLayout parameters_;
    const int space_rows_, directions_;
    int count_ = 0;
    Matrix by_delay_;  // the residual, projected on a few band vectors
    std::vector<Sample> band_gram_, gram_;
    std::vector<char> coupled_;
    std::vector<int> groups_;
    std::vector<Complex> correlations_;
    std::vector<double> energies_, ridges_, solution_;
    Cholesky system_;
};

}  // namespace hybridce
