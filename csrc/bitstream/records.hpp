// Rebuilds a decoded frame's macroblock records, and classifies them by the paper's Eq. 2.
#pragma once

#include <array>

#include "bitstream/prediction.hpp"
#include "classes/classes.hpp"

namespace mbclass::bitstream {

// The layout of FFmpeg's AVMotionVector.
struct ExportedVector {
    int32_t source;  // negative for list 0, positive for list 1
    uint8_t w, h;
    int16_t src_x, src_y, dst_x, dst_y;  // `dst` is the partition's centre
    uint64_t flags;
    int32_t motion_x, motion_y;
    uint16_t motion_scale;
};

// What FFmpeg exports of a frame.
struct Exported {
    Plane qps;
    const ExportedVector* vectors;
    size_t vector_count;
    bool bidirectional;
};

// `records` has one place for each macroblock, and starts as zeros. They get what is known without the pixels:
// `distances` are those of each list's references, or 0 where they differ.
void outline(const Exported& frame, std::array<int16_t, 2> distances, mbclass_macroblock* records);

// Adds the references, the residual and the PMV to records outlined with distances of 0. `luma` is uncropped, and there
// is at least one slice, in raster order. `residual`, unless null, has one place for each pixel and starts as zeros.
void rebuild(Plane luma, const std::vector<Slice>& slices, mbclass_macroblock* records, int16_t* residual);

// Adds `prev_mv` and the class to rebuilt records. `first_reference` holds that frame's, or is null.
void classify(mbclass_macroblock* records, int count, const mbclass_macroblock* first_reference, Thresholds thresholds);

}  // namespace mbclass::bitstream
