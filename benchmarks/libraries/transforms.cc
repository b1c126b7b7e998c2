// The transform from an array's elements to the 2x grid, for many columns at once. FFTW pads with
// zeros, and is spared the sign that centres the grid. Its own layout is interleaved, with either a
// transform's points or the columns side by side. In the kernel's place it must either convert, or
// take the separate parts through its guru interface. It is the system's build, with its own flags.
#include <fftw3.h>

#include <cstdio>
#include <memory>

#include "compare.h"
#include "numeric/angle_transform.h"
#include "numeric/linalg.h"

namespace hybridce {
namespace {

using Plan = std::unique_ptr<fftwf_plan_s, decltype(&fftwf_destroy_plan)>;

Sample* samples(const Floats& storage) { return reinterpret_cast<Sample*>(storage.data()); }

void compare_transform(int elements, int width) {
    const int cells = 2 * elements;
    const Matrix padded_in(cells, width), ours(cells, width), out(cells, width);
    const Rows in = padded_in.rows(0, elements);
    Floats wide_in, tall_in, result;
    for (Floats* each : {&wide_in, &tall_in, &result}) each->assign_zeros(2 * cells * width);
    const auto plan = [&](const Floats& from, int stride, int distance) {
        return Plan(fftwf_plan_many_dft(
                        1, &cells, width, reinterpret_cast<fftwf_complex*>(from.data()), nullptr,
                        stride, distance, reinterpret_cast<fftwf_complex*>(result.data()), nullptr,
                        stride, distance, FFTW_FORWARD, FFTW_PATIENT),
                    fftwf_destroy_plan);
    };
    const int stride = static_cast<int>(out.stride);
    const fftwf_iodim points{cells, stride, stride}, columns{width, 1, 1};
    const Plan wide = plan(wide_in, width, 1), tall = plan(tall_in, 1, cells),
               split(fftwf_plan_guru_split_dft(1, &points, 1, &columns, in.real, in.imag, out.real,
                                               out.imag, FFTW_PATIENT),
                     fftwf_destroy_plan);
    // Planning overwrites the arrays.
    clear(padded_in), fill_randomly(in);
    pack(samples(wide_in), padded_in);
    for (int i = 0; i < cells * width; ++i)
        samples(tall_in)[i] = padded_in.get(i % cells, i / cells);

    const auto error = [&](auto value) {
        return [&, value] {
            double total = 0;
            for (int g = 0; g < cells; ++g) {
                for (int j = 0; j < width; ++j)
                    total += std::norm(value(g, j) - ours.get((g + elements) % cells, j));
            }
            return std::sqrt(total / energy(ours));
        };
    };
    const auto split_error = error([&](int g, int j) { return out.get(g, j); });
    const auto converting = [&] {
        pack(samples(wide_in), in);
        fftwf_execute(wide.get());
        unpack(out, samples(result));
    };
    AxisTransform transform(elements, cells);
    compare(std::to_string(elements) + " to " + std::to_string(cells) + ", " +
                std::to_string(width) + " columns",
            {[&] { transform.apply(ours, in); }},
            {{{[&] { fftwf_execute(wide.get()); },
               error([&](int g, int j) { return samples(result)[g * width + j]; })},
              {[&] { fftwf_execute(tall.get()); },
               error([&](int g, int j) { return samples(result)[j * cells + g]; })}},
             {{converting, split_error}, {[&] { fftwf_execute(split.get()); }, split_error}}});
}

}  // namespace

void compare_transforms() {
    std::puts(
        "\n| elements to cells | kernel | FFTW, own layout | FFTW, in place |\n| --- | --- | --- | "
        "--- |");
    fftwf_set_timelimit(1);  // seconds for each plan
    compare_transform(16, 64), compare_transform(64, 32);
    // The links with ten times the antennas.
    compare_transform(640, 32), compare_transform(210, 96);
    compare_transform(51, 202), compare_transform(202, 102);
}

}  // namespace hybridce
