#include "choice/end_beams.h"

#include <numeric>
#include <random>

#include "choice/likelihood.h"
#include "choice/settings.h"
#include "numeric/angle_transform.h"
#include "numeric/linalg.h"

namespace hybridce {
namespace {

const auto& settings = registered<ChoiceSettings>();

// Cells for each element: the Nyquist rate of a power pattern, which has 2 N - 1 harmonics.
constexpr int kOversampling = 2;

// Size limit of the cache of overlaps: 64 MB.
constexpr std::size_t kMaxOverlaps = 1 << 24;

void normalize(std::vector<float>& values) {
    const double total = std::accumulate(values.begin(), values.end(), 1e-300);
    for (float& value : values) value /= total;
}

}  // namespace

EndBeams::EndBeams(const End& end, int sign, const std::vector<char>& in_table, int draws)
    : shape(end.shape),
      count(in_table.size()),
      steers(count > 1 && shape.size() > 1),
      peak_powers(count),
      unit_beams_(shape.size(), count),
      values_(1, count),
      powers_(1, count),
      overlaps_(count) {
    const Matrix beams(count, shape.size());
    unpack(beams, end.beams);
    transpose(unit_beams_, beams);
    response = std::make_unique<ArrayResponse>(shape, unit_beams_, sign, nullptr, 0);
    for (int beam = 0; beam < count; ++beam) {
        const double norm = energy(beams.row(beam));
        mean_powers.push_back(norm / shape.size());
        scale(beams.row(beam), beams.row(beam), 1 / std::sqrt(norm + 1e-30));
    }
    transpose(unit_beams_, beams);
    make_grid(in_table);
    draw_error_fields(draws, sign > 0);
}

const float* EndBeams::powers(const Direction& direction) {
    if (!steers) return mean_powers.data();
    response->evaluate(values_, direction.data());
    const float *re = values_.real, *im = values_.imag;
    float* __restrict out = powers_[0];
    for (int beam = 0; beam < count; ++beam) out[beam] = re[beam] * re[beam] + im[beam] * im[beam];
    return out;
}

void EndBeams::make_grid(const std::vector<char>& in_table) {
    int sides[2];
    for (int axis = 0; axis < 2; ++axis) {
        const bool free = steers && shape.elements[axis] > 1;
        sides[axis] = free ? kOversampling * shape.elements[axis] : 1;
        cell_size[axis] = free ? 2 * kPi / sides[axis] : 0;
    }
    for (int cell = 0; cell < sides[0] * sides[1]; ++cell) {
        const Direction direction{cell_phase(cell / sides[1], sides[0]),
                                  cell_phase(cell % sides[1], sides[1])};
        if (steers && !shape.visible(direction.data(), sides)) continue;
        const float* gathered = powers(direction);
        float best = 0;
        for (int beam = 0; beam < count; ++beam) {
            peak_powers[beam] = std::max(peak_powers[beam], gathered[beam]);
            best = std::max(best, in_table[beam] * gathered[beam]);
        }
        cells.push_back(direction), sector_prior_.push_back(best);
    }
    // A table points where its owner expects a path, so the prior follows the table's gain.
    const float highest = *std::max_element(sector_prior_.begin(), sector_prior_.end());
    for (float& prior : sector_prior_)
        prior = std::max(prior / (highest + 1e-30f), settings.uncovered_density);
    normalize(sector_prior_);
    std::partial_sum(sector_prior_.begin(), sector_prior_.end(),
                     std::back_inserter(cumulative_prior_));
    // The margin is for rounding.
    for (int beam = 0; beam < count; ++beam)
        directive |= peak_powers[beam] > 1.01f * mean_powers[beam];
    expect({});
}

const float* EndBeams::drawn_path(double quantile) {
    if (steers && !directive) {
        std::fill_n(powers_[0], count, 0.0f);
        powers_[0][static_cast<int>(quantile * count)] = 1;
        return powers_[0];
    }
    const auto place =
        std::lower_bound(cumulative_prior_.begin(), cumulative_prior_.end() - 1, quantile);
    return powers(cells[place - cumulative_prior_.begin()]);
}

double EndBeams::squared_distance(const Direction& a, const Direction& b) const {
    double total = 0;
    for (int axis = 0; axis < 2; ++axis)
        total += std::pow(
            std::remainder(a[axis] - b[axis], 2 * kPi) * shape.elements[axis] / (2 * kPi), 2);
    return total;
}

void EndBeams::expect(const std::vector<Direction>& directions) {
    std::vector<float> near(cells.size());
    for (std::size_t cell = 0; cell < cells.size(); ++cell) {
        for (const Direction& direction : directions)
            near[cell] += std::pow(student_root(squared_distance(cells[cell], direction) /
                                                (settings.motion * settings.motion)),
                                   4);
    }
    normalize(near);
    const float renewal = directions.empty() ? 1 : settings.new_path;
    log_priors.clear();
    for (std::size_t cell = 0; cell < cells.size(); ++cell)
        log_priors.push_back(std::log(renewal * sector_prior_[cell] + (1 - renewal) * near[cell]));
}

// The powers that two beams gather from a Gaussian wavefront have their overlap for a covariance.
void EndBeams::draw_error_fields(int draws, unsigned seed) {
    error_fields.reset(draws, count);
    std::mt19937 random(seed);
    const auto uniform = [&] { return (random() + 0.5) / 4294967296.0; };
    const Matrix wavefronts(settings.error_wavefronts, shape.size()),
        gathered(settings.error_wavefronts, count);
    for (int draw = 0; draw < draws && steers; ++draw) {
        for (int i = 0; i < settings.error_wavefronts * shape.size(); ++i) {
            const double magnitude = std::sqrt(-std::log(uniform()));
            wavefronts.set(i % settings.error_wavefronts, i / settings.error_wavefronts,
                           std::polar(magnitude, 2 * kPi * uniform()));
        }
        multiply(gathered, wavefronts, Op::plain, unit_beams_);
        column_products(values_, gathered, gathered);
        for (int beam = 0; beam < count; ++beam)
            error_fields[draw][beam] = (values_.real[beam] - settings.error_wavefronts) /
                                       std::sqrt(settings.error_wavefronts);
    }
}

const float* EndBeams::overlaps(int beam) {
    std::vector<float>& row = overlaps_[beam];
    if (row.empty()) {
        multiply(values_, unit_beams_.columns({beam, beam + 1}), Op::adjoint, unit_beams_);
        for (int other = 0; other < count; ++other) row.push_back(std::norm(values_.get(0, other)));
        held_ += count;
    }
    return row.data();
}

void EndBeams::trim() {
    if (held_ < kMaxOverlaps) return;
    overlaps_.assign(count, {}), held_ = 0;
    for (std::vector<float>& row : overlaps_) row.shrink_to_fit();
}

}  // namespace hybridce
