// What is remembered of each frame: the scout's picture at a quarter and an eighth of its size.
#pragma once

#include "plane.hpp"
#include "shots/blocks.hpp"

namespace mbclass::shots {

constexpr int fine_width = 80, fine_height = 44;
constexpr int width = 40, height = 22;

// Tiles of 4x4 cover all but the first and last row. They are stored tile by tile within each of the 16 places, so
// that a sum over every tile's pixels is a sum of vectors.
constexpr int tile_columns = 10, tile_count = 50, lanes = 56, places = 16, chroma_places = 4;
constexpr int lane_of(int x, int y) { return (y - 1) / 4 * tile_columns + x / 4; }
constexpr int place_of(int x, int y) { return (y - 1) % 4 * 4 + x % 4; }

constexpr int colour_bins = 6 * 8 * 8, luma_bins = 32;

// The scout's picture in landscape, as means over 4x4 samples.
struct alignas(32) Reduced {
    float fine[fine_height][fine_width];
    float luma[height][width], u[height][width], v[height][width];
};

// How many rows and columns at each edge are black bars, in units of the eighth-size picture.
struct Bars {
    int rows = 0, columns = 0;

    bool operator!=(const Bars& other) const { return rows != other.rows || columns != other.columns; }
    bool cover(int x, int y) const { return x < columns || x >= width - columns || y < rows || y >= height - rows; }
};

// 1 for the pixels inside the bars.
struct alignas(32) Mask {
    float pixels[places][lanes] = {}, counts[lanes] = {}, total = 0;

    explicit Mask(Bars bars);
};

// One value for each tile.
struct alignas(32) Tiles {
    float at[lanes];

    float operator[](int lane) const { return at[lane]; }
    MBCLASS_INLINE float total() const {
        return sum(lanes, [&](int lane) { return at[lane]; });
    }
};

struct Thumbnail {
    float luma[places][lanes], across[places][lanes], down[places][lanes];  // with its gradients
    float u[chroma_places][lanes], v[chroma_places][lanes];
    float colours[colour_bins];     // square roots of shares
    float darker[luma_bins];        // cumulative shares
    uint8_t detail[height][width];  // local contrast about 128, whatever the lighting
    Bars bars;
    // Within the current mask: see summarise().
    float mean, variance;
    Tiles edges;
};

void reduce(const Plane& y, const Plane& u, const Plane& v, Reduced& out);
Bars find_bars(const Reduced& picture);
// Fills the arrays. Histograms and detail leave out what `lasting` covers.
void describe(const Reduced& picture, Bars lasting, Thumbnail& out);

}  // namespace mbclass::shots
