#include "bitstream/prediction.hpp"

#include <algorithm>
#include <cstdlib>
#include <cstring>

#include "cpu.hpp"

namespace mbclass::bitstream {

namespace {

// Rows are always worked out 16 wide, which is one vector instruction a step.
constexpr int side = 16, before = 2, window = side + 5;

#define INLINE inline __attribute__((always_inline))

template <typename Number>
INLINE uint8_t clip(Number value) {
    return static_cast<uint8_t>(std::min<Number>(std::max<Number>(value, 0), 255));
}

template <typename Sum, typename Sample>
INLINE Sum six_taps(const Sample* at, ptrdiff_t step) {
    return static_cast<Sum>(at[-2 * step] + at[3 * step] - 5 * (at[-step] + at[2 * step]) + 20 * (at[0] + at[step]));
}

INLINE void whole(const uint8_t* from, ptrdiff_t stride, int rows, uint8_t* __restrict out) {
    for (int y = 0; y < rows; ++y) std::memcpy(out + y * side, from + y * stride, side);
}

// Halfway to the sample `step` further on.
INLINE void half(const uint8_t* from, ptrdiff_t stride, ptrdiff_t step, int rows, uint8_t* __restrict out) {
    for (int y = 0; y < rows; ++y)
#pragma GCC unroll 1
        for (int x = 0; x < side; ++x)
            out[y * side + x] = clip<int16_t>(int16_t(six_taps<int16_t>(from + y * stride + x, step) + 16) >> 5);
}

INLINE void centre(const uint8_t* from, ptrdiff_t stride, int rows, uint8_t* __restrict out) {
    int16_t across[window * side];
    for (int y = 0; y < rows + 5; ++y)
#pragma GCC unroll 1
        for (int x = 0; x < side; ++x) across[y * side + x] = six_taps<int16_t>(from + (y - before) * stride + x, 1);
    for (int i = 0; i < rows * side; ++i) out[i] = clip((six_taps<int>(across + before * side + i, side) + 512) >> 10);
}

// The weight of list 1 in 64ths, from how far away the two references are (8.4.2.3.1).
int implicit_weight(const Reference& first, const Reference& second) {
    const int between = std::clamp(first.order_distance - second.order_distance, -128, 127);
    if (between == 0 || first.long_term || second.long_term) return 32;
    const int inverse = (16384 + std::abs(between / 2)) / between;
    const int weight = std::clamp((std::clamp(first.order_distance, -128, 127) * inverse + 32) >> 6, -1024, 1023) >> 2;
    return weight < -64 || weight > 128 ? 32 : weight;
}

}  // namespace

MBCLASS_VECTORISED void interpolate(Plane reference, Area area, const int16_t vector[2], Block& block) {
    const int left = area.x + (vector[0] >> 2) - before, top = area.y + (vector[1] >> 2) - before, rows = area.height;
    uint8_t padded[window * window];
    const uint8_t* from = padded + before * window + before;
    ptrdiff_t stride = window;
    if (left >= 0 && top >= 0 && left + window <= reference.width && top + rows + 5 <= reference.height) {
        from = reference.row(top + before) + left + before;
        stride = reference.stride;
    } else {
        for (int y = 0; y < rows + 5; ++y) {
            const uint8_t* row = reference.row(std::clamp(top + y, 0, reference.height - 1));
            for (int x = 0; x < window; ++x) padded[y * window + x] = row[std::clamp(left + x, 0, reference.width - 1)];
        }
    }

    // A quarter position is the mean of the two nearest whole or half positions.
    const int fx = vector[0] & 3, fy = vector[1] & 3;
    const uint8_t *nearest_row = from + (fy == 3) * stride, *nearest_column = from + (fx == 3);
    uint8_t* out = block.pixels;
    if (!fx && !fy)
        whole(from, stride, rows, out);
    else if (fx && fy && (fx == 2 || fy == 2))
        centre(from, stride, rows, out);
    else
        half(fx ? nearest_row : from, stride, fx ? 1 : stride, rows, out);
    if (!((fx | fy) & 1)) return;

    Block other;
    if (!fx || !fy)
        whole(fx ? nearest_column : nearest_row, stride, rows, other.pixels);
    else if (fx == 2)
        half(nearest_row, stride, 1, rows, other.pixels);
    else
        half(nearest_column, stride, stride, rows, other.pixels);
    for (int i = 0; i < rows * side; ++i) out[i] = static_cast<uint8_t>((out[i] + other.pixels[i] + 1) >> 1);
}

MBCLASS_VECTORISED void weigh(const Block& in, int rows, const Slice& slice, const Reference& reference, Block& out) {
    const int shift = slice.log2_denominator, weight = reference.weight, offset = reference.offset;
    if (weight == 1 << shift && offset == 0) {
        std::memcpy(out.pixels, in.pixels, size_t(rows) * side);
        return;
    }
    for (int i = 0; i < rows * side; ++i)
        out.pixels[i] = clip(((in.pixels[i] * weight + ((1 << shift) >> 1)) >> shift) + offset);
}

MBCLASS_VECTORISED void blend(const Block& first, const Block& second, int rows, const Slice& slice,
                              const Reference& in_list_0, const Reference& in_list_1, Block& out) {
    const bool implicit = slice.implicit_weights;
    const int weight_1 = implicit ? implicit_weight(in_list_0, in_list_1) : in_list_1.weight;
    const int weight_0 = implicit ? 64 - weight_1 : in_list_0.weight, shift = implicit ? 5 : slice.log2_denominator;
    const int offset = (in_list_0.offset + in_list_1.offset + 1) >> 1;
    for (int i = 0; i < rows * side; ++i) {
        const int sum = first.pixels[i] * weight_0 + second.pixels[i] * weight_1;
        out.pixels[i] = clip(((sum + (1 << shift)) >> (shift + 1)) + offset);
    }
}

}  // namespace mbclass::bitstream
