// The distinct beams of one end: their patterns, their overlaps, and a prior over the directions.
#pragma once

#include <gnuradio/hybridce/sensing.h>

#include "numeric/real.h"

namespace hybridce {

// The vertical and the horizontal phase step at one end.
using Direction = std::array<double, 2>;

class EndBeams {
public:
    // `sign` is that of ArrayResponse. `in_table` marks the beams to choose from. There are `draws`
    // error fields.
    EndBeams(const End& end, int sign, const std::vector<char>& in_table, int draws);

    // |w^H w'|^2 of this beam with each, at unit norms. It lasts until the next `trim`.
    const float* overlaps(int beam);
    // Frees the overlaps if they have grown large.
    void trim();

    // The power of each beam in a direction. It lasts until the next call.
    const float* powers(const Direction& direction);

    // The powers of a path whose direction is at this quantile of the prior. If the beams are not
    // `directive`, one of them gets all of it.
    const float* drawn_path(double quantile);

    // Between two directions, in squared beamwidths.
    double squared_distance(const Direction& a, const Direction& b) const;

    // Sets the prior to a kernel density estimate about these directions, mixed with that of a new
    // path. With no directions, it is that of a new path alone.
    void expect(const std::vector<Direction>& directions);

    const ArrayShape shape;
    const int count;
    // With one beam or one element, a direction changes nothing but the gain.
    const bool steers;
    // Whether any beam's power depends on the direction. It does not for unknown beams, each of
    // which is described as one isotropic element.
    bool directive = false;
    std::unique_ptr<const ArrayResponse> response;

    // Each beam's mean power over the directions, and its highest.
    std::vector<float> mean_powers, peak_powers;
    // Random errors of the beams' gains, (draws, beams). They have unit variance, and the beams'
    // overlaps for a covariance.
    RealMatrix error_fields;

    // The visible cells of the grid, their size, and the logarithms of their probabilities.
    std::vector<Direction> cells;
    Direction cell_size{};
    std::vector<float> log_priors;

private:
    void make_grid(const std::vector<char>& in_table);
    void draw_error_fields(int draws, unsigned seed);

    Matrix unit_beams_, values_;  // (elements, beams), and (1, beams)
    RealMatrix powers_;
    std::vector<float> sector_prior_, cumulative_prior_;
    std::vector<std::vector<float>> overlaps_;
    std::size_t held_ = 0;
};

}  // namespace hybridce
