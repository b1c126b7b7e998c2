#include <gnuradio/hybridce/gridless.h>

#include <utility>

#include "frames/drifting_frames.h"
#include "frames/independent_frames.h"
#include "gridless/report.h"

namespace hybridce {
namespace {

// The fit starts again with new weights for the subcarriers at most this often.
constexpr int kWeighings = 3;

State& with_frame_model(State& state, const GridlessOptions& options) {
    if (options.frames == Frames::drifting) {
        state.frames = std::make_unique<DriftingFrames>(state.dictionary, state.band);
    } else if (options.frames == Frames::independent) {
        state.frames = std::make_unique<IndependentFrames>(state.dictionary, state.band);
    }
    return state;
}

class GridlessImpl : public Gridless {
public:
    GridlessImpl(SharedSensing sensing, const BandShape& shape, const GridlessOptions& options)
        : state_(sensing, shape, options, times),
          noise_(state_),
          diffuse_(state_, noise_, options),
          pursuit_(with_frame_model(state_, options), noise_, diffuse_, options.max_paths),
          report_(state_, noise_, diffuse_, options) {
        if (options.track) tracker_ = std::make_unique<Tracker>(state_, noise_, options.max_paths);
    }

    SweepFit estimate(Sample* channel, const Sample* white, double noise_var,
                      const std::vector<FoundPath>& directions) override {
        const double start = state_.deadline.seconds_left();
        state_.band.weigh(state_.band.shape.weights);
        const auto fit = [&](bool may_reweigh) {
            state_.sweep.load(white, state_.band.weights());
            if (state_.frames) {
                state_.frames->directions = directions;
                for (FoundPath& path : state_.frames->directions) path.power /= state_.sweep.power;
            }
            noise_.start(noise_var);
            return pursuit_.run(tracker_.get(), may_reweigh);
        };
        if (state_.frames) state_.frames->start = 0;
        for (int weighings = 0; const auto weights = fit(weighings < kWeighings); ++weighings)
            state_.band.weigh(*weights);
        if (state_.frames)
            try_other_starts([&] { fit(false); }, state_.deadline.seconds_since(start));
        if (tracker_) tracker_->conclude();
        if (tracker_ && state_.frames) state_.frames->remember();
        return report_.write(channel, pursuit_, tracker_.get());
    }

    void set_prior(const Prior& prior) override { diffuse_.set_prior(prior); }

private:
    // Ends with the fit that describes the sweep most briefly. The first one took `seconds`.
    template <typename Fit>
    void try_other_starts(Fit fit, double seconds) {
        FrameModel& frames = *state_.frames;
        const double noise = noise_.level();
        const auto length = [&] {
            double total = state_.fit.residual_energy() / noise + frames.price();
            // Earlier sweeps have paid for the tracked paths.
            for (const Path& path : state_.fit.paths)
                total +=
                    (path.track < 0) * (path.threshold + std::log1p(path.significance / noise));
            return total;
        };
        std::vector<double> lengths{length()};
        // There must be time for the next start, and then for the best one again.
        while (frames.start + 1 < frames.starts && !state_.deadline.cuts(2 * seconds))
            ++frames.start, fit(), lengths.push_back(length());
        const int best =
            static_cast<int>(std::min_element(lengths.begin(), lengths.end()) - lengths.begin());
        if (std::exchange(frames.start, best) != best) fit();
    }

    State state_;
    Noise noise_;
    DiffusePart diffuse_;
    Pursuit pursuit_;
    std::unique_ptr<Tracker> tracker_;
    Report report_;
};

}  // namespace

std::unique_ptr<Gridless> Gridless::make(SharedSensing sensing, const BandShape& band,
                                         const GridlessOptions& options, SharedDeadline) {
    return std::make_unique<GridlessImpl>(std::move(sensing), band, options);
}

}  // namespace hybridce
