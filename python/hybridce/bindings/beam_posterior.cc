#include <gnuradio/hybridce/beam_posterior.h>

#include "bindings.h"

namespace hybridce {
namespace {

template <typename T>
std::vector<T> to_vector(const Array<T>& array) {
    return {array.data(), array.data() + array.size()};
}

// It is empty for None.
template <typename T>
std::vector<T> sized(const std::optional<Array<T>>& array, py::ssize_t size, const char* name) {
    if (!array) return {};
    require_shape(*array, {size}, name);
    return to_vector(*array);
}

bool indexes(const std::vector<int>& indices, std::size_t count) {
    const auto fits = [=](int index) {
        return index >= 0 && static_cast<std::size_t>(index) < count;
    };
    return std::all_of(indices.begin(), indices.end(), fits);
}

// It runs without the GIL, and for one caller at a time.
class Posterior {
public:
    Posterior(const py::object& rx_response, const py::object& tx_response,
              const Array<Sample>& rx_beams, const Array<Sample>& tx_beams, const Array<int>& rx_of,
              const Array<int>& tx_of, int frames, int chains, const Array<int>& table,
              const Array<float>& table_gains)
        : measurements_(frames * chains), pairs_(rx_of.size()) {
        const PythonEnd rx(rx_response, rx_beams), tx(tx_response, tx_beams);
        require_shape(rx_beams, {rx_beams.shape(0), rx.end.shape.size()}, "rx_beams");
        require_shape(tx_beams, {tx_beams.shape(0), tx.end.shape.size()}, "tx_beams");
        require_shape(table_gains, {table.shape(0), table.shape(1)}, "table_gains");
        const BeamPairs pairs{rx.end,
                              tx.end,
                              static_cast<int>(rx_beams.shape(0)),
                              static_cast<int>(tx_beams.shape(0)),
                              to_vector(rx_of),
                              to_vector(tx_of),
                              frames,
                              chains,
                              to_vector(table),
                              to_vector(table_gains),
                              static_cast<int>(table.shape(1))};
        require(frames > 0 && chains > 0 && measurements_ <= pairs_ && tx_of.size() == pairs_ &&
                    table.size() > 0,
                "the pairs must cover the measurements and a table");
        require(indexes(pairs.rx_of, pairs.rx_beams) && indexes(pairs.tx_of, pairs.tx_beams) &&
                    indexes(pairs.table, pairs_),
                "an index is out of range");
        py::gil_scoped_release release;
        kernel_ = BeamPosterior::make(pairs);
    }

    void set_history(const Array<float>& powers) {
        require(powers.ndim() == 2 && powers.shape(0) > 0, "a history needs sweeps");
        require_shape(powers, {powers.shape(0), pairs_}, "history");
        locked([&] { kernel_->set_history(powers.data(), powers.shape(0)); });
    }

    py::tuple update(const Array<float>& magnitudes, float floor, float ceiling,
                     const std::optional<Array<Sample>>& phasors,
                     const std::optional<Array<float>>& fit_powers,
                     const std::optional<Array<Sample>>& fit_phasors, float pedestal, int paths,
                     int unknowns, bool trusted) {
        const Evidence evidence{
            sized<float>(magnitudes, measurements_, "magnitudes"),
            floor,
            ceiling,
            sized(phasors, measurements_, "phasors"),
            {sized(fit_powers, pairs_, "fit_powers"),
             sized(fit_phasors, measurements_, "fit_phasors"), pedestal, paths, unknowns, trusted}};
        BeamChoice choice;
        locked([&] { choice = kernel_->update(evidence), updated_ = true; });
        return py::make_tuple(choice.best, choice.confidence, choice.fit_share,
                              to_array(choice.magnitudes));
    }

    Array<float> information() {
        require(updated_, "information follows an update");
        std::vector<float> values;
        locked([&] { values = kernel_->information(); });
        return to_array(values);
    }

    void carry_over() {
        require(updated_, "carry_over follows an update");
        locked([&] { kernel_->carry_over(); });
    }

private:
    template <typename Function>
    void locked(Function function) {
        py::gil_scoped_release release;
        std::lock_guard<std::mutex> lock(mutex_);
        function();
    }

    const int measurements_, pairs_;
    bool updated_ = false;
    std::unique_ptr<BeamPosterior> kernel_;
    std::mutex mutex_;
};

}  // namespace

void bind_beam_posterior(py::module_& module) {
    py::class_<Posterior>(module, "BeamPosterior", py::module_local())
        .def(py::init<py::object, py::object, Array<Sample>, Array<Sample>, Array<int>, Array<int>,
                      int, int, Array<int>, Array<float>>())
        .def("set_history", &Posterior::set_history)
        .def("update", &Posterior::update, py::arg("magnitudes"), py::arg("floor"),
             py::arg("ceiling"), py::arg("phasors") = py::none(),
             py::arg("fit_powers") = py::none(), py::arg("fit_phasors") = py::none(),
             py::arg("pedestal") = 0, py::arg("paths") = 0, py::arg("unknowns") = 0,
             py::arg("trusted") = false)
        .def("information", &Posterior::information)
        .def("carry_over", &Posterior::carry_over);
}

}  // namespace hybridce
