// Chooses the background among the scout's macroblocks, and says how good the evidence is.
#pragma once

#include "motion/survey.hpp"

namespace mbclass::motion {

struct Background {
    Flow flow;
    float tolerance = 0;  // how far from `flow` an inlier may be
    Matches inliers;
    float share = 0;       // of the textured blocks
    float confidence = 0;  // zero if the motion is unknown

    // Beyond this distance a match has no weight in a fit, and its block is foreground.
    float reach() const { return 1.5f * tolerance; }
};

// Leaves the best match of every block in `survey`. `coarseness` is the size of a source pixel.
Background find_background(Survey& survey, const Flow& guess, float coarseness);

}  // namespace mbclass::motion
