// Chooses the background among the scout's macroblocks, and says how good the evidence is.
#pragma once

#include "motion/survey.hpp"

namespace mbclass::motion {

constexpr float kReachPerTolerance = 1.5f;

struct Background {
    Flow flow;
    float tolerance = 0;  // how far from `flow` an inlier may be
    Matches inliers;
    float share = 0;     // of the textured blocks
    float strength = 0;  // the share, lowered for weak evidence; zero if the motion is unknown

    // Beyond this distance a match has no weight in a fit, and its block is foreground.
    float reach() const { return kReachPerTolerance * tolerance; }
};

// Leaves the best match of every block in `survey`. `coarseness` is the size of a source pixel.
Background find_background(Survey& survey, const Flow& guess, float coarseness);

// The background of a camera that is known to stand still, as the matches of `standing` do.
Background still_background(const Survey& survey, const Matches& standing, float coarseness);

}  // namespace mbclass::motion
