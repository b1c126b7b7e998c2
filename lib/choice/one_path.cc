#include "choice/one_path.h"

#include "choice/settings.h"
#include "numeric/linalg.h"

namespace hybridce {
namespace {

const auto& settings = registered<ChoiceSettings>();

// The table of regimes was found by trial. Its noise powers rise, and its errors alternate
// between a fair array and a rough one: phase errors of 14 and 26 degrees rms, and readings within
// 0.5 and 1.3 dB. Here `noise_variance` is a share of the noise power.
constexpr Regime kFair{0.06f, 0, 0.0025f, 0.0036f, 0.045f, 0.02f, 0};
constexpr Regime kRough{0.2f, 0, 0.0025f, 0.0225f, 0.045f, 0.05f, 0};
// The last regimes are for a path near the noise, with these multiples of the highest noise power.
constexpr float kWeakNoisePowers[] = {4, 14};

Regimes path_regimes(const Pairs& pairs) {
    const float peak =
        *std::max_element(pairs.peaks.begin(), pairs.peaks.begin() + pairs.measurements());
    const float highest = std::max(settings.max_noise * peak * peak, settings.max_noise_bound),
                range = highest / settings.min_noise;
    constexpr int kOrdinary = kRegimes - std::size(kWeakNoisePowers);
    Regimes regimes;
    for (int i = 0; i < kRegimes; ++i) {
        Regime& regime = regimes[i] = i % 2 && i < kOrdinary ? kRough : kFair;
        regime.noise_power =
            i < kOrdinary
                ? settings.min_noise *
                      std::pow(range, std::pow(i / (kOrdinary - 1.0f), settings.noise_spacing))
                : settings.weak_noise * kWeakNoisePowers[i - kOrdinary] * highest;
        regime.noise_variance *= regime.noise_power;
        regime.scale_errors(settings.path_errors);
        regime.log_prior = i < kOrdinary ? 0 : -settings.weak_penalty;
    }
    return regimes;
}

// The centres of a cell's halves along each axis, which are `step` from its own.
std::vector<Direction> halves(const EndBeams& end, const Direction& centre, double step) {
    std::vector<Direction> centres{centre};
    for (int axis = 0; axis < 2; ++axis) {
        if (end.cell_size[axis] == 0) continue;
        const double move = step * end.cell_size[axis];
        for (std::size_t i = 0, count = centres.size(); i < count; ++i) {
            centres.push_back(centres[i]);
            centres.back()[axis] = end.shape.clamp(axis, centre[axis] + move);
            centres[i][axis] = end.shape.clamp(axis, centre[axis] - move);
        }
    }
    return centres;
}

}  // namespace

OnePath::OnePath(Pairs& pairs)
    : pairs_(pairs),
      regimes_(path_regimes(pairs)),
      ends_{{pairs.rx, {}, {}, {}, {}}, {pairs.tx, {}, {}, {}, {}}} {}

void OnePath::EndRows::evaluate(const std::vector<Direction>& directions) {
    const int count = static_cast<int>(directions.size()), width = of_reading.size();
    if (values.count < count || values.width != width)
        values.reset(count, width), powers.reset(count, width);
    for (int row = 0; row < count; ++row) {
        if (beams.steers) response->evaluate(values.row(row), directions[row].data());
        float *re = values.re(row), *im = values.im(row), *__restrict out = powers[row];
        for (int i = 0; i < width && !beams.steers; ++i)
            re[i] = std::sqrt(beams.mean_powers[of_reading[i]]), im[i] = 0;
        for (int i = 0; i < width; ++i) out[i] = re[i] * re[i] + im[i] * im[i];
    }
}

void OnePath::weigh(const std::vector<Reading>& readings, const Rows& phasors) {
    const int count = static_cast<int>(readings.size());
    readings_ = &readings, phasors_ = phasors;
    likelihood.emplace(readings, regimes_);
    for (auto* values : {&rx_leak_, &tx_leak_, &nominal_, &leakage_, &peak_}) values->resize(count);
    model_.reset(1, count);
    for (EndRows& end : ends_) end.of_reading.resize(count);
    for (int i = 0; i < count; ++i) {
        const int pair = readings[i].pair;
        ends_[0].of_reading[i] = pairs_.rx_of[pair], ends_[1].of_reading[i] = pairs_.tx_of[pair];
        rx_leak_[i] = pairs_.rx_leak[pair], tx_leak_[i] = pairs_.tx_leak[pair];
        peak_[i] = pairs_.peaks[pair];
    }
    for (EndRows& end : ends_) {
        end.response.emplace(*end.beams.response, end.of_reading);
        end.evaluate(end.beams.cells);
    }
    cells_.clear(), log_weights.clear();
    const int budget = hypothesis_budget(count), width = pairs_.tx.cells.size();
    for (const auto& [index, log_factor] :
         first_cells(readings, (1 - settings.split_budget) * budget)) {
        const int rx = index / width, tx = index % width;
        const float log_prior = pairs_.rx.log_priors[rx] + pairs_.tx.log_priors[tx] + log_factor;
        add({{pairs_.rx.cells[rx], pairs_.tx.cells[tx]}, 0, log_prior}, rx, tx);
    }
    const int parts = halves(pairs_.rx, {}, 0).size() * halves(pairs_.tx, {}, 0).size();
    const int splits =
        std::ceil(settings.split_budget * budget / (std::max(settings.split_rounds, 1) * parts));
    for (int round = 0; round < settings.split_rounds && parts > 1 && count > 1; ++round) {
        const float least = *std::max_element(log_weights.begin(), log_weights.end()) +
                            std::log(settings.split_threshold);
        std::vector<int> order;
        for (int index = 0; index < static_cast<int>(cells_.size()); ++index) {
            if (log_weights[index] > least) order.push_back(index);
        }
        const auto last = order.begin() + std::min<int>(splits, order.size());
        std::nth_element(order.begin(), last, order.end(),
                         [&](int a, int b) { return log_weights[a] > log_weights[b]; });
        for (auto index = order.begin(); index < last; ++index) {
            log_weights[*index] = -INFINITY;
            split(Cell(cells_[*index]));
        }
    }
}

std::vector<std::pair<int, float>> OnePath::first_cells(const std::vector<Reading>& readings,
                                                        int count) {
    const int rows = pairs_.rx.cells.size(), columns = pairs_.tx.cells.size(),
              width = readings.size();
    if (rows * columns <= count) {
        std::vector<std::pair<int, float>> all;
        for (int index = 0; index < rows * columns; ++index) all.emplace_back(index, 0);
        return all;
    }
    const Screen screen(readings);
    const RealMatrix left(rows, width), right(width, columns);
    const RealMatrix sums[3] = {{rows, columns}, {rows, columns}, {rows, columns}};
    for (int sum = 0; sum < 3; ++sum) {
        const float* weights = sum == 2 ? screen.weighted.data() : screen.weights.data();
        const auto entry = [&](float power) { return sum == 1 ? power : std::sqrt(power); };
        for (int row = 0; row < rows; ++row) {
            const float* powers = ends_[0].powers[row];
            float* __restrict out = left[row];
            for (int i = 0; i < width; ++i) out[i] = weights[i] * entry(powers[i]);
        }
        for (int column = 0; column < columns; ++column) {
            for (int i = 0; i < width; ++i) right[i][column] = entry(ends_[1].powers[column][i]);
        }
        multiply(sums[sum], left, right);
    }
    const Matrix heard(rows, phasors_.width), sent(phasors_.width, columns),
        products(phasors_.width > 0 ? rows : 0, columns);
    double power = 1e-30;
    if (phasors_.width > 0) {
        for (int i = 0; i < width; ++i) {
            const Sample weighted = std::conj(phasors_.get(0, i)) * readings[i].weight;
            model_.set(0, i, weighted), power += (weighted * phasors_.get(0, i)).real();
        }
        for (int row = 0; row < rows; ++row)
            hadamard(heard.row(row), ends_[0].values.row(row), model_);
        transpose(sent, ends_[1].values.rows(0, columns));
        multiply(products, heard, Op::plain, sent);
    }
    std::vector<float> scores;
    for (int row = 0; row < rows; ++row) {
        for (int column = 0; column < columns; ++column) {
            const float squares = sums[1][row][column];
            // The squared correlation of the phasors with the cell's. Times the number of readings,
            // it is the log-likelihood ratio of a weak coherent path.
            const float coherent = (products.count ? std::norm(products.get(row, column)) : 0) /
                                   (squares * power + 1e-30f);
            scores.push_back(pairs_.rx.log_priors[row] + pairs_.tx.log_priors[column] +
                             screen(sums[0][row][column], squares, sums[2][row][column]) +
                             settings.screen_exponent * screen.count * coherent);
        }
    }
    return shortlist(std::move(scores), count);
}

RegimeFits OnePath::fit(const float* rx_powers, const float* tx_powers) {
    const float scale = 1 / pairs_.level;
    for (std::size_t i = 0; i < nominal_.size(); ++i) {
        nominal_[i] = scale * rx_powers[i] * tx_powers[i];
        leakage_[i] = rx_leak_[i] * tx_powers[i] + tx_leak_[i] * rx_powers[i];
    }
    return (*likelihood)({nominal_.data(), leakage_.data(), peak_.data()});
}

void OnePath::add(const Cell& cell, int rx_row, int tx_row) {
    float log_weight =
        cell.log_prior + fit(ends_[0].powers[rx_row], ends_[1].powers[tx_row]).total();
    if (phasors_.width > 0) {
        hadamard(model_, ends_[0].values.row(rx_row), ends_[1].values.row(tx_row));
        log_weight += phase_evidence(phasors_, model_, *readings_);
    }
    cells_.push_back(cell), log_weights.push_back(log_weight);
}

void OnePath::split(const Cell& cell) {
    const double step = 0.25 / (1 << cell.splits);
    const std::vector<Direction> rx = halves(pairs_.rx, cell.centres[0], step),
                                 tx = halves(pairs_.tx, cell.centres[1], step);
    ends_[0].evaluate(rx), ends_[1].evaluate(tx);
    const float log_prior = cell.log_prior - std::log(1.0f * rx.size() * tx.size());
    for (std::size_t i = 0; i < rx.size(); ++i) {
        for (std::size_t j = 0; j < tx.size(); ++j)
            add({{rx[i], tx[j]}, cell.splits + 1, log_prior}, i, j);
    }
}

RegimeFits OnePath::describe(int index, float* nominal, float* leakage) {
    const Cell& cell = cells_[index];
    const float *rx = pairs_.rx.powers(cell.centres[0]), *tx = pairs_.tx.powers(cell.centres[1]);
    for (int pair = 0; pair < pairs_.count(); ++pair) {
        const float rx_power = rx[pairs_.rx_of[pair]], tx_power = tx[pairs_.tx_of[pair]];
        nominal[pair] = pairs_.nominal(rx_power, tx_power);
        leakage[pair] = pairs_.leakage(pair, rx_power, tx_power);
    }
    for (std::size_t i = 0; i < nominal_.size(); ++i)
        nominal_[i] = nominal[(*readings_)[i].pair], leakage_[i] = leakage[(*readings_)[i].pair];
    return (*likelihood)({nominal_.data(), leakage_.data(), peak_.data()});
}

}  // namespace hybridce
