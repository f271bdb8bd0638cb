#include "control/blocks.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "cpu.hpp"

namespace mbclass {

namespace {

using Vector = std::array<int, 2>;  // quarter pixels

// Catmull-Rom taps in 128ths, by quarter-pixel phase. A bilinear filter's blur would count as change.
constexpr int taps[4][4] = {{0, 128, 0, 0}, {-9, 111, 29, -3}, {-8, 72, 72, -8}, {-3, 29, 111, -9}};
constexpr int support = block_side + 3;
constexpr float block_area = block_side * block_side;

MBCLASS_VECTORISED
float inter_error(Plane picture, Plane previous, int x, int y, Vector vector) {
    const int left = x + (vector[0] >> 2) - 1, top = y + (vector[1] >> 2) - 1;
    const int *across = taps[vector[0] & 3], *down = taps[vector[1] & 3];
    const bool inside = left >= 0 && left + support <= previous.width;
    int filtered[support][block_side];
    for (int row = 0; row < support; ++row) {
        const uint8_t* line = previous.row(std::clamp(top + row, 0, previous.height - 1));
        uint8_t padded[support];
        if (!inside)
            for (int i = 0; i < support; ++i) padded[i] = line[std::clamp(left + i, 0, previous.width - 1)];
        const uint8_t* p = inside ? line + left : padded;
        for (int i = 0; i < block_side; ++i)
            filtered[row][i] = across[0] * p[i] + across[1] * p[i + 1] + across[2] * p[i + 2] + across[3] * p[i + 3];
    }
    int squares[block_side] = {};
    for (int row = 0; row < block_side; ++row) {
        const uint8_t* pixels = picture.row(y + row) + x;
        for (int i = 0; i < block_side; ++i) {
            const int predicted = down[0] * filtered[row][i] + down[1] * filtered[row + 1][i] +
                                  down[2] * filtered[row + 2][i] + down[3] * filtered[row + 3][i];
            const int quarters = 4 * pixels[i] - ((predicted + 2048) >> 12);
            squares[i] += quarters * quarters;
        }
    }
    int sum = 0;
    for (const int square : squares) sum += square;
    return float(sum) / (16 * block_area);
}

// What is left after the best of a flat, a vertical and a horizontal prediction from the block's own means.
float intra_error(Plane picture, int x, int y) {
    int rows[block_side] = {}, columns[block_side] = {}, squares = 0;
    for (int row = 0; row < block_side; ++row)
        for (int i = 0; i < block_side; ++i) {
            const int pixel = picture.row(y + row)[x + i];
            rows[row] += pixel, columns[i] += pixel, squares += pixel * pixel;
        }
    int by_row = 0, by_column = 0;
    for (int i = 0; i < block_side; ++i) by_row += rows[i] * rows[i], by_column += columns[i] * columns[i];
    return float(block_side * squares - std::max(by_row, by_column)) / (block_side * block_area);
}

// A block may move with its own macroblock, with one of the two that it touches, or not at all.
std::pair<float, Vector> best_match(Plane picture, Plane previous, Grid grid, int row, int column) {
    const auto vector_at = [&](int r, int c) {
        const auto& mb = grid.at(std::clamp(r, 0, grid.rows - 1), std::clamp(c, 0, grid.columns - 1));
        return Vector{mb.mv[0], mb.mv[1]};
    };
    const int r = row / 2, c = column / 2;
    const Vector candidates[] = {
        {0, 0}, vector_at(r, c), vector_at(r + (row % 2 ? 1 : -1), c), vector_at(r, c + (column % 2 ? 1 : -1))};
    std::pair<float, Vector> best{INFINITY, {}};
    for (const Vector* vector = candidates; vector != std::end(candidates); ++vector) {
        if (std::find(candidates, vector, *vector) != vector) continue;
        const float error = inter_error(picture, previous, column * block_side, row * block_side, *vector);
        if (error < best.first) best = {error, *vector};
    }
    return best;
}

// Adds `amount` to the blocks that one placed at (x, y) overlaps.
void spread(float amount, float x, float y, int rows, int columns, float* weights) {
    if (!(x > -1 && x < float(columns) && y > -1 && y < float(rows))) return;
    const int left = int(x + 1) - 1, top = int(y + 1) - 1;
    const float right = x - float(left), lower = y - float(top);
    const auto add = [&](int row, int column, float part) {
        if (row >= 0 && row < rows && column >= 0 && column < columns) weights[row * columns + column] += amount * part;
    };
    add(top, left, (1 - lower) * (1 - right));
    add(top, left + 1, (1 - lower) * right);
    add(top + 1, left, lower * (1 - right));
    add(top + 1, left + 1, lower * right);
}

}  // namespace

void measure_blocks(Plane picture, std::optional<Plane> previous, Grid grid, Block* blocks) {
    constexpr float quarters_per_block = 4 * block_side;
    for (int row = 0; row < 2 * grid.rows; ++row)
        for (int column = 0; column < 2 * grid.columns; ++column) {
            const float intra = intra_error(picture, column * block_side, row * block_side);
            Block& block = *blocks++ = {intra, intra, 0, 0};
            if (!previous) continue;
            const auto [error, vector] = best_match(picture, *previous, grid, row, column);
            block.error = error;
            block.x = float(vector[0]) / quarters_per_block;
            block.y = float(vector[1]) / quarters_per_block;
        }
}

void propagate(const std::vector<Link>& frames, int rows, int columns, float distortion, float* weights) {
    const size_t size = size_t(rows) * columns;
    for (size_t frame = frames.size() - 1; frame > 0; --frame) {
        const float* own = weights + frame * size;
        float* reference = weights + (frame - 1) * size;
        std::fill(reference, reference + size, 1.f);
        for (int row = 0, i = 0; row < rows; ++row)
            for (int column = 0; column < columns; ++column, ++i) {
                const Block& block = frames[frame].blocks[i];
                const float inherited = frames[frame].share[i] * distortion / (distortion + own[i] * block.error);
                spread(own[i] * inherited, float(column) + block.x, float(row) + block.y, rows, columns, reference);
            }
    }
}

}  // namespace mbclass
