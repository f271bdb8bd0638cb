// Fitting one global motion to patch matches, many of which belong to something else.
#pragma once

#include <vector>

#include "motion/geometry.hpp"

namespace mbclass::motion {

enum class Model { translation, similarity, affine };

// One patch's motion, in the common coordinates.
struct Match {
    Point position, shift;
    Symmetric certainty;  // eigenvalues are 1 for the best direction, and 0 for one along an edge
    float weight;         // how precise the best direction is, from 0 to 1
    float vote;           // how much it counts in choosing between motions
    int block;

    // The squared distance from `flow`, in the directions that the patch can tell.
    float error(const Flow& flow) const {
        const Point miss = flow.at(position) - shift;
        return miss.dot(certainty * miss);
    }
};

using Matches = std::vector<Match>;

// The motion with the most votes within `tolerance`, spread widest over the picture. `guess` competes too.
Flow consensus(const Matches& matches, const Flow& guess, float tolerance);

// One round of reweighted least squares. A match counts less the further it is from `flow`, and nothing beyond `reach`.
Flow refit(const Matches& matches, const Flow& flow, Model model, float reach);

// The weight that `refit` would give the matches in all.
float support(const Matches& matches, const Flow& flow, float reach);

// Near 1 if a gap surrounds the matches within `reach`, as with a rigid body. Depth spreads matches evenly.
float isolation(const Matches& matches, const Flow& flow, float reach);

// The median distance from `flow` of the matches within `reach`.
float typical_error(const Matches& matches, const Flow& flow, float reach);

}  // namespace mbclass::motion
