#include "tracking/joint_update.h"

#include <functional>

#include "numeric/linalg.h"
#include "numeric/thresholds.h"
#include "runtime/settings.h"

namespace hybridce {
namespace {

struct UpdateSettings : Settings {
    UpdateSettings() : Settings("tracking", "ray-traced channels that move") {}
    SETTING(int, linearizations, 5, off(1), "passes",
            "The most, while the linearisation error exceeds one noise variance.");
    SETTING(double, damping, 4, off(0), "of sqrt(SNR) a square cell",
            "Precision that holds a step within the linear model, which ends at about SNR^(-1/4) "
            "cells.");
};
const auto& settings = registered<UpdateSettings>();

// The share of its energy that a path loses, per square resolution cell that it is misplaced by.
constexpr double kLossPerSquareCell = kCellExtent * kCellExtent;

}  // namespace

JointUpdate::JointUpdate(PathFit& fit, const Sensing& sensing, const Band& band,
                         const TrackModel& model)
    : fit_(fit), model_(model), atoms_(fit.modal_atoms()), equations_(sensing, atoms_, band) {}

void JointUpdate::run(Tracks& tracks, Reference& reference, const CommonState& common,
                      double noise) {
    noise_ = noise;
    start_priors(tracks, reference);
    for (int turn = 0; turn < settings.linearizations; ++turn) {
        linearize(tracks, turn == 0);
        if (turn == 0) choose_anchors(tracks);
        solve(reference);
        measure();
        if (turn == 0) find_phase(tracks, reference);
        choose_priors(tracks, reference);
        solve(reference);
        // The same measurements, against the Reference that the second solve has moved.
        for (std::size_t i = 0; i < tracks.size(); ++i) weigh(tracks[i], i, reference, false);
        smooth_reference(reference, common);
        if (move(tracks) < noise) break;
    }
    write_errors(tracks);
}

void JointUpdate::seed(Tracks& tracks, Reference reference, double noise) {
    noise_ = noise;
    start_priors(tracks, reference);
    linearize(tracks, false);
    solve(reference), measure();
    choose_priors(tracks, reference);
    for (std::size_t i = 0; i < tracks.size(); ++i) {
        for (int u = kFirstParameter; u < model_.unknowns(); ++u)
            tracks[i].measured[u].mean =
                unknowns(i)[u].origin - model_.is_delay(u) * reference.delay;
    }
}

// The gains start with any phase.
void JointUpdate::start_priors(const Tracks& tracks, const Reference& reference) {
    unknowns_.assign(tracks.size() * model_.unknowns(), {});
    gains_.assign(tracks.size(), {});
    beliefs_.resize(tracks.size()), evidence_.resize(tracks.size());
    for (std::size_t i = 0; i < tracks.size(); ++i) {
        Unknown* each = unknowns(i);
        each[kRadial].prior =
            each[kTangential].prior = {0, 2 / (std::norm(tracks[i].path.gain) + 1e-30)};
        for (int u = kFirstParameter; u < model_.unknowns(); ++u) {
            each[u].prior = tracks[i].banks[u].expected();
            each[u].prior.mean += model_.is_delay(u) * reference.delay;
        }
    }
}

void JointUpdate::linearize(Tracks& tracks, bool first) {
    const Rows sweep = fit_.modal_pilots(noise_);
    paths_.clear();
    for (const Track& track : tracks) paths_.push_back(track.path);
    atoms_.evaluate(paths_);
    if (first) {
        for (Path& path : paths_) path.gain = 0;
        equations_.linearize(atoms_, sweep, true);
        equations_.fit_gains(paths_,
                             [&](int i) { return noise_ * unknowns(i)->prior.precision / 2; });
    } else {
        if (residual_.count != sweep.count) residual_.reset(sweep.count, sweep.width);
        atoms_.subtract(residual_, sweep, paths_);
        equations_.linearize(atoms_, residual_, true);
    }
    equations_.assemble(paths_, 0, false);
    for (std::size_t i = 0; i < tracks.size(); ++i) {
        tracks[i].sweep_norm = equations_.norm(i),
        tracks[i].channel_norm = energy(atoms_.bands().row(2 * i));
        for (int u = kFirstParameter; u < model_.unknowns(); ++u) {
            // Of an angle's aliases, the one nearest to its prior.
            const FreeParameter& each = model_.parameter(u);
            const double mean = unknowns(i)[u].prior.mean;
            unknowns(i)[u].origin = mean + each.gap(paths_[i][each.id], mean);
        }
    }
}

void JointUpdate::choose_anchors(const Tracks& tracks) {
    double total = 0;
    for (std::size_t i = 0; i < tracks.size(); ++i) {
        const double energy = std::norm(tracks[i].path.gain) * tracks[i].sweep_norm / noise_;
        gains_[i].anchor = tracks[i].established();
        total += gains_[i].anchor * energy;
    }
    for (std::size_t i = 0; i < tracks.size(); ++i) {
        gains_[i].anchor &= total > reference_energy();
        const int last = model_.unknowns() - 1;
        unknowns(i)[last].sensitivity[kCommonDelay] = gains_[i].anchor && model_.is_delay(last);
    }
}

// The normal equations as precisions, with each gain's two unknowns turned to its direction.
void JointUpdate::assemble() {
    const int size = model_.unknowns(), count = static_cast<int>(paths_.size());
    const Cholesky& matrix = equations_.matrix();
    const auto turn = [](double& re, double& im, Complex direction) {
        const Complex turned = Complex(re, im) * std::conj(direction);
        re = turned.real(), im = turned.imag();
    };
    system_.reset(count * size);
    solution_ = equations_.gradient();

    for (int i = 0; i < count; ++i) {
        const int row = i * size;
        for (int j = i, column = row; j < count; ++j, column += size) {
            if (matrix.at(row, column) == 0 && matrix.at(row, column + 1) == 0) continue;
            for (int u = row; u < row + size; ++u) {
                for (int v = column; v < column + size; ++v)
                    system_.at(u, v) = matrix.at(u, v) * (2 / noise_);
                turn(system_.at(u, column), system_.at(u, column + 1), gains_[j].direction);
            }
            for (int v = column; v < column + size; ++v)
                turn(system_.at(row, v), system_.at(row + 1, v), gains_[i].direction);
        }
        const double damping =
            settings.damping * std::sqrt(std::norm(paths_[i].gain) * equations_.norm(i) / noise_);
        for (int u = kFirstParameter; u < size; ++u)
            system_.at(row + u, row + u) += damping / std::pow(model_.parameter(u).cell, 2);
        Unknown* each = unknowns(i);
        each[kRadial].origin = paths_[i].gain.real(),
        each[kTangential].origin = paths_[i].gain.imag();
        turn(each[kRadial].origin, each[kTangential].origin, gains_[i].direction);
        turn(solution_[row], solution_[row + 1], gains_[i].direction);
    }
    for (int n = 0; n < count * size; ++n) {
        Unknown& each = unknowns_[n];
        each.own_precision = system_.at(n, n);
        system_.at(n, n) += each.prior.precision;
        solution_[n] =
            solution_[n] * (2 / noise_) + each.prior.precision * (each.prior.mean - each.origin);
    }
}

// The reference's phase and delay are free. Each shifts the priors by their sensitivities.
void JointUpdate::solve(Reference& reference) {
    assemble();
    system_.factor(0);
    system_.solve(solution_.data());
    const int size = system_.size();
    for (int n = 0; n < size; ++n) unknowns_[n].value = unknowns_[n].origin + solution_[n];
    for (Common which : {kCommonDelay, kCommonPhase}) {
        std::vector<double>& response = responses_[which];
        double prior_precision = 0, gradient = 0;
        response.clear();
        for (const Unknown& each : unknowns_) {
            response.push_back(each.prior.precision * each.sensitivity[which]);
            prior_precision += response.back() * each.sensitivity[which];
            gradient += response.back() * (each.value - each.prior.mean);
        }
        const double precision = std::max(prior_precision - system_.solve(response.data()), 0.0);
        // A step of a radian or a sample would leave the linear model.
        const double step = gradient / (precision + 1 + 1e-9 * prior_precision);
        for (int n = 0; n < size; ++n) {
            unknowns_[n].value += step * response[n];
            unknowns_[n].prior.mean += step * unknowns_[n].sensitivity[which];
        }
        (which == kCommonDelay ? reference.delay : reference.phase) += step;
        (which == kCommonDelay ? delay_precision : phase_precision) = precision;
    }
}

// What is left of a posterior without its own prior is a measurement.
void JointUpdate::measure() {
    for (int n = 0; n < system_.size(); ++n) {
        Unknown& each = unknowns_[n];
        const double precision = 1 / system_.variance(n) - each.prior.precision;
        each.measured = {each.value, 0};
        if (precision < 1e-12 * each.prior.precision) continue;
        const double shift = (each.value - each.prior.mean) * each.prior.precision / precision;
        each.measured = {each.value + shift, precision};
    }
    for (std::size_t i = 0; i < gains_.size(); ++i) {
        const Unknown* each = unknowns(i);
        const Complex value(each[kRadial].measured.mean, each[kTangential].measured.mean);
        gains_[i].measured = gains_[i].direction * value;
    }
}

// The tracks are measured against the reference as this sweep tells it, so its error is in none of
// them. Where it is predictable, the paths then follow its own filter.
void JointUpdate::smooth_reference(const Reference& reference, const CommonState& common) {
    for (Common which : {kCommonPhase, kCommonDelay}) {
        const Gaussian measured = which == kCommonDelay
                                      ? Gaussian{reference.delay, delay_precision}
                                      : Gaussian{reference.phase, phase_precision};
        common_variances_[which] = 0;
        if (measured.precision < 1) continue;
        const auto posterior =
            (which == kCommonDelay ? common.delay : common.phase).weigh(measured);
        common_variances_[which] = 1 / (measured.precision + posterior.prior.precision);
        for (std::size_t n = 0; n < unknowns_.size(); ++n)
            unknowns_[n].value += (posterior.mean - measured.mean) * responses_[which][n];
    }
}

// Takes the step. Returns the energy of its linearisation error.
double JointUpdate::move(Tracks& tracks) {
    double missed = 0;
    for (std::size_t i = 0; i < tracks.size(); ++i) {
        const Unknown* each = unknowns(i);
        Path& path = tracks[i].path;
        double loss = 0;
        for (int u = kFirstParameter; u < model_.unknowns(); ++u) {
            const FreeParameter& parameter = model_.parameter(u);
            const double step = (each[u].value - each[u].origin) / parameter.cell;
            path[parameter.id] = parameter.limited(each[u].value);
            loss += kLossPerSquareCell * step * step;
        }
        path.gain = gains_[i].direction * Complex(each[kRadial].value, each[kTangential].value);
        missed += tracks[i].sweep_norm * (std::norm(path.gain) * loss * loss / 4 +
                                          std::norm(path.gain - paths_[i].gain) * loss);
    }
    return missed;
}

// The errors of paths that overlap cancel in their sum. The sweep shows by how much.
void JointUpdate::write_errors(Tracks& tracks) {
    common_error = leverage = signal = 0;
    const int size = model_.unknowns();
    for (std::size_t i = 0; i < tracks.size(); ++i) {
        for (std::size_t j = i; j < tracks.size(); ++j) {
            const Complex gram(equations_.matrix().at(i * size, j * size),
                               -equations_.matrix().at(i * size, j * size + 1));
            signal += (1 + (i != j)) *
                      (std::conj(tracks[i].path.gain) * gram * tracks[j].path.gain).real();
        }
    }
    for (std::size_t i = 0, n = 0; i < tracks.size(); ++i) {
        Track& track = tracks[i];
        const double power = std::norm(track.path.gain), full = std::pow(beliefs_[i].magnitude, 2);
        double error = 0;
        for (int u = 0; u < model_.unknowns(); ++u, ++n) {
            const Unknown& each = unknowns_[n];
            const double variance = 1 / (each.prior.precision + each.measured.precision);
            const double share = 1 - each.prior.precision * variance;
            const double alone = each.own_precision * variance;
            const double weight = u < kFirstParameter ? 1
                                                      : power * kLossPerSquareCell /
                                                            std::pow(model_.parameter(u).cell, 2);
            error += weight * variance * (alone > 1e-3 ? std::min(share / alone, 1.0) : 1);
            for (Common which : {kCommonPhase, kCommonDelay})
                common_error += track.channel_norm * weight * std::pow(responses_[which][n], 2) *
                                common_variances_[which];
            track.variances[u] = variance, leverage += share / unknowns_.size();
        }
        const Unknown& gain = unknowns(i)[kMagnitude];
        const double own =
            gain.measured.precision > 0 ? gain.measured.precision / gain.own_precision : 1;
        const double doubt = track.presence * (1 - track.presence) * full * own;
        track.error = track.channel_norm * (std::min(error, 2 * std::max(full, power)) + doubt);
    }
}

}  // namespace hybridce
