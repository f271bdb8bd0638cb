// The paper's classes (Eq. 1), their counts, and its global motion (Eq. 6 to 8).
#pragma once

#include <array>
#include <cstdlib>
#include <optional>

#include "grid.hpp"

namespace mbclass {

struct Thresholds {
    int th1, th2;
};

inline uint8_t classify(const mbclass_macroblock& mb, Thresholds thresholds) {
    if (mb.pmv_distance == 0) return 0;
    if (mb.init_cost < thresholds.th1) return 1;
    return std::abs(mb.pmv[0] - mb.prev_mv[0]) + std::abs(mb.pmv[1] - mb.prev_mv[1]) > thresholds.th2 ? 2 : 3;
}

struct Tally {
    std::array<int, 256> classes{};
    std::array<int, 256> refreshed_classes{};
    int highest_class = 3;
    int intra = 0, refreshed = 0;
    long long qp_sum = 0;
};

Tally tally(Grid grid);

// Marks irregular macroblocks in `irregular` (Eq. 6) and fits the affine model to the others' vectors (Eq. 7, 8).
// Gives nothing when they do not determine the model.
std::optional<std::array<double, 6>> fit_paper_motion(Grid grid, double th_f, bool* irregular);

}  // namespace mbclass
