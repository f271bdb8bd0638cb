// How fast the foreground moves against the camera, from the scout's pixels.
#pragma once

#include <cstdint>
#include <vector>

#include "motion/survey.hpp"

namespace mbclass::motion {

// The mean distance from `flow` over all macroblocks, in the common coordinates. It starts from the flagged `strays`.
// The encoder's vectors will not do: where there is little contrast it keeps the cheap one, however the block moves.
float foreground_speed(const Survey& survey, const Grid& grid, const Flow& flow, const std::vector<uint8_t>& strays);

}  // namespace mbclass::motion
