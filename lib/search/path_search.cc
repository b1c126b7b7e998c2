#include "search/path_search.h"

#include <utility>

#include "numeric/linalg.h"
#include "numeric/simd.h"

namespace hybridce {
namespace {

constexpr std::size_t kAntennaMemory = 1 << 24;  // bytes
constexpr int kBeside = 2;                       // cells on each side of a known path
// Under a deadline, a search may take this share of the time that is left.
constexpr double kSearchShare = 0.6;
// However much else lies at its delay, a cell this close to the highest is worth a try.
constexpr float kNearHighest = 0.8f;

// `step` is 1 or -1.
Grid moved(Grid cell, int axis, int step, const Grid& grid) {
    cell[axis] += step;
    if (cell[axis] < 0 || cell[axis] == grid[axis]) cell[axis] -= step * grid[axis];
    return cell;
}

}  // namespace

PathSearch::PathSearch(const Dictionary& dictionary, const Band& band)
    : profile(dictionary, band),
      dictionary_(dictionary),
      correlator_(dictionary, dictionary.sensing.grid(2), Correlator::Cells::all),
      subcarriers_(band.subcarriers()),
      searched_(profile.taps(), dictionary.sensing.measurements()),
      heights_(correlator_.rx_cells, correlator_.tx_cells),
      turn_(2, searched_.width),
      marked_(profile.taps()),
      put_off_(profile.taps()) {
    for (int index = 0; index < 2 * profile.taps() - 1; ++index) {
        cells_.push_back(make_cell(band, index));
    }
    row_tops_.assign_zeros(heights_.count * kLanes);
    const int senders = dictionary.sensing.tx.size(), receivers = dictionary.sensing.rx.size();
    const std::size_t bytes = sizeof(Sample) * senders * padded(receivers);
    held_.resize(
        std::min<std::size_t>(profile.taps(), std::max<std::size_t>(kAntennaMemory / bytes, 4)));
    antennas_.reset(held_.size() * senders, receivers);
    const auto fewer = [](auto& a, auto& b) { return a.count < b.count; };
    imaged_.resize(std::max_element(cells_.begin(), cells_.end(), fewer)->count);
    images_.reset(imaged_.size() * heights_.count, heights_.width);
}

// The weights are those of a matched filter on the nearest taps, scaled to unit norm.
PathSearch::DelayCell PathSearch::make_cell(const Band& band, int index) const {
    Matrix response(2, subcarriers_), weights(1, 4), sum(1, subcarriers_);
    band.evaluate(response, index / 2.0);
    DelayCell cell{};
    for (int reach = index % 2; reach <= 2; ++reach) {
        cell.first = std::max(index / 2 - std::max(reach - 1, 0), 0);
        cell.count = std::min(index / 2 + reach, profile.taps() - 1) - cell.first + 1;
        const Rows taps = band.taps().rows(cell.first, cell.count);
        inner(cell.weights, 1, taps, response.row(0));
        for (int i = 0; i < cell.count; ++i) weights.set(0, i, cell.weights[i]);
        multiply(sum, weights, Op::plain, taps);
        const float norm = std::sqrt(energy(sum)) + 1e-20;
        for (Sample& weight : cell.weights) weight = std::conj(weight) / norm;
        Sample overlap;
        inner(&overlap, 1, sum, response.row(0));
        if (std::norm(overlap) >= 0.9 * energy(sum) * energy(response.row(0))) break;
    }
    return cell;
}

void PathSearch::reset() {
    fresh_ = true;
    correlator_.refresh();
}

void PathSearch::mark_changes(double change) {
    for (int tap = 0; tap < profile.taps(); ++tap) {
        marked_[tap] = std::exchange(put_off_[tap], false) || fresh_ ||
                       distance(profile.slice(tap), searched_.row(tap)) > change * subcarriers_;
        if (!marked_[tap]) continue;
        copy(searched_.row(tap), profile.slice(tap));
        if (fresh_ || held_[tap % held_.size()] == tap) held_[tap % held_.size()] = -1;
    }
    fresh_ = false;
}

void PathSearch::skip(int tap) { marked_[tap] = false; }

Rows PathSearch::at_antennas(int tap) {
    const int slot = tap % held_.size(), senders = dictionary_.sensing.tx.size();
    const Rows rows = antennas_.rows(slot * senders, senders);
    if (std::exchange(held_[slot], tap) == tap) return rows;
    if (shift_ != 0) hadamard(turn_.row(1), profile.slice(tap), turn_.row(0));
    correlator_.to_antennas(rows, shift_ != 0 ? turn_.row(1) : profile.slice(tap));
    return rows;
}

Rows PathSearch::image(int tap) {
    const int slot = tap % imaged_.size();
    const Rows rows = images_.rows(slot * heights_.count, heights_.count);
    if (std::exchange(imaged_[slot], tap) != tap) correlator_.to_angles(rows, at_antennas(tap));
    return rows;
}

template <int Taps>
float PathSearch::combine(const Rows* image_rows, const Sample* tap_weights) {
    const Rows out{heights_[0], nullptr, padded(heights_.width), heights_.count, heights_.width};
    Rows images[Taps];
    Sample weights[Taps];
    std::copy_n(image_rows, Taps, images), std::copy_n(tap_weights, Taps, weights);
    // The largest weight is taken out of the sum, which saves a product.
    const auto smaller = [](Sample a, Sample b) { return std::norm(a) < std::norm(b); };
    const auto main = std::max_element(weights, weights + Taps, smaller) - weights;
    std::swap(weights[0], weights[main]), std::swap(images[0], images[main]);
    const float common = std::norm(weights[0]);
    for (int i = 1; i < Taps; ++i) weights[i] *= std::conj(weights[0]) / (common + 1e-30f);
    float* row_tops = row_tops_.data();
    Vec highest{};
    for (int row = 0; row < out.count; ++row) {
        const float* norms = correlator_.squared_weights(row);
        Vec in_row{};
        for (int column = 0; column < out.width; column += kLanes) {
            CVec total = load(images[0], row, column);
            for (int i = 1; i < Taps; ++i) total.add(weights[i], load(images[i], row, column));
            const Vec value = total.power() * (at(norms + column) * common);
            at(out.re(row) + column) = value;
            in_row = max(in_row, value);
        }
        at(row_tops + row * kLanes) = in_row;
        highest = max(highest, in_row);
    }
    return largest(highest);
}

float PathSearch::fill_heights(const DelayCell& cell) {
    Rows images[4];
    for (int i = 0; i < cell.count; ++i) images[i] = image(cell.first + i);
    if (cell.count == 1) return combine<1>(images, cell.weights);
    if (cell.count == 2) return combine<2>(images, cell.weights);
    return cell.count == 3 ? combine<3>(images, cell.weights) : combine<4>(images, cell.weights);
}

float PathSearch::height(const Grid& cell) const {
    return heights_[cell[0] * grid()[1] + cell[1]][cell[2] * grid()[3] + cell[3]];
}

// A parabola through the magnitudes on each axis places the peak between the cells.
Path PathSearch::peak_at(const Grid& cell, double delay) const {
    Path peak;
    peak.delay = delay, peak.turns = shift_;
    peak.significance = height(cell);
    for (int axis = 0; axis < 4; ++axis) {
        if (grid()[axis] == 1) continue;
        const double below = std::sqrt(height(moved(cell, axis, -1, grid())));
        const double above = std::sqrt(height(moved(cell, axis, 1, grid())));
        const double bend = 2 * std::sqrt(height(cell)) - below - above;
        const double shift = bend > 0 ? std::clamp((above - below) / (2 * bend), -0.5, 0.5) : 0;
        peak.angles[axis] = cell_phase(cell[axis] + shift, grid()[axis]);
    }
    return peak;
}

void PathSearch::collect(Paths& peaks, double delay, float level) const {
    const Grid& cells = grid();
    for (int row = 0; row < heights_.count; ++row) {
        if (!bits(at(row_tops_.data() + row * kLanes) >= level)) continue;
        const float* values = heights_[row];
        for (int first = 0; first < heights_.width; first += kLanes) {
            for (unsigned high = bits(at(values + first) >= level); high; high &= high - 1) {
                const int column = first + __builtin_ctz(high);
                const Grid cell{row / cells[1], row % cells[1], column / cells[3],
                                column % cells[3]};
                bool top = column < heights_.width;
                for (int i = 0; i < 8 && top; ++i) {
                    top = cells[i / 2] == 1 ||
                          height(moved(cell, i / 2, i % 2 * 2 - 1, cells)) <= values[column];
                }
                if (top) peaks.push_back(peak_at(cell, delay));
            }
        }
    }
}

void PathSearch::look_beside(Path& best, const Path& known, double delay) const {
    int window[4][2 * kBeside + 1], sizes[4];
    for (int axis = 0; axis < 4; ++axis) {
        const int cells = grid()[axis];
        const int centre =
            static_cast<int>(std::lround((known.angles[axis] / kPi + 1) * cells / 2));
        sizes[axis] = std::min(2 * kBeside + 1, cells);
        for (int i = 0; i < sizes[axis]; ++i)
            window[axis][i] = (centre + i - kBeside + 4 * cells) % cells;
    }
    for (int rx = 0; rx < sizes[0] * sizes[1]; ++rx) {
        Grid cell{window[0][rx / sizes[1]], window[1][rx % sizes[1]]};
        for (int i = 0; i < sizes[2]; ++i) {
            for (int j = 0; j < sizes[3]; ++j) {
                cell[2] = window[2][i], cell[3] = window[3][j];
                if (height(cell) <= best.significance) continue;
                best.significance = height(cell), best.delay = delay, best.turns = shift_;
                for (int axis = 0; axis < 4; ++axis)
                    best.angles[axis] = cell_phase(cell[axis], grid()[axis]);
            }
        }
    }
}

// Returns how many stay marked.
int PathSearch::put_off_quiet_taps() {
    auto count = std::count(marked_.begin(), marked_.end(), true);
    for (; count > 1 && deadline_.cuts(count * shifts.size() * seconds_a_tap_ / kSearchShare);
         --count) {
        int quietest = -1;
        for (int tap = 0; tap < profile.taps(); ++tap) {
            if (marked_[tap] && (quietest < 0 || profile.power(tap) < profile.power(quietest)))
                quietest = tap;
        }
        marked_[quietest] = false, put_off_[quietest] = true;
    }
    return static_cast<int>(count);
}

void PathSearch::find(Paths& peaks, const Paths& known, double noise, double level,
                      double near_level) {
    beside_.assign(known.size(), Path{});
    const int count = put_off_quiet_taps();
    const double start = deadline_.seconds_left();
    for (double shift : shifts) {
        if (shift != shifts[0] && deadline_.cuts()) break;
        if (std::exchange(shift_, shift) != shift) {
            held_.assign(held_.size(), -1);
            phasors(turn_, dictionary_.times.data(), -shift);
        }
        find_at_shift(peaks, known, noise, level);
    }
    if (count > 0) seconds_a_tap_ = deadline_.seconds_since(start) / (count * shifts.size());
    for (const Path& peak : beside_) {
        if (peak.significance > near_level * noise) peaks.push_back(peak);
    }
}

void PathSearch::find_at_shift(Paths& peaks, const Paths& known, double noise, double level) {
    imaged_.assign(imaged_.size(), -1);
    for (int index = 0; index < static_cast<int>(cells_.size()); ++index) {
        const int early = index / 2, late = (index + 1) / 2;
        if (!marked_[early] && !marked_[late]) continue;
        if (!peaks.empty() && deadline_.cuts()) return;
        const double delay = index / 2.0,
                     clutter = (profile.power(early) + profile.power(late)) / 2;
        const float highest = fill_heights(cells_[index]);
        if (watch && shift_ == 0) watch(index, heights_);
        const double least =
            std::max(level * noise, std::min<double>(level * clutter, kNearHighest * highest));
        if (highest >= least) collect(peaks, delay, static_cast<float>(least));
        for (std::size_t i = 0; i < known.size(); ++i) {
            if (std::abs(known[i].delay - delay) <= kBeside / 2.0 + 0.25 &&
                std::abs(known[i].turns - shift_) <= kBeside / 2.0)
                look_beside(beside_[i], known[i], delay);
        }
    }
}

Path PathSearch::strongest(const Rows& measurements) {
    const Rows scratch = images_.rows(0, heights_.count);
    const Sample weight = 1 / std::sqrt(static_cast<float>(subcarriers_));
    correlator_.correlate(scratch, measurements);
    const float highest = combine<1>(&scratch, &weight);
    beside_.clear();
    if (highest > 0) collect(beside_, 0, highest);
    Path peak = beside_.empty() ? Path{} : beside_[0];
    peak.turns = 0;
    return peak;
}

void merge_peaks(Paths& peaks, const Grid& grid, std::size_t limit) {
    std::stable_sort(peaks.begin(), peaks.end(),
                     [](const Path& a, const Path& b) { return a.significance > b.significance; });
    const auto same = [&](const Path& a, const Path& b) {
        bool close = std::abs(a.delay - b.delay) <= 0.75 && std::abs(a.turns - b.turns) <= 0.75;
        for (int axis = 0; axis < 4 && close; ++axis) {
            const double gap = std::abs(a.angles[axis] - b.angles[axis]);
            close = std::min(gap, std::abs(2 * kPi - gap)) * grid[axis] <= 2 * kPi;
        }
        return close;
    };
    auto kept = peaks.begin();
    for (auto peak = peaks.begin();
         peak != peaks.end() && kept != peaks.begin() + std::min(limit, peaks.size()); ++peak) {
        const auto higher = std::find_if(peaks.begin(), kept,
                                         [&](const Path& other) { return same(*peak, other); });
        if (higher == kept) {
            *kept++ = *peak;
        } else if (std::abs(peak->delay - higher->delay) == 0.5) {
            // The nearer the second cell comes to the first in height, the nearer the path is to
            // it.
            const double ratio = peak->significance / higher->significance;
            higher->delay += (peak->delay - higher->delay) * std::max(ratio - 0.5, 0.0);
        }
    }
    peaks.erase(kept, peaks.end());
}

}  // namespace hybridce
