#include <gnuradio/hybridce/deadline.h>
#include "grid/support.h"
#include "numeric/simd.h"
#include "sensing/correlator.h"

namespace hybridce {
namespace {

class SwOmpImpl : public SwOmp {
public:
    SwOmpImpl(SharedSensing sensing, const SupportOptions& options, SharedDeadline deadline)
        : deadline_(std::move(deadline)),
          support_(sensing, options),
          correlator_(support_.dictionary, options.grid, Correlator::Cells::seen),
          subcarriers_(support_.sweep.count),
          correlations_(correlator_.rx_cells * subcarriers_, correlator_.tx_cells),
          update_(correlator_.rx_cells, correlator_.tx_cells),
          no_projection_(1, subcarriers_),
          as_published_(options.as_published) {}

    SweepFit estimate(Sample* channel, const Sample* white, double noise_var) override {
        if (support_.start(white, noise_var)) pursue();
        return support_.finish(channel);
    }

private:
    void pursue() {
        Wls& wls = support_.wls;
        correlator_.refresh();
        for (int k = 0; k < subcarriers_; ++k) {
            correlator_.correlate(correlations_.rows(k, update_.count, subcarriers_),
                                  support_.sweep.row(k));
        }
        int cell = deflate_and_select(no_projection_);
        while (true) {
            const Angles angles = cell_angles(cell, correlator_.grid);
            // The paper's rule needs the right noise variance, and never asks if there is a first
            // path.
            const bool tested = !support_.noise_known() ||
                                (!as_published_ && (wls.size() == 0 || support_.above_noise()));
            if (tested && support_.significance(angles) < support_.threshold) return;
            if (!support_.add(angles) || wls.full() || support_.explained() || deadline_->cuts())
                return;
            // The residual changed by one rank, and so does its correlation.
            correlator_.correlate(update_, wls.last_direction());
            cell = deflate_and_select(wls.last_projection());
        }
    }

    // Takes update_ * projection[k] from each correlation. Returns the cell where the sum of
    // their magnitudes is largest.
    int deflate_and_select(const Rows projection) {
        const Rows all = correlations_, update = update_;
        const int subcarriers = subcarriers_;
        float best = -1;
        int best_cell = 0;
        for (int row = 0; row < update.count; ++row) {
            for (int column = 0; column < update.width; column += kLanes) {
                const CVec change = load(update, row, column);
                Vec score{};
                for (int k = 0; k < subcarriers; ++k) {
                    CVec value = load(all, row * subcarriers + k, column);
                    value.add(-projection.get(0, k), change);
                    store(all, row * subcarriers + k, column, value);
                    score += sqrt(value.power());
                }
                score *= at(correlator_.weights(row) + column);
                if (largest(score) <= best) continue;
                for (int lane = 0; lane < kLanes; ++lane) {
                    if (score[lane] <= best) continue;
                    best = score[lane];
                    best_cell = row * update.width + column + lane;
                }
            }
        }
        return best_cell;
    }

    const SharedDeadline deadline_;
    Support support_;
    Correlator correlator_;
    int subcarriers_;
    Matrix correlations_;  // row (rx cell, subcarrier)
    Matrix update_, no_projection_;
    bool as_published_;
};

}  // namespace

std::unique_ptr<SwOmp> SwOmp::make(SharedSensing sensing, const SupportOptions& options,
                                   SharedDeadline deadline) {
    return std::make_unique<SwOmpImpl>(std::move(sensing), options, std::move(deadline));
}

}  // namespace hybridce
