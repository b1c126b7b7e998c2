#include <gnuradio/hybridce/gridless.h>

#include "bindings.h"

namespace hybridce {
namespace {

struct Fitter : Guarded<Gridless> {
    Fitter(std::shared_ptr<Sensing> sensing, const BandShape& band, int max_paths, bool track,
           Frames frames, bool doppler, bool remainder, bool array_errors, SharedDeadline deadline)
        : Guarded(sensing, band.bins.size(),
                  Gridless::make(sensing, band,
                                 {max_paths, track, frames, doppler, remainder, array_errors},
                                 deadline)) {}

    py::tuple estimate(const Array<Sample>& white, NoiseVar noise_var, const SweepFit* powers) {
        return fit(white, [&](auto& kernel, Sample* channel) {
            return kernel.estimate(channel, white.data(), noise_var.value_or(-1),
                                   powers ? powers->paths : std::vector<FoundPath>{});
        });
    }

    void set_prior(const Prior& prior) {
        std::lock_guard<std::mutex> lock(mutex);
        kernel->set_prior(prior);
    }

    std::map<std::string, double> stage_times() const {
        const StageTimes& times = kernel->times;
        return {{"search", times.search}, {"fit", times.fit},
                {"phases", times.phases}, {"remainder", times.remainder},
                {"assess", times.assess}, {"synthesis", times.synthesis}};
    }
};

}  // namespace

void bind_gridless(py::module_& module) {
    py::enum_<Frames>(module, "Frames", py::module_local())
        .value("steady", Frames::steady)
        .value("drifting", Frames::drifting)
        .value("independent", Frames::independent);
    py::class_<Fitter>(module, "Gridless", py::module_local())
        .def(py::init<std::shared_ptr<Sensing>, BandShape, int, bool, Frames, bool, bool, bool,
                      SharedDeadline>())
        .def("estimate", &Fitter::estimate, py::arg("white"), py::arg("noise_var"),
             py::arg("powers") = nullptr)
        .def("set_prior", &Fitter::set_prior, py::call_guard<py::gil_scoped_release>())
        .def("stage_times", &Fitter::stage_times);
}

}  // namespace hybridce
