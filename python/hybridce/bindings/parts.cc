// The models, their Jacobians and the filter banks by themselves, so that tests can compare each
// with finite differences or with plain arithmetic.
#include "bindings.h"
#include "frames/drift_equations.h"
#include "numeric/linalg.h"
#include "power/power_fit.h"
#include "tracking/filter_bank.h"

namespace hybridce {
namespace {

Array<double> symmetric(const Cholesky& matrix) {
    Array<double> out({matrix.size(), matrix.size()});
    for (int i = 0; i < matrix.size(); ++i) {
        for (int j = i; j < matrix.size(); ++j)
            out.mutable_at(i, j) = out.mutable_at(j, i) = matrix.at(i, j);
    }
    return out;
}

// `unknowns` is (paths, unknowns of a path), in the order of the ParameterLayout. Pilots are
// (K, M Lr).
class PathModel {
public:
    static constexpr int kMaxPaths = 8;

    PathModel(std::shared_ptr<Sensing> sensing, const BandShape& band, bool doppler)
        : dictionary_(sensing, doppler),
          band_(band),
          atoms_(dictionary_, band_, kMaxPaths),
          equations_(*sensing, atoms_, band_),
          model_(band_.subcarriers(), sensing->measurements()),
          residual_(model_.count, model_.width) {}

    std::vector<std::string> parameters() const {
        std::vector<std::string> names;
        for (const FreeParameter& each : atoms_.parameters)
            names.push_back(kParameterNames[each.id]);
        return names;
    }

    Array<Sample> pilots(const Array<double>& unknowns) {
        evaluate(unknowns);
        Array<Sample> out({model_.count, model_.width});
        pack(out.mutable_data(), model_);
        return out;
    }

    // Re(J^H J), and Re(J^H r).
    py::tuple normal_equations(const Array<double>& unknowns, const Array<Sample>& pilots) {
        assemble(unknowns, pilots);
        return py::make_tuple(symmetric(equations_.matrix()), to_array(equations_.gradient()));
    }

    // A step from no drift: of the paths' unknowns, the CFO, the SFO, and the phase noise.
    py::tuple drift_step(const Array<double>& unknowns, const Array<Sample>& pilots,
                         double step_variance, double noise) {
        assemble(unknowns, pilots);
        FrameMatch match(dictionary_.sensing, band_);
        DriftEquations equations(match, band_);
        const Drift none{0, 0, std::vector<double>(dictionary_.sensing.frames), step_variance};
        Drift change = none;
        std::vector<double> step;
        equations.linearize(equations_, atoms_, paths_, model_, residual_, none);
        equations.reduce(none, noise);
        equations.solve(change, step, none, noise);
        return py::make_tuple(to_array(step), change.cfo, change.sfo, to_array(change.phase_noise));
    }

private:
    void evaluate(const Array<double>& unknowns) {
        require_shape(unknowns, {unknowns.shape(0), equations_.unknowns()}, "unknowns");
        require(0 < unknowns.shape(0) && unknowns.shape(0) <= kMaxPaths, "give 1 to 8 paths");
        paths_.assign(unknowns.shape(0), Path{});
        equations_.advance(paths_, unknowns.data());
        atoms_.evaluate(paths_);
        clear(model_);
        atoms_.subtract(model_, model_, paths_, -1);
    }

    void assemble(const Array<double>& unknowns, const Array<Sample>& pilots) {
        require_shape(pilots, {model_.count, model_.width}, "pilots");
        evaluate(unknowns);
        unpack(residual_, pilots.data());
        difference(residual_, residual_, model_);
        equations_.linearize(atoms_, residual_, true);
        equations_.assemble(paths_, 0, false);
    }

    Dictionary dictionary_;
    const Band band_;
    Atoms atoms_;
    NormalEquations equations_;
    Matrix model_, residual_;
    Paths paths_;
};

// `unknowns` has a row for each path: its angles, Re gain, Im gain, and its incoherent power.
// Returns the magnitudes, and their derivatives along the pedestal and then along those.
py::tuple power_model(std::shared_ptr<Sensing> sensing, const Array<double>& unknowns,
                      double pedestal) {
    Dictionary dictionary(sensing);
    const int angles = dictionary.axes.size(), count = unknowns.shape(0),
              width = dictionary.measurements;
    require_shape(unknowns, {count, angles + 3}, "unknowns");
    Magnitudes magnitudes(dictionary, {{0}, 1, 1, std::nullopt});
    magnitudes.load(std::vector<Sample>(width, 1).data(), nullptr);
    PowerModel model{std::vector<PowerPath>(count), pedestal};
    for (int i = 0; i < count; ++i) {
        const double* row = unknowns.data(i);
        for (int axis : dictionary.axes) model.paths[i].angles[axis] = *row++;
        model.paths[i].gain = {row[0], row[1]}, model.paths[i].incoherent = row[2];
    }
    PowerFit fit(dictionary, magnitudes, count, true);
    fit.evaluate(model);
    const RealMatrix& rows = fit.differentiate(model);
    Array<float> jacobian({rows.count, width});
    for (int row = 0; row < rows.count; ++row)
        std::copy_n(rows[row], width, jacobian.mutable_data(row));
    return py::make_tuple(Array<float>(width, fit.fitted()), jacobian);
}

// With a unit of 1, and priors that stay as they are.
struct LoneFilterBank {
    LoneFilterBank(MotionModels::Kind kind, double value, double variance) : motion(kind) {
        bank.start(motion, value, variance, 1);
    }

    MotionModels motion;
    FilterBank bank;
};

void bind_filter_bank(py::module_& module) {
    using Kind = MotionModels::Kind;
    py::enum_<Kind>(module, "Kind", py::module_local())
        .value("parameter", Kind::parameter)
        .value("magnitude", Kind::magnitude)
        .value("phase", Kind::phase);
    module.def("motion_models", [](Kind kind) {
        std::vector<std::array<double, 3>> rows;
        for (const auto& each : MotionModels(kind).models)
            rows.push_back({each.step, each.acceleration, each.rate});
        return rows;
    });
    py::class_<LoneFilterBank>(module, "FilterBank", py::module_local())
        .def(py::init<Kind, double, double>())
        .def("weigh",
             [](const LoneFilterBank& self, double value, double precision) {
                 const auto posterior = self.bank.weigh({value, precision});
                 return std::pair(posterior.mean, posterior.weights);
             })
        .def("advance", [](LoneFilterBank& self, double value, double precision) {
            self.bank.advance({value, precision}, 1);
        });
}

}  // namespace

void bind_parts(py::module_& parent) {
    py::module_ module = parent.def_submodule("parts");
    py::class_<PathModel>(module, "PathModel", py::module_local())
        .def(py::init<std::shared_ptr<Sensing>, BandShape, bool>())
        .def("parameters", &PathModel::parameters)
        .def("pilots", &PathModel::pilots)
        .def("normal_equations", &PathModel::normal_equations)
        .def("drift_step", &PathModel::drift_step);
    module.def("power_model", &power_model);
    bind_filter_bank(module);
}

}  // namespace hybridce
