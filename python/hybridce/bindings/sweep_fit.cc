#include "bindings.h"

namespace hybridce {
namespace {

// One array for each field. A NumPy record type can be registered only once in a process, which
// may load several builds.
template <typename T, typename Owner>
auto column(T Owner::* field) {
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

// A record has these columns, which FOUND_PATH picks from by name.
std::vector<std::string> record_columns() {
    std::vector<std::string> names(kParameterNames.begin(), kParameterNames.end());
    for (const std::string name : kParameterNames) names.push_back(name + "_std");
    names.insert(names.end(), {"gain_real", "gain_imag", "power", "ambiguous", "id", "zero"});
    return names;
}

// The paths as rows of doubles, strongest first. Field i is the record's column `picks[i]` times
// `scales[i]`. The gains' phases move by `shifts` times the phase steps.
Array<double> records(const SweepFit& fit, const Array<int>& picks, const Array<double>& scales,
                      const Array<double>& shifts) {
    constexpr int kColumns = 2 * kParameters + 6;
    const int* pick = picks.data();
    const auto exists = [](int column) { return 0 <= column && column < kColumns; };
    require(std::all_of(pick, pick + picks.size(), exists), "a record has no such column");
    require(scales.size() == picks.size() && shifts.size() == kAxes,
            "each field needs a scale, and each angle a shift");
    std::vector<const FoundPath*> order;
    for (const FoundPath& path : fit.paths) order.push_back(&path);
    std::stable_sort(order.begin(), order.end(),
                     [](auto a, auto b) { return a->power > b->power; });
    Array<double> table(static_cast<py::ssize_t>(order.size()) * picks.size());
    double* out = table.mutable_data();
    for (const FoundPath* path : order) {
        std::array<double, kColumns> record;
        for (int i = 0; i < kParameters; ++i)
            record[i] = (*path)[i], record[kParameters + i] = path->deviations[i];
        double turn = 0;
        for (int axis = 0; axis < kAxes; ++axis) {
            record[axis] -= 2 * kPi * std::floor(record[axis] / (2 * kPi) + 0.5);
            turn += shifts.data()[axis] * record[axis];
        }
        const Complex gain = path->gain * std::polar(1.0, turn);
        const double id = path->id < 0 ? NAN : static_cast<double>(path->id);
        const double rest[] = {gain.real(), gain.imag(), path->power, 1.0 * path->ambiguous, id, 0};
        std::copy(std::begin(rest), std::end(rest), &record[2 * kParameters]);
        for (py::ssize_t i = 0; i < picks.size(); ++i) *out++ = record[pick[i]] * scales.data()[i];
    }
    return table;
}

}  // namespace

void bind_sweep_fit(py::module_& module) {
    module.def("record_columns", &record_columns);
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
        .def_readonly("misfit_outside_window", &SweepFit::misfit_outside_window)
        .def_readonly("misfit_phase", &SweepFit::misfit_phase)
        .def_readonly("misfit_off_path", &SweepFit::misfit_off_path)
        .def_readonly("unseen", &SweepFit::unseen)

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
