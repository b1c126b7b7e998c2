// Bayesian model averaging over five families of hypotheses: one path, an earlier sweep, the last
// search, the estimator's fit, and a flat pattern. The posterior is represented by draws.
#include <gnuradio/hybridce/beam_posterior.h>

#include "choice/decisions.h"
#include "choice/known_patterns.h"
#include "choice/one_path.h"
#include "choice/settings.h"
#include "choice/unseen_paths.h"
#include "numeric/linalg.h"

namespace hybridce {
namespace {

const auto& settings = registered<ChoiceSettings>();

// A weight this far below the highest, in nats, vanishes beside it in single precision.
constexpr float kLogNegligible = -20;

class BeamPosteriorImpl : public BeamPosterior {
public:
    explicit BeamPosteriorImpl(const BeamPairs& layout)
        : pairs_(layout),
          one_path_(pairs_),
          unstructured_(std::vector<float>(pairs_.count(), 1).data(), 1, pairs_.count(),
                        unstructured_regimes(), settings.unstructured_peak),
          draws_(pairs_.draws, pairs_.count()) {}

    void set_history(const float* powers, int sweeps) override {
        history_.emplace(powers, sweeps, pairs_.count(), history_regimes());
    }

    BeamChoice update(const Evidence& evidence) override {
        pairs_.rx.trim(), pairs_.tx.trim();
        readings_ = gather_readings(evidence, pairs_);
        const bool censored = !readings_.empty() && readings_.back().censored == Censored::below;
        floor_ = censored ? evidence.floor : 0;
        weigh_families(evidence);
        const double fit_share = draw();
        draws_.condition(readings_, pairs_);
        BeamChoice choice = choose_beam(draws_, pairs_, best_of_draws_);
        choice.fit_share = fit_share;
        return choice;
    }

    std::vector<float> information() override {
        return frame_information(draws_, pairs_, best_of_draws_, floor_);
    }

    void carry_over() override {
        std::vector<float> powers;
        for (int i = 0; i < settings.carried_draws; ++i) {
            const float* magnitudes = draws_.magnitudes[i * draws_.count / settings.carried_draws];
            for (int pair = 0; pair < pairs_.count(); ++pair)
                powers.push_back(magnitudes[pair] * magnitudes[pair]);
        }
        last_search_.emplace(powers.data(), settings.carried_draws, pairs_.count(),
                             history_regimes());
        if (!pairs_.directive()) return;
        // The directions are drawn from the family of one path, even if another is more probable.
        const Family alone{&one_path_, 0};
        std::vector<Direction> rx, tx;
        for (const Pick& pick : resample({alone}, settings.carried_draws)) {
            rx.push_back(one_path_.directions(pick.index)[0]);
            tx.push_back(one_path_.directions(pick.index)[1]);
        }
        pairs_.rx.expect(rx), pairs_.tx.expect(tx);
    }

private:
    struct Family {
        Hypotheses* hypotheses;
        float log_prior;
    };
    struct Pick {
        Hypotheses* family;
        int index;
        double quantile;  // picks the regime, from the hypothesis's posterior over them
    };

    // Picks the phasor of each reading. `out` has no columns if there are no phasors.
    void gather(Matrix& out, const std::vector<Sample>& phasors) const {
        out.reset(1, phasors.empty() ? 0 : readings_.size());
        for (int i = 0; i < out.width; ++i) out.set(0, i, phasors[readings_[i].pair]);
    }

    void weigh_families(const Evidence& evidence) {
        const Evidence::Fit& fit = evidence.fit;
        gather(phasors_, evidence.phasors);
        families_.clear(), fit_.reset();
        if (!fit.powers.empty()) add_fit(fit);
        if (history_) families_.push_back({&*history_, std::log(settings.history_prior)});
        if (last_search_) families_.push_back({&*last_search_, 0});
        if (!fit_ || !fit.trusted || families_.size() > 1) {
            if (pairs_.directive()) families_.push_back({&one_path_, 0});
            families_.push_back({&unstructured_, std::log(settings.unstructured_prior)});
        }
        for (const Family& family : families_) family.hypotheses->weigh(readings_, phasors_);
    }

    // Occam factor: each of the fit's paths has the prior of one cell of the directions.
    void add_fit(const Evidence::Fit& fit) {
        std::vector<float> powers = fit.powers;
        double mean = 1e-30;
        for (float& power : powers) mean += (power += fit.pedestal) / powers.size();
        fit_noise_power_ = fit.pedestal / mean;
        fit_.emplace(powers.data(), 1, pairs_.count(), fit_regimes(fit.unknowns));
        float log_prior = -fit.paths * std::log(pairs_.cells());
        if (phasors_.width > 0 && !fit.phasors.empty()) {
            Matrix model;
            gather(model, fit.phasors);
            log_prior += phase_evidence(phasors_, model, readings_);
        }
        families_.push_back({&*fit_, log_prior});
    }

    // Systematic resampling, as in a particle filter, but with a fixed offset.
    static std::vector<Pick> resample(const std::vector<Family>& families, int count) {
        float top = -INFINITY;
        for (const Family& family : families) {
            for (float log_weight : family.hypotheses->log_weights)
                top = std::max(top, family.log_prior + log_weight);
        }
        std::vector<float> weights;
        double total = 0;
        for (const Family& family : families) {
            for (float log_weight : family.hypotheses->log_weights) {
                const float below =
                    settings.posterior_exponent * (family.log_prior + log_weight - top);
                weights.push_back(below > kLogNegligible ? std::exp(below) : 0);
                total += weights.back();
            }
        }
        std::vector<Pick> picks;
        const double step = total / count;
        double due = step / 2;
        const float* weight = weights.data();
        for (const Family& family : families) {
            const int size = static_cast<int>(family.hypotheses->log_weights.size());
            for (int index = 0; index < size; due -= *weight++, ++index) {
                for (; due < *weight && static_cast<int>(picks.size()) < count; due += step)
                    picks.push_back({family.hypotheses, index, due / *weight});
            }
        }
        return picks;
    }

    // Whether nearly all picks are of one hypothesis.
    static bool agree(const std::vector<Pick>& picks) {
        const Pick& middle = picks[picks.size() / 2];
        const auto alike = [&](const Pick& pick) {
            return pick.family == middle.family && pick.index == middle.index;
        };
        return std::count_if(picks.begin(), picks.end(), alike) > settings.agreement * picks.size();
    }

    // The worse an earlier sweep fits, the more probable is a path that it lacks.
    float unseen_probability(const Hypotheses* family, const Regime& regime) const {
        const bool is_sweep =
            (history_ && family == &*history_) || (last_search_ && family == &*last_search_);
        return is_sweep ? settings.unseen_history +
                              settings.unseen_history_growth * regime.element_variance
                        : settings.unseen_path;
    }

    // Fills `draws_`. Returns the share of the draws that are the fit's.
    double draw() {
        const bool alone = fit_ && families_.size() == 1;
        std::vector<Pick> picks = resample(families_, pairs_.draws);
        // A concentrated posterior needs fewer draws, which saves time where the regression is
        // large.
        if (alone ||
            (static_cast<int>(readings_.size()) >= settings.regression_readings && agree(picks)))
            picks = resample(families_, std::min(settings.few_draws, pairs_.draws));
        const RealMatrix pattern(2, pairs_.count());
        RegimeFits fits;
        double fit_share = 0;
        UnseenPaths unseen(pairs_, readings_);
        draws_.count = 0;
        for (const Pick& pick : picks) {
            const bool same = &pick != picks.data() && (&pick)[-1].family == pick.family &&
                              (&pick)[-1].index == pick.index;
            if (!same) fits = pick.family->describe(pick.index, pattern[0], pattern[1]);
            const bool is_fit = fit_ && pick.family == &*fit_;
            const int regime = fits.at_quantile(pick.quantile);
            const Regime& drawn = pick.family->likelihood->regimes[regime];
            // The fit's pattern has a leakage of 1 in every pair, so that term is noise too.
            draws_.add(pattern[0], pattern[1], drawn, 1 / fits.inverse_gains[regime],
                       is_fit * (fit_noise_power_ + drawn.signal(0.0f, 1.0f)));
            if (!alone) unseen.propose(draws_, unseen_probability(pick.family, drawn));
            fit_share += 1.0 * is_fit / picks.size();
        }
        return fit_share;
    }

    Pairs pairs_;
    OnePath one_path_;
    KnownPatterns unstructured_;
    std::optional<KnownPatterns> history_, last_search_, fit_;
    float fit_noise_power_ = 0, floor_ = 0;
    std::vector<Family> families_;
    std::vector<Reading> readings_;
    Matrix phasors_;
    Draws draws_;
    std::vector<int> best_of_draws_;
};

}  // namespace

std::unique_ptr<BeamPosterior> BeamPosterior::make(const BeamPairs& pairs) {
    return std::make_unique<BeamPosteriorImpl>(pairs);
}

}  // namespace hybridce
