// Arrays in, arrays out. Shapes are checked here, so that no call can read past an array.
#pragma once

#include <gnuradio/hybridce/sweep_fit.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <mutex>
#include <optional>
#include <string>

namespace hybridce {

namespace py = pybind11;

template <typename T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

using NoiseVar = std::optional<double>;

inline void require(bool condition, const char* message) {
    if (!condition) throw std::invalid_argument(message);
}

inline void require_shape(const py::array& array, std::vector<py::ssize_t> shape,
                          const char* name) {
    if (shape != std::vector<py::ssize_t>(array.shape(), array.shape() + array.ndim())) {
        throw std::invalid_argument(std::string(name) + " has the wrong shape");
    }
}

template <typename T>
Array<T> to_array(const std::vector<T>& values) {
    return Array<T>(static_cast<py::ssize_t>(values.size()), values.data());
}

// What the kernel needs of an array's response, and the beams on its equivalent uniform array.
struct PythonEnd {
    PythonEnd(const py::object& response, const Array<Sample>& beams) : beams(beams) {
        const auto sides = response.attr("shape").cast<std::array<int, 2>>();
        const auto spacing =
            response.attr("spacing").cast<std::optional<std::array<double, 2>>>().value_or(
                std::array{0.5, 0.5});
        require(sides[0] > 0 && sides[1] > 0, "an array needs elements");
        end = {{{sides[0], sides[1]},
                {spacing[0], spacing[1]},
                response.attr("bounds").cast<std::optional<ArrayShape::Bounds>>()},
               beams.data(),
               nullptr,
               response.attr("size").cast<int>()};
        if (!response.attr("weights").is_none()) {
            mixing = response.attr("weights").cast<Array<Sample>>();
            require_shape(mixing, {end.antennas, end.shape.size()}, "weights");
            end.mixing = mixing.data();
        }
        require(end.mixing || end.antennas == end.shape.size(), "the array has the wrong size");
    }

    Array<Sample> beams, mixing;
    End end;
};

// An estimator with its sizes. It runs without the GIL, and for one caller at a time.
template <typename Kernel>
struct Guarded {
    Guarded(SharedSensing sensing, int subcarriers, std::unique_ptr<Kernel> kernel)
        : sensing(std::move(sensing)), subcarriers(subcarriers), kernel(std::move(kernel)) {}

    template <typename Function>
    auto run(const Array<Sample>& white, Function function) {
        require_shape(white, {sensing->frames, sensing->chains, subcarriers}, "white");
        py::gil_scoped_release release;
        std::lock_guard<std::mutex> lock(mutex);
        return function(*kernel);
    }

    // `function` takes the kernel and the place for the channel. Returns (channel, fit).
    template <typename Function>
    py::tuple fit(const Array<Sample>& white, Function function) {
        Array<Sample> channel(
            {slices, sensing->rx_response->antennas, sensing->tx_response->antennas});
        Sample* out = channel.mutable_data();
        return py::make_tuple(channel,
                              run(white, [&](Kernel& each) { return function(each, out); }));
    }

    SharedSensing sensing;
    int subcarriers, slices = subcarriers;  // of the pilots, and of the channel
    std::unique_ptr<Kernel> kernel;
    std::mutex mutex;
};

void bind_runtime(py::module_& module);
void bind_parts(py::module_& module);
void bind_numeric(py::module_& module);
void bind_remainder(py::module_& module);
void bind_sweep_fit(py::module_& module);
void bind_sensing(py::module_& module);
void bind_grid_estimators(py::module_& module);
void bind_gridless(py::module_& module);
void bind_powers(py::module_& module);
void bind_beam_posterior(py::module_& module);
void bind_streams(py::module_& module);
void bind_propagation(py::module_& module);

}  // namespace hybridce
