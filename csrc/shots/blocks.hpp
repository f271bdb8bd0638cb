// One value for each of the scout's macroblocks, in landscape, and sums over them.
#pragma once

#include <array>

#include "shots/measures.hpp"

namespace mbclass::shots {

constexpr int long_side = 320, short_side = 176;
constexpr int block_columns = long_side / 16, block_rows = short_side / 16;
constexpr int block_count = block_columns * block_rows, block_lanes = 224;
// Zeros fill it up to a multiple of eight.
using BlockMap = std::array<float, block_lanes>;

template <typename Value>
MBCLASS_INLINE BlockMap each_block(Value value) {
    BlockMap map;
    for (int index = 0; index < block_lanes; ++index) map[index] = value(index);
    for (int index = block_count; index < block_lanes; ++index) map[index] = 0;
    return map;
}

MBCLASS_INLINE float total(const BlockMap& map) {
    return sum(block_lanes, [&](int index) { return map[index]; });
}

// The mean of `value` under `weights`, or 0 where nothing has weight.
template <typename Value>
MBCLASS_INLINE float weighted(const BlockMap& weights, Value value) {
    return sum(block_lanes, [&](int index) { return weights[index] * value(index); }) / (total(weights) + 1e-3f);
}

}  // namespace mbclass::shots
