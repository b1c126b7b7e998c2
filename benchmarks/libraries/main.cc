#include <cstdio>
#include <ctime>
#include <random>
#include <stdexcept>

#include "compare.h"

namespace hybridce {
namespace {

constexpr int kRounds = 15;
constexpr double kSecondsARound = 1e-3, kTolerance = 1e-4;

double thread_seconds() {
    timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return now.tv_sec + 1e-9 * now.tv_nsec;
}

double seconds_a_call(const Variant& variant) {
    for (int calls = 1;; calls *= 2) {
        const double start = thread_seconds();
        for (int call = 0; call < calls; ++call) variant.run();
        const double seconds = thread_seconds() - start;
        if (seconds > kSecondsARound) return seconds / calls;
    }
}

}  // namespace

// In turns, and each at its best, since other programs only add time.
void compare(const std::string& job, const Variant& ours, const std::vector<Variants>& columns) {
    double own = INFINITY;
    std::vector<double> best(columns.size(), INFINITY);
    for (int round = 0; round < kRounds; ++round) {
        own = std::min(own, seconds_a_call(ours));
        for (std::size_t i = 0; i < columns.size(); ++i) {
            for (const Variant& variant : columns[i]) {
                best[i] = std::min(best[i], seconds_a_call(variant));
                if (!(variant.error() < kTolerance))
                    throw std::runtime_error(job + ": the results differ");
            }
        }
    }
    std::printf("| %s | %.2f |", job.c_str(), 1e6 * own);
    for (double seconds : best)
        std::isinf(seconds) ? std::printf(" fails |") : std::printf(" %.2f |", seconds / own);
    std::printf("\n"), std::fflush(stdout);
}

void fill_randomly(const Rows& rows) {
    static std::mt19937 generator;
    std::normal_distribution<double> normal;
    for (int row = 0; row < rows.count; ++row) {
        for (int column = 0; column < rows.width; ++column)
            rows.set(row, column, {normal(generator), normal(generator)});
    }
}

}  // namespace hybridce

int main() {
    std::puts("The kernel's times are in microseconds, and the others are multiples of them.");
    hybridce::compare_products();
    hybridce::compare_transforms();
    hybridce::compare_systems();
}
