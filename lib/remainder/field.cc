#include "remainder/field.h"

#include <numeric>

#include "numeric/linalg.h"
#include "remainder/clusters.h"
#include "remainder/delay_choice.h"
#include "remainder/given_map.h"
#include "remainder/learned_map.h"
#include "remainder/settings.h"

namespace hybridce {
namespace {

const auto& settings = registered<RemainderSettings>();

// Size limits, which bound the time and the memory: of the delays, and of the delays times the
// cells.
constexpr int kMaxDelays = 96, kMaxValues = 1 << 23;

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
      projector_(dictionary),
      beams_(correlator.grid),
      state_(dictionary.sensing, correlator.grid),
      gamp_(state_, correlator, projector_, deadline, dictionary.sensing.chains),
      smoothed_(dictionary.sensing) {}

void Field::set_prior(const Prior& prior) {
    kind_ = prior.kind, keeps_map_ = prior.keeps_map;
    rule_.reset();
    if (kind_ == Prior::Kind::network)
        rule_ = std::make_unique<LearnedMap>(prior.values, state_.grid);
    if (kind_ == Prior::Kind::given) rule_ = std::make_unique<GivenMap>(prior.values);
}

// Returns whether there are any.
bool Field::choose_delays(const Rows& rows, const DelayProfile& profile,
                          const std::vector<SharpPath>& paths) {
    const auto weaker = [](auto& a, auto& b) { return a.energy < b.energy; };
    std::optional<double> near;
    if (state_.faint) near = std::max_element(paths.begin(), paths.end(), weaker)->delay;
    DelayModes& modes = state_.modes;
    const int width = state_.atoms.measurements;
    const int limit = std::clamp(kMaxValues / state_.cells(), 1, kMaxDelays);
    const auto candidates = candidate_delays(band_, profile, state_.noise, width, near, limit);
    if (candidates.empty()) return false;
    modes.measure(band_, candidates, rows, width);
    if (!state_.faint)
        modes.measure(band_, needed_delays(candidates, modes.overlaps, modes.powers, state_.noise),
                      rows, width);
    modes.find_basis();
    return true;
}

// Gives GAMP its data, and the prior its image of the paths.
void Field::set_up(const Rows& rows, const std::vector<SharpPath>& paths) {
    const DelayModes& modes = state_.modes;
    for (Matrix* each : {&gamp_.data, &scratch_}) each->reset(modes.basis.count, rows.width);
    multiply(gamp_.data, modes.basis, Op::conjugate, rows);
    state_.paths.reset(modes.count(), beams_.count());
    for (int delay = 0; delay < modes.count(); ++delay) {
        for (const SharpPath& path : paths) {
            const double share = std::max(1 - std::abs(path.delay - modes.delays[delay]), 0.0);
            state_.paths[delay][beams_.at(path.angles)] += share * path.energy / state_.noise;
        }
    }
}

bool Field::solve() {
    if (!rule_) return gamp_.solve(smoothed_);
    if (gamp_.solve(*rule_)) return true;
    return settings.smoothing_fallback && kind_ == Prior::Kind::network && !state_.faint &&
           !is_undersampled(state_) && gamp_.solve(smoothed_);
}

bool Field::fit(const Rows& rows, const DelayProfile& profile, double noise,
                const std::vector<SharpPath>& paths, bool faint) {
    state_.atoms.refresh(dictionary_, correlator_);
    state_.noise = noise, state_.faint = faint;
    if (!choose_delays(rows, profile, paths)) return false;
    set_up(rows, paths);
    error = comparable_error = misfit = 0;
    if (kind_ == Prior::Kind::posed) return true;
    if (!solve()) return false;
    predict_error();
    difference(scratch_, gamp_.data, gamp_.residual);
    subtract_product(rows, rows, state_.modes.basis, Op::transpose, scratch_);
    return true;
}

// v s approximates the leave-one-out residual: by how much the other measurements would miss each
// one. It is a floor under the error that the prior itself expects.
void Field::predict_error() {
    const DelayModes& modes = state_.modes;
    const std::vector<double>& uncertainty = gamp_.uncertainty;
    const double width = state_.atoms.measurements, samples = width * modes.basis.count;
    const double expected = std::accumulate(uncertainty.begin(), uncertainty.end(), 0.0);
    multiply(scratch_, modes.covariance, Op::plain, gamp_.scaled_residual);
    const double held_out =
        std::max(energy(scratch_), energy(gamp_.residual)) - state_.noise * samples;
    double beyond_noise = 0;
    for (int delay = 0; delay < modes.count(); ++delay)
        beyond_noise += uncertainty[delay] * (1 - state_.noise / modes.variances[delay]);
    misfit = std::max(beyond_noise, held_out - std::max(expected, state_.error));
    // A map follows the data that test it, so the error exceeds both figures, most with few data.
    const bool learned = state_.error > 0, determined = width >= state_.atoms.antenna_pairs;
    comparable_error = learned ? std::max(state_.error, held_out)
                               : settings.smoothed_optimism * std::max(expected, held_out);
    const double few =
        learned || determined ? settings.few_measurements : settings.few_underdetermined;
    error = (1 + few / width) * comparable_error;
    if (kind_ == Prior::Kind::given) comparable_error = 0;  // a map from outside is always used
}

// Along each mode of the band: (modes, Nr, Nt).
std::vector<Sample> Field::elements() {
    const DelayModes& modes = state_.modes;
    const int rx = dictionary_.sensing.rx.size(), tx = dictionary_.sensing.tx.size();
    const Matrix conjugate(rx, tx), by_delay(modes.count(), rx * tx);
    for (int delay = 0; delay < by_delay.count; ++delay) {
        transpose(conjugate, projector_.to_elements(state_.gain(delay)));
        for (int r = 0; r < rx; ++r) {
            std::copy_n(conjugate.re(r), tx, by_delay.re(delay) + r * tx);
            std::transform(conjugate.im(r), conjugate.im(r) + tx, by_delay.im(delay) + r * tx,
                           std::negate());
        }
    }
    const Matrix by_mode(modes.basis.count, rx * tx);
    multiply(by_mode, modes.responses, Op::transpose, by_delay);
    return packed(by_mode);
}

FieldProblem Field::problem() const {
    const AtomOverlap& atoms = state_.atoms;
    FieldProblem problem;
    problem.data = packed(gamp_.data), problem.responses = packed(state_.modes.responses);
    problem.norms.assign(atoms.norms(), atoms.norms() + state_.cells());
    problem.gathering.assign(atoms.gathering(), atoms.gathering() + state_.cells());
    for (int delay = 0; delay < state_.paths.count; ++delay)
        std::copy_n(state_.paths[delay], state_.paths.width, std::back_inserter(problem.paths));
    problem.delays = state_.modes.delays, problem.beam = atoms.deviations;
    problem.noise = state_.noise, problem.level = atoms.level;
    problem.crosstalk = atoms.crosstalk, problem.faint = state_.faint;
    return problem;
}

void Field::describe(Remainder& remainder) {
    if (kind_ == Prior::Kind::posed) return void(remainder.problem = problem());
    remainder.elements = elements();
    if (keeps_map_) remainder.map = map_by_delay(state_, band_.shape.taps);
    if (state_.faint) return;
    // GAMP has ended, so its memory is free.
    const RealMatrix& powers = state_.gathered;
    for (int delay = 0; delay < powers.count; ++delay) {
        write_powers(powers[delay], state_.gain(delay));
        smoothed_.blur.apply(powers[delay], powers[delay]);
    }
    remainder.clusters = find_clusters(powers, state_.modes.delays, state_.grid);
}

}  // namespace hybridce
