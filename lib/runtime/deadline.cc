#include <gnuradio/hybridce/deadline.h>

#include "runtime/timer.h"

namespace hybridce {

Deadline::Deadline(Clock clock) : clock_(clock ? std::move(clock) : steady_seconds) {}

void Deadline::start(double seconds) { due_ = clock_() + seconds, has_cut_ = false; }

bool Deadline::cuts(double seconds) {
    const bool late = seconds_left() < seconds;
    if (late) has_cut_ = true;
    return late;
}

}  // namespace hybridce
