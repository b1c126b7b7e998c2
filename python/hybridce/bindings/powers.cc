#include <gnuradio/hybridce/power_estimator.h>

#include "bindings.h"

namespace hybridce {
namespace {

struct PowerFitter : Guarded<PowerEstimator> {
    PowerFitter(std::shared_ptr<Sensing> sensing, const BandShape& band, int max_paths,
                bool interfering, bool array_errors, bool overlapping, SharedDeadline deadline)
        : Guarded(
              sensing, band.bins.size(),
              PowerEstimator::make(sensing, band,
                                   {max_paths, interfering, array_errors, overlapping}, deadline)) {
        slices = max_paths;
    }

    py::tuple estimate(const Array<Sample>& white, NoiseVar noise_var,
                       const std::optional<Array<float>>& highest) {
        if (highest) require_shape(*highest, {sensing->frames, sensing->chains}, "highest");
        return fit(white, [&](auto& kernel, Sample* parts) {
            return kernel.estimate(parts, white.data(), highest ? highest->data() : nullptr,
                                   noise_var.value_or(-1));
        });
    }
};

}  // namespace

void bind_powers(py::module_& module) {
    py::class_<PowerFitter>(module, "PowerEstimator", py::module_local())
        .def(py::init<std::shared_ptr<Sensing>, BandShape, int, bool, bool, bool, SharedDeadline>())
        .def("estimate", &PowerFitter::estimate, py::arg("white"), py::arg("noise_var"),
             py::arg("highest") = py::none());
}

}  // namespace hybridce
