// Decides whether a channel is more than sharp paths, and hands the rest to a Field.
#pragma once

#include "noise/noise.h"
#include "remainder/field.h"

namespace hybridce {

class DiffusePart {
public:
    DiffusePart(State& state, const Noise& noise, const GridlessOptions& options);

    // During the search: whether the paths that are left cannot hold the residual, when the next
    // ones have the energy `peak`.
    bool outruns(double peak) const;

    // The number of paths at which a round of the search should end, so as to ask that.
    std::size_t next_test() const;

    void set_prior(const Prior& prior);

    // For a finished fit with the error `expected`, of which `taken_in` is noise in its unknowns.
    // If a field does better, it marks the paths that give way to it, and returns it. A fit that
    // has `remembered` earlier sweeps finds weak paths better by itself.
    Field* fit(double expected, double taken_in, bool unfinished, bool remembered);

    // After fit: whether the field holds only paths that are too weak to be certain.
    bool faint() const { return faint_; }

    // After fit: the residual's energy, with the field taken out.
    double residual_energy() const { return residual_energy_; }

private:
    double excess(int tap) const;
    double excess() const;
    bool is_steered() const;
    bool is_evident(double expected, double taken_in) const;
    bool is_noisy(double expected) const;
    void mark_diffuse_paths(const std::vector<double>& energies);
    bool fit_field(const std::vector<double>& energies);

    State& state_;
    const Noise& noise_;
    const int max_paths_;
    const bool allowed_;
    std::unique_ptr<Field> field_;  // made when the first sweep needs it
    Prior prior_;
    bool faint_ = false;
    Matrix rows_;
    double residual_energy_ = 0;
};

}  // namespace hybridce
