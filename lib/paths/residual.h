// The pilots less the paths, in the modes of the delay window.
#pragma once

#include "sensing/delay_profile.h"

namespace hybridce {

class Residual {
public:
    Residual(const Band& band, int width);

    // `pilots` is (K, M Lr). It leaves no residual until the next `commit` of all rows.
    void load(const Rows& pilots);

    // Takes `rows` from `from`, which may be modes().
    void commit(const Rows& from, Span rows);

    const Rows& pilots() const { return pilots_; }
    Rows modes() const { return storage_.rows(all()); }
    Span all() const { return {0, basis.size()}; }

    // With what lies outside the window.
    double energy() const { return energy_; }
    // The same, but without `rows`.
    double energy_beside(Span rows) const;

    void describe(DelayProfile& profile) { profile.update(basis, modes(), energy_); }

    DelayBasis basis;

private:
    Rows pilots_;
    Matrix storage_;
    std::vector<double> energies_;
    double energy_ = 0;
};

}  // namespace hybridce
