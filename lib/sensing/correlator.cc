#include "sensing/correlator.h"

#include "numeric/linalg.h"
#include "runtime/settings.h"

namespace hybridce {
namespace {

struct CorrelatorSettings : Settings {
    CorrelatorSettings() : Settings("sensing", "sectors of 8 to 32 elements") {}
    SETTING(
        double, preference, 0.02, off(0), "of the leak into sidelobes",
        "Added to every norm. Of cells that explain the pilots equally, it prefers the best seen.");
};
const auto& settings = registered<CorrelatorSettings>();

}  // namespace

Correlator::Correlator(const Dictionary& dictionary, const Grid& grid, Cells cells)
    : coverage(dictionary, grid),
      grid(grid),
      rx_cells(grid[0] * grid[1]),
      tx_cells(grid[2] * grid[3]),
      sensing_(dictionary.shared),
      cells_(cells),
      rx_transform_(sensing_->rx.elements, &grid[0], tx_cells),
      tx_transform_(sensing_->tx.elements, &grid[2], sensing_->rx.size()),
      back_projection_(*sensing_),
      antennas_(sensing_->tx.size(), sensing_->rx.size()),
      tx_angles_(tx_cells, sensing_->rx.size()),
      flipped_(sensing_->rx.size(), tx_cells),
      weights_(rx_cells, tx_cells) {
    compute_weights();
}

void Correlator::refresh() {
    if (coverage.refresh()) compute_weights();
}

void Correlator::compute_weights() {
    // The image lacks the 1 / sqrt(Nr Nt) of the steering vectors.
    const double factor = 1.0 / sensing_->rx.size() / sensing_->tx.size();
    const double prior = settings.preference * coverage.leak * coverage.level;
    for (int row = 0; row < rx_cells; ++row) {
        for (int column = 0; column < tx_cells; ++column) {
            const float norm = coverage.norm(row, column);
            const bool used =
                cells_ == Cells::all ? norm > 1e-6 * coverage.level : coverage.sees(row, column);
            const double squared = used ? factor / (norm + prior) : 0;
            weights_.set(row, column, {std::sqrt(squared), squared});
        }
    }
}

void Correlator::correlate(const Rows& image, const Rows& measurements) {
    to_antennas(antennas_, measurements);
    to_angles(image, antennas_);
}

// Working on the conjugate gives the transmitter's transform the sign of a forward DFT.
void Correlator::to_angles(const Rows& image, const Rows& antennas) {
    tx_transform_.apply(tx_angles_, antennas);
    // The swap conjugates again. Its factor j is common to all images.
    transpose(flipped_.swapped(), tx_angles_);
    rx_transform_.apply(image, flipped_);
}

}  // namespace hybridce
