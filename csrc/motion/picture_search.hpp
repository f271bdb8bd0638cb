// Two searches over the whole of the scout's picture.
#pragma once

#include "motion/geometry.hpp"
#include "plane.hpp"

namespace mbclass::motion {

// The picture without its flat borders. The edge of a bar is sharp and never moves, so it would vote for stillness.
Rectangle inside_bars(const Plane& plane);

// The shift of up to a third of the picture, in pixels, at which `area` of the two pictures looks most alike.
// It finds the sudden, fast moves that the encoder's local search loses.
Point search_widely(const Plane& current, const Plane& previous, const Rectangle& area);

}  // namespace mbclass::motion
