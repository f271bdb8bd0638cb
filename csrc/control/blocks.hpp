// How well each 8x8 block of the scout's picture is predicted, and how much later frames will copy from it.
#pragma once

#include <optional>
#include <vector>

#include "grid.hpp"
#include "plane.hpp"

namespace mbclass {

constexpr int block_side = 8;

struct Block {
    float intra_error;  // mean squared error of a prediction from within the picture
    float error;        // of a prediction from the picture before; the intra error if there is none
    float x, y;         // the vector to that picture, in blocks
};

// Compares source pictures, because the scout's own costs include its quantisation noise, which hides what matters
// here: whether a block changes at all. The planes cover the grid exactly, and `blocks` has four for each macroblock.
void measure_blocks(Plane picture, std::optional<Plane> previous, Grid grid, Block* blocks);

struct Link {
    const Block* blocks;
    const float* share;  // the most of a reference's distortion that each block takes over, from 0 to 1
};

// Walks back through consecutive frames. A block's weight is 1 plus what later frames inherit of its distortion.
// A block that changes by more than it would be distorted is coded afresh and inherits little: `distortion` is that
// level at weight 1. `weights` holds a grid for each frame, and the caller fills in the last.
void propagate(const std::vector<Link>& frames, int rows, int columns, float distortion, float* weights);

}  // namespace mbclass
