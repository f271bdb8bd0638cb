// The global motion from a frame to each frame that it is predicted from.
#pragma once

#include <array>
#include <vector>

#include "grid.hpp"
#include "plane.hpp"

namespace mbclass::bitstream {

struct Link {
    int distance;  // frames back to the reference
    std::array<double, 6> affine;
    double support;  // the share of the textured blocks whose vectors agree with it
};

// Eq. 7 and 8, reweighted against outliers. References that few blocks use get no link.
std::vector<Link> fit_links(Grid grid, Plane luma);

}  // namespace mbclass::bitstream
