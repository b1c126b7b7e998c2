#include "tracking/track_ids.h"

namespace hybridce {
namespace {

// The manual promises that an id is kept for so many sweeps, for a path within so many resolution
// cells.
constexpr int kAbsence = 50;
constexpr double kNear = 1;

}  // namespace

void TrackIds::assign(Track& track, double delay) {
    if (track.id >= 0) return;
    Path path = track.path;
    path.delay -= delay;
    const auto gap = [&](const Lost& each) { return parameters_.separation(path, each.position); };
    const auto nearest = std::min_element(lost_.begin(), lost_.end(),
                                          [&](auto& a, auto& b) { return gap(a) < gap(b); });
    if (nearest == lost_.end() || gap(*nearest) > kNear) return void(track.id = next_id_++);
    track.id = nearest->id;
    lost_.erase(nearest);
}

void TrackIds::retire(const Track& track, double delay) {
    if (track.id < 0 || !track.established() || track.age < 2) return;
    if (lost_.size() == capacity_) lost_.erase(lost_.begin());
    lost_.push_back({track.path, track.id, sweep_});
    lost_.back().position.delay -= delay;
}

bool TrackIds::awaits(int tap, double reach, double delay) const {
    return std::any_of(lost_.begin(), lost_.end(), [&](const Lost& each) {
        return std::abs(each.position.delay + delay - tap) < reach;
    });
}

void TrackIds::next_sweep() {
    ++sweep_;
    while (!lost_.empty() && lost_[0].sweep + kAbsence < sweep_) lost_.erase(lost_.begin());
}

}  // namespace hybridce
