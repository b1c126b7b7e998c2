#include "choice/pairs.h"

namespace hybridce {
namespace {

std::vector<char> in_table(const BeamPairs& layout, const std::vector<int>& beam_of, int beams) {
    std::vector<char> marks(beams);
    for (int pair : layout.table) marks[beam_of[pair]] = true;
    return marks;
}

// As for the search of powers: planar arrays at both ends cannot afford the finer grid.
int oversampling(const BeamPairs& layout) {
    int axes = 0;
    for (const End* end : {&layout.rx, &layout.tx})
        axes += (end->shape.elements[0] > 1) + (end->shape.elements[1] > 1);
    return axes > 2 ? 2 : 3;
}

}  // namespace

Pairs::Pairs(const BeamPairs& layout)
    : rx_of(layout.rx_of),
      tx_of(layout.tx_of),
      frames(layout.frames),
      chains(layout.chains),
      table(layout.table),
      table_gains(layout.table_gains),
      table_chains(layout.table_chains),
      rx(layout.rx, 1, in_table(layout, rx_of, layout.rx_beams), oversampling(layout), kDraws),
      tx(layout.tx, -1, in_table(layout, tx_of, layout.tx_beams), oversampling(layout), kDraws) {
    for (int pair = 0; pair < measurements(); ++pair)
        level += rx.mean_powers[rx_of[pair]] * tx.mean_powers[tx_of[pair]] / measurements();
    for (int pair = 0; pair < count(); ++pair) {
        rx_leak.push_back(rx.steers * rx.mean_powers[rx_of[pair]] / level);
        tx_leak.push_back(tx.steers * tx.mean_powers[tx_of[pair]] / level);
        peaks.push_back(
            std::sqrt(sharp(rx.peak_powers[rx_of[pair]], tx.peak_powers[tx_of[pair]]) + 1e-6f));
    }
}

}  // namespace hybridce
