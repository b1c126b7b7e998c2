#include "sensing/dictionary.h"

#include "numeric/linalg.h"

namespace hybridce {
namespace {

// Of a response and its slopes, the response and the slopes along the axes that can be told.
Rows told(const Rows& all, const double apertures[2]) {
    const bool vertical = apertures[0] > 0, horizontal = apertures[1] > 0;
    return all.rows(0, 1 + vertical + horizontal, all.count == 3 && !vertical ? 2 : 1);
}

}  // namespace

Dictionary::Dictionary(SharedSensing codebook, bool with_doppler)
    : shared(std::move(codebook)),
      sensing(*shared),
      has_doppler(with_doppler && sensing.frames > 1),
      parameters(sensing, has_doppler),
      measurements(sensing.measurements()),
      rx_(1 + sensing.rx_response->free_axes(), sensing.measurements()),
      tx_(1 + sensing.tx_response->free_axes(), sensing.frames),
      mask_(1, sensing.frames),
      doppler_phasors_(has_doppler, measurements),
      doppler_slopes_(has_doppler, measurements),
      measured_(sensing.frames, true) {
    for (const FreeParameter& each : parameters) {
        if (each.id < kAxes) axes.push_back(each.id);
    }
    for (int p = 0; p < measurements; ++p) {
        times.push_back((p / sensing.chains + 0.5) / sensing.frames - 0.5);
        if (has_doppler) doppler_slopes_.set(0, p, {0, 2 * kPi * times[p]});
    }
}

void Dictionary::select(const std::vector<char>& measured) {
    if (measured == measured_) return;
    measured_ = measured;
    std::copy(measured.begin(), measured.end(), mask_.real);
    measurements =
        sensing.chains * static_cast<int>(std::count(measured.begin(), measured.end(), true));
    ++selections;
}

void Dictionary::atom(const Rows& out, const Position& position) {
    const Angles& angles = position.angles;
    const bool slopes = out.count > 1;
    sensing.rx_response->evaluate(slopes ? Rows(rx_) : rx_.row(0), &angles[0]);
    sensing.tx_response->evaluate(slopes ? Rows(tx_) : tx_.row(0), &angles[2]);
    const Rows rx = slopes ? told(rx_, &sensing.apertures[0]) : rx_.row(0);
    const Rows tx = slopes ? told(tx_, &sensing.apertures[2]) : tx_.row(0);
    for (int i = 0; i < tx.count && measurements < sensing.measurements(); ++i)
        hadamard(tx.row(i), tx.row(i), mask_);
    sensing.combine(out.rows(0, rx.count), rx, tx.row(0));
    for (int i = 1; i < tx.count; ++i) sensing.combine(out.row(rx.count + i - 1), rx, tx.row(i));
    if (!has_doppler) return;
    const int angle_rows = rx.count + tx.count - 1;
    phasors(doppler_phasors_, times.data(), position.doppler);
    for (int row = 0; row < angle_rows; ++row)
        hadamard(out.row(row), out.row(row), doppler_phasors_);
    if (slopes) hadamard(out.row(1 + parameters.index_of(kDoppler)), out.row(0), doppler_slopes_);
}

}  // namespace hybridce
