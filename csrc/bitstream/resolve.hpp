// Finds which references a partition was predicted from, by trying each against the decoded picture.
#pragma once

#include "bitstream/prediction.hpp"

namespace mbclass::bitstream {

constexpr int longest_list = 32;

enum class Use : uint8_t { no, perhaps, yes };

struct Partition {
    Area area;
    Use use[2];  // of each list
    int16_t vector[2][2];
};

struct Resolution {
    int index[2] = {-1, -1};  // in each list; both are -1 if no reference could be tried
    Block prediction;
};

// `decoded` holds the partition's own pixels.
void resolve(const Partition& partition, const Block& decoded, const Slice& slice, Resolution& best);

}  // namespace mbclass::bitstream
