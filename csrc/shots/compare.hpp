// Measures of one thumbnail, of two, and of three.
#pragma once

#include "shots/measures.hpp"
#include "shots/thumbnail.hpp"

namespace mbclass::shots {

// Fills in the sums that the comparisons share. They hold only for this mask.
void summarise(Thumbnail& picture, const Mask& mask);

// Brightness, contrast and colourfulness.
void measure_picture(const Thumbnail& now, const Mask& mask, Measures& out);

// How much has changed in place, and over how much of the picture.
void measure_change(const Thumbnail& now, const Thumbnail& past, const Mask& mask, Measures& out);

// Whether `middle` is a blend of the other two, as in a dissolve, or a patchwork of them, as in a wipe.
void measure_blend(const Thumbnail& now, const Thumbnail& middle, const Thumbnail& past, const Mask& mask,
                   Measures& out);

// The shape of the latest change, and how it moved on from the change before.
void measure_front(const Thumbnail& now, const Thumbnail& middle, const Thumbnail& past, Measures& out);

}  // namespace mbclass::shots
