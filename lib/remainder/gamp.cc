#include "remainder/gamp.h"

#include <numeric>

#include "numeric/linalg.h"
#include "numeric/unaligned.h"
#include "remainder/settings.h"

namespace hybridce {
namespace {

const auto& settings = registered<RemainderSettings>();

}  // namespace

Gamp::Gamp(FieldState& state, Correlator& correlator, Projector& projector, Deadline& deadline,
           int chains)
    : state_(state),
      correlator_(correlator),
      projector_(projector),
      deadline_(deadline),
      chains_(chains) {}

// Whether so many more steps would pass the deadline. One more stands for the report, which makes
// the same passes over the cells.
bool Gamp::is_late(int steps) const {
    return deadline_.cuts((steps + 1) * seconds_a_cell_ * state_.modes.count() * state_.cells());
}

// At first, all the power at a delay interferes with each of its cells.
void Gamp::start() {
    DelayModes& modes = state_.modes;
    const int count = modes.count();
    for (Matrix* each : {&state_.correlations, &state_.gains}) {
        if (each->count < count * state_.rx_cells)
            each->reset(count * state_.rx_cells, state_.tx_cells);
    }
    for (RealMatrix* each : {&state_.map, &state_.gathered})
        each->resize(count, image_width(state_.cells()));
    for (Matrix* each : {&residual, &scaled_residual, &change_})
        each->reset(data.count, data.width);
    by_delay_.reset(count, data.width);
    copy(residual, data);
    state_.error = 0;
    uncertainty.assign(count, 0), interference_.resize(count);
    for (int delay = 0; delay < count; ++delay)
        interference_[delay] = state_.atoms.crosstalk *
                               std::max(modes.powers[delay] - state_.noise, 0.0) /
                               sum(modes.overlaps[delay], count);
    modes.set_interference(state_.noise, interference_);
}

// v is a mean over the frames, but a frame whose precoder points at a cluster has several times the
// interference. With few measurements that is most of v, and the frame's step would overshoot. So
// a frame's damping is divided by its whitened power, where that is above the mean.
void Gamp::weigh_frames() {
    frame_damping_.reset(1, data.width);
    multiply(change_, state_.modes.inverse, Op::plain, data);
    column_products(frame_damping_, data, change_);
    float* values = frame_damping_.real;
    const double mean = sum(values, data.width) * chains_ / state_.atoms.measurements;
    for (int first = 0; first < data.width; first += chains_) {
        const double power = std::accumulate(values + first, values + first + chains_, 0.0);
        for (int p = first; p < first + chains_; ++p)
            frame_damping_.set(0, p, power > mean ? mean / power : 1);
    }
}

// It leaves s, matched to each delay, in by_delay_.
void Gamp::output_step(const Step& step) {
    if (step.damps_by_frame) weigh_frames();
    scale(change_, scaled_residual, state_.noise);
    difference(change_, residual, change_);
    scale(change_, change_, step.output_damping);
    for (int mode = 0; step.damps_by_frame && mode < change_.count; ++mode)
        hadamard(change_.row(mode), change_.row(mode), frame_damping_);
    add_product(scaled_residual, state_.modes.inverse, Op::plain, change_);
    multiply(by_delay_, state_.modes.responses, Op::conjugate, scaled_residual);
}

// It leaves in `gathered` what each cell gathers along the delay alone.
void Gamp::renew_map(MapRule& rule, int pass) {
    for (int delay = 0; delay < by_delay_.count; ++delay) {
        if (pass == 0)
            clear(state_.gain(delay)), std::fill_n(state_.gathered[delay], state_.cells(), 0.0f);
        correlator_.correlate(state_.correlation(delay), by_delay_.row(delay));
        rule.observe(state_, pass, delay);
    }
    rule.conclude(state_, pass);
    multiply(state_.gathered, state_.modes.overlaps, state_.map);
}

// Completes L, and sums the posterior variances P v / (v + L).
void Gamp::update_variances(int delay) {
    AtomOverlap& atoms = state_.atoms;
    const float v = state_.modes.variances[delay], *map = state_.map[delay];
    const float *norms = atoms.norms(), *gathering = atoms.gathering();
    float* gathered = state_.gathered[delay];
    atoms.mainlobe.apply(gathered, gathered);
    Vec total{};
    for (int cell = 0, cells = state_.cells(); cell < cells; cell += kLanes) {
        const Vec power = at(gathered + cell) *= at(gathering + cell);
        total += at(map + cell) * at(norms + cell) * (v / (v + power));
    }
    uncertainty[delay] = sum(total);
    interference_[delay] = atoms.crosstalk * uncertainty[delay] / atoms.measurements;
}

// It leaves what the frames measure of the delay's new field in by_delay_.
void Gamp::input_step(int delay, const Rows& correlation_rows, float damping) {
    const Rows gains = state_.gain(delay), correlation = correlation_rows;
    const float v = state_.modes.variances[delay];
    const float *map = state_.map[delay], *gathered = state_.gathered[delay];
    for (int row = 0; row < gains.count; ++row, map += gains.width, gathered += gains.width) {
        for (int i = 0; i < gains.width; i += kLanes) {
            const Vec share = damping * v / (v + unaligned(gathered + i)),
                      power = unaligned(map + i);
            const CVec x = load(gains, row, i), c = load(correlation, row, i);
            store(gains, row, i,
                  {x.re + share * (power * c.re - x.re), x.im + share * (power * c.im - x.im)});
        }
    }
    projector_.project(by_delay_.row(delay), gains);
}

// Returns false if it diverges. The first step must renew the map.
bool Gamp::iterate(MapRule& rule, const std::vector<Step>& steps) {
    start();
    DelayModes& modes = state_.modes;
    const double whole = energy(data);
    int passes = 0;
    for (const Step& step : steps) {
        if (passes > 0 && is_late(1)) break;
        const double before = deadline_.seconds_left();
        output_step(step);
        if (step.renews_map) renew_map(rule, passes++);
        for (int delay = 0; delay < modes.count(); ++delay) {
            // While the map stays, all delays share one correlation image, which stays in the
            // cache.
            const Rows correlation = state_.correlation(step.renews_map ? delay : 0);
            step.renews_map ? update_variances(delay)
                            : correlator_.correlate(correlation, by_delay_.row(delay));
            input_step(delay, correlation, step.input_damping);
        }
        subtract_product(residual, data, modes.responses, Op::transpose, by_delay_);
        if (step.renews_map && std::isfinite(before))
            seconds_a_cell_ = deadline_.seconds_since(before) / modes.count() / state_.cells();
        if (!(energy(residual) <= settings.max_residual_growth * whole)) return false;
        if (step.renews_map && &step != &steps.back())
            modes.set_interference(state_.noise, interference_);
    }
    return energy(residual) <= whole;
}

// Beams that are far from both random and orthogonal can make it diverge.
bool Gamp::solve(MapRule& rule) {
    for (int attempt = 0;; ++attempt) {
        const std::vector<Step> steps = rule.schedule(state_, attempt);
        if (steps.empty() || is_late(2)) return false;
        if (iterate(rule, steps)) return true;
    }
}

}  // namespace hybridce
