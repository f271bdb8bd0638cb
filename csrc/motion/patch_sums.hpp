// The exact integer sums over a patch that its alignment is computed from.
#pragma once

#include <cstddef>
#include <cstdint>

#include "motion/geometry.hpp"

namespace mbclass::motion {

constexpr int kPatchSize = 16;
constexpr int kPatchArea = kPatchSize * kPatchSize;
constexpr int kPhases = 16;       // positions between two pixels that can be sampled
constexpr float kSampleGain = 8;  // samples keep three bits of fraction

// Gradients are central differences, so twice the slope.
struct alignas(32) PatchPixels {
    int16_t values[kPatchArea], across[kPatchArea], down[kPatchArea];
};

struct PatchSums {
    int32_t value, square, x, y, xx, xy, yy, x_value, y_value;
};

struct SampleSums {
    int32_t value, square, pixels, x, y;
};

struct PatchKernels {
    // Reads the patch at `source`, and one pixel around it.
    PatchSums (*load)(const uint8_t* source, std::ptrdiff_t stride, PatchPixels& patch);
    // Samples another picture `phase` past `source`. Reads one more row and column than a patch has.
    SampleSums (*compare)(const uint8_t* source, std::ptrdiff_t stride, Pixel phase, const PatchPixels& patch);
};

// Both give the same sums.
const PatchKernels& plain_kernels();
const PatchKernels& fastest_kernels();

}  // namespace mbclass::motion
