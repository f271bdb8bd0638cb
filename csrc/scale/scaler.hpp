// Resizes a plane by area averaging (linear interpolation when it grows). Integer arithmetic: the same on any processor.
#pragma once

#include <vector>

#include "plane.hpp"

namespace mbclass {

class Scaler {
public:
    Scaler(int source_width, int source_height, int width, int height);

    // `target` holds width * height bytes. Safe to call from several threads.
    // `plainly` leaves out the vector code, which gives the same result.
    void scale(const Plane& source, uint8_t* target, bool plainly = false) const;

    const int source_width, source_height, width, height;

    // Output i is the sum of `taps` inputs from first[i], weighted by weights[i * taps ...].
    struct Filter {
        int taps;
        std::vector<int> first;
        std::vector<int16_t> weights;
    };

private:
    const Filter vertical_, horizontal_;
};

}  // namespace mbclass
