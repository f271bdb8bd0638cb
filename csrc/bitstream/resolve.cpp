#include "bitstream/resolve.hpp"

#include <climits>
#include <cstdlib>
#include <cstring>

#include "cpu.hpp"

namespace mbclass::bitstream {

namespace {

// Between inter blocks the deblocking filter changes at most two pixels on each side of an edge.
constexpr int filtered = 2;

template <int width>
inline __attribute__((always_inline)) int sad(const Block& first, const Block& second, int rows) {
    int sum = 0;
    for (int y = 0; y < rows; ++y)
#pragma GCC unroll 1
        for (int x = 0; x < width; ++x) sum += std::abs(first.pixels[16 * y + x] - second.pixels[16 * y + x]);
    return sum;
}

MBCLASS_VECTORISED int distance(const Block& first, const Block& second, Area area) {
    return area.width == 16 ? sad<16>(first, second, area.height) : sad<8>(first, second, area.height);
}

bool same_inside(const Block& first, const Block& second, Area area) {
    for (int y = filtered; y < area.height - filtered; ++y) {
        const int start = 16 * y + filtered;
        if (std::memcmp(first.pixels + start, second.pixels + start, size_t(area.width - 2 * filtered))) return false;
    }
    return true;
}

class Trial {
public:
    Trial(const Partition& partition, const Block& decoded, const Slice& slice, Resolution& best)
        : partition_(partition), decoded_(decoded), slice_(slice), best_(best) {}

    // Whether this choice explains the pixels so well that no other need be tried. -1 leaves a list out.
    bool settles(int index_0, int index_1) {
        const int index[2] = {index_0, index_1}, rows = partition_.area.height;
        for (int list = 0; list < 2; ++list)
            if (index[list] < 0 ? partition_.use[list] == Use::yes : !prepare(list, index[list])) return false;
        Block prediction;
        if (index_0 >= 0 && index_1 >= 0) {
            blend(moved_[0][index_0], moved_[1][index_1], rows, slice_, slice_.lists[0][index_0],
                  slice_.lists[1][index_1], prediction);
        } else {
            const int list = index_0 < 0;
            weigh(moved_[list][index[list]], rows, slice_, slice_.lists[list][index[list]], prediction);
        }
        const int cost = distance(decoded_, prediction, partition_.area);
        if (cost >= lowest_) return false;
        lowest_ = cost;
        best_.index[0] = index_0, best_.index[1] = index_1;
        std::memcpy(best_.prediction.pixels, prediction.pixels, size_t(16 * rows));
        // The inside of a small partition is too few pixels to rule out a coincidence.
        return cost == 0 || (partition_.area.width + rows == 32 && same_inside(decoded_, prediction, partition_.area));
    }

private:
    bool prepare(int list, int index) {
        if (partition_.use[list] == Use::no || index >= int(slice_.lists[list].size())) return false;
        const Plane& luma = slice_.lists[list][index].luma;
        if (!luma.data) return false;
        if (!ready_[list][index]) interpolate(luma, partition_.area, partition_.vector[list], moved_[list][index]);
        return ready_[list][index] = true;
    }

    const Partition& partition_;
    const Block& decoded_;
    const Slice& slice_;
    Resolution& best_;
    int lowest_ = INT_MAX;
    bool ready_[2][longest_list] = {};
    Block moved_[2][longest_list];
};

}  // namespace

void resolve(const Partition& partition, const Block& decoded, const Slice& slice, Resolution& best) {
    Trial trial(partition, decoded, slice, best);
    const int count_0 = int(slice.lists[0].size()), count_1 = int(slice.lists[1].size());
    // Ties go to what is tried first, so the order is that of an encoder's preference: low indices, and one list.
    if (trial.settles(0, -1) || trial.settles(-1, 0)) return;
    for (int index_0 = 0; index_0 < count_0; ++index_0) {
        if (index_0 && trial.settles(index_0, -1)) return;
        for (int index_1 = 0; index_1 < count_1; ++index_1)
            if (trial.settles(index_0, index_1)) return;
    }
    for (int index_1 = 1; index_1 < count_1; ++index_1)
        if (trial.settles(-1, index_1)) return;
}

}  // namespace mbclass::bitstream
