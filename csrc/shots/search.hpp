// A wide search for an earlier picture's detail in the latest one, whatever happened in between.
#pragma once

#include "shots/measures.hpp"
#include "shots/thumbnail.hpp"

namespace mbclass::shots {

class Search {
public:
    // `plainly` leaves out the hand-written vector code, which gives the same result.
    explicit Search(bool plainly) : plainly_(plainly) {}

    void look_in(const Thumbnail& now);
    // How well the blocks of `past` are found, each on its own and all with one shift.
    void measure(const Thumbnail& past, Measures& out) const;

    static constexpr int side = 8, reach_x = 7, reach_y = 4;
    static constexpr int strip_count = width - side + 1 + 2 * reach_x, strip_rows = height + 2 * reach_y;
    using Strips = uint8_t[strip_count][strip_rows * side];

private:
    // One strip of the padded picture for each x, so that any block is 64 adjacent bytes.
    Strips strips_ = {};
    bool plainly_;
};

}  // namespace mbclass::shots
