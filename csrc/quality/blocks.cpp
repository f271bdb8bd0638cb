#include "quality/blocks.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdlib>

#include "cpu.hpp"

namespace mbclass {

namespace {

constexpr int side = 16, area = side * side, most_steps = 8;
using Block = std::array<float, area>;

struct Place {
    int x, y;
};

Place inside(const Plane& plane, Place place) {
    return {std::clamp(place.x, 0, plane.width - side), std::clamp(place.y, 0, plane.height - side)};
}

inline int sad(const Plane& a, Place in_a, const Plane& b, Place in_b) {
    int sum = 0;
    for (int y = 0; y < side; ++y) {
        const uint8_t *row_a = a.row(in_a.y + y) + in_a.x, *row_b = b.row(in_b.y + y) + in_b.x;
#pragma GCC unroll 1  // unrolled, it is not vectorised
        for (int x = 0; x < side; ++x) sum += std::abs(row_a[x] - row_b[x]);
    }
    return sum;
}

inline Place best_match(const Plane& picture, Place here, const Plane& before, Place guess) {
    Place best = here;
    int lowest = sad(picture, here, before, here);
    const auto improves = [&](Place wanted) {
        const Place place = inside(before, wanted);
        const int cost = sad(picture, here, before, place);
        if (cost >= lowest) return false;
        lowest = cost, best = place;
        return true;
    };
    improves(guess);
    for (const int stride : {3, 1}) {
        bool moved = true;
        for (int step = 0; moved && step < most_steps; ++step) {
            const auto [x, y] = best;
            moved = false;
            for (const Place next : {Place{x - stride, y}, {x + stride, y}, {x, y - stride}, {x, y + stride}})
                moved |= improves(next);
        }
    }
    return best;
}

inline Block block_at(const Plane& plane, Place wanted) {
    const Place place = inside(plane, wanted);
    Block block;
    for (int y = 0; y < side; ++y) std::copy_n(plane.row(place.y + y) + place.x, side, &block[y * side]);
    return block;
}

// By column first, so that it is vectorised without reordering a sum.
inline float dot(const Block& a, const Block& b) {
    float columns[side] = {}, sum = 0;
    for (int y = 0; y < side; ++y)
        for (int x = 0; x < side; ++x) columns[x] += a[y * side + x] * b[y * side + x];
    for (const float column : columns) sum += column;
    return sum;
}

inline Block minus(Block a, const Block& b, float times = 1) {
    for (int i = 0; i < area; ++i) a[i] -= times * b[i];
    return a;
}

// Taking out what follows the match's slopes stands in for a search between the pixels.
inline Block residual_of(const Block& source, const Plane& before, Place match) {
    Block residual = minus(source, block_at(before, match));
    for (const auto [dx, dy] : {Place{1, 0}, {0, 1}}) {
        const Block slope =
            minus(block_at(before, {match.x + dx, match.y + dy}), block_at(before, {match.x - dx, match.y - dy}));
        residual = minus(residual, slope, std::clamp(dot(residual, slope) / (dot(slope, slope) + 1), -0.4f, 0.4f));
    }
    return residual;
}

// cos(k pi / 16) / 2, written out so that no library's rounding plays a part.
constexpr float half_cosines[] = {0.5f, 0.49039264f, 0.46193977f, 0.41573481f, 0.35355339f,
                                  0.27778512f, 0.19134172f, 0.09754516f, 0.0f};

constexpr auto basis = [] {
    std::array<std::array<float, 8>, 8> rows{};
    for (int u = 0; u < 8; ++u)
        for (int x = 0; x < 8; ++x) {
            const int turn = u ? (2 * x + 1) * u % 32 : 4, angle = turn > 16 ? 32 - turn : turn;
            rows[u][x] = angle > 8 ? -half_cosines[16 - angle] : half_cosines[angle];
        }
    return rows;
}();

// Transforms each run of 8 down a column, and transposes.
inline Block transform_columns(const Block& block) {
    Block turned;
    for (int u = 0; u < side; ++u) {
        float row[side] = {};
        for (int y = 0; y < 8; ++y)
            for (int x = 0; x < side; ++x) row[x] += basis[u % 8][y] * block[(u / 8 * 8 + y) * side + x];
        for (int x = 0; x < side; ++x) turned[x * side + u] = row[x];
    }
    return turned;
}

inline Spectrum spectrum_of(const Block& block) {
    Block c = transform_columns(transform_columns(block));
    float &a = c[0], &b = c[8], &d = c[8 * side], &e = c[8 * side + 8];
    const float mean = (a + b + d + e) / 4;
    a -= mean, b -= mean, d -= mean, e -= mean;

    float energy[8][8] = {}, magnitude[8][8] = {};
    for (int v = 0; v < side; ++v)
        for (int half = 0; half < side; half += 8)
            for (int u = 0; u < 8; ++u) {
                const float value = c[v * side + half + u];
                energy[v % 8][u] += value * value;
                magnitude[v % 8][u] += std::abs(value);
            }
    constexpr int band_of[8] = {3, 2, 1, 1, 0, 0, 0, 0};
    Spectrum spectrum{};
    for (int v = 0; v < 8; ++v)
        for (int u = 0; u < 8; ++u) {
            const int band = band_of[std::max(u, v)];
            spectrum.energy[band] += energy[v][u] / area;
            spectrum.magnitude[band] += magnitude[v][u] / area;
        }
    return spectrum;
}

}  // namespace

MBCLASS_VECTORISED BlockSpectra measure_block(const Plane& picture, const Plane& before, int x, int y, int dx, int dy) {
    const Block source = block_at(picture, {x, y});
    const Place match = best_match(picture, {x, y}, before, {x + dx, y + dy});
    return {spectrum_of(source), spectrum_of(residual_of(source, before, match))};
}

}  // namespace mbclass
