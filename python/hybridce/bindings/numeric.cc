// The numeric routines by themselves, so that tests can compare each with NumPy.
#include "bindings.h"
#include "numeric/angle_transform.h"
#include "numeric/cholesky.h"
#include "numeric/linalg.h"

namespace hybridce {
namespace {

struct Input : Matrix {
    explicit Input(const Array<Sample>& array) : Matrix(array.shape(0), array.shape(1)) {
        unpack(*this, array.data());
    }
};

Array<Sample> output(const Rows& rows) {
    Array<Sample> array({rows.count, rows.width});
    pack(array.mutable_data(), rows);
    return array;
}

// base + sign op(left) right, or for a sign of 0 the product alone.
Array<Sample> product(const Array<Sample>& left, Op op, const Array<Sample>& right,
                      const Array<Sample>& base, int sign) {
    const bool flipped = op == Op::transpose || op == Op::adjoint;
    require_shape(right, {left.shape(!flipped), base.shape(1)}, "right");
    require_shape(base, {left.shape(flipped), right.shape(1)}, "base");
    const Input a(left), b(right), out(base);
    if (sign == 0) multiply(out, a, op, b);
    if (sign > 0) add_product(out, a, op, b);
    if (sign < 0) subtract_product(out, out, a, op, b);
    return output(out);
}

Array<Sample> inner_products(const Array<Sample>& left, const Array<Sample>& right) {
    require_shape(right, {right.shape(0), left.shape(1)}, "right");
    Array<Sample> out({left.shape(0), right.shape(0)});
    inner(out.mutable_data(), right.shape(0), Input(left), Input(right));
    return out;
}

Array<Sample> to_angles(const Array<Sample>& elements, int cells) {
    const Input in(elements);
    require(in.count > 0 && cells > 0, "a transform needs elements and cells");
    const Matrix out(cells, in.width);
    AxisTransform(in.count, cells).apply(out, in);
    return output(out);
}

Array<Sample> to_elements(const Array<Sample>& cells, std::array<int, 2> elements) {
    const auto count = [](int each) { return each > 1 ? 2 * each : 1; };
    require(elements[0] > 0 && elements[1] > 0, "a transform needs elements");
    require_shape(cells, {count(elements[0]) * count(elements[1]), cells.shape(1)}, "cells");
    const Input in(cells);
    const Matrix out(elements[0] * elements[1], in.width);
    ArrayAdjoint(elements.data(), in.width).apply(out, in);
    return output(out);
}

// The solution, and the diagonal of the inverse.
py::tuple solve(const Array<double>& matrix, std::vector<double> values) {
    const int size = static_cast<int>(values.size());
    require_shape(matrix, {size, size}, "matrix");
    Cholesky system;
    system.reset(size);
    for (int i = 0; i < size; ++i) std::copy_n(matrix.data(i), size, &system.at(i, 0));
    system.factor(0);
    system.solve(values.data());
    std::vector<double> variances;
    for (int i = 0; i < size; ++i) variances.push_back(system.variance(i));
    return py::make_tuple(to_array(values), to_array(variances));
}

}  // namespace

void bind_numeric(py::module_& parent) {
    py::module_ module = parent.def_submodule("numeric");
    py::enum_<Op>(module, "Op", py::module_local())
        .value("plain", Op::plain)
        .value("conjugate", Op::conjugate)
        .value("transpose", Op::transpose)
        .value("adjoint", Op::adjoint);
    module.def("product", &product).def("inner", &inner_products);
    module.def("to_angles", &to_angles).def("to_elements", &to_elements).def("solve", &solve);
}

}  // namespace hybridce
