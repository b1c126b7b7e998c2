// Eigen's own layout is interleaved, by rows or by columns. In the kernel's place it must either
// convert, or make a complex product of four real ones. It converts only the result and the smaller
// factor, as if the larger were constant.
#include <Eigen/Core>
#include <cstdio>

#include "compare.h"
#include "numeric/linalg.h"
#include "numeric/real.h"

namespace hybridce {
namespace {

using ByRows = Eigen::Matrix<Sample, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using Reals = Eigen::Matrix<float, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using Part = Eigen::Map<Reals, Eigen::Aligned64, Eigen::OuterStride<>>;

Part real_part(const Rows& rows) {
    return {rows.real, rows.count, rows.width, Eigen::OuterStride<>(rows.stride)};
}
Part imag_part(const Rows& rows) { return real_part(rows.swapped()); }

ByRows interleaved(const Rows& rows) {
    ByRows values(rows.count, rows.width);
    pack(values.data(), rows);
    return values;
}

template <typename A, typename B>
double gap(const A& found, const B& expected) {
    return (found - expected).norm() / expected.norm();
}

std::string name(const char* kind, int rows, int terms, int columns) {
    return kind + (" " + std::to_string(rows)) + " x " + std::to_string(terms) + " x " +
           std::to_string(columns);
}

void compare_product(int rows, int terms, int columns) {
    const Matrix left(rows, terms), right(terms, columns), ours(rows, columns), out(rows, columns);
    fill_randomly(left), fill_randomly(right);
    ByRows a = interleaved(left), b = interleaved(right), c(rows, columns);
    Eigen::MatrixXcf tall_a = a, tall_b = b, tall_c = c;
    const auto split_error = [&] { return gap(interleaved(out), interleaved(ours)); };
    const auto converting = [&] {
        rows < columns ? pack(a.data(), left) : pack(b.data(), right);
        c.noalias() = a * b;
        unpack(out, c.data());
    };
    const auto by_parts = [&] {
        real_part(out).noalias() = real_part(left) * real_part(right);
        real_part(out).noalias() -= imag_part(left) * imag_part(right);
        imag_part(out).noalias() = real_part(left) * imag_part(right);
        imag_part(out).noalias() += imag_part(left) * real_part(right);
    };
    compare(name("product", rows, terms, columns),
            {[&] { multiply(ours, left, Op::plain, right); }},
            {{{[&] { c.noalias() = a * b; }, [&] { return gap(c, interleaved(ours)); }},
              {[&] { tall_c.noalias() = tall_a * tall_b; },
               [&] { return gap(tall_c, interleaved(ours)); }}},
             {{converting, split_error}, {by_parts, split_error}}});
}

void compare_inner(int rows, int terms, int columns) {
    const Matrix left(rows, terms), right(columns, terms);
    fill_randomly(left), fill_randomly(right);
    ByRows a = interleaved(left), b = interleaved(right), c(rows, columns), ours(rows, columns);
    const auto error = [&] { return gap(c, ours); };
    const auto blocked = [&] { c.noalias() = a.conjugate() * b.transpose(); };
    const auto by_dots = [&] { c.noalias() = a.conjugate().lazyProduct(b.transpose()); };
    compare(name("inner products", rows, terms, columns),
            {[&] { inner(ours.data(), columns, left, right); }},
            {{{blocked, error}, {by_dots, error}},
             {{[&] { pack(a.data(), left), blocked(); }, error},
              {[&] { pack(a.data(), left), by_dots(); }, error}}});
}

void compare_real(int rows, int terms, int columns) {
    const RealMatrix left(rows, terms), right(terms, columns), ours(rows, columns),
        out(rows, columns);
    const auto view = [](const RealMatrix& m) {
        return Part(m[0], m.count, m.width, Eigen::OuterStride<>(padded(m.width)));
    };
    const Reals a = view(left).setRandom(), b = view(right).setRandom();
    Reals c(rows, columns);
    Eigen::MatrixXf tall_a = a, tall_b = b, tall_c = c;
    compare(
        name("real product", rows, terms, columns), {[&] { multiply(ours, left, right); }},
        {{{[&] { c.noalias() = a * b; }, [&] { return gap(c, view(ours)); }},
          {[&] { tall_c.noalias() = tall_a * tall_b; }, [&] { return gap(tall_c, view(ours)); }}},
         {{[&] { view(out).noalias() = view(left) * view(right); },
           [&] { return gap(view(out), view(ours)); }}}});
}

}  // namespace

void compare_products() {
    std::puts(
        "\n| rows x terms x columns | kernel | Eigen, own layout | Eigen, in place |\n| --- | --- "
        "| --- | --- |");
    compare_product(1, 400, 64);   // a row of measurements back to the antennas
    compare_product(1, 20, 400);   // the residual at one delay
    compare_product(4, 20, 400);   // the same for two paths and their slopes
    compare_product(24, 52, 400);  // the subcarriers to the delay window's modes
    compare_product(4, 16, 1024);  // the channel from its paths
    compare_inner(1, 400, 3);      // a path's gradient
    compare_inner(3, 400, 3);      // a block of the Gram matrix
    compare_real(16, 16, 100);     // the leverages
    compare_real(16, 16, 4096);    // the remainder's map along the delay
}

}  // namespace hybridce
