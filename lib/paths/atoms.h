// What a list of paths puts in the pilots. Each path is the outer product of a band vector (K)
// and a space vector (M Lr), and so is each of its derivatives.
#pragma once

#include "numeric/outer_sum.h"
#include "paths/path.h"
#include "paths/space_vectors.h"
#include "sensing/delay_basis.h"

namespace hybridce {

class Atoms {
public:
    Atoms(Dictionary& dictionary, const Band& band, int capacity);
    // Its band vectors are in the modes of `basis`, and so are the rows that it works on. It shares
    // the space vectors of `other`.
    Atoms(const Atoms& other, const DelayBasis& basis);

    void evaluate(const Paths& paths);
    // Only the space vectors.
    void hold(const Paths& paths);

    // The space vector, then its derivative along each of `parameters` but the delay.
    Rows space(int path) const { return spaces_[path]->rows; }
    const Sample* space_gram(int path) const { return spaces_[path]->gram(); }
    // The band vector and its derivative, for all paths.
    Rows bands() const { return band_rows_.rows(0, 2 * count()); }
    // The entries of a band vector that count.
    Span span(int path) const { return spans_[path]; }
    // Those of all paths.
    Span span() const;

    // gain * f(delay), shaped (paths, K).
    Rows gains(const Paths& paths, double factor = 1);

    // out = base - factor * (the sum of the paths). Returns its energy.
    double subtract(const Rows& out, const Rows& base, const Paths& paths, double factor = 1) {
        return subtract(out, base, {0, out.count}, paths, factor);
    }
    // The same in `rows` only.
    double subtract(const Rows& out, const Rows& base, Span rows, const Paths& paths,
                    double factor = 1);

    int count() const { return static_cast<int>(spaces_.size()); }
    int space_rows() const { return vectors_->rows; }

    const ParameterLayout parameters;

private:
    const Band& band_;
    const DelayBasis* basis_ = nullptr;
    std::shared_ptr<SpaceVectors> vectors_;
    std::vector<SpaceVectors::Entry*> spaces_, before_;
    std::vector<Span> spans_;
    Matrix band_rows_, gains_;
    OuterSum sum_;
};

}  // namespace hybridce
