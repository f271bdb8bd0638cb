// Fitting one global motion to patch matches, many of which belong to something else.
#pragma once

#include "motion/matches.hpp"

namespace mbclass::motion {

enum class Model { translation, similarity, affine };

// The motion with the most votes within `tolerance`, spread widest over the picture. `guess` competes too.
Flow consensus(const Matches& matches, const Flow& guess, float tolerance, int most_trials);

// One round of reweighted least squares. A match counts less the further it is from `flow`, and nothing beyond `reach`.
Flow refit(const Matches& matches, const Flow& flow, Model model, float reach);

// The weight that `refit` would give the matches in all.
float support(const Matches& matches, const Flow& flow, float reach);

// Near 1 if a gap surrounds the matches within `reach`, as with a rigid body. Depth spreads matches evenly.
float isolation(const Matches& matches, const Flow& flow, float reach);

// The median distance from `flow` of the matches within `reach`.
float typical_error(const Matches& matches, const Flow& flow, float reach);

}  // namespace mbclass::motion
