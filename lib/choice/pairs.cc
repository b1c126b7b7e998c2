#include "choice/pairs.h"

#include "choice/settings.h"

namespace hybridce {
namespace {

const auto& settings = registered<ChoiceSettings>();

std::vector<char> in_table(const BeamPairs& layout, const std::vector<int>& beam_of, int beams) {
    std::vector<char> marks(beams);
    for (int pair : layout.table) marks[beam_of[pair]] = true;
    return marks;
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
      draws(settings.draws),
      rx(layout.rx, 1, in_table(layout, rx_of, layout.rx_beams), draws),
      tx(layout.tx, -1, in_table(layout, tx_of, layout.tx_beams), draws) {
    for (int pair = 0; pair < measurements(); ++pair)
        level += rx.mean_powers[rx_of[pair]] * tx.mean_powers[tx_of[pair]] / measurements();
    for (int pair = 0; pair < count(); ++pair) {
        rx_leak.push_back(rx.steers * rx.mean_powers[rx_of[pair]] / level);
        tx_leak.push_back(tx.steers * tx.mean_powers[tx_of[pair]] / level);
        peaks.push_back(
            std::sqrt(nominal(rx.peak_powers[rx_of[pair]], tx.peak_powers[tx_of[pair]]) + 1e-6f));
    }
}

}  // namespace hybridce
