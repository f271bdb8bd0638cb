// What decides how a macroblock of the full-size picture will survive quantisation.
#pragma once

#include "plane.hpp"

namespace mbclass {

// Octaves of frequency, from the finest. The last is the variation among the means of the four 8x8 blocks.
constexpr int band_count = 4;

// Of the orthonormal DCT's coefficients, for each pixel.
struct Spectrum {
    float energy[band_count];
    float magnitude[band_count];
};

struct BlockSpectra {
    Spectrum picture;
    Spectrum residual;  // what the picture before cannot predict
};

// The 16x16 block at (x, y) must lie within the planes, which are of one size. Its search starts from (dx, dy).
BlockSpectra measure_block(const Plane& picture, const Plane& before, int x, int y, int dx, int dy);

}  // namespace mbclass
