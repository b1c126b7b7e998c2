#include "paths/atoms.h"

#include "numeric/linalg.h"

namespace hybridce {

Atoms::Atoms(Dictionary& dictionary, const Band& band, int capacity)
    : parameters(dictionary.parameters.with_delay(band)),
      band_(band),
      vectors_(std::make_shared<SpaceVectors>(dictionary)),
      band_rows_(2 * capacity, band.subcarriers()),
      gains_(capacity, band.subcarriers()) {}

Atoms::Atoms(const Atoms& other, const DelayBasis& basis)
    : parameters(other.parameters),
      band_(other.band_),
      basis_(&basis),
      vectors_(other.vectors_),
      band_rows_(other.band_rows_.count, basis.size()),
      gains_(other.gains_.count, basis.size()) {}

void Atoms::hold(const Paths& paths) {
    std::swap(spaces_, before_);
    spaces_.clear();
    for (std::size_t i = 0; i < paths.size(); ++i)
        spaces_.push_back(vectors_->acquire(paths[i], i < before_.size() ? before_[i] : nullptr));
    for (SpaceVectors::Entry* entry : before_) vectors_->release(entry);
}

void Atoms::evaluate(const Paths& paths) {
    hold(paths);
    if (basis_ && basis_->size() != gains_.width) {
        for (Matrix* each : {&band_rows_, &gains_}) each->reset(each->count, basis_->size());
    }
    spans_.clear();
    for (int path = 0; path < count(); ++path) {
        const Rows out = band_rows_.rows(2 * path, 2);
        const double delay = paths[path].delay;
        basis_ ? basis_->evaluate(out, delay) : band_.evaluate(out, delay);
        spans_.push_back(basis_ ? basis_->modes(delay) : Span{0, out.width});
    }
}

Span Atoms::span() const {
    Span all = spans_.empty() ? Span{} : spans_[0];
    for (Span each : spans_) all = {std::min(all.first, each.first), std::max(all.end, each.end)};
    return all;
}

Rows Atoms::gains(const Paths& paths, double factor) {
    for (int path = 0; path < count(); ++path) {
        scale(gains_.row(path), band_rows_.row(2 * path), Sample(paths[path].gain * factor));
    }
    return gains_.rows(0, count());
}

double Atoms::subtract(const Rows& out, const Rows& base, Span rows, const Paths& paths,
                       double factor) {
    const Rows left = gains(paths, factor);
    sum_.terms.clear();
    for (int path = 0; path < count(); ++path)
        sum_.terms.push_back({left.row(path), space(path).row(0), spans_[path]});
    return sum_.subtract(out, base, rows);
}

}  // namespace hybridce
