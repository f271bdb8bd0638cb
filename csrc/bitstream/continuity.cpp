#include "bitstream/continuity.hpp"

#include <algorithm>
#include <cmath>

namespace mbclass::bitstream {

namespace {

constexpr double noise = 1;         // in grey levels: a block flatter than this says little
constexpr double full_texture = 8;  // a block with more has no greater say

template <typename Value>
double spread(Value value_at) {
    int16_t values[256];
    for (int y = 0; y < 16; ++y)
#pragma GCC unroll 1
        for (int x = 0; x < 16; ++x) values[16 * y + x] = static_cast<int16_t>(value_at(x, y));
    int sum = 0, distance = 0;
    for (const int16_t value : values) sum += value;
    const int mean = (sum + 128) >> 8;
    for (const int16_t value : values) distance += std::abs(value - mean);
    return distance / 256.0;
}

double contrast_of(Plane picture) {
    int64_t sum = 0, squares = 0;
    for (int y = 0; y < picture.height; ++y) {
        uint32_t row_sum = 0, row_squares = 0;
        for (const uint8_t *pixel = picture.row(y), *end = pixel + picture.width; pixel != end; ++pixel)
            row_sum += *pixel, row_squares += uint32_t(*pixel * *pixel);
        sum += row_sum, squares += row_squares;
    }
    const double count = double(picture.width) * picture.height, mean = double(sum) / count;
    return std::sqrt(std::max(0.0, double(squares) / count - mean * mean));
}

}  // namespace

double deviation(Plane picture, int left, int top) {
    return spread([&](int x, int y) { return picture.row(top + y)[left + x]; });
}

Continuity measure_continuity(Plane picture, Plane previous, const std::vector<Grid>& guides) {
    double weighted = 0, weights = 0;
    for (int top = 0; top + 16 <= picture.height; top += 16) {
        for (int left = 0; left + 16 <= picture.width; left += 16) {
            // Leaving out the mean keeps a change of lighting from looking like a cut.
            const auto error_at = [&](int from_x, int from_y) {
                return spread([&](int x, int y) {
                    return picture.row(top + y)[left + x] - previous.row(from_y + y)[from_x + x];
                });
            };
            double error = error_at(left, top);
            for (const Grid& guide : guides) {
                const auto& mb = guide.at((top + 8) * guide.rows / picture.height, (left + 8) * guide.columns / picture.width);
                if (!mb.ref_distance) continue;
                const double per_frame = 1 / (4.0 * 16 * mb.ref_distance);
                const int x = left + int(std::lround(mb.mv[0] * per_frame * picture.width / guide.columns));
                const int y = top + int(std::lround(mb.mv[1] * per_frame * picture.height / guide.rows));
                if (x == left && y == top) continue;
                error = std::min(error, error_at(std::clamp(x, 0, picture.width - 16), std::clamp(y, 0, picture.height - 16)));
            }
            const double texture = deviation(picture, left, top) + deviation(previous, left, top);
            const double weight = std::min(texture, full_texture);
            weighted += weight * std::min(1.0, error / (texture + noise));
            weights += weight;
        }
    }
    return {weighted / (weights + full_texture), contrast_of(picture)};
}

}  // namespace mbclass::bitstream
