#include "sensing/coverage.h"

#include <utility>

#include "runtime/settings.h"

namespace hybridce {
namespace {

struct CoverageSettings : Settings {
    CoverageSettings() : Settings("sensing", "sectors of steered beams") {}
    SETTING(double, looking, 0.1, kAlwaysOn, "of the typical power",
            "Beams look at a direction if they gather this much. An untapered first sidelobe has "
            "0.05.");
};
const auto& settings = registered<CoverageSettings>();

// The mean of some values, each weighted by a power. It describes the directions that count.
struct Typical {
    double total = 0, weight = 1e-300;

    void add(double value, double power) { total += value * power, weight += power; }
    double operator()() const { return total / weight; }
};

bool exists(const ArrayShape& shape, int cell, const int cells[2], double phase[2]) {
    phase[0] = cell_phase(cell / cells[1], cells[0]),
    phase[1] = cell_phase(cell % cells[1], cells[1]);
    return shape.visible(phase, cells);
}

int directions(const ArrayShape& shape, const int cells[2]) {
    int count = 0;
    double phase[2];
    for (int cell = 0; cell < cells[0] * cells[1]; ++cell)
        count += exists(shape, cell, cells, phase);
    return count;
}

// Both are (cells, M). The receiver's is the sum over its chains.
void frame_patterns(RealMatrix& rx, RealMatrix& tx, const Sensing& sensing, const Grid& grid) {
    RealMatrix powers;
    end_patterns(powers, sensing, grid, true);
    rx.reset(powers.count, sensing.frames);
    for (int cell = 0; cell < powers.count; ++cell) {
        for (int p = 0; p < powers.width; ++p) rx[cell][p / sensing.chains] += powers[cell][p];
    }
    end_patterns(tx, sensing, grid, false);
}

}  // namespace

void end_patterns(RealMatrix& out, const Sensing& sensing, const Grid& grid, bool receiver) {
    const int* cells = &grid[receiver ? 0 : 2];
    const Matrix values(1, receiver ? sensing.measurements() : sensing.frames);
    out.reset(cells[0] * cells[1], values.width);
    for (int cell = 0; cell < out.count; ++cell) {
        double phase[2];
        if (!exists(receiver ? sensing.rx : sensing.tx, cell, cells, phase)) continue;
        (receiver ? sensing.rx_response : sensing.tx_response)->evaluate(values, phase);
        for (int p = 0; p < values.width; ++p) out[cell][p] = std::norm(values.get(0, p));
    }
}

double frame_concentration(const Sensing& sensing) {
    RealMatrix rx, tx;
    frame_patterns(rx, tx, sensing, sensing.grid(2));
    const RealMatrix by_frame(tx.width, tx.count), norms(rx.count, tx.count);
    double of_frames = 0, of_sums = 1e-300;
    for (int frame = 0; frame < tx.width; ++frame) {
        double at_rx = 0, at_tx = 0;
        for (int cell = 0; cell < rx.count; ++cell) at_rx += std::pow(rx[cell][frame], 2);
        for (int cell = 0; cell < tx.count; ++cell)
            at_tx += std::pow(by_frame[frame][cell] = tx[cell][frame], 2);
        of_frames += at_rx * at_tx;
    }
    multiply(norms, rx, by_frame);
    for (int row = 0; row < norms.count; ++row) {
        for (int column = 0; column < norms.width; ++column)
            of_sums += std::pow(norms[row][column], 2);
    }
    return sensing.frames * of_frames / of_sums;
}

Coverage::Coverage(const Dictionary& dictionary, const Grid& grid)
    : grid(grid), dictionary_(dictionary) {
    frame_patterns(rx_, tx_, dictionary.sensing, grid);
    norms_.reset(rx_.count, tx_.count);
    refresh();
}

bool Coverage::refresh() {
    if (std::exchange(selection_, dictionary_.selections) == dictionary_.selections) return false;
    const RealMatrix measured(tx_.width, tx_.count);
    for (int frame = 0; frame < measured.count; ++frame) {
        for (int cell = 0; cell < measured.width && dictionary_.has(frame); ++cell)
            measured[frame][cell] = tx_[cell][frame];
    }
    multiply(norms_, rx_, measured);
    classify();
    return true;
}

// A norm is the product of three factors: one for each end, and one for the pair, which is low if
// no frame looks both ways at once. Each must reach its share of its typical value.
void Coverage::classify() {
    std::vector<double> rows(norms_.count, 1e-300), columns(norms_.width, 1e-300);
    const auto each_cell = [this](auto function) {
        for (int row = 0; row < norms_.count; ++row) {
            for (int column = 0; column < norms_.width; ++column) {
                if (norms_[row][column] > 0) function(row, column, double{norms_[row][column]});
            }
        }
    };
    each_cell(
        [&](int row, int column, double norm) { rows[row] += norm, columns[column] += norm; });
    Typical rx, tx, pair, whole;
    each_cell([&](int row, int column, double norm) {
        rx.add(rows[row], norm), tx.add(columns[column], norm), whole.add(norm, norm);
        pair.add(norm / (rows[row] * columns[column]), norm);
    });
    seen_.assign(rows.size() * columns.size(), false);
    const double least_rx = settings.looking * rx(), least_tx = settings.looking * tx(),
                 least_pair = settings.looking * pair();
    share = leak = 0;
    each_cell([&](int row, int column, double norm) {
        const bool seen = rows[row] >= least_rx && columns[column] >= least_tx &&
                          norm >= least_pair * rows[row] * columns[column];
        seen_[row * columns.size() + column] = seen;
        share += seen, leak += seen ? 0 : norm;
    });
    const Sensing& sensing = dictionary_.sensing;
    share /=
        std::max(1.0 * directions(sensing.rx, &grid[0]) * directions(sensing.tx, &grid[2]), 1.0);
    leak /= whole.weight, level = whole();
}

bool Coverage::sees(const Angles& angles) const {
    int cell = 0;
    for (int axis = 0; axis < kAxes; ++axis) {
        const int nearest =
            static_cast<int>(std::lround((angles[axis] / kPi + 1) * grid[axis] / 2));
        cell = cell * grid[axis] + (nearest % grid[axis] + grid[axis]) % grid[axis];
    }
    return seen_[cell];
}

}  // namespace hybridce
