#include "remainder/atom_overlap.h"

#include <utility>

#include "numeric/linalg.h"

namespace hybridce {
namespace {

// The deviation, in cells, of a Gaussian that matches an ideal array's squared correlations: 0.41
// for neighbours on a 2x grid, and 0.09 for all further cells. The learned prior was trained with
// it.
constexpr double kMainlobe = 0.8;

std::array<double, 4> mainlobe_deviations(const Sensing& sensing) {
    std::array<double, 4> values = beam_widths(sensing);
    for (double& value : values) value *= kMainlobe;
    return values;
}

// For each cell of one end, how much wider a beam is there than usual. Measured patterns change
// slowly towards endfire.
std::vector<float> widening(const Sensing& sensing, bool receiver) {
    const Grid grid = sensing.grid(2);
    const int first = receiver ? 0 : 2, *cells = &grid[first];
    std::vector<float> factors(cells[0] * cells[1], 1);
    if (!sensing.end(first).bounds) return factors;
    const ArrayResponse& response = receiver ? *sensing.rx_response : *sensing.tx_response;
    const Matrix values(1 + response.free_axes(),
                        receiver ? sensing.measurements() : sensing.frames);
    for (int cell = 0; cell < cells[0] * cells[1]; ++cell) {
        const double phase[2] = {cell_phase(cell / cells[1], cells[0]),
                                 cell_phase(cell % cells[1], cells[1])};
        response.evaluate(values, phase);
        Sample gram[9];
        inner(gram, 3, values, values);
        const double norm = gram[0].real() + 1e-30;
        for (int axis = 0, i = 1; axis < 2; ++axis) {
            if (cells[axis] == 1) continue;
            const double rate =
                std::max(gram[4 * i].real() / norm - std::norm(gram[i]) / norm / norm, 0.0);
            factors[cell] *=
                std::max(sensing.apertures[first + axis] / std::sqrt(12 * rate + 1), 1.0);
            ++i;
        }
    }
    return factors;
}

}  // namespace

std::array<double, 4> beam_widths(const Sensing& sensing) {
    std::array<double, 4> widths;
    for (int axis = 0; axis < 4; ++axis)
        // An axis that the beams cannot resolve has no aperture. The floor keeps its width finite.
        widths[axis] =
            std::max(sensing.elements(axis) / std::max(sensing.apertures[axis], 0.5), 1.0);
    return widths;
}

AtomOverlap::AtomOverlap(const Sensing& sensing, const Grid& grid)
    : deviations(mainlobe_deviations(sensing)),
      mainlobe(grid, deviations),
      antenna_pairs(sensing.rx_response->antennas * sensing.tx_response->antennas),
      norms_(2, image_width(count_cells(grid))) {}

void AtomOverlap::refresh(Dictionary& dictionary, Correlator& correlator) {
    if (std::exchange(selection_, dictionary.selections) == dictionary.selections) return;
    const Coverage& coverage = correlator.coverage;
    const Sensing& sensing = dictionary.sensing;
    const double pairs = 1.0 * sensing.rx.size() * sensing.tx.size();
    const std::vector<float> rx = widening(sensing, true), tx = widening(sensing, false);
    for (int row = 0, cell = 0; row < correlator.rx_cells; ++row) {
        for (int column = 0; column < correlator.tx_cells; ++column, ++cell) {
            norms_[0][cell] = coverage.sees(row, column) * coverage.norm(row, column) * pairs;
            norms_[1][cell] = norms_[0][cell] * mainlobe.volume() * rx[row] * tx[column];
        }
    }
    level = coverage.level * pairs, measurements = dictionary.measurements;
    crosstalk = measure_crosstalk(dictionary, correlator);
}

// What the strongest atom shares with all those beyond its mainlobe, against what random beams
// give.
double AtomOverlap::measure_crosstalk(Dictionary& dictionary, Correlator& correlator) const {
    const Sensing& sensing = dictionary.sensing;
    if (!sensing.is_steered()) return 1;
    const int cells = count_cells(correlator.grid);
    const Angles best =
        cell_angles(std::max_element(norms(), norms() + cells) - norms(), correlator.grid);
    const Matrix atom(1, sensing.measurements()), image(correlator.rx_cells, correlator.tx_cells);
    dictionary.atom(atom, best);
    correlator.correlate(image, atom);
    const double own = energy(atom) + 1e-30;
    const double near = own * sensing.rx.size() * sensing.tx.size() * mainlobe.volume();
    return std::clamp((energy(image) / own - near) * measurements / (sum(norms(), cells) + 1e-30),
                      0.0, 1.0);
}

}  // namespace hybridce
