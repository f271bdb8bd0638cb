#include "shots/thumbnail.hpp"

#include "cpu.hpp"
#include "shots/measures.hpp"

namespace mbclass::shots {
namespace {

MBCLASS_VECTORISED void shrink(const Plane& plane, float* out) {
    const int columns = plane.width / 4, rows = plane.height / 4;
    for (int y = 0; y < rows; ++y) {
        float means[fine_width];
        for (int x = 0; x < columns; ++x) {
            uint32_t halves = 0;  // two 16-bit sums, so that four pixels take one lane
            for (int row = 0; row < 4; ++row) {
                uint32_t four;
                std::memcpy(&four, plane.row(4 * y + row) + 4 * x, sizeof four);
                halves += (four & 0x00ff00ff) + (four >> 8 & 0x00ff00ff);
            }
            means[x] = float(int((halves & 0xffff) + (halves >> 16))) / 16;
        }
        if (columns > rows)
            std::copy_n(means, columns, out + y * columns);
        else
            for (int x = 0; x < columns; ++x) out[x * rows + y] = means[x];
    }
}

// A 5x5 mean that repeats the edges.
MBCLASS_VECTORISED void smooth(const float (&in)[height][width], float (&out)[height][width]) {
    for (int y = 0; y < height; ++y) {
        float row[width + 4] = {};
        for (int step = -2; step <= 2; ++step) {
            const float* other = in[std::clamp(y + step, 0, height - 1)];
            for (int x = 0; x < width; ++x) row[x + 2] += other[x];
        }
        row[0] = row[1] = row[2];
        row[width + 3] = row[width + 2] = row[width + 1];
        for (int x = 0; x < width; ++x)
            out[y][x] = (row[x] + row[x + 1] + row[x + 2] + row[x + 3] + row[x + 4]) * 0.04f;
    }
}

MBCLASS_VECTORISED void find_detail(const Reduced& picture, Bars bars, Thumbnail& out) {
    float luma[height][width], mean[height][width], size[height][width], contrast[height][width];
    for (int y = 0; y < height; ++y) {
        std::copy_n(picture.luma[std::clamp(y, bars.rows, height - 1 - bars.rows)], width, luma[y]);
        std::fill_n(luma[y], bars.columns, luma[y][bars.columns]);
        std::fill_n(luma[y] + width - bars.columns, bars.columns, luma[y][width - 1 - bars.columns]);
    }
    smooth(luma, mean);
    for (int y = 0; y < height; ++y)
        for (int x = 0; x < width; ++x) size[y][x] = std::abs(luma[y][x] - mean[y][x]);
    smooth(size, contrast);
    const float floor = 0.3f + 0.3f * sum(width, [&](int x) { return contrast[7][x] + contrast[14][x]; }) / (2 * width);
    for (int y = 0; y < height; ++y) {
        for (int x = 0; x < width; ++x) {
            const int level = int(128.5f + 48 * (luma[y][x] - mean[y][x]) / (contrast[y][x] + floor));
            out.detail[y][x] = uint8_t(std::min(std::max(level, 0), 255));
        }
        const int covered = bars.cover(width / 2, y) ? width / 2 : bars.columns;
        std::fill_n(out.detail[y], covered, 128);
        std::fill_n(out.detail[y] + width - covered, covered, 128);
    }
}

// A value shared between two neighbouring bins, so that histograms of flat pictures change smoothly.
struct Split {
    int bin;
    float shares[2];

    Split(float position, int bins) {
        const float scaled = std::clamp(position, 0.f, 0.9999f) * float(bins - 1);
        bin = int(scaled);
        shares[1] = scaled - float(bin);
        shares[0] = 1 - shares[1];
    }
};

// Most colours are close to grey, so the bins are narrow there.
float chroma_position(float offset) { return 0.5f + 0.6f * offset / (std::abs(offset) + 20); }

MBCLASS_VECTORISED void count_colours(const Reduced& picture, Bars bars, Thumbnail& out) {
    float colours[6][8][8] = {}, levels[luma_bins] = {}, count = 0;
    for (int y = 1; y < height - 1; y += 2)
        for (int x = 0; x < width; x += 2) {
            const auto mean = [&](const auto& p) {
                return (p[y][x] + p[y][x + 1] + p[y + 1][x] + p[y + 1][x + 1]) / 4;
            };
            const float u = mean(picture.u) - 128, v = mean(picture.v) - 128;
            const int place = place_of(x, y) / 8 * 2 + x / 2 % 2;
            out.u[place][lane_of(x, y)] = u;
            out.v[place][lane_of(x, y)] = v;
            if (bars.cover(x, y) || bars.cover(x + 1, y + 1)) continue;
            const float brightness = std::sqrt(std::max(mean(picture.luma) - 16, 0.f) / 219);
            const Split a(brightness, 6), b(chroma_position(u), 8), c(chroma_position(v), 8),
                level(brightness, luma_bins);
            for (int i = 0; i < 2; ++i) {
                levels[level.bin + i] += level.shares[i];
                for (int j = 0; j < 2; ++j)
                    for (int k = 0; k < 2; ++k)
                        colours[a.bin + i][b.bin + j][c.bin + k] += a.shares[i] * b.shares[j] * c.shares[k];
            }
            ++count;
        }
    std::memcpy(out.colours, colours, sizeof colours);
    for (float& share : out.colours) share = std::sqrt(share / count);
    float below = 0;
    for (int bin = 0; bin < luma_bins; ++bin) out.darker[bin] = below += levels[bin] / count;
}

}  // namespace

Mask::Mask(Bars bars) {
    for (int y = 1; y < height - 1; ++y)
        for (int x = 0; x < width; ++x) {
            if (bars.cover(x, y)) continue;
            pixels[place_of(x, y)][lane_of(x, y)] = 1;
            ++counts[lane_of(x, y)];
            ++total;
        }
}

MBCLASS_VECTORISED void reduce(const Plane& y, const Plane& u, const Plane& v, Reduced& out) {
    shrink(y, reinterpret_cast<float*>(out.fine));
    shrink(u, reinterpret_cast<float*>(out.u));
    shrink(v, reinterpret_cast<float*>(out.v));
    for (int row = 0; row < height; ++row) {
        const float *upper = out.fine[2 * row], *lower = out.fine[2 * row + 1];
        for (int x = 0; x < width; ++x)
            out.luma[row][x] = (upper[2 * x] + upper[2 * x + 1] + lower[2 * x] + lower[2 * x + 1]) / 4;
    }
}

Bars find_bars(const Reduced& picture) {
    const float shade = picture.fine[0][0];
    if (shade > 34) return {};
    const auto is_bar = [&](int x, int y) {
        return std::abs(picture.fine[y][x] - shade) < 3 &&
               std::abs(picture.fine[fine_height - 1 - y][fine_width - 1 - x] - shade) < 3;
    };
    const auto count = [&](int most, int length, auto test) {
        for (int line = 0; line < most; ++line)
            for (int along = 0; along < length; ++along)
                if (!test(line, along)) return line;
        return most;
    };
    // The bar's edge and the gradient beside it stand still across a cut too, so they go with the bar.
    const auto with_margin = [](int lines) { return lines ? lines / 2 + 2 : 0; };
    return {with_margin(count(9, fine_width, [&](int y, int x) { return is_bar(x, y); })),
            with_margin(count(26, fine_height, is_bar))};
}

void describe(const Reduced& picture, Bars lasting, Thumbnail& out) {
    for (int y = 1; y < height - 1; ++y)
        for (int x = 0; x < width; ++x) {
            const int place = place_of(x, y), lane = lane_of(x, y);
            out.luma[place][lane] = picture.luma[y][x];
            out.across[place][lane] = picture.luma[y][std::min(x + 1, width - 1)] - picture.luma[y][std::max(x - 1, 0)];
            out.down[place][lane] = picture.luma[y + 1][x] - picture.luma[y - 1][x];
        }
    count_colours(picture, lasting, out);
    find_detail(picture, lasting, out);
}

}  // namespace mbclass::shots
