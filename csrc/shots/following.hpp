// Follows the camera, and compares the latest picture with earlier ones as they would be seen from where it is now.
// It has a rough estimate of its own, so that shots need neither the global motion nor the full-size picture.
#pragma once

#include <vector>

#include "shots/prediction.hpp"

namespace mbclass::shots {

class Following {
public:
    static constexpr int longest_lag = 32;

    void measure(const Vectors& vectors, const Reduced& now, const Thumbnail& thumbnail, Bars bars, Measures& out);

    // From a point of the eighth-size picture, counted from its middle, to the way there in an earlier one:
    // the shift and its change with x and with y, first across and then down.
    using Flow = std::array<float, 6>;

    struct View {
        float pixels[height * width][2];  // luma and detail
        Flow step;                            // to the frame before
    };

private:
    View& back(int lag) { return views_[size_t(std::max<int64_t>(index_ - lag, 0)) % views_.size()]; }

    int64_t index_ = -1;
    std::vector<View> views_ = std::vector<View>(longest_lag + 1);
};

}  // namespace mbclass::shots
