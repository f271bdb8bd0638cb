// How well the scout predicted each frame: its classes, its vectors, and what they leave unexplained.
#pragma once

#include "grid.hpp"
#include "shots/measures.hpp"
#include "shots/thumbnail.hpp"

namespace mbclass::shots {

// In pixels of the eighth-size picture.
struct Vectors {
    BlockMap x, y;
    BlockMap trust;   // from 0 to 1: a vector says little where the block is flat
    BlockMap missed;  // the mean error that the vector leaves
    float median_x, median_y;
};

class Prediction {
public:
    Vectors measure(const Grid& records, const Reduced& now, const Reduced& before, Measures& out);

    using Fine = float[fine_height][fine_width];

private:
    Fine last_residual_ = {}, recent_residual_ = {};
};

// The longest straight edge that has just appeared, as in a wipe or a slide.
void measure_seams(const Reduced& now, const Reduced& before, Measures& out);

}  // namespace mbclass::shots
