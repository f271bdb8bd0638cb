#include "shots/prediction.hpp"

#include <array>
#include <cstdlib>

#include "cpu.hpp"

namespace mbclass::shots {
namespace {

using Fine = Prediction::Fine;

struct Block {
    const mbclass_macroblock* record;
    int x, y;  // the vector, in landscape
    bool intra;
    float texture, error;
};
using Blocks = std::array<Block, block_count>;

Blocks read_blocks(const Grid& records) {
    const bool portrait = records.rows > records.columns;
    Blocks blocks;
    for (int row = 0; row < block_rows; ++row)
        for (int column = 0; column < block_columns; ++column) {
            const auto& record = portrait ? records.at(column, row) : records.at(row, column);
            blocks[row * block_columns + column] = {
                &record, record.mv[portrait], record.mv[!portrait], is_set(record.intra), 0, 0};
        }
    return blocks;
}

int median(const Blocks& blocks, int Block::* part) {
    int values[block_count], count = 0;
    for (const Block& block : blocks)
        if (!block.intra) values[count++] = block.*part;
    std::nth_element(values, values + count / 2, values + count);
    return count ? values[count / 2] : 0;
}

// A macroblock is 4x4 here, and a quarter pixel is a sixteenth.
MBCLASS_VECTORISED void compensate(const Fine& now, const Fine& before, Blocks& blocks, Fine& residual) {
    using Four = float __attribute__((vector_size(16)));
    const auto load = [](const float* from) {
        Four values;
        std::memcpy(&values, from, sizeof values);
        return values;
    };
    const auto size = [](Four values) { return values < 0 ? -values : values; };
    const auto total = [](Four values) { return values[0] + values[1] + values[2] + values[3]; };
    for (int index = 0; index < block_count; ++index) {
        Block& block = blocks[index];
        const int left = index % block_columns * 4, top = index / block_columns * 4;
        const int x = std::clamp(left * 16 + block.x, 0, (fine_width - 4) * 16);
        const int y = std::clamp(top * 16 + block.y, 0, (fine_height - 4) * 16);
        const float right = float(x % 16) / 16, below = float(y % 16) / 16;
        const auto line = [&](int row) {
            return load(&before[row][x / 16]) * (1 - right) + load(&before[row][(x + 15) / 16]) * right;
        };
        Four pixels[4], level = {}, error = {}, deviation = {};
        for (int row = 0; row < 4; ++row) {
            pixels[row] = load(&now[top + row][left]);
            const Four missed = pixels[row] - line(y / 16 + row) * (1 - below) - line((y + 15) / 16 + row) * below;
            std::memcpy(&residual[top + row][left], &missed, sizeof missed);
            level += pixels[row];
            error += size(missed);
        }
        const float mean = total(level) / 16;
        for (const Four& row : pixels) deviation += size(row - mean);
        block.texture = total(deviation) / 16;
        block.error = total(error) / 16;
    }
}

template <typename Term>
MBCLASS_INLINE float fine_mean(Term term) {
    float columns[fine_width] = {};
    for (int y = 0; y < fine_height; ++y)
        for (int x = 0; x < fine_width; ++x) columns[x] += term(y, x);
    return sum(fine_width, [&](int x) { return columns[x]; }) / (fine_width * fine_height);
}

// In a dissolve or a fade the residual points the same way frame after frame. Under motion or noise it does not.
MBCLASS_VECTORISED void measure_drift(const Fine& now, Fine& residual, Fine& last, Fine& recent, Measures& out) {
    const float size = fine_mean([&](int y, int x) { return std::abs(residual[y][x]); });
    const float level = fine_mean([&](int y, int x) { return now[y][x]; });
    for (auto& row : residual)
        for (float& value : row) value /= std::abs(value) + size + 0.1f;
    const float energy = fine_mean([&](int y, int x) { return residual[y][x] * residual[y][x]; }) + 0.003f;
    const float bias = fine_mean([&](int y, int x) { return residual[y][x]; });
    const auto correlation = [&](auto other, float offset) __attribute__((always_inline)) {
        const float shared = fine_mean([&](int y, int x) { return (residual[y][x] - offset) * other(y, x); });
        return shared /
               std::sqrt(energy * (fine_mean([&](int y, int x) { return other(y, x) * other(y, x); }) + 0.003f));
    };
    out.add_log(size, 0.05f);
    out.add(bias);
    out.add(correlation([&](int y, int x) { return last[y][x]; }, bias));
    out.add(correlation([&](int y, int x) { return recent[y][x]; }, bias));
    out.add(correlation([&](int y, int x) { return now[y][x] - level; }, 0));
    for (int y = 0; y < fine_height; ++y)
        for (int x = 0; x < fine_width; ++x) {
            last[y][x] = residual[y][x];
            // The constant keeps a still picture from decaying into slow denormal numbers.
            recent[y][x] = 0.8f * recent[y][x] + 0.2f * residual[y][x] + 1e-9f;
        }
    out.add_log(fine_mean([&](int y, int x) { return recent[y][x] * recent[y][x]; }), 0.003f);
}

void measure_blocks(const Blocks& blocks, int median_x, int median_y, Measures& out) {
    float texture = 0, classes[4] = {}, intra = 0;
    for (const Block& block : blocks) {
        texture += block.texture / block_count;
        classes[block.record->mb_class % 4] += 1;
        intra += block.intra;
    }
    for (const float count : {classes[1], classes[2], classes[3], intra}) out.add(count / block_count);
    out.add_log(texture, 0.1f);

    // Bars and flat areas stay in Class 1 across a cut, so the same again with each block weighted by its texture.
    float weights = 0.01f, textured[4] = {}, fresh = 0, unexplained = 0, explained = 0, speed = 0, agreeing = 0;
    for (const Block& block : blocks) {
        const float weight = saturate(block.texture, 0.2f + 0.3f * texture),
                    error = block.error / (block.texture + 0.3f);
        weights += weight;
        textured[block.record->mb_class % 4] += weight;
        fresh += weight * block.intra;
        unexplained += weight * saturate(error, 1);
        explained += weight * ramp(error, 0.5f, 0.15f);
        speed += weight * float(std::abs(block.x) + std::abs(block.y));
        const int stray = std::abs(block.x - median_x) + std::abs(block.y - median_y);
        agreeing += weight * (!block.intra && stray <= 6 + (std::abs(median_x) + std::abs(median_y)) / 4);
    }
    for (const float part : {textured[1], textured[2], fresh, unexplained, explained, agreeing})
        out.add(part / weights);
    out.add_log(unexplained / weights, 0.01f);
    out.add_log(speed / weights, 1);
}

}  // namespace

Vectors Prediction::measure(const Grid& records, const Reduced& now, const Reduced& before, Measures& out) {
    Blocks blocks = read_blocks(records);
    const int x = median(blocks, &Block::x), y = median(blocks, &Block::y);
    for (Block& block : blocks)
        if (block.intra) block.x = x, block.y = y;
    Fine residual;
    compensate(now.fine, before.fine, blocks, residual);
    measure_blocks(blocks, x, y, out);
    measure_drift(now.fine, residual, last_residual_, recent_residual_, out);
    constexpr float unit = 1.f / 32;
    Vectors vectors{{}, {}, {}, {}, float(x) * unit, float(y) * unit};
    for (int index = 0; index < block_count; ++index) {
        const Block& block = blocks[index];
        vectors.x[index] = float(block.x) * unit, vectors.y[index] = float(block.y) * unit;
        vectors.trust[index] = block.intra ? 0 : saturate(block.texture, 2 + 2 * block.error);
        vectors.missed[index] = block.error;
    }
    return vectors;
}

MBCLASS_VECTORISED void measure_seams(const Reduced& now, const Reduced& before, Measures& out) {
    constexpr int inner = fine_width - 8;
    float columns[inner] = {}, strongest_row = 0, all_rows = 0;
    const auto novelty = [](float edge, float old_edge) {
        return saturate(std::abs(edge), 5 + 2 * std::abs(old_edge));
    };
    for (int y = 1; y < fine_height - 1; ++y) {
        const auto &a = now.fine, &b = before.fine;
        float down[inner];
        for (int i = 0; i < inner; ++i) {
            const int x = i + 4;
            columns[i] += novelty(a[y][x + 1] - a[y][x - 1], b[y][x + 1] - b[y][x - 1]);
            down[i] = novelty(a[y + 1][x] - a[y - 1][x], b[y + 1][x] - b[y - 1][x]);
        }
        const float row = sum(inner, [&](int i) { return down[i]; }) / inner;
        strongest_row = std::max(strongest_row, row);
        all_rows += row;
    }
    const float mean_column = sum(inner, [&](int i) { return columns[i]; }) / inner;
    out.add((*std::max_element(columns, columns + inner) - mean_column) / (fine_height - 2));
    out.add(strongest_row - all_rows / (fine_height - 2));
}

}  // namespace mbclass::shots
