#include <gnuradio/hybridce/power_estimator.h>

#include "assessment/verdict.h"
#include "numeric/linalg.h"
#include "power/power_pursuit.h"

namespace hybridce {
namespace {

class PowerEstimatorImpl : public PowerEstimator {
public:
    PowerEstimatorImpl(SharedSensing sensing, const BandShape& band, const PowerOptions& options,
                       SharedDeadline deadline)
        : dictionary_(sensing),
          magnitudes_(dictionary_, band),
          pursuit_(dictionary_, magnitudes_, options, std::move(deadline)),
          synthesizer_(sensing, options.max_paths, options.max_paths),
          gains_(options.max_paths, options.max_paths),
          array_errors_(options.array_errors) {}

    SweepFit estimate(Sample* parts, const Sample* white, const float* highest,
                      double noise_var) override {
        magnitudes_.load(white, highest);
        pursuit_.run();
        SweepFit result;
        const double power = magnitudes_.power(),
                     noise = noise_level(power > 0 ? noise_var / power : -1);
        if (array_errors_)
            result.array_error =
                std::max(pursuit_.errors.variances[0], pursuit_.errors.variances[1]);
        result.paths.resize(pursuit_.model.paths.size());
        pursuit_.fit.write_deviations(result.paths, pursuit_.model, pursuit_.ridge(),
                                      pursuit_.errors);
        const double unseen = describe_paths(result, parts);
        judge(result, error_budget(noise, unseen));

        result.noise_var = noise * power;
        result.residual = pursuit_.model.pedestal * power;
        result.scatter = pursuit_.fit.variance(pursuit_.model) * power;
        result.coverage = pursuit_.search.coverage().share;
        result.capped = static_cast<int>(pursuit_.model.paths.size()) == gains_.count;
        return result;
    }

private:
    double noise_level(double stated) const {
        const double pedestal = pursuit_.model.pedestal;
        const double measured = magnitudes_.floor.value_or(pedestal);
        return stated < 0 ? measured
                          : reconcile(stated, {measured, 1.0 * dictionary_.measurements});
    }

    // A path that only sidelobes heard stays out, as in the coherent fit. Returns the energy of
    // those.
    double describe_paths(SweepFit& result, Sample* parts) {
        double unseen = 0;
        const double amplitude = std::sqrt(magnitudes_.power());
        std::vector<Position> positions;
        clear(gains_);
        for (std::size_t i = 0; i < pursuit_.model.paths.size(); ++i) {
            const PowerPath& path = pursuit_.model.paths[i];
            if (!pursuit_.search.coverage().sees(path.angles)) {
                unseen += path.power() * energy(pursuit_.fit.atom(i));
                continue;
            }
            const int kept = static_cast<int>(positions.size());
            FoundPath& found = result.paths[kept] = result.paths[i];
            found.angles = path.angles, found.power = path.power() * magnitudes_.power();
            for (int axis : dictionary_.axes)
                found.deviations.angles[axis] =
                    std::hypot(found.deviations.angles[axis], path.doubts[axis]);
            found.ambiguous = i == 0 && pursuit_.ambiguous;
            gains_.set(kept, 0, path.gain * amplitude);
            if (i > 0) gains_.set(kept, i, std::sqrt(path.incoherent) * amplitude);
            positions.push_back({path.angles});
        }
        result.paths.resize(positions.size());
        synthesizer_.write(parts, positions, gains_);
        return unseen;
    }

    // The energy of a path whose powers would vary over the frames as much as the residual does.
    // The first path's atom stands in for its own.
    double hidden_energy() const {
        const PowerFit& fit = pursuit_.fit;
        const double size = dictionary_.measurements, norm = energy(fit.atom(0)) + 1e-30;
        double squares = 0;
        for (int p = 0; p < dictionary_.sensing.measurements(); ++p)
            squares += std::pow(std::norm(fit.atom(0).get(0, p)) / norm, 2);
        // The sweep has unit mean power, so its powers vary twice as much as its magnitudes.
        const double variation = 4 * fit.variance_where(magnitudes_.measured()) * size;
        return std::sqrt(variation / std::max(squares - 1 / size, 1 / size));
    }

    // The error is that of the magnitudes which the paths predict, without noise. The pedestal
    // holds whatever paths were missed.
    ErrorBudget error_budget(double noise, double unseen) const {
        const PowerFit& fit = pursuit_.fit;
        const PowerModel& model = pursuit_.model;
        const double quiet = fit.quiet_variance(noise, true), size = dictionary_.measurements;
        double found = 0, excess = 0;
        for (int p = 0; p < dictionary_.sensing.measurements(); ++p) {
            if (!magnitudes_.measured()[p]) continue;
            const double power = std::pow(fit.fitted()[p], 2),
                         signal = std::max(power - model.pedestal, 0.0);
            found += signal;
            excess += fit.held_out()[p] - quiet * (1 + signal / power);
        }
        const double hidden =
            model.paths.empty() ? 0 : std::min(model.pedestal * size, hidden_energy());
        ErrorBudget budget;
        budget.found = found - unseen, budget.unseen = unseen;
        budget.estimation = fit.unknowns(model.paths.size()) * 2 * quiet;
        budget.missed = std::max((model.pedestal - noise) * size, hidden);
        budget.misfit.inside = std::max(excess, 0.0);
        return budget;
    }

    Dictionary dictionary_;
    Magnitudes magnitudes_;
    PowerPursuit pursuit_;
    Synthesizer synthesizer_;
    Matrix gains_;  // (paths, parts)
    const bool array_errors_;
};

}  // namespace

std::unique_ptr<PowerEstimator> PowerEstimator::make(SharedSensing sensing, const BandShape& band,
                                                     const PowerOptions& options,
                                                     SharedDeadline deadline) {
    return std::make_unique<PowerEstimatorImpl>(std::move(sensing), band, options,
                                                std::move(deadline));
}

}  // namespace hybridce
