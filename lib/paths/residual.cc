#include "paths/residual.h"

#include "numeric/linalg.h"

namespace hybridce {

Residual::Residual(const Band& band, int width)
    : basis(band, width), storage_(band.subcarriers(), width), energies_(band.subcarriers()) {}

void Residual::load(const Rows& pilots) { pilots_ = basis.project(pilots); }

void Residual::commit(const Rows& from, Span rows) {
    for (int row = rows.first; row < rows.end; ++row) {
        if (from.real != storage_.real) copy(storage_.row(row), from.row(row));
        energies_[row] = hybridce::energy(storage_.row(row));
    }
    energy_ = energy_beside({});
}

double Residual::energy_beside(Span rows) const {
    double total = basis.left_out();
    for (int row = 0; row < rows.first; ++row) total += energies_[row];
    for (int row = rows.end; row < basis.size(); ++row) total += energies_[row];
    return total;
}

}  // namespace hybridce
