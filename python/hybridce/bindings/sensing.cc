#include <gnuradio/hybridce/gridless.h>

#include "bindings.h"

namespace hybridce {
namespace {

std::shared_ptr<Sensing> make_sensing(const py::object& rx_response, const py::object& tx_response,
                                      const Array<Sample>& whitener, const Array<Sample>& beams,
                                      const Array<Sample>& sent) {
    const PythonEnd rx(rx_response, beams), tx(tx_response, sent);
    const py::ssize_t frames = whitener.shape(0), chains = whitener.shape(1);
    require_shape(whitener, {frames, chains, chains}, "whitener");
    require_shape(beams, {frames, chains, rx.end.shape.size()}, "beams");
    require_shape(sent, {frames, tx.end.shape.size()}, "sent");
    py::gil_scoped_release release;
    return std::make_shared<Sensing>(rx.end, tx.end, frames, chains, whitener.data());
}

Array<Sample> whiten(const Sensing& sensing, const Array<Sample>& pilots) {
    const int subcarriers = static_cast<int>(pilots.shape(2));
    require_shape(pilots, {sensing.frames, sensing.chains, subcarriers}, "pilots");
    Array<Sample> white({sensing.frames, sensing.chains, subcarriers});
    sensing.whiten(white.mutable_data(), pilots.data(), subcarriers);
    return white;
}

}  // namespace

void bind_sensing(py::module_& module) {
    py::class_<BandShape>(module, "Band", py::module_local())
        .def(py::init([](const std::vector<int>& bins, int fft_size, int taps,
                         std::optional<double> rolloff, const std::vector<float>& weights) {
                 require(!bins.empty() && 0 < taps && taps <= fft_size,
                         "a band needs bins and taps");
                 require(weights.empty() || weights.size() == bins.size(),
                         "each bin needs a weight");
                 return BandShape{bins, fft_size, taps, rolloff, weights};
             }),
             py::arg("bins"), py::arg("fft_size"), py::arg("taps"), py::arg("rolloff"),
             py::arg("weights") = std::vector<float>{});
    py::class_<Sensing, std::shared_ptr<Sensing>>(module, "Sensing", py::module_local())
        .def(py::init(&make_sensing))
        .def_readonly("apertures", &Sensing::apertures)
        .def("is_steered", &Sensing::is_steered)
        .def("whiten", &whiten);
}

}  // namespace hybridce
