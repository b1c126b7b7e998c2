#include "gridless/report.h"

#include "numeric/linalg.h"
#include "runtime/timer.h"

namespace hybridce {

Report::Report(State& state, Noise& noise, DiffusePart& diffuse, const GridlessOptions& options)
    : state_(state),
      noise_(noise),
      diffuse_(diffuse),
      quality_(state, noise, options.max_paths),
      synthesizer_(state.dictionary.shared, state.band.subcarriers(), options.max_paths),
      shift_(1, state.band.subcarriers()) {
    if (options.array_errors) physical_.emplace(state);
}

SweepFit Report::write(Sample* channel, const Pursuit& pursuit, const Tracker* tracker) {
    PathFit& fit = state_.fit;
    const double power = state_.sweep.power, threshold = pursuit.thresholds.further;
    const auto memory = tracker ? tracker->memory() : std::nullopt;
    SweepFit result;
    {
        Timer timer(state_.times.assess);
        fit.describe_residual(state_.search.profile);
        noise_.observe();
        quality_.measure(threshold, pursuit.capped, memory);
        if (physical_) physical_->learn(noise_.level(), pursuit.thresholds.first);
    }
    {
        Timer timer(state_.times.fit);
        const double doubt =
            Thresholds::kFurtherChance * threshold / quality_.weak_path_density(threshold);
        if (!memory) {
            fit.write_deviations(result.paths, noise_.disturbance());
            fit.shrink(noise_.disturbance(), doubt);
        }
        if (tracker) tracker->describe(result.paths);
    }
    std::vector<FoundPath> described = result.paths;
    Field* field;
    FrameModel::Common common;
    {
        Timer timer(state_.times.remainder);
        field = diffuse_.fit(quality_.expected_error(), quality_.taken_in(), pursuit.unfinished,
                             memory.has_value());
    }
    {
        Timer timer(state_.times.synthesis);
        common = describe_frames(result);
        const Rows gains = describe_paths(result, common);
        synthesizer_.write(channel, angles_, gains);
        if (field) describe_remainder(result, *field, common);
    }
    Timer timer(state_.times.assess);
    // What a faint field gains is within the error of the paths' own prediction.
    if (diffuse_.faint()) field = nullptr;
    const double left = field ? diffuse_.residual_energy() : fit.residual_energy();
    quality_.write(result, field, left);
    result.residual = left / state_.sweep.samples() * power;
    result.noise_var = noise_.variance() * power;
    result.coverage = state_.search.coverage().share, result.capped = pursuit.capped && !field;
    if (physical_) keep_physical_paths(result, std::move(described), memory.has_value(), common);
    return result;
}

FrameModel::Common Report::describe_frames(SweepFit& result) {
    FrameModel* frames = state_.frames.get();
    if (!frames) return {};
    if (state_.fit.paths.empty()) frames->reset();
    const FrameModel::Common common = frames->centre();
    result.frame_phases = frames->phases, result.frame_delays = frames->delays;
    return common;
}

// A path that only sidelobes heard keeps its energy out of the others, but its gain in the air is
// a guess. It stays out of the channel. Returns the gains of the others, for angles_.
Rows Report::describe_paths(SweepFit& result, FrameModel::Common common) {
    PathFit& fit = state_.fit;
    const double amplitude = std::sqrt(state_.sweep.power);
    const Rows gains = fit.gains(amplitude);
    const Complex turn = std::polar(1.0, common.phase);
    phasors(shift_, state_.band.frequencies.data(), -common.delay);
    for (int k = 0; k < shift_.width; ++k)
        shift_.set(0, k, Complex(shift_.get(0, k)) * turn / double{state_.band.weights()[k]});
    angles_.clear();
    for (int i = 0; i < gains.count; ++i) {
        const Path& path = fit.paths[i];
        if (path.doubtful() || path.diffuse) continue;
        if (!path.seen && !state_.search.coverage().sees(path.angles)) {
            result.unseen +=
                energy(gains.row(i)) * energy(fit.atoms().space(i).row(0)) / state_.sweep.power;
            continue;
        }
        const int kept = static_cast<int>(angles_.size());
        FoundPath& found = result.paths[kept] = result.paths[i];
        found.angles = path.angles;
        found.delay = state_.band.resolves_delay() ? path.delay + common.delay : NAN;
        found.gain = path.gain * amplitude * turn;
        if (state_.dictionary.moving) {
            found.turns = path.turns;
            quality_.count_motion(i, found.turns_deviation);
        }
        hadamard(gains.row(kept), gains.row(i), shift_);
        found.power = energy(gains.row(kept)) / gains.width;
        angles_.push_back(path.angles);
    }
    result.paths.resize(angles_.size());
    return gains;
}

void Report::keep_physical_paths(SweepFit& result, std::vector<FoundPath> described, bool tracked,
                                 FrameModel::Common common) {
    const auto [rx, tx] = physical_->errors().variances;
    result.array_error = std::max(rx, tx);
    if (result.array_error == 0 || result.paths.empty() || state_.deadline.cuts()) return;
    const double signal = state_.sweep.samples() - state_.fit.residual_energy();
    SweepFit refitted;
    refitted.paths = std::move(described);
    const double dropped = physical_->refit(refitted.paths, noise_.level(), tracked);
    describe_paths(refitted, common);
    if (refitted.paths.empty()) return;
    result.paths = refitted.paths, result.error_share = std::max(dropped / signal, 0.0);
}

// After describe_paths, which leaves the band's factors in shift_.
void Report::describe_remainder(SweepFit& result, Field& field, FrameModel::Common common) {
    const DelayModes& modes = field.modes();
    const float amplitude = std::sqrt(state_.sweep.power);
    Remainder& remainder = result.remainder;
    for (int mode = 0; mode < modes.basis.count; ++mode) {
        for (int k = 0; k < shift_.width; ++k)
            remainder.band.push_back(amplitude * modes.basis.get(mode, k) * shift_.get(0, k));
    }
    field.describe(remainder);
    for (Cluster& cluster : remainder.clusters)
        cluster.delay += state_.band.resolves_delay() ? common.delay : NAN;
}

}  // namespace hybridce
