#include "paths/space_vectors.h"

#include <utility>

#include "numeric/linalg.h"

namespace hybridce {

SpaceVectors::SpaceVectors(Dictionary& dictionary)
    : rows(1 + static_cast<int>(dictionary.axes.size()) + dictionary.moving),
      dictionary_(dictionary),
      turn_(dictionary.moving, dictionary.sensing.measurements()),
      rates_(dictionary.moving, turn_.width) {
    for (int p = 0; p < rates_.width * dictionary.moving; ++p)
        rates_.set(0, p, {0, 2 * kPi * dictionary.times[p]});
}

SpaceVectors::Entry* SpaceVectors::acquire(const Angles& angles, double turns, Entry* guess) {
    const auto fits = [&](const Entry* entry) {
        return entry->angles[1] == angles[1] && entry->angles == angles && entry->turns == turns &&
               entry->selection == dictionary_.selections;
    };
    if (guess && fits(guess)) return ++guess->users, guess;
    for (Entry* entry : used_) {
        if (fits(entry)) return ++entry->users, entry;
    }
    if (free_.empty()) {
        free_.push_back(&entries_.emplace_back());
        free_.back()->rows.reset(rows, turn_.width);
    }
    Entry* entry = used_.emplace_back(free_.back());
    free_.pop_back();
    entry->angles = angles, entry->turns = turns;
    entry->selection = dictionary_.selections, entry->users = 1;
    evaluate(*entry);
    return entry;
}

void SpaceVectors::release(Entry* entry) {
    if (--entry->users > 0) return;
    *std::find(used_.rbegin(), used_.rend(), entry) = used_.back();
    used_.pop_back();
    free_.push_back(entry);
}

void SpaceVectors::evaluate(Entry& entry) {
    const Rows still = entry.rows.rows(0, rows - dictionary_.moving);
    dictionary_.atom(still, entry.angles);
    if (dictionary_.moving) {
        phasors(turn_, dictionary_.times.data(), entry.turns);
        for (int row = 0; row < still.count; ++row) hadamard(still.row(row), still.row(row), turn_);
        hadamard(entry.rows.row(still.count), still.row(0), rates_);
    }
    entry.has_gram = false;
}

const Sample* SpaceVectors::Entry::gram() {
    if (!std::exchange(has_gram, true)) self_inner(products, kMostRows, rows);
    return products;
}

}  // namespace hybridce
