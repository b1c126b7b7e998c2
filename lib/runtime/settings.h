// Values that were found by trial. Each stage declares its own in one record:
//
//     struct PursuitSettings : Settings {
//         PursuitSettings() : Settings("pursuit", "ray-traced channels on the paper's link") {}
//         SETTING(double, shortlist, 0.72, off(0), "of the threshold",
//                 "Least height of a grid peak that is tried.");
//     };
//     const auto& settings = registered<PursuitSettings>();
//
// `hybridce ablate` changes one at a time, with no rebuild, and measures what it is worth. Nothing
// else changes them. A value that a formula, a size limit or rounding gives is a plain constexpr.
#pragma once

#include <optional>
#include <string>
#include <variant>
#include <vector>

#define SETTING(type, name, value, off, unit, meaning) \
    type name = declare<type>(&name, #name, value, off, unit, meaning)

namespace hybridce {

// The value at which a heuristic has no effect, if there is one.
using Off = std::optional<double>;
constexpr Off off(double value) { return value; }
constexpr Off kAlwaysOn;

struct Setting {
    double get() const;
    // For the whole process. No estimator may be running, and some values count only in
    // estimators that are made afterwards. A count is rounded.
    void set(double value) const;

    std::string name;  // stage.member
    std::string unit, meaning, tuned_on;
    double standard;
    Off off;
    std::variant<double*, float*, int*> place;
};

// Those of all stages.
std::vector<Setting>& all_settings();

class Settings {
protected:
    // `tuned_on` names the channels and links of the trials.
    Settings(const char* stage, const char* tuned_on) : stage_(stage), tuned_on_(tuned_on) {}
    Settings(const Settings&) = delete;

    template <typename T>
    T declare(T* place, const char* name, double value, Off off, const char* unit,
              const char* meaning) const {
        all_settings().push_back(
            {std::string(stage_) + "." + name, unit, meaning, tuned_on_, value, off, place});
        return static_cast<T>(value);
    }

private:
    const char *stage_, *tuned_on_;
};

// The one record of its type.
template <typename Record>
const Record& registered() {
    static Record record;
    return record;
}

}  // namespace hybridce
