// Builds the stages of the gridless estimator, and passes each sweep through them.
#include <gnuradio/hybridce/gridless.h>

#include <utility>

#include "assessment/physical_paths.h"
#include "frames/drifting_frames.h"
#include "frames/independent_frames.h"
#include "gridless/pursuit.h"
#include "gridless/report.h"
#include "runtime/timer.h"

namespace hybridce {
namespace {

std::unique_ptr<FrameModel> make_frame_model(Frames kind, Dictionary& dictionary, const Band& band,
                                             Deadline& deadline) {
    if (kind == Frames::drifting)
        return std::make_unique<DriftingFrames>(dictionary, band, deadline);
    if (kind == Frames::independent) return std::make_unique<IndependentFrames>(dictionary, band);
    return nullptr;
}

class GridlessImpl : public Gridless {
public:
    GridlessImpl(SharedSensing sensing, const BandShape& shape, const GridlessOptions& options,
                 SharedDeadline deadline)
        : deadline_(std::move(deadline)),
          noise_is_separable_(options.frames != Frames::independent && shape.bins.size() > 1),
          dictionary_(sensing, options.doppler),
          band_(shape),
          sweep_(dictionary_, band_.subcarriers()),
          search_(dictionary_, band_, *deadline_),
          fit_(dictionary_, search_.coverage(), band_, options.max_paths, *deadline_),
          noise_(sweep_, fit_, search_.profile),
          colour_(band_, fit_, noise_),
          frames_(make_frame_model(options.frames, dictionary_, band_, *deadline_)),
          tracker_(options.track ? std::make_unique<Tracker>(dictionary_, band_, sweep_, search_,
                                                             fit_, noise_, options.max_paths)
                                 : nullptr),
          diffuse_(dictionary_, band_, search_, fit_, noise_, options, *deadline_),
          pursuit_(dictionary_, sweep_, search_, fit_, noise_, frames_.get(), tracker_.get(),
                   diffuse_, *deadline_, times),
          quality_(dictionary_, band_, fit_, noise_, options.max_paths),
          physical_(options.array_errors
                        ? std::make_unique<PhysicalPaths>(dictionary_, fit_, noise_)
                        : nullptr),
          report_(dictionary_, band_, sweep_, search_.coverage(), options.max_paths) {}

    SweepFit estimate(Sample* channel, const Sample* white, double noise_var,
                      const std::vector<FoundPath>& directions) override {
        SweepFit result;
        find_paths({white, noise_var, directions});
        std::vector<FoundPath> all = result.paths = assess_paths();
        Field* field = fit_remainder();
        const double unseen = write_channel(result, channel, field);
        write_verdict(result, field, unseen);
        keep_physical_paths(result, std::move(all));
        return result;
    }

    void set_prior(const Prior& prior) override { diffuse_.set_prior(prior); }

private:
    struct Input {
        const Sample* white;
        double noise_var;
        const std::vector<FoundPath>& directions;
    };

    // Returns false if it has stopped because `colour` has found better weights.
    bool pursue(const Input& input, NoiseColour* colour) {
        sweep_.load(input.white, band_.weights());
        if (frames_) {
            frames_->directions = input.directions;
            for (FoundPath& path : frames_->directions) path.power /= sweep_.power;
        }
        noise_.start(input.noise_var);
        return pursuit_.run(colour);
    }

    // The pursuit runs again if the noise proves coloured, and for each rival start of the frames.
    void find_paths(const Input& input) {
        const double before = deadline_->seconds_left();
        band_.weigh(band_.shape.weights);
        if (frames_) frames_->start = 0;
        for (colour_.start(); !pursue(input, &colour_);) band_.weigh(colour_.weights());
        if (frames_) choose_start(input, deadline_->seconds_since(before));
        if (!tracker_) return;
        Timer timer(times.fit);
        tracker_->conclude();
        if (frames_) frames_->remember();
    }

    // Ends with the fit that has the shortest description. The first one took `seconds`.
    void choose_start(const Input& input, double seconds) {
        const double noise = noise_.thermal();
        const auto length = [&] {
            double total = fit_.residual_energy() / noise + frames_->description_length();
            for (const Path& path : fit_.paths) {
                // Earlier sweeps have paid for a tracked path.
                if (path.track < 0)
                    total += path_description_length(path.significance / noise, path.threshold,
                                                     fit_.dimensions_a_path());
            }
            return total;
        };
        std::vector<double> lengths{length()};
        // There must be time for the next start, and then for the best one again.
        while (frames_->start + 1 < frames_->starts && !deadline_->cuts(2 * seconds))
            ++frames_->start, pursue(input, nullptr), lengths.push_back(length());
        const int best = std::min_element(lengths.begin(), lengths.end()) - lengths.begin();
        if (std::exchange(frames_->start, best) != best) pursue(input, nullptr);
    }

    std::optional<TrackedError> tracked() const {
        return tracker_ ? tracker_->error() : std::nullopt;
    }

    // Measures the fit's errors, and then shrinks its gains. Returns the paths' deviations and ids.
    std::vector<FoundPath> assess_paths() {
        const Thresholds& thresholds = pursuit_.thresholds;
        {
            Timer timer(times.assess);
            noise_.measure();
            quality_.measure(thresholds.new_path, frames_ ? frames_->error_inflation() : 1,
                             tracked());
            if (physical_) physical_->learn(thresholds.any_path, *deadline_);
        }
        Timer timer(times.fit);
        std::vector<FoundPath> found;
        if (!tracked()) {
            fit_.write_deviations(found, noise_.total());
            fit_.shrink(noise_.total(), thresholds.false_path_density() /
                                            quality_.weak_path_density(thresholds.new_path));
        }
        if (tracker_) tracker_->describe(found);
        return found;
    }

    Field* fit_remainder() {
        Timer timer(times.remainder);
        return diffuse_.fit({quality_.expected_error(), quality_.estimation_error(),
                             pursuit_.unfinished, tracked().has_value()});
    }

    // Returns the energy of the paths that only sidelobes heard.
    double write_channel(SweepFit& result, Sample* channel, Field* field) {
        Timer timer(times.synthesis);
        if (frames_ && fit_.paths.empty()) frames_->reset();
        report_.set_common(frames_ ? frames_->centre() : FrameModel::Common{});
        if (frames_) result.frame_phases = frames_->phases, result.frame_delays = frames_->delays;
        const Report::Written written = report_.write_paths(result.paths, fit_);
        for (std::size_t i = 0; i < result.paths.size() && dictionary_.has_doppler; ++i)
            quality_.add_doppler_error(written.indices[i], result.paths[i].deviations.doppler);
        report_.write_channel(channel);
        if (field) report_.write_remainder(result.remainder, *field);
        return written.unseen;
    }

    void write_verdict(SweepFit& result, const Field* field, double unseen) {
        Timer timer(times.assess);
        // What a field of weak paths gains is within the error of the paths' own prediction.
        if (diffuse_.is_faint()) field = nullptr;
        const double left = field ? diffuse_.residual_energy() : fit_.residual_energy();
        ErrorBudget budget =
            field ? quality_.budget(unseen, {field->error, field->misfit, left,
                                             1.0 * result.paths.size() / fit_.paths.size()})
                  : quality_.budget(unseen);
        if (frames_) budget.estimation += frames_->masked_share() * (fit_.pilot_energy() - left);
        budget.noise_is_separable = noise_is_separable_;
        judge(result, budget);
        if (result.suspect && result.misfit > 0 && !deadline_->cuts())
            quality_.split_misfit(result);
        result.residual = left / sweep_.samples() * sweep_.power;
        result.noise_var = noise_.variance() * sweep_.power;
        result.coverage = search_.coverage().share, result.capped = pursuit_.capped && !field;
    }

    // The channel keeps what was fitted to the arrays' errors, but the reported paths do not.
    void keep_physical_paths(SweepFit& result, std::vector<FoundPath> found) {
        if (!physical_) return;
        Timer timer(times.assess);
        result.array_error = physical_->error_variance();
        if (result.array_error == 0 || result.paths.empty() || deadline_->cuts()) return;
        const double signal = fit_.pilot_energy() - fit_.residual_energy();
        const double dropped = physical_->refit(found, tracked().has_value());
        report_.write_paths(found, fit_);
        if (!found.empty())
            result.paths = found, result.error_share = std::max(dropped / signal, 0.0);
    }

    const SharedDeadline deadline_;
    const bool noise_is_separable_;
    Dictionary dictionary_;
    Band band_;
    Sweep sweep_;
    PathSearch search_;
    PathFit fit_;
    Noise noise_;
    NoiseColour colour_;
    const std::unique_ptr<FrameModel> frames_;  // null for steady frames
    const std::unique_ptr<Tracker> tracker_;    // null for independent sweeps
    DiffusePart diffuse_;
    Pursuit pursuit_;
    FitQuality quality_;
    const std::unique_ptr<PhysicalPaths> physical_;  // null if the arrays count as exact
    Report report_;
};

}  // namespace

std::unique_ptr<Gridless> Gridless::make(SharedSensing sensing, const BandShape& band,
                                         const GridlessOptions& options, SharedDeadline deadline) {
    return std::make_unique<GridlessImpl>(std::move(sensing), band, options, std::move(deadline));
}

}  // namespace hybridce
