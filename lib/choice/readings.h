// The readings of one sweep that the likelihood uses.
#pragma once

#include "choice/pairs.h"

namespace hybridce {

// Keeps logarithms and quotients finite. The readings are at a scale near 1.
constexpr float kMinMagnitude = 1e-6f;

// A censored reading says only that the magnitude lies below or above it.
enum class Censored : signed char { below = -1, no = 0, above = 1 };

struct Reading {
    int pair;
    float magnitude;
    Censored censored;
    // An exponent on its likelihood: the effective number of independent readings it stands for.
    float weight = 1;
    float log_magnitude = 0;

    // By how much it exceeds what was expected. Beyond a bound there is no error.
    float error(float expected) const {
        return static_cast<float>(censored) * (magnitude - expected) < 0 ? 0 : magnitude - expected;
    }
};

// Strongest first. Of very many, it keeps the strongest and an even sample of the others.
std::vector<Reading> gather_readings(const Evidence& evidence, Pairs& pairs);

// The indices of at most `limit` of `count` sorted readings: the first, and an even sample of the
// rest.
std::vector<int> subsample(int count, int limit);

}  // namespace hybridce
