// The different beams of one end: their patterns, their overlaps, and a prior over the directions.
#pragma once

#include <gnuradio/hybridce/sensing.h>

#include "numeric/real.h"

namespace hybridce {

// The vertical and the horizontal phase step at one end.
using Direction = std::array<double, 2>;

class EndBeams {
public:
    // `sign` is that of ArrayResponse. `in_table` marks the beams to choose from. The grid has
    // `oversampling` cells for each element, and there are `draws` error fields.
    EndBeams(const End& end, int sign, const std::vector<char>& in_table, int oversampling,
             int draws);

    // |w^H w'|^2 of this beam with each, at unit norms. It lasts until the next `trim`.
    const float* overlaps(int beam);
    // Frees the overlaps if they have grown large.
    void trim();

    // The power of each beam in a direction. It lasts until the next call.
    const float* powers(const Direction& direction);

    // The same for the path at this quantile of the prior. Of beams that tell no direction, as
    // unknown ones do, one alone gets it.
    const float* drawn_path(double quantile);

    // In beamwidths.
    double squared_distance(const Direction& a, const Direction& b) const;

    // From here on, the prior favours the neighbourhood of these directions.
    void expect(const std::vector<Direction>& directions);

    const ArrayShape shape;
    const int count;
    // With one beam or one element, a direction changes nothing but the gain.
    const bool steers;
    // Whether any beam's power depends on it. That of a single element does not, as which an
    // unknown beam is written.
    bool directive = false;
    std::unique_ptr<const ArrayResponse> response;

    // Each beam's mean power over the directions, and its highest.
    std::vector<float> mean_powers, peak_powers;
    // (draws, beams), of unit variance, and correlated as the beams overlap.
    RealMatrix error_fields;

    // The visible cells of the grid, their size, and the logarithms of their probabilities.
    std::vector<Direction> cells;
    Direction cell_size{};
    std::vector<float> log_priors;

private:
    void make_grid(int oversampling, const std::vector<char>& in_table);
    void draw_error_fields(int draws, unsigned seed);

    Matrix unit_beams_, values_;  // (elements, beams), and (1, beams)
    RealMatrix powers_;
    std::vector<float> sector_prior_, cumulative_prior_;
    std::vector<std::vector<float>> overlaps_;
    std::size_t held_ = 0;
};

}  // namespace hybridce
