// Robust global motion: the scout's vectors choose the background, and the source's pixels measure it.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "grid.hpp"
#include "motion/fit.hpp"
#include "motion/patch.hpp"

namespace mbclass::motion {

struct Estimate {
    std::array<double, 6> affine;  // from a source pixel to the previous frame
    float confidence;
    std::vector<uint8_t> foreground;  // one flag per macroblock
};

// Remembers the last motion, and where the background was. One thread at a time.
class Estimator {
public:
    Estimator(Model model, float pixel_aspect) : model_(model), pixel_aspect_(pixel_aspect) {}

    // `scout` is 16 pixels per macroblock of `grid`. Returns nothing if the motion cannot be told.
    std::optional<Estimate> push(const Grid& grid, const PlanePair& scout, const PlanePair& source);

private:
    Model model_;
    float pixel_aspect_;
    Flow last_flow_;
    std::vector<float> suspicion_;  // per macroblock: near 1 where there has lately been foreground
};

}  // namespace mbclass::motion
