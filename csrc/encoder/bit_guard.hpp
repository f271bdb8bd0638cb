// Holds one frame under a number of bits, by raising the QP of its remaining macroblocks when they would not fit.
#pragma once

#include <cstdint>
#include <mutex>
#include <vector>

namespace mbclass {

class BitGuard {
public:
    BitGuard(int64_t most_bits, int rows, int columns);

    // What to add to the QP of the macroblock that is about to be coded, perhaps for a second time.
    int start(int position, int qp);
    void end(int position, int bits);

private:
    struct Coded {
        int bits = -1;  // until it is coded
        int rise = 0;
    };

    std::mutex mutex_;  // slices may be coded at once
    std::vector<Coded> macroblocks_;
    const double memory_;  // in macroblocks
    double bits_left_;
    int macroblocks_left_;
    double recent_bits_ = 0, recent_count_ = 0;  // fading sums, of what they would have taken without a rise
};

}  // namespace mbclass
