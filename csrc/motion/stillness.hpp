// Tells what the blocks that stand still on the screen are: the scenery of a still camera, or graphics over the scene.
#pragma once

#include <optional>
#include <vector>

#include "motion/survey.hpp"

namespace mbclass::motion {

class Stillness {
public:
    // With neither `scenery` nor `scene`, stillness settles nothing, and the blocks must vote.
    struct Verdict {
        Matches scenery;            // if the camera is still: the matches that show it
        std::optional<Flow> scene;  // if graphics stand over a moving scene: roughly its motion
        float certainty = 1;        // down to a half, as the opposite verdict comes closer
    };

    // Takes every frame in turn. It sets the blocks of graphics aside in `survey`.
    Verdict judge(Survey& survey, const Flow& guess);

private:
    // A block's mean shift over the last frames. One frame cannot tell a slow move from none.
    struct Creep {
        Point shift;
        int frames = 0;

        void add(Point step);
    };

    // Between the blocks that stand still and those that move, most of them along `flow`.
    Verdict contest(Survey& survey, const Flow& flow);

    std::vector<Creep> creeps_;
    float lean_ = 1;  // over 1 if the last verdict was graphics, and under 1 if it was scenery
};

}  // namespace mbclass::motion
