#include <gnuradio/hybridce/beam_posterior.h>

#include "choice/decisions.h"
#include "choice/known_patterns.h"
#include "choice/one_path.h"
#include "choice/unseen_paths.h"
#include "numeric/linalg.h"

namespace hybridce {
namespace {

// These were found by trial on the scenes of `hybridce bench --only choice`, with training rays.

// The families' priors, over that of one path. The fit and the last run have the same as that.
constexpr float kUnstructured = 0.05f, kHistory = 2;
// Without structure, the best beam can be this many times as high as a typical one.
constexpr float kUnstructuredReach = 10;
// The probability of a stronger path that no frame has seen: beside paths, without structure, and
// beside an earlier sweep. The last grows by that sweep's `Regime::roughness`.
constexpr float kUnseenPath = 0.35f, kUnseenUnstructured = 0.7f, kUnseenHistory = 0.1f;
// The regimes are wider than any one bench. With this exponent on the weights, the confidence is
// right on average.
constexpr float kSharpening = 1.1f;
// A trusted fit alone needs few draws. So do many readings, if this share of the draws agree.
constexpr double kAgreeing = 0.9;
constexpr int kFewDraws = 32;
constexpr std::size_t kManyReadings = 100;
// The last run's posterior is carried over by so many draws.
constexpr int kCarried = 16;

class BeamPosteriorImpl : public BeamPosterior {
public:
    explicit BeamPosteriorImpl(const BeamPairs& layout)
        : pairs_(layout),
          one_path_(pairs_),
          unstructured_(std::vector<float>(pairs_.count(), 1).data(), 1, pairs_.count(),
                        unstructured_regimes(), kUnstructuredReach),
          draws_(pairs_.count()) {}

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
        for (int i = 0; i < kCarried; ++i) {
            const float* magnitudes = draws_.magnitudes[i * draws_.count / kCarried];
            for (int pair = 0; pair < pairs_.count(); ++pair)
                powers.push_back(magnitudes[pair] * magnitudes[pair]);
        }
        last_run_.emplace(powers.data(), kCarried, pairs_.count(), history_regimes());
        if (!pairs_.tell_directions()) return;
        // Other families may hold the posterior, but the directions must still follow the path.
        const Family alone{&one_path_, 0};
        std::vector<Direction> rx, tx;
        for (const Pick& pick : resample({alone}, kCarried)) {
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
        double quantile;  // of the regimes
    };

    // One entry for each reading, or none.
    void gather(Matrix& out, const std::vector<Sample>& phasors) const {
        out.reset(1, phasors.empty() ? 0 : readings_.size());
        for (int i = 0; i < out.width; ++i) out.set(0, i, phasors[readings_[i].pair]);
    }

    void weigh_families(const Evidence& evidence) {
        const Evidence::Fit& fit = evidence.fit;
        gather(phasors_, evidence.phasors);
        families_.clear(), fit_.reset();
        if (!fit.powers.empty()) add_fit(fit);
        if (history_) families_.push_back({&*history_, std::log(kHistory)});
        if (last_run_) families_.push_back({&*last_run_, 0});
        if (!fit_ || !fit.trusted || families_.size() > 1) {
            if (pairs_.tell_directions()) families_.push_back({&one_path_, 0});
            families_.push_back({&unstructured_, std::log(kUnstructured)});
        }
        for (const Family& family : families_) family.hypotheses->weigh(readings_, phasors_);
    }

    // Each of its paths could have been in any cell, as that of a hypothesis of one path could.
    void add_fit(const Evidence::Fit& fit) {
        std::vector<float> powers = fit.powers;
        double mean = 1e-30;
        for (float& power : powers) mean += (power += fit.pedestal) / powers.size();
        fit_pedestal_ = fit.pedestal / mean;
        fit_.emplace(powers.data(), 1, pairs_.count(), fit_regimes(fit.unknowns));
        float log_prior = -fit.paths * std::log(pairs_.cells());
        if (phasors_.width > 0 && !fit.phasors.empty()) {
            Matrix model;
            gather(model, fit.phasors);
            log_prior += phase_evidence(phasors_, model, readings_);
        }
        families_.push_back({&*fit_, log_prior});
    }

    // Systematic resampling.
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
                const float below = kSharpening * (family.log_prior + log_weight - top);
                weights.push_back(below > -20 ? std::exp(below) : 0), total += weights.back();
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

    // Whether most are the fit's, or lie within a beamwidth of each other.
    bool agree(const std::vector<Pick>& picks) const {
        const Pick& middle = picks[picks.size() / 2];
        const auto alike = [&](const Pick& pick) {
            if (pick.family != middle.family) return false;
            return pick.index == middle.index ||
                   (pick.family == &one_path_ && one_path_.are_near(pick.index, middle.index));
        };
        return std::count_if(picks.begin(), picks.end(), alike) > kAgreeing * picks.size();
    }

    float unseen_probability(const Hypotheses* family, const Regime& regime) const {
        if (family == &one_path_ || (fit_ && family == &*fit_)) return kUnseenPath;
        return family == &unstructured_ ? kUnseenUnstructured : kUnseenHistory + regime.roughness;
    }

    // Returns the share of the draws that are the fit's.
    double draw() {
        const bool alone = fit_ && families_.size() == 1;
        std::vector<Pick> picks = resample(families_, kDraws);
        if (alone || (readings_.size() >= kManyReadings && agree(picks)))
            picks = resample(families_, kFewDraws);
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
            // A fit's regimes have no array behind them, so what they add to its powers is noise.
            draws_.add(pattern[0], pattern[1], drawn, 1 / fits.inverse_gains[regime],
                       is_fit * (fit_pedestal_ + drawn.signal(0.0f, 1.0f)));
            if (!alone) unseen.propose(draws_, unseen_probability(pick.family, drawn));
            fit_share += 1.0 * is_fit / picks.size();
        }
        return fit_share;
    }

    Pairs pairs_;
    OnePath one_path_;
    KnownPatterns unstructured_;
    std::optional<KnownPatterns> history_, last_run_, fit_;
    float fit_pedestal_ = 0, floor_ = 0;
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
