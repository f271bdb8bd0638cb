// Motion from a frame to the one displayed before it, out of vectors that may point to any frame.
#pragma once

#include <map>

#include "grid.hpp"

namespace mbclass::flow {

// In pixels.
struct Shift {
    float x, y;
};

// Records of one size, by how many frames back they are. That of 0 must be there.
using Nearby = std::map<int, Grid>;

// Fills `out`, which has a place for each 8x8 block of the picture in raster order. Intra blocks get NaN.
void block_steps(const Nearby& nearby, Shift* out);

// Adds to each pixel's step, which must be finite, what `earlier` holds at the place where the step leads.
void extend(Shift* steps, const Shift* earlier, int width, int height);

}  // namespace mbclass::flow
