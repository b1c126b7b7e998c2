#include "search/path_search.h"

#include <utility>

#include "numeric/linalg.h"
#include "numeric/simd.h"
#include "runtime/settings.h"

namespace hybridce {
namespace {

struct SearchSettings : Settings {
    SearchSettings() : Settings("search", "ray-traced channels") {}
    SETTING(double, near_highest, 0.8, off(0), "of a delay's highest cell",
            "A lower peak is listed only if it also passes its threshold against the clutter.");
};
const auto& settings = registered<SearchSettings>();

constexpr std::size_t kAntennaMemory = 1 << 24;  // bytes
// One resolution cell of the 2x grids.
constexpr int kBeside = 2;

// `step` is 1 or -1.
Grid moved(Grid cell, int axis, int step, const Grid& grid) {
    cell[axis] += step;
    if (cell[axis] < 0 || cell[axis] == grid[axis]) cell[axis] -= step * grid[axis];
    return cell;
}

}  // namespace

PathSearch::PathSearch(const Dictionary& dictionary, const Band& band, Deadline& deadline)
    : profile(dictionary, band),
      dictionary_(dictionary),
      deadline_(deadline),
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
    held_.resize(std::min<std::size_t>(profile.taps(),
                                       std::max<std::size_t>(kAntennaMemory / bytes, kMaxTaps)));
    antennas_.reset(held_.size() * senders, receivers);
    imaged_.resize(kMaxTaps);
    images_.reset(imaged_.size() * heights_.count, heights_.width);
}

// The weights are those of a matched filter on the one or two nearest taps, scaled to unit norm.
PathSearch::DelayCell PathSearch::make_cell(const Band& band, int index) const {
    Matrix response(2, subcarriers_), weights(1, kMaxTaps), sum(1, subcarriers_);
    band.evaluate(response, index / 2.0);
    DelayCell cell{index / 2, 1 + index % 2, {}};
    const Rows taps = band.taps().rows(cell.first, cell.count);
    inner(cell.weights, 1, taps, response.row(0));
    for (int i = 0; i < cell.count; ++i) weights.set(0, i, cell.weights[i]);
    multiply(sum, weights, Op::plain, taps);
    const float norm = std::sqrt(energy(sum)) + 1e-20;
    for (Sample& weight : cell.weights) weight = std::conj(weight) / norm;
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
    Rows images[kMaxTaps];
    for (int i = 0; i < cell.count; ++i) images[i] = image(cell.first + i);
    return cell.count == 1 ? combine<1>(images, cell.weights) : combine<2>(images, cell.weights);
}

float PathSearch::height(const Grid& cell) const {
    return heights_[cell[0] * grid()[1] + cell[1]][cell[2] * grid()[3] + cell[3]];
}

// A parabola through the magnitudes on each axis places the peak between the cells.
Path PathSearch::peak_at(const Grid& cell, double delay) const {
    Path peak;
    peak.delay = delay, peak.doppler = shift_;
    peak.significance = height(cell);
    for (int axis = 0; axis < kAxes; ++axis) {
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
                for (int i = 0; i < 2 * kAxes && top; ++i) {
                    top = cells[i / 2] == 1 ||
                          height(moved(cell, i / 2, i % 2 * 2 - 1, cells)) <= values[column];
                }
                if (top) peaks.push_back(peak_at(cell, delay));
            }
        }
    }
}

void PathSearch::look_beside(Path& best, const Path& known, double delay) const {
    int window[kAxes][2 * kBeside + 1], sizes[kAxes];
    for (int axis = 0; axis < kAxes; ++axis) {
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
                best.significance = height(cell), best.delay = delay, best.doppler = shift_;
                for (int axis = 0; axis < kAxes; ++axis)
                    best.angles[axis] = cell_phase(cell[axis], grid()[axis]);
            }
        }
    }
}

// Under a deadline, a search may take half of the time that is left. Returns how many taps stay
// marked.
int PathSearch::put_off_quiet_taps() {
    auto count = std::count(marked_.begin(), marked_.end(), true);
    for (; count > 1 && deadline_.cuts(2 * count * shifts.size() * seconds_a_tap_); --count) {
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
        const double least = std::max(
            level * noise, std::min<double>(level * clutter, settings.near_highest * highest));
        if (highest >= least) collect(peaks, delay, static_cast<float>(least));
        for (std::size_t i = 0; i < known.size(); ++i) {
            if (std::abs(known[i].delay - delay) <= (kBeside + 0.5) / 2 &&
                std::abs(known[i].doppler - shift_) <= kBeside / 2.0)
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
    peak.doppler = 0;
    return peak;
}

void merge_peaks(Paths& peaks, const Grid& grid, std::size_t limit) {
    std::stable_sort(peaks.begin(), peaks.end(),
                     [](const Path& a, const Path& b) { return a.significance > b.significance; });
    // Within one cell of the grids, which have two for each sample and for each cycle.
    const auto same = [&](const Path& a, const Path& b) {
        bool close = std::abs(a.delay - b.delay) <= 0.5 && std::abs(a.doppler - b.doppler) <= 0.5;
        for (int axis = 0; axis < kAxes && close; ++axis) {
            const double gap = std::abs(a.angles[axis] - b.angles[axis]);
            close = std::min(gap, std::abs(2 * kPi - gap)) * grid[axis] <= 2 * kPi;
        }
        return close;
    };
    auto kept = peaks.begin();
    for (auto peak = peaks.begin();
         peak != peaks.end() && kept != peaks.begin() + std::min(limit, peaks.size()); ++peak) {
        const auto is_image = [&](const Path& higher) { return same(*peak, higher); };
        if (std::none_of(peaks.begin(), kept, is_image)) *kept++ = *peak;
    }
    peaks.erase(kept, peaks.end());
}

}  // namespace hybridce
