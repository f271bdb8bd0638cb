#include "shots/following.hpp"

#include "cpu.hpp"

namespace mbclass::shots {
namespace {

using Flow = Following::Flow;
using View = Following::View;
constexpr int pixel_count = height * width;
using Pixels = std::array<float, pixel_count>;
constexpr float middle_x = (width - 1) / 2.f, middle_y = (height - 1) / 2.f;

template <size_t count>
struct Places {
    std::array<float, count> x, y;

    Places(int columns, float spacing) {
        for (int i = 0; i < int(count); ++i) {
            x[i] = (float(i % columns) + 0.5f) * spacing - width / 2.f;
            y[i] = (float(i / columns) + 0.5f) * spacing - height / 2.f;
        }
    }
};
const Places<pixel_count> pixel_places(width, 1);
const Places<block_lanes> block_places(block_columns, 2);

// Least squares for a flow, from what is known of its part along some direction at each place.
class Equations {
public:
    // The start holds the flow back where little is known.
    explicit Equations(float prior) {
        for (int i = 0; i < 6; ++i) rows_[i][i] = prior * (i % 3 ? 100 : 1);
    }

    template <size_t count, typename Array = std::array<float, count>>
    MBCLASS_INLINE void add(const Places<count>& at, const Array& across, const Array& down, const Array& error,
                            const Array& weight) {
        Array terms[7], weighted;
        for (size_t i = 0; i < count; ++i) {
            terms[0][i] = across[i], terms[1][i] = across[i] * at.x[i], terms[2][i] = across[i] * at.y[i];
            terms[3][i] = down[i], terms[4][i] = down[i] * at.x[i], terms[5][i] = down[i] * at.y[i];
        }
        terms[6] = error;
        for (int row = 0; row < 6; ++row) {
            for (size_t i = 0; i < count; ++i) weighted[i] = weight[i] * terms[row][i];
            for (int column = row; column < 7; ++column)
                rows_[row][column] += sum(count, [&](int i) { return weighted[i] * terms[column][i]; });
        }
    }

    // The matrix is symmetric, so elimination needs only its upper half.
    void correct(Flow& flow) {
        for (int pivot = 0; pivot < 6; ++pivot)
            for (int row = pivot + 1; row < 6; ++row)
                for (int column = row; column < 7; ++column)
                    rows_[row][column] -= rows_[pivot][row] / rows_[pivot][pivot] * rows_[pivot][column];
        for (int row = 5; row >= 0; --row) {
            for (int column = row + 1; column < 6; ++column) rows_[row][6] -= rows_[row][column] * rows_[column][6];
            rows_[row][6] /= rows_[row][row];
            const float most = row % 3 ? 0.3f : width / 2.f;
            flow[row] = std::clamp(flow[row] + float(rows_[row][6]), -most, most);
        }
    }

private:
    double rows_[6][7] = {};
};

MBCLASS_INLINE float along(const Flow& flow, int axis, float x, float y) {
    return flow[3 * axis] + flow[3 * axis + 1] * x + flow[3 * axis + 2] * y;
}

MBCLASS_INLINE float squared(float value) { return value * value; }

// Reweighted, with a reach that narrows. Returns the share of the vectors that agree.
MBCLASS_VECTORISED float fit_vectors(const Vectors& vectors, Flow& flow) {
    static const BlockMap ones = each_block([](int) { return 1.f; }), zeros{};
    const auto& at = block_places;
    BlockMap weight;
    for (const float reach : {0.8f, 0.4f, 0.15f}) {
        const BlockMap x = each_block([&](int i) { return vectors.x[i] - along(flow, 0, at.x[i], at.y[i]); });
        const BlockMap y = each_block([&](int i) { return vectors.y[i] - along(flow, 1, at.x[i], at.y[i]); });
        weight = each_block(
            [&](int i) { return vectors.trust[i] / squared(1 + (x[i] * x[i] + y[i] * y[i]) / (reach * reach)); });
        Equations equations(0.3f);
        equations.add(at, ones, zeros, x, weight);
        equations.add(at, zeros, ones, y, weight);
        equations.correct(flow);
    }
    return total(weight) / (total(vectors.trust) + 1);
}

struct Warped {
    Pixels luma, detail;
    Pixels shared;  // 1 where both pictures show the place
};

MBCLASS_VECTORISED void warp(const View& view, const Flow& flow, Bars bars, Warped& out) {
    using Four = float __attribute__((vector_size(16)));
    const float wide = middle_x - float(bars.columns) + 0.25f, tall = middle_y - float(bars.rows) + 0.25f;
    int first[pixel_count];
    Pixels right, below;
    for (int i = 0; i < pixel_count; ++i) {
        const float here_x = pixel_places.x[i], here_y = pixel_places.y[i];
        const float x = here_x + along(flow, 0, here_x, here_y), y = here_y + along(flow, 1, here_x, here_y);
        out.shared[i] = float((std::max(std::abs(x), std::abs(here_x)) < wide) &
                              (std::max(std::abs(y), std::abs(here_y)) < tall));
        const float column = std::min(std::max(x + middle_x, 0.f), width - 1.001f);
        const float row = std::min(std::max(y + middle_y, 0.f), height - 1.001f);
        first[i] = int(row) * width + int(column);
        right[i] = column - float(int(column)), below[i] = row - float(int(row));
    }
    for (int i = 0; i < pixel_count; ++i) {
        Four upper, lower;
        std::memcpy(&upper, view.pixels + first[i], sizeof upper);
        std::memcpy(&lower, view.pixels + first[i] + width, sizeof lower);
        const Four pair = upper + (lower - upper) * below[i];
        out.luma[i] = pair[0] + (pair[2] - pair[0]) * right[i];
        out.detail[i] = pair[1] + (pair[3] - pair[1]) * right[i];
    }
}

// One step of Lucas and Kanade's method. The scout's vectors are zero wherever the picture is dark or flat.
MBCLASS_VECTORISED void refine(const Pixels& detail, const Warped& before, Flow& flow) {
    Pixels across{}, down{}, error{}, weight{};
    for (int i = width; i < pixel_count - width; ++i) {
        const auto slope = [&](int step) {
            return (detail[i + step] - detail[i - step] + before.detail[i + step] - before.detail[i - step]) / 4;
        };
        across[i] = slope(1), down[i] = slope(width);
        error[i] = detail[i] - before.detail[i];
        weight[i] = before.shared[i] * float(std::abs(pixel_places.x[i]) < middle_x) / (1 + squared(error[i] / 0.4f));
        // Central differences understate the slope of fine detail, and the step would overshoot.
        error[i] *= 0.8f;
    }
    Equations equations(3);
    equations.add(pixel_places, across, down, error, weight);
    equations.correct(flow);
}

MBCLASS_VECTORISED void compare(const Pixels& luma, const Pixels& detail, const Warped& past, Measures& out) {
    const auto mean = [&](auto term) __attribute__((always_inline)) {
        return sum(pixel_count, [&](int i) { return past.shared[i] * term(i); });
    };
    const float area = mean([](int) { return 1.f; }) + 1;
    const float level = mean([&](int i) { return luma[i]; }) / area;
    const float past_level = mean([&](int i) { return past.luma[i]; }) / area;
    const float variance = mean([&](int i) { return squared(luma[i] - level); }) / area + 0.1f;
    const float past_variance = mean([&](int i) { return squared(past.luma[i] - past_level); }) / area + 0.1f;
    const float covariance = mean([&](int i) { return (luma[i] - level) * (past.luma[i] - past_level); }) / area;
    const float difference = mean([&](int i) { return std::abs(luma[i] - past.luma[i]); }) / area;
    out.add(area / pixel_count);
    out.add_log(1 - covariance / std::sqrt(variance * past_variance), 0.001f);
    out.add_log(difference / (std::sqrt((variance + past_variance) / 2) + 2), 0.004f);

    float weights = 0.5f, unlike = 0.25f, kept = 0, recognised = 0;
    for (int top = 1; top + 4 < height; top += 4) {
        float ours[width] = {}, theirs[width] = {}, both[width] = {};
        for (int y = top; y < top + 4; ++y)
            for (int x = 0; x < width; ++x) {
                const int i = y * width + x;
                const float a = detail[i] * past.shared[i], b = past.detail[i] * past.shared[i];
                ours[x] += a * a, theirs[x] += b * b, both[x] += a * b;
            }
        for (int x = 0; x < width; x += 4) {
            const auto tile = [x](const float* of) { return of[x] + of[x + 1] + of[x + 2] + of[x + 3] + 0.1f; };
            const float weight = saturate(std::max(tile(ours), tile(theirs)) - 0.1f, 4);
            const float distance = 1 - tile(both) / std::sqrt(tile(ours) * tile(theirs));
            weights += weight;
            unlike += weight * distance;
            kept += weight * ramp(distance, 0.15f, 0.02f);
            recognised += weight * ramp(distance, 0.5f, 0.2f);
        }
    }
    out.add_log(unlike / weights, 0.005f);
    out.add(kept / weights);
    out.add(recognised / weights);
}

// First `near`, and then `far` from where that leads.
Flow chained(const Flow& near, const Flow& far) {
    Flow both;
    for (int i = 0; i < 6; ++i)
        both[i] = near[i] + far[i] + far[i / 3 * 3 + 1] * near[i % 3] + far[i / 3 * 3 + 2] * near[3 + i % 3];
    return both;
}

void measure_speed(const Flow& flow, Measures& out) {
    out.add_log(std::abs(flow[0]) + std::abs(flow[3]), 0.01f);
    out.add_log(std::abs(flow[1] + flow[5]), 0.001f);
    out.add_log(std::abs(flow[1] - flow[5]) + std::abs(flow[2]) + std::abs(flow[4]), 0.002f);
}

}  // namespace

void Following::measure(const Vectors& vectors, const Reduced& now, const Thumbnail& thumbnail, Bars bars,
                        Measures& out) {
    ++index_;
    Pixels luma, detail;
    View& view = back(0);
    for (int y = 0; y < height; ++y)
        for (int x = 0; x < width; ++x) {
            const int i = y * width + x;
            view.pixels[i][0] = luma[i] = now.luma[y][x];
            view.pixels[i][1] = detail[i] = float(thumbnail.detail[y][x] - 128) / 48;
        }

    Flow flow{vectors.median_x, 0, 0, vectors.median_y, 0, 0};
    out.add(fit_vectors(vectors, flow));
    Warped past;
    warp(back(1), flow, bars, past);
    refine(detail, past, flow);
    view.step = flow;
    Flow jerk;
    for (int i = 0; i < 6; ++i) jerk[i] = flow[i] - back(1).step[i];
    measure_speed(flow, out);
    measure_speed(jerk, out);

    for (int lag = 1; lag <= longest_lag; ++lag) {
        if ((lag & (lag - 1)) == 0) {
            warp(back(lag), flow, bars, past);
            compare(luma, detail, past, out);
        }
        if (lag < index_) flow = chained(flow, back(lag).step);
    }
}

}  // namespace mbclass::shots
