// Decides whether a channel is more than specular ("sharp") paths, and hands the rest to a Field.
// RiMAX calls that rest the dense multipath component (DMC), and users see it as the remainder.
#pragma once

#include "noise/noise.h"
#include "remainder/field.h"
#include "search/path_search.h"

namespace hybridce {

class DiffusePart {
public:
    // It borrows the search's correlator. After fit(), the search's profile is that of the field's
    // residual if there is a field, and must be measured again before any other use.
    DiffusePart(Dictionary& dictionary, const Band& band, PathSearch& search, PathFit& fit,
                const Noise& noise, const GridlessOptions& options, Deadline& deadline);

    void set_prior(const Prior& prior);

    // During the pursuit: whether its highest `peak` is only one of many like it at its delay.
    bool should_take_over(const Path& peak) const;
    // The number of paths at which a round of the pursuit should end, so as to ask that.
    std::size_t next_test() const;

    struct PathErrors {
        double expected, estimation;  // energies: the whole error, and the noise in the unknowns
        bool unfinished;              // the pursuit has ended early
        bool tracked;                 // a tracker finds weak paths better than a field does
    };
    // For a finished fit. If a field does better, it marks the paths that give way to it, and
    // returns the field.
    Field* fit(const PathErrors& errors);

    // After fit: whether the field is faint, which means that it holds only paths below the
    // threshold.
    bool is_faint() const { return is_faint_; }
    // After fit: the residual's energy, with the field taken out.
    double residual_energy() const { return residual_energy_; }

private:
    double clutter_energy(int tap) const;
    double clutter_energy() const;
    double clutter_energy_near(double delay) const;
    bool is_evident(const PathErrors& errors) const;
    bool has_weak_paths(double expected) const;
    void mark_diffuse_paths(const std::vector<double>& energies);
    bool fit_field(const std::vector<double>& energies);

    Dictionary& dictionary_;
    const Band& band_;
    PathSearch& search_;
    PathFit& fit_;
    const Noise& noise_;
    Deadline& deadline_;

    const bool allowed_;  // not with Doppler, for which a field has no axis
    // Under steered beams a field would absorb errors in the frames' phases, and so hide them. All
    // paths then stay specular.
    const bool steered_;
    std::unique_ptr<Field> field_;  // made when the first sweep needs it
    Prior prior_;
    bool is_faint_ = false;
    Matrix rows_;
    double residual_energy_ = 0;
};

}  // namespace hybridce
