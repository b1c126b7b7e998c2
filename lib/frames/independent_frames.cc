#include "frames/independent_frames.h"

#include "numeric/linalg.h"
#include "runtime/settings.h"

namespace hybridce {
namespace {

struct AlignmentSettings : Settings {
    AlignmentSettings() : Settings("alignment", "ray-traced channels") {}
    SETTING(double, margin, 3, off(-20), "noise variances",
            "Aligning noise would confirm the model, so a frame must stand this far above its "
            "highest peak.");
    SETTING(int, newton_steps, 2, off(0), "steps", "That refine each frame's delay.");
    SETTING(int, first_paths, 4, off(1), "paths",
            "Of those that the powers gave, so many make the first model.");
};
const auto& settings = registered<AlignmentSettings>();

}  // namespace

IndependentFrames::IndependentFrames(Dictionary& dictionary, const Band& band)
    : FrameModel(dictionary.sensing.frames),
      dictionary_(dictionary),
      band_(band),
      pure_({band.shape.bins, band.shape.fft_size, 1, std::nullopt}),
      atoms_(dictionary, pure_, settings.first_paths),
      match_(dictionary.sensing, band),
      model_(band.subcarriers(), dictionary.sensing.measurements()),
      shifts_(phases.size()),
      peaks_(phases.size()) {}

// The power on each subcarrier does not depend on a frame's phase or delay. A path beats with the
// first one in it, which tells its delay and its phase against that one's.
void IndependentFrames::relate(Paths& paths, const Rows& pilots) {
    const int count = static_cast<int>(paths.size());
    const Matrix powers(pilots.count, pilots.width), beats(count, pilots.width),
        by_path(pilots.count, count);
    std::vector<float> incoherent(pilots.width);
    atoms_.evaluate(paths);
    for (int i = 0; i < count; ++i) {
        const Rows atom = atoms_.space(i).row(0);
        column_products(beats.row(i), atom, atoms_.space(0).row(0));
        for (int p = 0; p < atom.width; ++p)
            incoherent[p] += std::norm(paths[i].gain) * std::norm(atom.get(0, p));
    }
    for (int k = 0; k < pilots.count; ++k) {
        for (int p = 0; p < pilots.width; ++p)
            powers.re(k)[p] = std::norm(pilots.get(k, p)) - incoherent[p];
    }
    const Matrix by_measurement(pilots.width, count);
    transpose(by_measurement, beats);
    multiply(by_path, powers, Op::plain, by_measurement);
    DelayCircle circle(band_.shape, count, 8);
    circle.update(by_path);
    for (int i = 1; i < count; ++i) {
        int best = circle.nearest(0);
        for (int cell = 0; cell < circle.cells(); ++cell) {
            if (std::abs(circle.delay(cell)) < band_.window() &&
                circle.power(cell, i) > circle.power(best, i))
                best = cell;
        }
        paths[i].delay = band_.resolves_delay() * circle.delay(best);
        Complex total = 0;
        for (int k = 0; k < pilots.count; ++k)
            total += Complex(by_path.get(k, i)) *
                     std::polar(1.0, 2 * kPi * band_.frequencies[k] * paths[i].delay);
        paths[i].gain *= std::polar(1.0, std::arg(total));
    }
}

bool IndependentFrames::acquire(const Rows& pilots, PathSearch&, double noise, double) {
    Paths paths;
    for (std::size_t i = 0; i < std::min<std::size_t>(directions.size(), settings.first_paths);
         ++i) {
        paths.push_back({{directions[i].angles}, std::sqrt(directions[i].power)});
    }
    if (paths.empty()) return false;

    relate(paths, pilots);
    atoms_.evaluate(paths);
    clear(model_);
    atoms_.subtract(model_, model_, paths, -1);
    locate(pilots, noise);
    const double origin = band_.resolves_delay() ? first_delay(paths) : 0;
    for (double& shift : shifts_) shift -= origin;
    turn(pilots);
    return dimensions > 0;
}

void IndependentFrames::follow(const Rows& pilots, PathFit& fit, double noise) {
    difference(model_, pilots, fit.residual());
    locate(pilots, noise);
    turn(pilots);
    fit.refresh();
}

// The peak of each frame's correlation over the delays, on a grid and then by Newton's steps.
void IndependentFrames::locate(const Rows& pilots, double noise) {
    const int frames = dictionary_.sensing.frames;
    const bool wideband = band_.subcarriers() > 1;
    match_.compare(model_, pilots);
    const DelayCircle& circle = match_.scan();
    for (int frame = 0; frame < frames; ++frame)
        shifts_[frame] = wideband * circle.delay(match_.peak(frame));
    for (int step = 0; step < settings.newton_steps * wideband; ++step) {
        const Rows sums = match_.at(shifts_);
        for (int frame = 0; frame < frames; ++frame) {
            const Complex value = std::conj(sums.get(0, frame)), slope = sums.get(1, frame);
            const double bend = std::norm(slope) + (value * Complex(sums.get(2, frame))).real();
            // The peak lies within half a cell of the grid.
            if (bend < 0) shifts_[frame] -= std::clamp((value * slope).real() / bend, -0.25, 0.25);
        }
    }
    // With one subcarrier, nothing but its size tells a frame from noise.
    const double least = wideband ? std::log(2.0 * band_.subcarriers()) + settings.margin : 0;
    const Rows sums = match_.at(shifts_);
    for (int frame = 0; frame < frames; ++frame) {
        const Complex peak = sums.get(0, frame);
        peaks_[frame] = std::norm(peak) > least * noise * match_.model_energy(frame) ? peak : 0;
    }
}

// Where the first path goes: to the frames' mean delay, as far as that lies in the first half of
// the window and leaves room for the rest.
double IndependentFrames::first_delay(const Paths& paths) const {
    const int size = band_.shape.fft_size, taps = band_.window();
    Complex total = 0;
    for (std::size_t frame = 0; frame < shifts_.size(); ++frame) {
        total += std::polar(std::abs(peaks_[frame]), 2 * kPi * shifts_[frame] / size);
    }
    const double mean = std::fmod(std::arg(total) / (2 * kPi) + 1, 1) * size;
    double delay = mean <= (taps - 1) / 2.0 ? mean : (taps - 1) / 2.0;
    for (auto path = paths.rbegin(); path != paths.rend(); ++path) {
        // In a window of the whole FFT, delays wrap around.
        if (taps < size)
            delay = std::clamp(delay + path->delay, 0.5, std::max(taps - 1.5, 0.5)) - path->delay;
    }
    return delay;
}

void IndependentFrames::turn(const Rows& pilots) {
    std::vector<double> turns(phases.size());
    dimensions = 0;
    for (std::size_t frame = 0; frame < turns.size(); ++frame) {
        const bool heard = peaks_[frame] != 0.0;
        turns[frame] = std::arg(peaks_[frame]), shifts_[frame] *= heard;
        phases[frame] = std::remainder(phases[frame] + turns[frame], 2 * kPi);
        delays[frame] = std::remainder(delays[frame] + shifts_[frame], band_.shape.fft_size);
        dimensions += heard * (band_.subcarriers() > 1 ? 1 : 0.5);
    }
    match_.turn(pilots, turns, shifts_);
}

}  // namespace hybridce
