// Photometric alignment of one 16x16 patch, to a small fraction of a pixel.
#pragma once

#include <cstdint>
#include <optional>

#include "motion/geometry.hpp"
#include "motion/patch_sums.hpp"
#include "plane.hpp"

namespace mbclass::motion {

constexpr float kPatchMiddle = (kPatchSize - 1) / 2.0f;

// The luma of a frame and of the one before it, of equal size.
struct PlanePair {
    Plane current, previous;
};

// Where a patch lies in the previous picture. All lengths are pixels of the plane it was cut from.
struct Alignment {
    Point shift;
    Symmetric information;  // inverse covariance of `shift`; zero along an edge
    float mismatch;         // what is left over, as the squared shift that would cause as much
};

class Patch {
public:
    // Cuts the patch nearest to `corner` that lies inside `area` both here and after `shift`.
    // Returns false if that is more than half a patch away.
    bool cut(const Plane& plane, const Rectangle& area, Pixel corner, Point shift);

    // Lucas-Kanade from `shift`, blind to changes of brightness and contrast.
    std::optional<Alignment> align(const Plane& previous, const Rectangle& area, Point shift, int steps) const;

    Point centre() const { return {corner_.x + kPatchMiddle, corner_.y + kPatchMiddle}; }
    // The mean squared gradient, without the part that a plain ramp explains.
    float texture() const { return tensor_.trace() / kPatchArea; }

private:
    Pixel corner_;
    PatchPixels pixels_;
    struct {
        int32_t pixels, across, down;
    } sums_;
    float energy_;
    Point gradient_dot_pixels_;
    Symmetric tensor_;
};

inline Pixel corner_around(Point centre) {
    return {nearest(centre.x - kPatchMiddle), nearest(centre.y - kPatchMiddle)};
}

// The centre of the 4x4 cell that is most like a corner, in the patch that was cut around `centre`.
Point sharpest_point(const Plane& plane, Point centre);

// Asks the processor for the rows of a patch ahead of time: a large picture is not in the cache.
void prefetch_patch(const Plane& plane, Pixel corner);

}  // namespace mbclass::motion
