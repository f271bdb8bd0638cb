// How well the scout predicted each frame: its classes, its vectors, and what they leave unexplained.
#pragma once

#include "grid.hpp"
#include "shots/measures.hpp"
#include "shots/thumbnail.hpp"

namespace mbclass::shots {

class Prediction {
public:
    // Returns the mean error that each block's vector leaves.
    BlockMap measure(const Grid& records, const Reduced& now, const Reduced& before, Measures& out);

    using Fine = float[fine_height][fine_width];

private:
    int last_x_ = 0, last_y_ = 0;
    Fine last_residual_ = {}, recent_residual_ = {};
};

// The longest straight edge that has just appeared, as in a wipe or a slide.
void measure_seams(const Reduced& now, const Reduced& before, Measures& out);

}  // namespace mbclass::shots
