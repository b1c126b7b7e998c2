// What the frames measure of each path in use, and its derivatives. A path that has not moved is
// not evaluated again.
#pragma once

#include <deque>

#include "sensing/dictionary.h"

namespace hybridce {

class SpaceVectors {
public:
    // Of a path: the atom, four angles and Doppler.
    static constexpr int kMostRows = 6;

    struct Entry {
        // The rows' inner products, kMostRows to a row.
        const Sample* gram();

        Matrix rows;
        Sample products[kMostRows * kMostRows];
        bool has_gram;
        Angles angles;
        double turns;
        int selection, users = 0;
    };

    explicit SpaceVectors(Dictionary& dictionary);

    // Each entry that is acquired must be released. `guess` is one in use, or null.
    Entry* acquire(const Angles& angles, double turns, Entry* guess);
    void release(Entry* entry);

    const int rows;

private:
    void evaluate(Entry& entry);

    Dictionary& dictionary_;
    std::deque<Entry> entries_;
    // The last to be freed is used first, since it is still in the cache.
    std::vector<Entry*> used_, free_;
    Matrix turn_, rates_;
};

}  // namespace hybridce
