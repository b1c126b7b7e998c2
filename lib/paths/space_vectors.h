// A cache of the space vectors in use: each path's atom from the Dictionary, and its derivatives.
// A path that has not moved is not evaluated again.
#pragma once

#include <deque>

#include "sensing/dictionary.h"

namespace hybridce {

class SpaceVectors {
public:
    // The atom, and its derivative along each parameter but the delay.
    static constexpr int kMaxRows = kParameters;

    struct Entry {
        // The rows' inner products, kMaxRows to a row.
        const Sample* gram();

        Matrix rows;
        Sample products[kMaxRows * kMaxRows];
        bool has_gram;
        Position position;
        int selection, users = 0;
    };

    explicit SpaceVectors(Dictionary& dictionary)
        : rows(1 + dictionary.parameters.size()), dictionary_(dictionary) {}

    // Each entry that is acquired must be released. `guess` is one in use, or null.
    Entry* acquire(const Position& position, Entry* guess);
    void release(Entry* entry);

    const int rows;

private:
    Dictionary& dictionary_;
    std::deque<Entry> entries_;
    // The last to be freed is used first, since it is still in the processor's cache.
    std::vector<Entry*> used_, free_;
};

}  // namespace hybridce
