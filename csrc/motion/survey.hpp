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
        bool visible = false;  // in both pictures, going by the shift that was tried
        bool textured = false;
        bool faint = false;  // its texture could be noise alone
        float trust = 0;  // the vote of a perfect match here
        std::optional<Match> match;
        float mismatch = 0;
    };

    // Aligns every macroblock from the encoder's vector, or from `fallback` where it has none.
    Survey(const Grid& grid, const PlanePair& planes, const Axes& axes, const Flow& fallback,
           const std::vector<float>& suspicion);

    // Gives the blocks that disagree with `flow` another start from there: the encoder looks for a cheap
    // vector, which need not be the true one.
    void retry(const Flow& flow, float tolerance);

    Matches matches() const;
    const std::vector<Block>& blocks() const { return blocks_; }
    const Rectangle& area() const { return area_; }
    const PlanePair& planes() const { return planes_; }
    const Axes& axes() const { return axes_; }

private:
    Pixel corner(int index) const { return {index % columns_ * kPatchSize, index / columns_ * kPatchSize}; }
    Point shift_under(const Flow& flow, int index) const;
    Block examine(int index, Point shift, float trust) const;

    PlanePair planes_;
    Axes axes_;
    Rectangle area_;
    int columns_;
    std::vector<Block> blocks_;
};

}  // namespace mbclass::motion
