#include <gnuradio/hybridce/grid_estimators.h>

#include "bindings.h"

namespace hybridce {
namespace {

struct Imager : Guarded<CorrelationImages> {
    Imager(std::shared_ptr<Sensing> sensing, const Grid& grid, BandShape band, int strongest)
        : Guarded(
              sensing, band.bins.size(),
              CorrelationImages::make(
                  sensing, grid, {band.bins, band.fft_size, band.taps, std::nullopt}, strongest)),
          shape{strongest, grid[0] * grid[1], grid[2] * grid[3]} {
        require(0 < strongest && strongest <= subcarriers, "Kp must lie in 1 to K");
    }

    py::tuple compute(const Array<Sample>& white) {
        Array<float> images(shape), delay_images({py::ssize_t{2}, shape[1], shape[2]});
        float* delay_data = delay_images.mutable_data();
        Array<int> chosen(shape[0]);
        float* image_data = images.mutable_data();
        int* chosen_data = chosen.mutable_data();
        run(white, [&](auto& kernel) {
            kernel.compute(image_data, delay_data, chosen_data, white.data());
        });
        return py::make_tuple(images, delay_images, chosen);
    }

    std::vector<py::ssize_t> shape;
};

struct Omp : Guarded<SwOmp> {
    Omp(std::shared_ptr<Sensing> sensing, const Grid& grid, const BandShape& band, int max_paths,
        bool as_published, SharedDeadline deadline)
        : Guarded(sensing, band.bins.size(),
                  SwOmp::make(sensing, {grid, band, max_paths, as_published}, deadline)) {}

    py::tuple estimate(const Array<Sample>& white, NoiseVar noise_var) {
        return fit(white, [&](auto& kernel, Sample* channel) {
            return kernel.estimate(channel, white.data(), noise_var.value_or(-1));
        });
    }
};

struct Ranked : Guarded<RankedPursuit> {
    Ranked(std::shared_ptr<Sensing> sensing, const Grid& grid, const BandShape& band, int max_paths,
           bool as_published, const Grid& fine, int strongest, int shortlist,
           SharedDeadline deadline)
        : Guarded(sensing, band.bins.size(),
                  RankedPursuit::make(sensing, {grid, band, max_paths, as_published}, fine,
                                      strongest, shortlist, deadline)),
          shape{grid[0] * grid[1], grid[2] * grid[3]} {
        require(0 < strongest && strongest <= subcarriers, "Kp must lie in 1 to K");
    }

    py::tuple estimate(const Array<Sample>& white, const Array<float>& scores, NoiseVar noise_var) {
        require_shape(scores, shape, "scores");
        require(std::all_of(scores.data(), scores.data() + scores.size(),
                            [](float score) { return std::isfinite(score); }),
                "the scores hold NaN or infinity");
        return fit(white, [&](auto& kernel, Sample* channel) {
            return kernel.estimate(channel, white.data(), scores.data(), noise_var.value_or(-1));
        });
    }

    std::vector<py::ssize_t> shape;
};

}  // namespace

void bind_grid_estimators(py::module_& module) {
    using Shared = std::shared_ptr<Sensing>;
    py::class_<Imager>(module, "CorrelationImages", py::module_local())
        .def(py::init<Shared, Grid, BandShape, int>())
        .def("compute", &Imager::compute);
    py::class_<Omp>(module, "SwOmp", py::module_local())
        .def(py::init<Shared, Grid, BandShape, int, bool, SharedDeadline>())
        .def("estimate", &Omp::estimate);
    py::class_<Ranked>(module, "RankedPursuit", py::module_local())
        .def(py::init<Shared, Grid, BandShape, int, bool, Grid, int, int, SharedDeadline>())
        .def("estimate", &Ranked::estimate);
}

}  // namespace hybridce
