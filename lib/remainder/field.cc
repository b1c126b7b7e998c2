#include "remainder/field.h"

#include <numeric>
#include <utility>

#include "numeric/linalg.h"
#include "remainder/clusters.h"
#include "remainder/delay_choice.h"
#include "remainder/given_map.h"
#include "remainder/learned_map.h"
#include "remainder/resolution.h"

namespace hybridce {
namespace {

// Bounds on the work: delays, and delays times cells.
constexpr int kMostDelays = 96, kMostValues = 1 << 23;

// A smoothed map follows the data that test it, so its error exceeds what it expects: by this
// factor, and twice as much with so few measurements. Against the paths' error, which is optimistic
// too, a margin is enough. All were found on drawn clusters, with 16 to 1,024 pairs.
constexpr double kOptimism = 1.2, kFew = 25, kFewAndUnderdetermined = 120, kMargin = 1.3;
// The network tells its own error, unless the frames exceed that by so many standard deviations.
// It tells half the error with so few measurements. Found on drawn clusters and 4 x 4 channels.
constexpr double kCertain = 2, kFewForNetwork = 24;

// The network's long steps may raise the residual on the way, but by less than this.
constexpr double kOvershoot = 4;

// With fewer measurements for each pair of antennas, smoothing took long and rescued nothing where
// the network had diverged. Found on 16 x 640 antennas.
constexpr double kHopeless = 0.05;

// Handing a field to the user takes about as long as so many steps.
constexpr double kReportSteps = 1;

// Neighbours on a 2x grid have a squared correlation of 0.41, and the further ones add 0.09.
constexpr double kBeam = 0.8;

std::array<double, 4> beam(const Sensing& sensing) {
    std::array<double, 4> values = beam_widths(sensing);
    for (double& value : values) value *= kBeam;
    return values;
}

std::vector<Sample> packed(const Rows& rows) {
    std::vector<Sample> values(static_cast<std::size_t>(rows.count) * rows.width);
    pack(values.data(), rows);
    return values;
}

}  // namespace

Field::Field(Dictionary& dictionary, Correlator& correlator, const Band& band, Deadline& deadline)
    : dictionary_(dictionary),
      correlator_(correlator),
      band_(band),
      deadline_(deadline),
      projector_(dictionary),
      beam_(correlator.grid, beam(dictionary.sensing)),
      beams_(correlator.grid),
      state_(correlator.grid),
      smoothed_(dictionary.sensing),
      scratch_(1, state_.cells()) {}

void Field::set_prior(const Prior& prior) {
    kind_ = prior.kind, keeps_map_ = prior.keeps_map;
    rule_.reset();
    if (kind_ == Prior::Kind::network)
        rule_ = std::make_unique<LearnedMap>(prior.values, state_.grid);
    if (kind_ == Prior::Kind::given) rule_ = std::make_unique<GivenMap>(prior.values);
}

// Where no beam looks, a norm of zero keeps the field out.
void Field::follow_frames() {
    if (std::exchange(selection_, dictionary_.selections) == dictionary_.selections) return;
    const Coverage& coverage = correlator_.coverage;
    const Sensing& sensing = dictionary_.sensing;
    const int cells = state_.cells();
    const double pairs = 1.0 * sensing.rx.size() * sensing.tx.size();
    const std::vector<float> rx = widening(sensing, true), tx = widening(sensing, false);
    float *norms = state_.norms[0], *gathering = state_.norms[1];
    for (int cell = 0; cell < cells; ++cell) {
        const int row = cell / state_.tx_cells, column = cell % state_.tx_cells;
        norms[cell] = coverage.sees(row, column) * coverage.norm(row, column) * pairs;
        gathering[cell] = norms[cell] * beam_.volume() * rx[row] * tx[column];
    }
    state_.level = coverage.level * pairs, state_.volume = beam_.volume();
    state_.measurements = dictionary_.measurements;
    // What an atom shares with all the others, beyond the neighbours that any array gives it.
    const Angles best = cell_angles(std::max_element(norms, norms + cells) - norms, state_.grid);
    state_.crosstalk = 1;
    if (!sensing.is_steered()) return;
    const Matrix atom(1, sensing.measurements()), image(state_.rx_cells, state_.tx_cells);
    dictionary_.atom(atom, best);
    correlator_.correlate(image, atom);
    const double own = energy(atom) + 1e-30, near = own * pairs * beam_.volume();
    state_.crosstalk = std::clamp(
        (energy(image) / own - near) * dictionary_.measurements / (sum(norms, cells) + 1e-30), 0.0,
        1.0);
}

void Field::pose(const Rows& rows, const std::vector<SharpPath>& paths) {
    const DelayModes& modes = state_.modes;
    const int count = modes.count();
    for (Matrix* each : {&data_, &residual_, &change_}) each->reset(modes.basis.count, rows.width);
    by_delay_.reset(count, rows.width);
    multiply(data_, modes.basis, Op::conjugate, rows);
    state_.paths.reset(count, beams_.count());
    for (int delay = 0; delay < count; ++delay) {
        for (const SharpPath& path : paths) {
            const double share = std::max(1 - std::abs(path.delay - modes.delays[delay]), 0.0);
            state_.paths[delay][beams_.at(path.angles)] += share * path.energy / state_.noise;
        }
    }
    unexplained_.assign(count, 0), interference_.resize(count);
}

// The first half of a step.
void Field::pull(double damping) {
    scale(change_, dual_, state_.noise);
    difference(change_, residual_, change_);
    scale(change_, change_, damping);
    add_product(dual_, state_.modes.inverse, Op::plain, change_);
    multiply(by_delay_, state_.modes.responses, Op::conjugate, dual_);
    for (int delay = 0; delay < by_delay_.count; ++delay)
        correlator_.correlate(state_.pull(delay), by_delay_.row(delay));
}

// Writes L, and what the map leaves unexplained.
void Field::spread() {
    const int count = state_.modes.count(), cells = state_.cells();
    for (int delay = 0; delay < count; ++delay) beam_.apply(near_[delay], state_.map[delay]);
    multiply(state_.gathered, state_.modes.overlaps, near_);
    const float* __restrict gathering = state_.norms[1];
    for (int delay = 0; delay < count; ++delay) {
        const float v = state_.modes.variances[delay], *map = state_.map[delay];
        float* __restrict gathered = state_.gathered[delay];
        float* __restrict left = scratch_[0];
        for (int cell = 0; cell < cells; ++cell) {
            gathered[cell] *= gathering[cell];
            left[cell] = map[cell] * v / (v + gathered[cell]);
        }
        unexplained_[delay] = dot(left, state_.norms[0], cells);
        interference_[delay] = state_.crosstalk * unexplained_[delay] / state_.measurements;
    }
}

// The second half.
void Field::push(float pace) {
    for (int delay = 0; delay < by_delay_.count; ++delay) {
        const Rows gains = state_.gain(delay), pulls = state_.pull(delay);
        const float v = state_.modes.variances[delay];
        for (int row = 0, width = gains.width; row < gains.count; ++row) {
            const float* map = state_.map[delay] + row * width;
            const float* gathered = state_.gathered[delay] + row * width;
            const float *pull_re = pulls.re(row), *pull_im = pulls.im(row);
            float* __restrict re = gains.re(row), * __restrict im = gains.im(row);
            for (int i = 0; i < width; ++i) {
                const float share = pace * v / (v + gathered[i]);
                re[i] += share * (map[i] * pull_re[i] - re[i]);
                im[i] += share * (map[i] * pull_im[i] - im[i]);
            }
        }
        projector_.project(by_delay_.row(delay), gains);
    }
    subtract_product(residual_, data_, state_.modes.responses, Op::transpose, by_delay_);
}

// Whether so many more steps, and the report, would pass the deadline.
bool Field::is_late(int steps) const {
    return deadline_.cuts((steps + kReportSteps) * seconds_a_value_ * state_.modes.count() *
                          state_.cells());
}

// Returns false if it diverges. At first, all the power at a delay disturbs each of its cells.
bool Field::iterate(MapRule& rule, const std::vector<Step>& steps) {
    DelayModes& modes = state_.modes;
    const int count = modes.count();
    for (Matrix* each : {&state_.pulls, &state_.gains})
        each->reset(count * state_.rx_cells, state_.tx_cells);
    for (RealMatrix* each : {&state_.map, &state_.gathered, &near_})
        each->reset(count, staggered(state_.cells()));
    dual_.reset(data_.count, data_.width);
    copy(residual_, data_);
    state_.error = 0;
    for (int delay = 0; delay < count; ++delay)
        interference_[delay] = state_.crosstalk *
                               std::max(modes.powers[delay] - state_.noise, 0.0) /
                               sum(modes.overlaps[delay], count);
    modes.disturb(state_.noise, interference_);
    const double whole = energy(data_);
    int passes = 0;
    for (const Step& step : steps) {
        if (passes > 0 && is_late(1)) break;
        const double before = deadline_.seconds_left();
        pull(step.damping);
        if (step.learning) rule.learn(state_, passes++), spread();
        push(step.pace);
        if (step.learning && std::isfinite(before))
            seconds_a_value_ = (before - deadline_.seconds_left()) / count / state_.cells();
        if (!(energy(residual_) <= kOvershoot * whole)) return false;
        if (step.learning && &step != &steps.back()) modes.disturb(state_.noise, interference_);
    }
    return energy(residual_) <= whole;
}

// Beams far from random or orthogonal can make it diverge.
bool Field::solve(MapRule& rule) {
    for (int attempt = 0;; ++attempt) {
        const std::vector<Step> steps = rule.schedule(state_, attempt);
        if (steps.empty() || is_late(2)) return false;
        if (iterate(rule, steps)) return true;
    }
}

bool Field::fit(const Rows& rows, const DelayProfile& profile, double noise,
                const std::vector<SharpPath>& paths, bool faint) {
    follow_frames();
    state_.noise = noise, state_.faint = faint;
    const auto weaker = [](auto& a, auto& b) { return a.energy < b.energy; };
    std::optional<double> near;
    if (faint) near = std::max_element(paths.begin(), paths.end(), weaker)->delay;
    DelayModes& modes = state_.modes;
    const int width = state_.measurements;
    const int limit = std::clamp(kMostValues / state_.cells(), 1, kMostDelays);
    const std::vector<double> loud = loud_delays(band_, profile, noise, width, near, limit);
    if (loud.empty()) return false;
    modes.measure(band_, loud, rows, width);
    if (!faint)
        modes.measure(band_, needed_delays(loud, modes.overlaps, modes.powers, noise), rows, width);
    modes.span();
    pose(rows, paths);
    error = least_error = misfit = 0;
    if (kind_ == Prior::Kind::posed) return true;
    // Patterns have more beams than antennas, and need smoothing the most.
    const Sensing& sensing = dictionary_.sensing;
    const int pairs = sensing.rx_response->antennas * sensing.tx_response->antennas;
    const bool may_smooth = kind_ == Prior::Kind::smoothing ||
                            (kind_ == Prior::Kind::network && !faint && width > kHopeless * pairs);
    if (!(rule_ && solve(*rule_)) && !(may_smooth && solve(smoothed_))) return false;
    assess();
    subtract_product(rows, rows, state_.modes.basis, Op::transpose, change_);
    return true;
}

// v s is what a frame would have been missed by without it. That tests the map's own prediction.
// It leaves the field's share of the data in change_.
void Field::assess() {
    const DelayModes& modes = state_.modes;
    const double floor = state_.noise * data_.count * state_.measurements;
    const double expected = std::accumulate(unexplained_.begin(), unexplained_.end(), 0.0);
    multiply(change_, modes.covariance, Op::plain, dual_);
    const double held_out = std::max(energy(change_), energy(residual_)) - floor;
    double beyond_noise = 0;
    for (int delay = 0; delay < modes.count(); ++delay)
        beyond_noise += unexplained_[delay] * (1 - state_.noise / modes.variances[delay]);
    const Sensing& sensing = dictionary_.sensing;
    const double width = state_.measurements;
    const bool determined = width >= sensing.rx_response->antennas * sensing.tx_response->antennas;
    const double optimism = kOptimism * (1 + (determined ? kFew : kFewAndUnderdetermined) / width);
    misfit = std::max(beyond_noise, held_out - std::max(expected, state_.error));
    if (state_.error > 0) {
        const double scatter = kCertain * state_.noise * std::sqrt(data_.count * width);
        least_error = std::max(state_.error, held_out - scatter);
        error = (1 + kFewForNetwork / width) * least_error;
    } else {
        least_error = kMargin * std::max(expected, held_out);
        error = optimism * std::max(expected, held_out);
    }
    if (kind_ == Prior::Kind::given) least_error = 0;  // whoever gave it has decided
    difference(change_, data_, residual_);
}

// Along each mode of the band: (modes, Nr, Nt).
std::vector<Sample> Field::elements() {
    const Sensing& sensing = dictionary_.sensing;
    const DelayModes& modes = state_.modes;
    const int pairs = sensing.rx.size() * sensing.tx.size();
    const Matrix by_delay(modes.count(), pairs), by_mode(modes.basis.count, pairs);
    for (int delay = 0; delay < by_delay.count; ++delay) {
        const Rows adjoint = projector_.to_elements(state_.gain(delay));
        for (int t = 0; t < adjoint.count; ++t) {
            for (int r = 0; r < adjoint.width; ++r)
                by_delay.set(delay, r * adjoint.count + t, std::conj(adjoint.get(t, r)));
        }
    }
    multiply(by_mode, modes.responses, Op::transpose, by_delay);
    return packed(by_mode);
}

FieldProblem Field::problem() const {
    const int cells = state_.cells();
    FieldProblem problem;
    problem.data = packed(data_), problem.responses = packed(state_.modes.responses);
    problem.norms.assign(state_.norms[0], state_.norms[0] + cells);
    problem.gathering.assign(state_.norms[1], state_.norms[1] + cells);
    for (int delay = 0; delay < state_.paths.count; ++delay)
        std::copy_n(state_.paths[delay], state_.paths.width, std::back_inserter(problem.paths));
    problem.delays = state_.modes.delays, problem.beam = beam(dictionary_.sensing);
    problem.noise = state_.noise, problem.level = state_.level;
    problem.crosstalk = state_.crosstalk, problem.faint = state_.faint;
    return problem;
}

void Field::describe(Remainder& remainder) {
    if (kind_ == Prior::Kind::posed) return void(remainder.problem = problem());
    remainder.elements = elements();
    if (keeps_map_) remainder.map = map_by_delay(state_, band_.shape.taps);
    if (state_.faint) return;
    for (int delay = 0; delay < near_.count; ++delay) {
        write_powers(scratch_[0], state_.gain(delay));
        smoothed_.blur.apply(near_[delay], scratch_[0]);
    }
    remainder.clusters = find_clusters(near_, state_.modes.delays, state_.grid);
}

}  // namespace hybridce
