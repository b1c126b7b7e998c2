// Each variant copies the matrix, factors it and solves once. All take it in their own layout, so
// no conversion is counted. The sparse solver is spared the ordering, but not the analysis of the
// zeros, which change from step to step.
#include <Eigen/Cholesky>
#include <Eigen/SparseCholesky>
#include <cstdio>

#include "compare.h"
#include "numeric/cholesky.h"

namespace hybridce {
namespace {

using Eigen::MatrixXd, Eigen::VectorXd;
using Sparse = Eigen::SparseMatrix<double>;

// Unknowns are coupled up to `band` places apart. If it is `singular`, every tenth repeats another.
MatrixXd normal_matrix(int size, int band, bool singular) {
    MatrixXd root = 4 * MatrixXd::Identity(size, size);
    for (int i = 0; i < size; ++i) {
        const int count = std::min(band + 1, size - i);
        root.row(i).segment(i, count) += Eigen::RowVectorXd::Random(count) / std::sqrt(band);
    }
    for (int i = 9; singular && i < size; i += 10) root.col(i) = root.col(i - 1);
    return root.transpose() * root;
}

void compare_system(int size, int band, bool singular = false) {
    const MatrixXd matrix = normal_matrix(size, band, singular);
    const Sparse sparse_matrix = MatrixXd(matrix.triangularView<Eigen::Upper>()).sparseView();
    const VectorXd values = matrix * VectorXd::Random(size);
    VectorXd x(size);
    const auto error = [&] { return (matrix * x - values).norm() / values.norm(); };
    Cholesky system;
    const auto ours = [&] {
        system.reset(size);
        for (int i = 0; i < size; ++i) std::copy_n(&matrix(i, i), size - i, &system.at(i, i));
        system.factor(0);
        x = values, system.solve(x.data());
    };
    Eigen::LLT<MatrixXd> plain(size);
    Eigen::LDLT<MatrixXd> pivoting(size);
    Eigen::SimplicialLDLT<Sparse, Eigen::Upper, Eigen::NaturalOrdering<int>> sparse;
    std::vector<Variants> columns{
        {{[&] { x = plain.compute(matrix).solve(values); }, error}},
        {{[&] { x = pivoting.compute(matrix).solve(values); }, error}},
        {{[&] { sparse.compute(sparse_matrix), x = sparse.solve(values); }, error}}};
    if (plain.compute(matrix).info() != Eigen::Success) columns[0].clear();
    if (sparse.compute(sparse_matrix), sparse.info() != Eigen::Success) columns[2].clear();
    const std::string zeros = band < size ? ", band " + std::to_string(band) : ", dense";
    compare(std::to_string(size) + zeros + (singular ? ", singular" : ""), {ours}, columns);
}

}  // namespace

void compare_systems() {
    std::puts(
        "\n| unknowns | kernel | Eigen LLT | Eigen LDLT | Eigen SimplicialLDLT |\n| --- | --- | "
        "--- | --- | --- |");
    // A path has 5 unknowns, and only those at nearby delays are coupled.
    for (int size : {10, 24, 90, 320}) compare_system(size, size);
    compare_system(90, 10), compare_system(230, 25), compare_system(320, 70);
    compare_system(90, 90, true), compare_system(230, 25, true);
}

}  // namespace hybridce
