// H.264's luma inter prediction (clause 8.4.2) for 8-bit frames.
#pragma once

#include <vector>

#include "plane.hpp"

namespace mbclass::bitstream {

// Up to 16x16 pixels, in rows of 16.
struct Block {
    alignas(32) uint8_t pixels[16 * 16];
};

struct Area {
    int x, y, width, height;  // the sides are 8 or 16
};

// One entry of a reference list.
struct Reference {
    Plane luma;          // without data if the picture was never decoded
    int distance;        // in frames back; 0 without data
    int order_distance;  // the same in picture order counts, which implicit weights use
    bool long_term;
    int weight, offset;
};

struct Slice {
    int first_macroblock;
    int log2_denominator;  // of the references' weights
    bool implicit_weights;
    std::vector<Reference> lists[2];
};

// Reads `area`, moved by a vector in quarter pixels. Beyond the picture its edge repeats.
void interpolate(Plane reference, Area area, const int16_t vector[2], Block& out);

void weigh(const Block& in, int rows, const Slice& slice, const Reference& reference, Block& out);

void blend(const Block& first, const Block& second, int rows, const Slice& slice, const Reference& in_list_0,
           const Reference& in_list_1, Block& out);

}  // namespace mbclass::bitstream
