// How likely a frame's motion is to be the camera's.
#pragma once

#include "motion/background.hpp"

namespace mbclass::motion {

// A frame's motion, and that of each macroblock that had a match.
struct Findings {
    Flow flow;
    std::vector<std::optional<Point>> shifts;

    Findings(const Survey& survey, const Flow& flow);
};

// From 0 to 1, for the `flow` that was measured on `background`. `before` is empty after an unknown motion.
float confidence_in(const Survey& survey, const Background& background, const Flow& flow,
                    const std::optional<Findings>& before);

}  // namespace mbclass::motion
