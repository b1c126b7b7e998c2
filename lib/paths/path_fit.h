// The paths of one sweep and their residual, fitted by Levenberg-Marquardt.
#pragma once

#include "paths/normal_equations.h"
#include "paths/residual.h"
#include "sensing/coverage.h"

namespace hybridce {

class PathFit {
public:
    PathFit(Dictionary& dictionary, const Coverage& coverage, const Band& band, int capacity);

    // Starts with no paths. `pilots` is (K, M Lr), has unit mean power, and must outlive the fit.
    void reset(const Rows& pilots);

    // After reset: starts from the angles and delays of `start`, and polishes.
    void adopt(const Paths& start, double noise);

    // Call this after the pilots have changed.
    void refresh();

    // For a caller that fits the paths by itself: atoms in the modes of the delay window, the
    // pilots in those, and the way to hand the paths in.
    Atoms modal_atoms() const { return {band_atoms_, residual_.basis}; }
    Rows modal_pilots(double noise) { return resolve(noise), residual_.pilots(); }
    void assign(const Paths& fitted) { paths = fitted, rebuild(); }

    // A tentative path was added, but does not stand above what else lies at its delay. The
    // best verdict comes first.
    enum class Verdict { added, tentative, rejected, masked };

    // Polishes `candidate` together with its neighbours, and keeps it if that removes more than
    // its threshold times `noise`. A cautious test also counts what else lies at its delay as
    // noise.
    Verdict try_add(const Path& candidate, double noise, bool cautious);

    // The residual's energy along `candidate`. It takes a third of the time of a try.
    double height(const Path& candidate);

    // Polishes all paths together, and drops those that fall below their thresholds.
    void polish(double noise);

    // The exact equations of all paths, assembled, for a step that takes in further unknowns.
    NormalEquations& assemble(double noise);
    // The residual's energy, and the prior on the gains.
    double cost(double noise) const;

    // Drops the weakest path if `candidate` is much stronger. Returns whether it did.
    bool make_room(const Path& candidate);

    // From here on, a path must also stand above the residual at its delay. Unresolved clusters
    // lie there, and paths that were fitted to them predict nothing.
    void confirm(double noise);

    // Drops paths that a close neighbour can replace by moving. Returns whether there were any.
    bool merge_twins(double noise);

    // Makes `found` one entry for each path, with its standard deviations.
    void write_deviations(std::vector<FoundPath>& found, double noise);

    // After write_deviations: shrinks the gains of weak and doubtful paths. A path at its threshold
    // is false with the odds `doubt` to 1. This ends the fit.
    void shrink(double noise, double doubt);

    // What each path puts in the pilots.
    std::vector<double> energies() const;

    // In resolution cells, over the angles and the delay.
    double separation(const Path& a, const Path& b) const;
    bool has_neighbour(const Path& path) const;

    // gain * f(delay), shaped (paths, K). Valid after shrink.
    Rows gains(double factor) { return on_band().gains(paths, factor); }

    // out = the pilots less `others`, which differ from the paths only in their gains.
    void subtract(const Rows& out, const Paths& others) {
        on_band().subtract(out, pilots_, others);
    }

    // The fit works in the modes of the delay window. These two are on the subcarriers, and are
    // formed when they are asked for.
    const Atoms& atoms() const { return on_band(); }
    const Rows& residual() const;
    // The same as profile.update(residual()), but quicker.
    void describe_residual(DelayProfile& profile) { residual_.describe(profile); }
    double residual_energy() const { return residual_.energy(); }
    // Complex dimensions that the paths take from the residual.
    double dimensions() const { return paths.size() * (equations_.directions() + 1) / 2.0; }
    bool full() const;

    Paths paths;

private:
    Atoms& on_band() const;
    void resolve(double noise);
    void rebuild();
    void commit(const Rows& from, Span rows);
    void linearize(bool exact = false);
    Span rows_around(const Paths& group) const;
    bool within(const Path& a, const Path& b, double cells) const;
    double ridge(double noise) const;
    std::optional<double> descend(Paths& group, const Rows& target, Span rows, double cost,
                                  double noise, double tolerance);
    double descend_group(const Rows& target, Span rows, double cost, double noise,
                         double tolerance);
    void gather_neighbours(const Path& centre);
    void try_remove(int index, double noise);
    double clutter(double energy, double fitted) const;
    double clutter_here() const;
    bool measure_clutter(double noise);
    bool prune(double noise);

    Dictionary& dictionary_;
    const Coverage& coverage_;
    const Band& band_;
    const int capacity_;
    double clutter_ = 0;
    bool confirming_ = false;
    Residual residual_;
    Paths fitted_;  // those of the residual
    mutable Atoms band_atoms_;
    mutable Matrix band_residual_;
    mutable bool has_band_atoms_ = false, has_band_residual_ = false;
    Atoms atom_sets_[2];
    Atoms *atoms_ = &atom_sets_[0], *trial_atoms_ = &atom_sets_[1];
    NormalEquations equations_;
    Matrix buffers_[2], target_, lone_, lone_band_;
    Rows pilots_, best_, trial_;
    bool linearized_ = false;  // for all the paths, where they are now
    Paths group_, before_, next_;
    std::vector<int> members_;
};

}  // namespace hybridce
