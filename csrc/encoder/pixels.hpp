// A frame's pixels for its controller.
#pragma once

#include <memory>

#include "plane.hpp"

namespace mbclass {

// A copy without gaps between the rows.
std::unique_ptr<uint8_t[]> packed(const Plane& plane);

// The sum for each macroblock, in raster order, over its part of two planes of one size.
std::unique_ptr<int32_t[]> squared_errors(const Plane& source, const Plane& decoded);

}  // namespace mbclass
