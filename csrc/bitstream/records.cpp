#include "bitstream/records.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>

#include "bitstream/resolve.hpp"

namespace mbclass::bitstream {

namespace {

constexpr int unknown = -1;

int16_t narrow(long value) { return static_cast<int16_t>(std::clamp<long>(value, INT16_MIN, INT16_MAX)); }

// Spreads FFmpeg's list over the blocks. For now, `block_ref` is 0 wherever a list has a vector.
void scatter(const Exported& frame, std::array<int16_t, 2> distances, mbclass_macroblock* records) {
    for (const auto* vector = frame.vectors; vector != frame.vectors + frame.vector_count; ++vector) {
        const int x = vector->dst_x, y = vector->dst_y, list = vector->source > 0;
        if (x < 0 || y < 0 || x >= 16 * frame.qps.width || y >= 16 * frame.qps.height) continue;
        auto& mb = records[y / 16 * frame.qps.width + x / 16];
        const bool wide = vector->w == 16, tall = vector->h == 16;
        mb.partition = wide ? (tall ? MBCLASS_16X16 : MBCLASS_16X8) : (tall ? MBCLASS_8X16 : MBCLASS_8X8);
        for (int block = 0; block < 4; ++block) {
            if ((!wide && block % 2 != x / 8 % 2) || (!tall && block / 2 != y / 8 % 2)) continue;
            mb.block_ref[list][block] = 0;
            mb.block_distance[list][block] = distances[list];
            mb.block_mv[list][block][0] = narrow(vector->motion_x);
            mb.block_mv[list][block][1] = narrow(vector->motion_y);
        }
    }
}

void copy_first_block(mbclass_macroblock& mb) {
    const int list = mb.block_ref[0][0] < 0;
    mb.ref = mb.block_ref[list][0];
    mb.ref_distance = mb.block_distance[list][0];
    std::copy_n(mb.block_mv[list][0], 2, mb.mv);
}

Partition partition_at(const mbclass_macroblock& mb, int block, Area area) {
    Partition partition{area, {}, {}};
    // FFmpeg gives a split macroblock zero vectors for a list that only its other partitions use.
    const bool may_be_filler = mb.partition != MBCLASS_16X16 && mb.block_ref[0][block] == mb.block_ref[1][block];
    for (int list = 0; list < 2; ++list) {
        const int16_t* vector = mb.block_mv[list][block];
        std::copy_n(vector, 2, partition.vector[list]);
        const bool doubtful = may_be_filler && !vector[0] && !vector[1];
        partition.use[list] = mb.block_ref[list][block] < 0 ? Use::no : doubtful ? Use::perhaps : Use::yes;
    }
    return partition;
}

// One coefficient of level 1 has the energy of a squared quantiser step. Much less than that is only deblocking.
int least_coded_energy(int qp) {
    constexpr int squared_steps[] = {100, 121, 169, 196, 256, 324};  // of QP 0 to 5, in 256ths
    qp = std::min(qp, 51);
    return (squared_steps[qp % 6] << 2 * (qp / 6)) / 256 * 3 / 4;
}

// The sum of an 8x8 block's residual, which is also written to `out` unless that is null.
int residual_of(const uint8_t* decoded, const uint8_t* predicted, int least_energy, int16_t* out, int out_stride) {
    int16_t difference[64];
    for (int y = 0; y < 8; ++y)
        for (int x = 0; x < 8; ++x) difference[8 * y + x] = int16_t(decoded[16 * y + x] - predicted[16 * y + x]);
    int sum = 0, energy = 0;
    for (const int16_t value : difference) sum += std::abs(value), energy += value * value;
    if (energy < least_energy) return 0;
    for (int y = 0; out && y < 8; ++y) std::copy_n(difference + 8 * y, 8, out + y * out_stride);
    return sum;
}

// Fills in the references and the residual of the inter macroblock whose corner is at (left, top).
void resolve_macroblock(mbclass_macroblock& mb, int left, int top, Plane luma, const Slice& slice, int16_t* residual) {
    const int width = mb.partition == MBCLASS_16X16 || mb.partition == MBCLASS_16X8 ? 16 : 8;
    const int height = mb.partition == MBCLASS_16X16 || mb.partition == MBCLASS_8X16 ? 16 : 8;
    const int least_energy = least_coded_energy(mb.qp);
    bool complete = true;
    mb.sum_red = 0;
    for (int first = 0; first < 4; ++first) {
        const int x = first % 2 * 8, y = first / 2 * 8;
        if (x % width || y % height) continue;
        Block decoded;
        for (int row = 0; row < height; ++row)
            for (int column = 0; column < width; column += 8)
                std::memcpy(decoded.pixels + 16 * row + column, luma.row(top + y + row) + left + x + column, 8);
        Resolution found;
        resolve(partition_at(mb, first, {left + x, top + y, width, height}), decoded, slice, found);
        if (found.index[0] < 0 && found.index[1] < 0) {
            complete = false;
            continue;
        }
        for (int dy = 0; dy < height; dy += 8) {
            for (int dx = 0; dx < width; dx += 8) {
                const int block = first + dy / 4 + dx / 8, inside = 16 * dy + dx;
                for (int list = 0; list < 2; ++list) {
                    const int index = mb.block_ref[list][block] = static_cast<int8_t>(found.index[list]);
                    if (index >= 0) mb.block_distance[list][block] = narrow(slice.lists[list][index].distance);
                }
                int16_t* out = residual ? residual + ptrdiff_t(top + y + dy) * luma.width + left + x + dx : nullptr;
                mb.sum_red +=
                    residual_of(decoded.pixels + inside, found.prediction.pixels + inside, least_energy, out, luma.width);
            }
        }
    }
    mb.coded = mb.sum_red > 0;
    if (!complete) mb.sum_red = unknown;
    copy_first_block(mb);
}

// The standard's prediction for a 16x16 partition and reference 0 of list 0 (8.4.1.3).
void predict_vector(mbclass_macroblock* records, int position, int columns, int slice_start) {
    struct Neighbour {
        bool available = false;
        int ref = -1, mv[2] = {};
    };
    const auto neighbour = [&](int dx, int dy, int block) {
        const int x = position % columns + dx, at = position + dy * columns + dx;
        if (x < 0 || x >= columns || at < slice_start) return Neighbour{};
        const int16_t* mv = records[at].block_mv[0][block];
        return Neighbour{true, records[at].block_ref[0][block], {mv[0], mv[1]}};
    };
    const Neighbour a = neighbour(-1, 0, 1), b = neighbour(0, -1, 2), right = neighbour(1, -1, 2);
    const Neighbour c = right.available ? right : neighbour(-1, -1, 3);
    const Neighbour* only = nullptr;
    if (!b.available && !c.available)
        only = &a;
    else if ((a.ref == 0) + (b.ref == 0) + (c.ref == 0) == 1)
        only = a.ref == 0 ? &a : b.ref == 0 ? &b : &c;
    for (int axis = 0; axis < 2; ++axis) {
        const int low = std::min(a.mv[axis], b.mv[axis]), high = std::max(a.mv[axis], b.mv[axis]);
        records[position].pmv[axis] = narrow(only ? only->mv[axis] : std::clamp(c.mv[axis], low, high));
    }
}

// Eq. 2. An intra macroblock, whose residual is unknown, found no good match and so is never in Class 1.
uint8_t classify_by_residual(const mbclass_macroblock& mb, Thresholds thresholds) {
    if (std::abs(mb.pmv[0] - mb.prev_mv[0]) + std::abs(mb.pmv[1] - mb.prev_mv[1]) > thresholds.th2) return 2;
    return mb.sum_red != unknown && mb.sum_red < thresholds.th1 ? 1 : 3;
}

}  // namespace

void outline(const Exported& frame, std::array<int16_t, 2> distances, mbclass_macroblock* records) {
    const int columns = frame.qps.width, count = columns * frame.qps.height;
    for (int position = 0; position < count; ++position)
        std::memset(records[position].block_ref, -1, sizeof records->block_ref);
    scatter(frame, distances, records);
    for (int row = 0; row < frame.qps.height; ++row) {
        for (int column = 0; column < columns; ++column) {
            auto& mb = *records++;
            mb.init_cost = mb.bits = mb.sum_red = unknown;
            mb.qp = frame.qps.row(row)[column];
            mb.intra = mb.partition == MBCLASS_UNPARTITIONED;
            mb.type = mb.intra ? MBCLASS_I_4X4 : frame.bidirectional ? MBCLASS_B : MBCLASS_P;
            copy_first_block(mb);
        }
    }
}

void rebuild(Plane luma, const std::vector<Slice>& slices, mbclass_macroblock* records, int16_t* residual) {
    const int columns = luma.width / 16, count = columns * (luma.height / 16);
    const Slice *slice = slices.data(), *last = &slices.back();
    for (int position = 0; position < count; ++position) {
        while (slice != last && slice[1].first_macroblock <= position) ++slice;
        auto& mb = records[position];
        if (!mb.intra) resolve_macroblock(mb, position % columns * 16, position / columns * 16, luma, *slice, residual);
        if (slice->lists[0].empty() || !slice->lists[0][0].luma.data) continue;
        mb.pmv_distance = narrow(slice->lists[0][0].distance);
        predict_vector(records, position, columns, slice->first_macroblock);
    }
}

void classify(mbclass_macroblock* records, int count, const mbclass_macroblock* first_reference, Thresholds thresholds) {
    for (int position = 0; position < count; ++position) {
        auto& mb = records[position];
        if (!mb.pmv_distance) continue;
        if (const auto* before = first_reference; before && before[position].ref_distance)
            for (int axis = 0; axis < 2; ++axis)
                mb.prev_mv[axis] = narrow(
                    std::lround(double(before[position].mv[axis]) * mb.pmv_distance / before[position].ref_distance));
        mb.mb_class = classify_by_residual(mb, thresholds);
    }
}

}  // namespace mbclass::bitstream
