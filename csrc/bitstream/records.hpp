// Rebuilds a decoded frame's macroblock records, and classifies them by the paper's Eq. 2.
#pragma once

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

struct DecodedFrame {
    Plane luma;  // uncropped: whole macroblocks
    Plane qps;
    const ExportedVector* vectors;
    size_t vector_count;
    std::vector<Slice> slices;  // in raster order, at least one
    bool bidirectional;
    const mbclass_macroblock* first_reference;  // its records, or null
};

// `records` has one place for each macroblock, and `residual`, unless null, one for each pixel. Both start as zeros.
void rebuild(const DecodedFrame& frame, Thresholds thresholds, mbclass_macroblock* records, int16_t* residual);

}  // namespace mbclass::bitstream
