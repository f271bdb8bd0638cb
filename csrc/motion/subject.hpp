// What moves once the camera is taken out: how far the records' vectors stray from the global motion.
#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <optional>

#include "grid.hpp"

namespace mbclass::motion {

// The global motion to each reference, in the picture's pixels, by how many frames back that lies.
using Cameras = std::map<int, std::array<double, 6>>;

struct Scales {
    std::array<double, 2> block;  // a macroblock's width and height, in the picture's pixels
    std::array<double, 2> pixel;  // a pixel's, as displayed, in pixel heights
};

// The mean distance a frame in pixel heights, over the blocks that refer to one of `cameras`; nothing if none does.
std::optional<double> mean_stray(const Grid& grid, const Cameras& cameras, const Scales& scales);

}  // namespace mbclass::motion
