#include "power/power_fit.h"

#include <utility>

#include "assessment/misfit.h"
#include "numeric/linalg.h"
#include "numeric/simd.h"
#include "numeric/step_control.h"
#include "runtime/settings.h"

namespace hybridce {
namespace {

struct PowerFitSettings : Settings {
    PowerFitSettings()
        : Settings("power", "ray-traced channels, with 16 x 16 DFT beams and 48 random ones") {}
    SETTING(double, least_damping, 0.001, kAlwaysOn, "of the diagonal",
            "Of a step, until one has failed.");
    SETTING(double, retry_damping, 0.1, off(0), "of the diagonal",
            "The least after a step has failed.");
    SETTING(double, longest_step, 0.3, off(1e9), "beamwidths",
            "The most that an angle moves in a step.");
};
const auto& settings = registered<PowerFitSettings>();

// A power that falls follows its root, in which the magnitudes are nearly linear.
double moved(double power, double change) {
    if (change >= 0) return power + change;
    return power > -change / 2 ? power * std::pow(1 + change / power / 2, 2) : 0;
}

}  // namespace

double PowerModel::cost(double ridge) const {
    double total = residual;
    for (const PowerPath& path : paths) total += ridge * path.power();
    return total;
}

PowerFit::PowerFit(Dictionary& dictionary, const Magnitudes& magnitudes, int max_paths,
                   bool interfering)
    : dictionary_(dictionary),
      magnitudes_(magnitudes),
      interfering_(interfering),
      atom_rows_(1 + dictionary.axes.size()),
      width_(dictionary.sensing.measurements()),
      atoms_(max_paths * atom_rows_, width_),
      field_(1, width_),
      rows_(5, width_),
      jacobian_(first_unknown(max_paths), width_) {}

int PowerFit::unknowns(std::size_t paths) const {
    const int count = static_cast<int>(paths);
    return 1 + count * atom_rows_ + 2 * interfering_ * std::max(count - 1, 0);
}

double PowerFit::variance(const PowerModel& model) const {
    const int free =
        std::max(dictionary_.measurements - model.satisfied / 2 - unknowns(model.paths.size()), 1);
    return std::max(model.residual / free, kLeastPedestal);
}

void PowerFit::evaluate(PowerModel& model) {
    const int count = static_cast<int>(model.paths.size());
    if (std::exchange(selection_, dictionary_.selections) != dictionary_.selections) held_.clear();
    held_.resize(std::max<int>(held_.size(), count), {NAN});
    for (int i = 0; i < count; ++i) {
        const Angles& angles = model.paths[i].angles;
        if (std::exchange(held_[i], angles) != angles) dictionary_.atom(space(i), angles);
    }
    model.pedestal = std::max(model.pedestal, kLeastPedestal), model.satisfied = 0;
    for (int p = 0; p < padded(width_); p += kLanes) {
        CVec field;
        Vec power = Vec{} + static_cast<float>(model.pedestal);
        for (int i = 0; i < count; ++i) {
            const CVec atom = load(atoms_, i * atom_rows_, p);
            field.add(Sample(model.paths[i].gain), atom);
            power += static_cast<float>(model.paths[i].incoherent) * atom.power();
        }
        store(field_, 0, p, field);
        const Vec magnitude = at(rows_[0] + p) = sqrt(power + field.power());
        const Vec lowest = at(magnitudes_.values() + p), highest = at(magnitudes_.highest() + p);
        const Mask satisfied = (magnitude > lowest) & (magnitude < highest);
        at(rows_[4] + p) = satisfied ? Vec{} : at(magnitudes_.measured() + p);
        at(rows_[1] + p) = (min(max(magnitude, lowest), highest) - magnitude) * at(rows_[4] + p);
        model.satisfied += __builtin_popcount(bits(satisfied));
    }
    model.residual = dot(residual(), residual(), width_);
}

const RealMatrix& PowerFit::differentiate(const PowerModel& model) {
    const int count = static_cast<int>(model.paths.size()), angles = atom_rows_ - 1;
    for (int p = 0; p < padded(width_); p += kLanes) {
        const Vec slope = at(rows_[4] + p) / at(fitted() + p);
        const CVec field = load(field_, 0, p);
        at(jacobian_[0] + p) = 0.5f * slope;
        for (int i = 0; i < count; ++i) {
            const auto out = [&](int unknown) -> Vec& {
                return at(jacobian_[first_unknown(i) + unknown] + p);
            };
            const CVec atom = load(atoms_, i * atom_rows_, p);
            CVec gradient = field * Sample(std::conj(model.paths[i].gain)), overlap;
            gradient.add(static_cast<float>(model.paths[i].incoherent), atom);
            for (int axis = 0; axis < angles; ++axis) {
                const CVec turn = load(atoms_, i * atom_rows_ + 1 + axis, p);
                out(axis) = slope * (gradient.re * turn.re + gradient.im * turn.im);
            }
            overlap.add_conjugate(atom, field);
            out(angles + kReal) = slope * overlap.re, out(angles + kImaginary) = slope * overlap.im;
            out(angles + kIncoherent) = 0.5f * slope * atom.power();
        }
    }
    free_.assign(first_unknown(count), true);
    for (int i = 0; i < count; ++i) {
        char* free = &free_[first_unknown(i) + angles];
        free[kReal] = i == 0 || interfering_, free[kImaginary] = i > 0 && interfering_,
        free[kIncoherent] = i > 0;
    }
    return jacobian_;
}

void PowerFit::linearize(const PowerModel& model, double ridge) {
    differentiate(model);
    const int size = static_cast<int>(free_.size());
    gradient_.resize(size);
    equations_.reset(size);
    for (int row = 0; row < size; ++row) gradient_[row] = dot(jacobian_[row], residual(), width_);
    // A power that presses against zero stays there.
    if (model.pedestal <= kLeastPedestal && gradient_[0] < 0) free_[0] = false;
    for (std::size_t i = 0; i < model.paths.size(); ++i) {
        const PowerPath& path = model.paths[i];
        const int first = first_unknown(i) + atom_rows_ - 1;
        gradient_[first + kReal] -= ridge * path.gain.real();
        gradient_[first + kImaginary] -= ridge * path.gain.imag();
        gradient_[first + kIncoherent] -= ridge / 2;
        if (path.incoherent == 0 && gradient_[first + kIncoherent] < 0)
            free_[first + kIncoherent] = false;
        for (int row : {first + kReal, first + kImaginary})
            equations_.at(row, row) = free_[row] * ridge;
    }
    std::vector<const float*> columns;
    std::vector<double*> entries;
    for (int row = 0; row < size; ++row) {
        if (!free_[row]) continue;
        columns.clear(), entries.clear();
        for (int column = row; column < size; ++column) {
            if (free_[column])
                columns.push_back(jacobian_[column]),
                    entries.push_back(&equations_.at(row, column));
        }
        add_dots(entries.data(), jacobian_[row], columns.data(), columns.size(), width_);
    }
}

// Returns the fall in cost that it promises.
double PowerFit::step(PowerModel& next, const PowerModel& model, double damping) {
    system_ = equations_, change_ = gradient_, next = model;
    system_.factor(damping);
    const double fall = system_.solve(change_.data());
    const double* change = change_.data();
    next.pedestal = moved(next.pedestal, *change++);
    for (PowerPath& path : next.paths) {
        for (const FreeParameter& each : dictionary_.parameters) {
            const double longest = settings.longest_step * each.cell;
            double& angle = path.angles[each.id];
            angle = each.limited(angle + std::clamp(*change++, -longest, longest));
        }
        path.gain += Complex(change[kReal], change[kImaginary]);
        path.incoherent = moved(path.incoherent, change[kIncoherent]);
        change += kAmplitudes;
    }
    return fall;
}

void PowerFit::descend(PowerModel& model, double ridge, double tolerance) {
    evaluate(model);
    StepControl control(settings.least_damping, 0);
    bool current = true;
    while (control.continues()) {
        if (current) linearize(model, ridge);
        if (!(step(next_, model, control.damping()) > tolerance * model.cost(ridge))) break;
        evaluate(next_);
        current = control.accepts(model.cost(ridge) - next_.cost(ridge), settings.retry_damping);
        if (current) std::swap(model, next_);
    }
    if (!current) evaluate(model);
}

// The leverages are the sums of squares of an orthonormal basis of the Jacobian's rows.
void PowerFit::cross_validate(const PowerModel& model) {
    differentiate(model);
    float* leverages = rows_[2];
    std::fill_n(leverages, width_, 0.0f);
    for (std::size_t row = 0; row < free_.size(); ++row) {
        if (!free_[row]) continue;
        float* __restrict values = jacobian_[row];
        const double before = dot(values, values, width_);
        for (std::size_t earlier = 0; earlier < row; ++earlier) {
            if (!free_[earlier]) continue;
            const float* __restrict unit = jacobian_[earlier];
            const float overlap = dot(unit, values, width_);
            for (int p = 0; p < width_; ++p) values[p] -= overlap * unit[p];
        }
        const double after = dot(values, values, width_);
        free_[row] = after > 1e-6 * before + 1e-30;
        const float factor = free_[row] ? 1 / std::sqrt(after) : 0;
        for (int p = 0; p < width_; ++p) values[p] *= factor, leverages[p] += values[p] * values[p];
    }
    for (int p = 0; p < width_; ++p) {
        const float miss = residual()[p] / (1 - std::min(leverages[p], max_leverage()));
        rows_[2][p] = miss * miss;
    }
}

// It is the noise over 2 K under a strong signal, and half of that under none. A file of powers
// does not state K, but its quiet frames show it.
double PowerFit::quiet_variance(double noise, bool validated) const {
    const double most = noise / (4 * magnitudes_.subcarriers());
    if (magnitudes_.floor) return most;
    double total = 0, count = 1e-30;
    for (int p = 0; p < width_; ++p) {
        if (fitted()[p] * fitted()[p] >= 2 * noise) continue;
        total += validated ? held_out()[p] : residual()[p] * residual()[p];
        count += magnitudes_.measured()[p];
    }
    return std::min(most, total / count);
}

double PowerFit::variance_where(const float* weights) const {
    return dot(weights, held_out(), width_) /
           (dot(weights, magnitudes_.measured(), width_) + 1e-30);
}

// A beam's error grows with its signal, so each angle gets the variance of the frames that tell it.
void PowerFit::write_deviations(std::vector<FoundPath>& found, const PowerModel& model,
                                double ridge, ArrayErrors& errors) {
    linearize(model, ridge);
    equations_.factor(0);
    if (errors.found()) errors.look_from({model.paths[0].angles});
    for (std::size_t i = 0; i < found.size(); ++i) {
        int unknown = first_unknown(i);
        for (int axis : dictionary_.axes) {
            for (int p = 0; p < width_; ++p)
                rows_[3][p] = jacobian_[unknown][p] * jacobian_[unknown][p];
            const Rows slope = space(i).row(1 + unknown - first_unknown(i));
            const double shared =
                errors.found() ? kAllInPhase * model.paths[0].power() * errors.leak(slope) / 2 : 0;
            const double total = std::max({variance_where(rows_[3]), variance(model), shared}) *
                                 equations_.variance(unknown++);
            found[i].deviations.angles[axis] = std::isinf(total) ? NAN : std::sqrt(total);
        }
    }
}

}  // namespace hybridce
