#include "runtime/settings.h"

#include <cmath>
#include <type_traits>

namespace hybridce {

double Setting::get() const {
    return std::visit([](auto* each) { return static_cast<double>(*each); }, place);
}

void Setting::set(double value) const {
    const auto write = [value](auto* each) {
        using Type = std::remove_pointer_t<decltype(each)>;
        *each = static_cast<Type>(std::is_integral_v<Type> ? std::round(value) : value);
    };
    std::visit(write, place);
}

std::vector<Setting>& all_settings() {
    static std::vector<Setting> all;
    return all;
}

}  // namespace hybridce
