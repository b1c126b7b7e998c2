#include "paths/space_vectors.h"

#include <algorithm>
#include <utility>

#include "numeric/linalg.h"

namespace hybridce {

SpaceVectors::Entry* SpaceVectors::acquire(const Position& position, Entry* guess) {
    const auto fits = [&](const Entry* entry) {
        for (const FreeParameter& each : dictionary_.parameters) {
            if (entry->position[each.id] != position[each.id]) return false;
        }
        return entry->selection == dictionary_.selections;
    };
    if (guess && fits(guess)) return ++guess->users, guess;
    for (Entry* entry : used_) {
        if (fits(entry)) return ++entry->users, entry;
    }
    if (free_.empty()) {
        free_.push_back(&entries_.emplace_back());
        free_.back()->rows.reset(rows, dictionary_.sensing.measurements());
    }
    Entry* entry = used_.emplace_back(free_.back());
    free_.pop_back();
    entry->position = position, entry->selection = dictionary_.selections;
    entry->users = 1, entry->has_gram = false;
    dictionary_.atom(entry->rows, position);
    return entry;
}

void SpaceVectors::release(Entry* entry) {
    if (--entry->users > 0) return;
    *std::find(used_.rbegin(), used_.rend(), entry) = used_.back();
    used_.pop_back();
    free_.push_back(entry);
}

const Sample* SpaceVectors::Entry::gram() {
    if (!std::exchange(has_gram, true)) self_inner(products, kMaxRows, rows);
    return products;
}

}  // namespace hybridce
