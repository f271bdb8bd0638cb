// What each of the scout's macroblocks says about the motion.
#pragma once

#include <vector>

#include "grid.hpp"
#include "motion/fit.hpp"
#include "motion/patch.hpp"

namespace mbclass::motion {

// A match in the common coordinates, unless the patch is too unlike what it found.
// No patch is believed to be better than `precision`, in those coordinates.
std::optional<Match> match_of(const Patch& patch, const std::optional<Alignment>& alignment, const Axes& axes,
                              float precision);

class Survey {
public:
    struct Block {
        bool examined = false;
        bool visible = false;  // in both pictures, going by the shift that was tried
        bool textured = false;
        bool set_aside = false;  // it is known not to be the scene, so it has no say
        float texture = 0;       // squared grey levels per pixel
        float trust = 0;         // the vote of a perfect match here
        Point start;             // the shift that was tried, in pixels
        std::optional<Match> match;
        float mismatch = 0;

        // Its texture could be noise alone.
        bool is_faint() const { return texture < 8; }
        // 1 for the contrast of most scenery, falling towards 0 for that of lettering.
        float plainness() const {
            const float ratio = 200 / std::clamp(texture, 200.0f, 1000.0f);
            return ratio * ratio;
        }
    };

    // Aligns every other macroblock, or all if that gives few matches. Each starts from the encoder's vector, or from
    // `expected` where that is close to it or there is none.
    Survey(const Grid& grid, const PlanePair& planes, const Rectangle& area, const Axes& axes, const Flow& expected,
           const std::vector<float>& suspicion);

    // Gives the blocks that disagree with `flow` another start from there: the encoder looks for a cheap
    // vector, which need not be the true one.
    void retry(const Flow& flow, float tolerance);

    void set_aside(int index) { blocks_[index].set_aside = true; }

    // A flag for each macroblock that is further than `reach` from `flow`. One that was passed over is taken to follow
    // if its vector and its neighbours do, and is otherwise put to the test.
    std::vector<uint8_t> strays(const Flow& flow, float reach);

    Matches matches() const;
    const std::vector<Block>& blocks() const { return blocks_; }
    const Rectangle& area() const { return area_; }
    const PlanePair& planes() const { return planes_; }
    const Axes& axes() const { return axes_; }
    Pixel corner(int index) const { return {index % columns_ * kPatchSize, index / columns_ * kPatchSize}; }
    // In pixels.
    Point shift_under(const Flow& flow, int index) const;

private:
    void examine(Block& block, int index, int steps) const;

    PlanePair planes_;
    Axes axes_;
    Rectangle area_;
    int columns_;
    std::vector<Block> blocks_;
};

}  // namespace mbclass::motion
