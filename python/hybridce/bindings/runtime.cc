#include <gnuradio/hybridce/deadline.h>

#include "bindings.h"
#include "runtime/settings.h"

namespace hybridce {

void bind_runtime(py::module_& module) {
    py::class_<Deadline, SharedDeadline>(module, "Deadline", py::module_local())
        .def_static("start", [](double seconds) { the_deadline->start(seconds); })
        .def_static("postpone", [](double seconds) { the_deadline->postpone(seconds); })
        .def_static("has_stopped", [] { return the_deadline->has_cut(); })
        .def_static("end", [] { the_deadline->end(); })
        .def_static(
            "passed", [](double seconds) { return the_deadline->cuts(seconds); },
            py::arg("seconds") = 0)
        .def_static("seconds_left", [] { return the_deadline->seconds_left(); });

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
