#include "bindings.h"

namespace hybridce {
namespace {

// One array for each field. A NumPy record type can be registered only once in a process, which
// may load several builds.
template <typename T>
auto column(T FoundPath::* field) {
    return [field](const SweepFit& fit) {
        std::vector<T> values;
        for (const FoundPath& path : fit.paths) values.push_back(path.*field);
        if constexpr (std::is_same_v<T, Angles>) {
            return Array<double>({values.size(), Angles().size()},
                                 reinterpret_cast<const double*>(values.data()));
        } else {
            return to_array(values);
        }
    };
}

// The paths as rows of doubles in the order of FOUND_PATH's fields, strongest first, each field
// times its entry of `scales`. The gains' phases move by `shifts` times the phase steps.
Array<double> records(const SweepFit& fit, const Array<double>& scales,
                      const Array<double>& shifts) {
    constexpr py::ssize_t kFields = 21;
    require(scales.size() == kFields && shifts.size() == 4, "a record has 21 fields and 4 angles");
    std::vector<const FoundPath*> order;
    for (const FoundPath& path : fit.paths) order.push_back(&path);
    std::stable_sort(order.begin(), order.end(),
                     [](auto a, auto b) { return a->power > b->power; });
    Array<double> table(static_cast<py::ssize_t>(order.size()) * kFields);
    double* out = table.mutable_data();
    const double *scale = scales.data(), *shift = shifts.data();
    for (const FoundPath* path : order) {
        Angles steps = path->angles;
        double turn = 0;
        for (int axis = 0; axis < 4; ++axis) {
            steps[axis] -= 2 * kPi * std::floor(steps[axis] / (2 * kPi) + 0.5);
            turn += shift[axis] * steps[axis];
        }
        const Complex gain = path->gain * std::polar(1.0, turn);
        const Angles& deviations = path->angle_deviations;
        const double fields[kFields] = {steps[0],
                                        steps[1],
                                        steps[2],
                                        steps[3],
                                        path->delay,
                                        gain.real(),
                                        gain.imag(),
                                        path->power,
                                        deviations[0],
                                        deviations[1],
                                        deviations[2],
                                        deviations[3],
                                        path->delay_deviation,
                                        1.0 * path->ambiguous,
                                        path->turns,
                                        path->turns_deviation,
                                        path->turns,
                                        path->turns_deviation,
                                        path->id < 0 ? NAN : static_cast<double>(path->id),
                                        0,
                                        0};
        for (int i = 0; i < kFields; ++i) *out++ = fields[i] * scale[i];
    }
    return table;
}

}  // namespace

void bind_sweep_fit(py::module_& module) {
    py::class_<SweepFit>(module, "SweepFit", py::module_local())
        .def_property_readonly("angles", column(&FoundPath::angles))
        .def_property("ids", column(&FoundPath::id),
                      [](SweepFit& fit, const std::vector<long long>& ids) {
                          require(ids.size() == fit.paths.size(), "each path needs one id");
                          for (std::size_t i = 0; i < ids.size(); ++i) fit.paths[i].id = ids[i];
                      })
        .def_property_readonly("powers", column(&FoundPath::power))
        .def("records", &records)
        .def_property_readonly("remainder",
                               [](const SweepFit& fit) {
                                   return fit.remainder.band.empty() ? nullptr : &fit.remainder;
                               })
        .def_readonly("coverage", &SweepFit::coverage)
        .def_readonly("array_error", &SweepFit::array_error)
        .def_readonly("error_share", &SweepFit::error_share)
        .def_readonly("misfit", &SweepFit::misfit)
        .def_readonly("late", &SweepFit::late)
        .def_readonly("turned", &SweepFit::turned)
        .def_readonly("apart", &SweepFit::apart)
        .def_readonly("unseen", &SweepFit::unseen)
        .def_readonly("steered", &SweepFit::steered)
        .def_readonly("capped", &SweepFit::capped)
        .def_property_readonly("frame_delays",
                               [](const SweepFit& fit) { return to_array(fit.frame_delays); })
        .def_readonly("noise_var", &SweepFit::noise_var)
        .def_readonly("scatter", &SweepFit::scatter)
        .def_readonly("residual", &SweepFit::residual)
        .def_readonly("predicted_nmse", &SweepFit::predicted_nmse)
        .def_readonly("suspect", &SweepFit::suspect)
        .def_readonly("poor_fit", &SweepFit::poor_fit)
        .def_property_readonly("frame_phases",
                               [](const SweepFit& fit) { return to_array(fit.frame_phases); });
}

}  // namespace hybridce
