// Robust global motion: the scout's vectors choose the background, and the source's pixels measure it.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "grid.hpp"
#include "motion/confidence.hpp"
#include "motion/fit.hpp"
#include "motion/patch.hpp"
#include "motion/stillness.hpp"

namespace mbclass::motion {

struct Estimate {
    std::array<double, 6> affine;  // from a source pixel to the previous frame
    float confidence;
    std::vector<uint8_t> foreground;  // one flag per macroblock
    float subject = 0;                // how far the picture moves against `affine` on average, in source pixel heights
};

// Remembers the last motion, and where the background was. One thread at a time.
class Estimator {
public:
    Estimator(Model model, float pixel_aspect) : model_(model), pixel_aspect_(pixel_aspect) {}

    // `scout` is 16 pixels per macroblock of `grid`. Returns nothing if the motion cannot be told.
    // The previous pictures must be the current ones of the push before, if there was one.
    std::optional<Estimate> push(const Grid& grid, const PlanePair& scout, const PlanePair& source);

private:
    std::optional<Estimate> estimate(const Grid& grid, const PlanePair& scout, const PlanePair& source);

    Model model_;
    float pixel_aspect_;
    std::optional<Findings> last_;
    Flow last_background_;  // by the full model, whichever is asked for
    std::vector<float> suspicion_;  // per macroblock: near 1 where there has lately been foreground
    Stillness stillness_;
    std::optional<Rectangle> last_area_;
    float last_confidence_ = 0;
    bool was_repeat_ = false;
};

}  // namespace mbclass::motion
