#include "encoder/pixels.hpp"

#include <algorithm>
#include <cstring>
#include <vector>

namespace mbclass {

std::unique_ptr<uint8_t[]> packed(const Plane& plane) {
    std::unique_ptr<uint8_t[]> copy(new uint8_t[size_t(plane.width) * plane.height]);
    for (int y = 0; y < plane.height; ++y) std::memcpy(&copy[size_t(y) * plane.width], plane.row(y), plane.width);
    return copy;
}

std::unique_ptr<int32_t[]> squared_errors(const Plane& source, const Plane& decoded) {
    const int width = source.width, rows = (source.height + 15) / 16, columns = (width + 15) / 16;
    auto sums = std::make_unique<int32_t[]>(size_t(rows) * columns);
    std::vector<int32_t> by_x(width);  // summing downwards first lets the compiler take a whole line at a time
    for (int row = 0; row < rows; ++row) {
        std::fill(by_x.begin(), by_x.end(), 0);
        for (int y = 16 * row; y < std::min(16 * row + 16, source.height); ++y) {
            const uint8_t *a = source.row(y), *b = decoded.row(y);
            for (int x = 0; x < width; ++x) by_x[x] += uint16_t((a[x] - b[x]) * (a[x] - b[x]));
        }
        for (int x = 0; x < width; ++x) sums[size_t(row) * columns + x / 16] += by_x[x];
    }
    return sums;
}

}  // namespace mbclass
