#pragma once

#include <cstddef>
#include <cstdint>

namespace mbclass {

// A borrowed 8-bit plane.
struct Plane {
    const uint8_t* data;
    int width, height;
    ptrdiff_t stride;

    const uint8_t* row(int y) const { return data + y * stride; }
};

}  // namespace mbclass
