// Each block's change at the scout's full size, where lettering still differs from a subject.
#pragma once

#include <vector>

#include "plane.hpp"
#include "shots/blocks.hpp"

namespace mbclass::shots {

// In units of the brightest level of the two pictures, so that exposure does not matter.
struct Strokes {
    BlockMap changed;   // the mean difference to the frame before
    BlockMap largest;   // the largest one
    BlockMap bright;    // the part of the mean that is to or from nearly the brightest level
    BlockMap fine;      // the mean step between neighbouring differences
    BlockMap steepest;  // the largest step between neighbouring pixels, in either picture
    BlockMap ink;       // from 0 to 1: how much the change looks like drawn graphics
};

class StrokeFinder {
public:
    Strokes push(const Plane& luma);

private:
    std::vector<uint8_t> before_;
    BlockMap steepest_{};
    int brightest_ = 0;
};

}  // namespace mbclass::shots
