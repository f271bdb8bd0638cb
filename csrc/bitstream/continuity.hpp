// How well a picture follows from the one before, judged with vectors that the stream already has.
#pragma once

#include <vector>

#include "grid.hpp"
#include "plane.hpp"

namespace mbclass::bitstream {

struct Continuity {
    double mismatch;  // from 0 for the same picture to about 0.7 for an unrelated one
    double contrast;  // the standard deviation of the picture's luma
};

// The pictures are thumbnails of one size, in whole 16x16 blocks. Each block is compared at rest and at the
// motion per frame that each of `guides` has in its place, so an I-frame can borrow its neighbours' vectors.
Continuity measure_continuity(Plane picture, Plane previous, const std::vector<Grid>& guides);

// The mean distance of a 16x16 block's pixels from their mean.
double deviation(Plane picture, int left, int top);

}  // namespace mbclass::bitstream
