// Holds one frame under a number of bits, by raising the QP of its remaining macroblocks when they would not fit.
#pragma once

#include <cstdint>
#include <mutex>
#include <vector>

namespace mbclass {

class BitGuard {
public:
    // `most_bits` is for the slices, of which there are expected to be `slices`.
    BitGuard(int64_t most_bits, int slices, int rows, int columns);

    // What to add to the QP of the macroblock that is about to be coded, perhaps for a second time.
    // `header_bits` are those of the slice that it begins, if any.
    int start(int position, int qp, int header_bits);
    void end(int position, int bits);

private:
    struct Coded {
        int bits = -1;  // until it is coded
        int rise = 0;
        bool begins_slice = false;
    };

    std::mutex mutex_;  // slices may be coded at once
    std::vector<Coded> macroblocks_;
    const double memory_;  // in macroblocks
    const int64_t most_bits_;
    const int expected_slices_;
    int64_t spent_bits_ = 0;  // by macroblocks
    int macroblocks_left_;
    int slices_ = 0, slice_bits_ = 0;  // how many have begun, and the most that one takes besides its macroblocks
    double recent_bits_ = 0, recent_count_ = 0;  // fading sums, of what they would have taken without a rise
};

}  // namespace mbclass
