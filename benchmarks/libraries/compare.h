// The sizes are those that take the most time on the paper's link, with 16 or 52 subcarriers.
#pragma once

#include <gnuradio/hybridce/matrix.h>

#include <functional>
#include <string>

namespace hybridce {

// One way to do a job. `error` gives the relative distance of its result from the kernel's.
struct Variant {
    std::function<void()> run;
    std::function<double()> error = [] { return 0.0; };
};
using Variants = std::vector<Variant>;

// Prints a row of times: the kernel's, and that of the quickest variant in each column. It throws
// if a variant's result is wrong.
void compare(const std::string& job, const Variant& ours, const std::vector<Variants>& columns);

void fill_randomly(const Rows& rows);

void compare_products();
void compare_transforms();
void compare_systems();

}  // namespace hybridce
