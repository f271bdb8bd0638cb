#include "classes/classes.hpp"

#include <algorithm>

namespace mbclass {

Tally tally(Grid grid) {
    Tally result;
    for (const auto& mb : grid) {
        ++result.classes[mb.mb_class];
        result.highest_class = std::max<int>(result.highest_class, mb.mb_class);
        result.intra += mb.type <= MBCLASS_I_PCM;
        result.qp_sum += mb.qp;
        if (is_set(mb.intra_refresh)) {
            ++result.refreshed;
            ++result.refreshed_classes[mb.mb_class];
        }
    }
    return result;
}

std::optional<std::array<double, 6>> fit_paper_motion(Grid grid, double th_f, bool* irregular) {
    const auto unsmooth = std::count_if(grid.begin(), grid.end(), [](const auto& mb) {
        return mb.mb_class == 2 || mb.mb_class == 3;
    });
    const bool drop_class_3 = unsmooth < th_f;

    // Sums over positions in macroblocks, which keeps those of the positions exact.
    double n = 0, sx = 0, sy = 0, sxx = 0, sxy = 0, syy = 0;
    double sv[2] = {}, sxv[2] = {}, syv[2] = {};
    for (int y = 0; y < grid.rows; ++y) {
        for (int x = 0; x < grid.columns; ++x) {
            const auto& mb = grid.at(y, x);
            const bool outlier = mb.mb_class == 2 || (mb.mb_class == 3 && drop_class_3);
            *irregular++ = outlier;
            if (outlier || mb.ref_distance == 0) continue;  // an intra macroblock has no vector to vote with
            n += 1, sx += x, sy += y, sxx += double(x) * x, sxy += double(x) * y, syy += double(y) * y;
            for (int axis = 0; axis < 2; ++axis) {
                const double pixels = mb.mv[axis] / (4.0 * mb.ref_distance);
                sv[axis] += pixels, sxv[axis] += x * pixels, syv[axis] += y * pixels;
            }
        }
    }

    const double xx = n * sxx - sx * sx, xy = n * sxy - sx * sy, yy = n * syy - sy * sy;
    const double determinant = xx * yy - xy * xy;
    if (n < 3 || determinant <= 1e-9 * xx * yy) return std::nullopt;  // too few, or all on one line

    std::array<double, 6> affine{};
    for (int axis = 0; axis < 2; ++axis) {
        const double xv = n * sxv[axis] - sx * sv[axis], yv = n * syv[axis] - sy * sv[axis];
        const double per_x = (yy * xv - xy * yv) / determinant / 16, per_y = (xx * yv - xy * xv) / determinant / 16;
        const double centre_x = 16 * sx / n + 7.5, centre_y = 16 * sy / n + 7.5;
        affine[3 * axis] = per_x + (axis == 0);
        affine[3 * axis + 1] = per_y + (axis == 1);
        affine[3 * axis + 2] = sv[axis] / n - per_x * centre_x - per_y * centre_y;
    }
    return affine;
}

}  // namespace mbclass
