#include <numeric>

#include <gnuradio/hybridce/deadline.h>
#include "grid/support.h"
#include "numeric/linalg.h"
#include "runtime/settings.h"

namespace hybridce {
namespace {

constexpr int kRx = 1, kTx = 3;  // the axes of linear arrays

struct RankingSettings : Settings {
    RankingSettings() : Settings("grid", "the paper's link") {}
    SETTING(double, threshold_fall, 0.7, kAlwaysOn, "share",
            "The threshold that a cell must pass falls to this in each round.");
    SETTING(double, refinement_gain, 1.5, off(1e9), "of its energy",
            "The most that a cell gains by moving on the fine grid.");
};
const auto& settings = registered<RankingSettings>();

// A bound against a threshold that never arrives. So many rounds span 60 dB.
constexpr int kRounds = 40;

class RankedPursuitImpl : public RankedPursuit {
public:
    RankedPursuitImpl(SharedSensing sensing, const SupportOptions& options, const Grid& fine,
                      int strongest, int shortlist, SharedDeadline deadline)
        : deadline_(std::move(deadline)),
          support_(sensing, options),
          options_(options),
          fine_(fine),
          strongest_(strongest),
          shortlist_(shortlist),
          ranking_(options.grid[0] * options.grid[1] * options.grid[2] * options.grid[3]),
          products_(strongest),
          strong_pilots_(strongest, sensing->measurements()),
          first_axis_(sensing->rx.size() >= sensing->tx.size() ? kRx : kTx) {}

    SweepFit estimate(Sample* channel, const Sample* white, const float* scores,
                      double noise_var) override {
        if (support_.start(white, noise_var)) {
            if (options_.as_published) {
                follow_paper(scores);
            } else {
                do select(scores);
                while (support_.lower_noise() && !deadline_->cuts());
            }
        }
        return support_.finish(channel);
    }

private:
    bool refining() const { return fine_[kRx] > 0; }
    int cells() const { return static_cast<int>(ranking_.size()); }

    void rank(const float* scores, int depth) {
        const auto higher = [scores](int a, int b) {
            return scores[a] != scores[b] ? scores[a] > scores[b] : a < b;
        };
        std::iota(ranking_.begin(), ranking_.end(), 0);
        std::nth_element(ranking_.begin(), ranking_.begin() + depth - 1, ranking_.end(), higher);
        std::sort(ranking_.begin(), ranking_.begin() + depth, higher);
    }

    // Walks down the ranking and takes the cells that remove more energy than noise would. The
    // threshold starts high and falls, so that a path's own cell is taken before its neighbours.
    void select(const float* scores) {
        const int depth = std::clamp(shortlist_, 1, cells());
        const double noise_share = support_.sweep.count;
        // An atom takes in K noise variances, so it must hold as much signal again to be of use.
        const double least = std::max(support_.threshold, 2 * noise_share);
        rank(scores, depth);
        benefits_.assign(depth, INFINITY);
        double threshold = settings.threshold_fall *
                           support_.significance(cell_angles(ranking_[0], options_.grid));
        for (int round = 0; round < kRounds; ++round) {
            threshold = std::max(threshold, least);

            double best_left = 0;
            for (int i = 0; i < depth && !support_.wls.full(); ++i) {
                const double doubt = std::max(-scores[ranking_[i]], 0.0f) * std::sqrt(noise_share);
                const double own_threshold = std::max(threshold, least + doubt);
                const double promising =
                    noise_share + (own_threshold - noise_share) / settings.refinement_gain;
                if (benefits_[i] > promising * support_.level()) {
                    if (support_.wls.size() > 0 && deadline_->cuts()) return;
                    benefits_[i] = try_cell(ranking_[i], promising, own_threshold);
                }
                best_left = std::max(best_left, benefits_[i]);
            }
            if (threshold == least) return;
            threshold = settings.threshold_fall * std::min(threshold, best_left / support_.level());
        }
    }

    // Returns the energy that the cell would still remove.
    double try_cell(int cell, double promising, double threshold) {
        Angles angles = cell_angles(cell, options_.grid);
        double significance = support_.significance(angles);
        if (refining() && significance > promising) significance = refine_nearby(angles);
        return significance > threshold && support_.add(angles) ? 0
                                                                : significance * support_.level();
    }

    // Climbs on the fine grid, axis by axis, against the residual on all subcarriers.
    double refine_nearby(Angles& angles) {
        for (int axis : {kRx, kTx}) {
            const double cell = std::round((angles[axis] / kPi + 1) * fine_[axis] / 2);
            angles[axis] = cell_phase(cell, fine_[axis]);
        }
        double best = support_.significance(angles);
        for (int turn = 0; turn < 4; ++turn) {
            const int axis = turn % 2 == 0 ? first_axis_ : kRx + kTx - first_axis_;
            const int reach = (fine_[axis] + options_.grid[axis] - 1) / options_.grid[axis];
            const double start = best;
            for (int direction : {1, -1}) {
                for (int step = 0; step < reach && fine_[axis] > 1; ++step) {
                    Angles next = angles;
                    next[axis] += direction * 2 * kPi / fine_[axis];
                    const double significance = support_.significance(next);
                    if (significance <= best) break;
                    best = significance;
                    angles = next;
                }
                if (best > start) break;
            }
            if (turn > 0 && best == start) break;
        }
        return best;
    }

    // Takes every ranked cell in turn, until the residual is down to the noise.
    void follow_paper(const float* scores) {
        rank(scores, cells());
        if (refining()) {
            rank_subcarriers(subcarrier_order_, support_.sweep, strongest_);
            for (int i = 0; i < strongest_; ++i) {
                copy(strong_pilots_.row(i), support_.sweep.row(subcarrier_order_[i]));
            }
        }
        const int held_axis = kRx + kTx - first_axis_;
        tried_.assign(options_.grid[held_axis], false);
        for (int cell : ranking_) {
            Angles angles = cell_angles(cell, options_.grid);
            if (refining()) {
                // The first search replaces one angle, so the outcome depends on the other alone.
                const int held =
                    held_axis == kTx ? cell % options_.grid[kTx] : cell / options_.grid[kTx];
                if (tried_[held]) continue;
                tried_[held] = true;
                for (int axis : {first_axis_, held_axis, first_axis_, held_axis}) {
                    search_whole_axis(angles, axis);
                }
            }
            support_.add(angles);
            if (support_.wls.full() || support_.explained() || deadline_->cuts()) return;
        }
    }

    void search_whole_axis(Angles& angles, int axis) {
        double best = -1;
        Angles next = angles;
        for (int cell = 0; cell < fine_[axis]; ++cell) {
            next[axis] = cell_phase(cell, fine_[axis]);
            const Rows atom = support_.atom(next);
            inner(products_.data(), 0, atom, strong_pilots_);
            double score = 0;
            for (Sample product : products_) score += std::sqrt(std::norm(product));
            score /= std::sqrt(energy(atom)) + 1e-20;
            if (score > best) best = score, angles = next;
        }
    }

    const SharedDeadline deadline_;
    Support support_;
    SupportOptions options_;
    Grid fine_;
    int strongest_, shortlist_;
    std::vector<int> ranking_, subcarrier_order_;
    std::vector<bool> tried_;
    std::vector<double> benefits_;
    std::vector<Sample> products_;
    Matrix strong_pilots_;
    int first_axis_;  // the larger array is refined first
};

}  // namespace

std::unique_ptr<RankedPursuit> RankedPursuit::make(SharedSensing sensing,
                                                   const SupportOptions& options, const Grid& fine,
                                                   int strongest, int shortlist,
                                                   SharedDeadline deadline) {
    return std::make_unique<RankedPursuitImpl>(std::move(sensing), options, fine, strongest,
                                               shortlist, std::move(deadline));
}

}  // namespace hybridce
