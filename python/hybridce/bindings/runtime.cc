#include <gnuradio/hybridce/deadline.h>
#include <pybind11/functional.h>

#include "bindings.h"
#include "runtime/settings.h"

namespace hybridce {

void bind_runtime(py::module_& module) {
    py::class_<Deadline, SharedDeadline>(module, "Deadline", py::module_local())
        .def(py::init<Deadline::Clock>(), py::arg("clock") = py::none())
        .def("start", &Deadline::start)
        .def("postpone", &Deadline::postpone)
        .def("end", &Deadline::end)
        .def("cuts", &Deadline::cuts, py::arg("seconds") = 0)
        .def("has_cut", &Deadline::has_cut)
        .def("seconds_left", &Deadline::seconds_left);

    py::class_<Setting>(module, "Setting", py::module_local())
        .def_readonly("name", &Setting::name)
        .def_readonly("unit", &Setting::unit)
        .def_readonly("meaning", &Setting::meaning)
        .def_readonly("tuned_on", &Setting::tuned_on)
        .def_readonly("standard", &Setting::standard)
        .def_readonly("off", &Setting::off)
        .def_property_readonly(
            "is_count",
            [](const Setting& each) { return std::holds_alternative<int*>(each.place); })
        .def_property("value", &Setting::get, &Setting::set);
    module.def("settings", [] { return all_settings(); });
}

}  // namespace hybridce
