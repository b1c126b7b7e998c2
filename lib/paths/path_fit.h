// The paths of one sweep and their residual. It minimises
//
//     cost = |pilots - sum of the paths|^2 + ridge * sum of |gain|^2
//
// by Levenberg-Marquardt (path_fit.cc), and tests which paths belong in the sum (path_tests.cc).
// Every `noise` is the variance of a sample, in units of the sweep's mean power.
#pragma once

#include <gnuradio/hybridce/deadline.h>

#include "paths/normal_equations.h"
#include "paths/residual.h"
#include "sensing/coverage.h"

namespace hybridce {

class PathFit {
public:
    PathFit(Dictionary& dictionary, const Coverage& coverage, const Band& band, int capacity,
            Deadline& deadline);

    // Starts with no paths. `pilots` is (K, M Lr), has unit mean power, and must outlive the fit.
    void reset(const Rows& pilots);
    // After reset: starts from the positions of `start`, and refines them.
    void adopt(const Paths& start, double noise);
    // Call this after the pilots have changed.
    void refresh();

    // Refines all paths together, and drops those that fall below their thresholds.
    void refine(double noise);
    // The exact equations of all paths, assembled, for a step that has further unknowns.
    NormalEquations& assemble(double noise);
    double cost(double noise) const;

    // For a caller that fits the paths by itself: atoms in the modes of the delay window, the
    // pilots in those, and the way to hand the paths in.
    Atoms modal_atoms() const { return {band_atoms_, residual_.basis}; }
    Rows modal_pilots(double noise) { return resolve(noise), residual_.pilots(); }
    void assign(const Paths& fitted) { paths = fitted, rebuild(); }

    // The residual's energy along `candidate`. It takes a third of the time of try_add.
    double height(const Path& candidate);

    // A deferred candidate cannot be judged before stronger paths are fitted better.
    enum class Outcome { added, rejected, deferred };
    // A generalised likelihood-ratio test. It refines `candidate` together with its neighbours, and
    // keeps it if the cost falls by its threshold times `noise`. It is deferred only with
    // `may_defer`.
    Outcome try_add(const Path& candidate, double noise, bool may_defer);

    // For a full fit: drops the weakest path if `candidate` is much stronger. Returns whether it
    // did.
    bool make_room(const Path& candidate);

    // From here on, a path must also stand above the clutter at its delay. Unresolved clusters lie
    // there, and paths that were fitted to them predict nothing.
    void test_against_clutter(double noise);

    // Drops paths that a close neighbour can replace by moving. Returns whether there were any.
    bool merge_split_paths(double noise);

    // Makes `found` one entry for each path, with the Cramer-Rao bounds as its deviations.
    void write_deviations(std::vector<FoundPath>& found, double noise);

    // After write_deviations: shrinks the gains of weak and doubtful paths. A path at its threshold
    // is false with the odds `odds_false` to 1. This ends the fit.
    void shrink(double noise, double odds_false);

    const ParameterLayout& parameters() const { return band_atoms_.parameters; }
    bool has_neighbour(const Path& path) const;
    bool full() const;
    // What each path puts in the pilots.
    std::vector<double> energies() const;
    // gain * f(delay), shaped (paths, K).
    Rows gains(double factor) { return on_band().gains(paths, factor); }
    // out = the pilots less `others`, which differ from the paths only in their gains.
    void subtract(const Rows& out, const Paths& others) {
        on_band().subtract(out, pilots_, others);
    }

    const Rows& pilots() const { return pilots_; }
    // The fit works in the modes of the delay window. These two are on the subcarriers, and are
    // formed when they are asked for.
    const Atoms& atoms() const { return on_band(); }
    const Rows& residual() const;
    // The same as profile.update(residual()), but quicker.
    void describe_residual(DelayProfile& profile) { residual_.describe(profile); }
    double pilot_energy() const { return samples(); }  // since they have unit mean power
    double residual_energy() const { return residual_.energy(); }

    // Counts of complex dimensions: of the pilots; those that the paths
    // take; those that a FrameModel has taken with them; and those that are left to the residual.
    double samples() const { return 1.0 * band_.subcarriers() * dictionary_.measurements; }
    double dimensions_a_path() const { return parameters().unknowns() / 2.0; }
    double dimensions() const { return paths.size() * dimensions_a_path(); }
    double frame_dimensions() const { return paths.empty() ? 0 : frame_dimensions_; }
    void set_frame_dimensions(double dimensions) { frame_dimensions_ = dimensions; }
    double free_samples() const {
        return std::max(samples() - dimensions() - frame_dimensions(), 1.0);
    }

    Paths paths;

private:
    Atoms& on_band() const;
    void resolve(double noise);
    void rebuild();
    void commit(const Rows& from, Span rows);
    void linearize(bool exact = false);
    Span rows_around(const Paths& group) const;
    double ridge(double noise) const;
    double prior_cost(const Paths& group, double noise) const;
    double fit_gains(Paths& group, double noise);
    std::optional<double> descend(Paths& group, const Rows& target, Span rows, double cost,
                                  double noise, double tolerance);
    double descend_group(const Rows& target, Span rows, double cost, double noise);
    double least_damping(double noise) const;
    double clutter(double energy, double fitted = 0) const;
    double typical_clutter() const;

    void gather_neighbours(const Path& centre);
    void try_remove(int index, double noise);
    void measure_clutter();
    bool prune(double noise);

    Dictionary& dictionary_;
    const Coverage& coverage_;
    const Band& band_;
    Deadline& deadline_;
    const int capacity_;
    double frame_dimensions_ = 0;
    bool tests_clutter_ = false;
    double clutter_ = 0;  // the highest of any path, while it is tested

    Residual residual_;
    Paths fitted_;  // those of the residual
    mutable Atoms band_atoms_;
    mutable Matrix band_residual_;
    mutable bool has_band_atoms_ = false, has_band_residual_ = false;

    // A step is tried in the second of each pair, which then change places.
    Atoms atom_sets_[2];
    Atoms *atoms_ = &atom_sets_[0], *trial_atoms_ = &atom_sets_[1];
    Matrix buffers_[2];
    Rows best_, trial_;

    NormalEquations equations_;
    bool linearized_ = false;  // for all the paths, where they are now
    Rows pilots_;
    Matrix target_;  // the residual, with the group that is being refined put back
    Matrix lone_, lone_band_;
    Paths group_, before_, next_;
    std::vector<int> members_;
};

}  // namespace hybridce
