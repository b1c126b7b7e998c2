#include "bindings.h"

namespace hybridce {
namespace {

// The builds that this processor can run, best first.
std::vector<std::string> supported_builds() {
    std::vector<std::string> builds;
#if defined(__x86_64__)
    const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    if (avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl") &&
        __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512bw")) {
        builds.push_back("avx512");
    }
    if (avx2) builds.push_back("avx2");
#endif
    builds.push_back("generic");
    return builds;
}

}  // namespace
}  // namespace hybridce

// This object file is linked into each build. They differ in their folder, not in their name.
PYBIND11_MODULE(native, module) {
    module.def("supported_builds", &hybridce::supported_builds);
    module.def("operation_count", [] { return hybridce::operation_count(); });
    hybridce::bind_runtime(module);
    hybridce::bind_numeric(module);
    hybridce::bind_remainder(module);
    hybridce::bind_sweep_fit(module);
    hybridce::bind_sensing(module);
    hybridce::bind_parts(module);
    hybridce::bind_grid_estimators(module);
    hybridce::bind_gridless(module);
    hybridce::bind_powers(module);
    hybridce::bind_beam_posterior(module);
    hybridce::bind_streams(module);
    hybridce::bind_propagation(module);
}
