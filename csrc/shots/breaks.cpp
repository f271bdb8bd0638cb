#include "shots/breaks.hpp"

#include <numeric>

#include "cpu.hpp"

namespace mbclass::shots {
namespace {

using History = Breaks::History;
using Look = Breaks::Look;

// The mean of `term` over each block of a picture that has `side` samples to a block's side.
template <int side, typename Term>
MBCLASS_INLINE BlockMap block_means(Term term) {
    BlockMap map{};
    for (int row = 0; row < block_rows; ++row) {
        float columns[side * block_columns] = {};
        for (int y = side * row; y < side * (row + 1); ++y)
            for (int x = 0; x < side * block_columns; ++x) columns[x] += term(y, x);
        for (int column = 0; column < block_columns; ++column) {
            float cell = 0;
            for (int x = 0; x < side; ++x) cell += columns[side * column + x];
            map[row * block_columns + column] = cell / (side * side);
        }
    }
    return map;
}

// The products of the two pictures' gradients. The last row repeats the one above it.
MBCLASS_INLINE BlockMap edge_products(const Reduced& first, const Reduced& second) {
    float has_right[fine_width] = {};  // a test in the loop would keep it from being vectorised
    std::fill_n(has_right, fine_width - 1, 1.f);
    const float *a = &first.fine[0][0], *b = &second.fine[0][0];
    return block_means<4>([&](int y, int x) {
        const int at = std::min(y, fine_height - 2) * fine_width + x;
        return (a[at + 1] - a[at]) * (b[at + 1] - b[at]) * has_right[x] +
               (a[at + fine_width] - a[at]) * (b[at + fine_width] - b[at]);
    });
}

// A moving subject's differences wander into the next block, so neighbours count too.
MBCLASS_INLINE void remember(const BlockMap& latest, History& history) {
    float padded[block_rows + 2][block_columns + 2] = {}, across[block_rows + 2][block_columns];
    for (int row = 0; row < block_rows; ++row)
        std::copy_n(&latest[row * block_columns], block_columns, padded[row + 1] + 1);
    for (int row = 0; row < block_rows + 2; ++row)
        for (int x = 0; x < block_columns; ++x)
            across[row][x] = std::max(std::max(padded[row][x], padded[row][x + 1]), padded[row][x + 2]);
    for (auto* maps : {&history.own, &history.nearby}) std::copy_backward(maps->begin(), maps->end() - 1, maps->end());
    history.own[0] = latest;
    const float* rows = &across[0][0];
    for (int i = 0; i < block_count; ++i) {
        const float around = std::max(std::max(rows[i], rows[i + block_columns]), rows[i + 2 * block_columns]);
        history.nearby[0][i] = std::max(latest[i], 0.5f * around);
    }
}

// How far each block of the frame `age` back stands out from the frames `newest` to `oldest` back, from 0 to 1.
MBCLASS_INLINE BlockMap standing_out(const History& history, int age, int newest, int oldest, float noise,
                                     Measures& out) {
    BlockMap usual{};
    for (int other = newest; other <= oldest; ++other)
        if (other != age) usual = each_block([&](int i) { return std::max(usual[i], history.nearby[other][i]); });
    const BlockMap& own = history.own[age];
    const BlockMap broken = each_block([&](int i) { return ramp(own[i] / (usual[i] + noise), 1.3f, 3); });
    const float excess = total(each_block([&](int i) { return std::max(own[i] - usual[i], 0.f); }));
    out.add_log(total(broken), 0.5f);
    out.add_log(excess / (block_count * noise), 0.02f);
    out.add(excess / (total(own) + 20 * noise));
    return broken;
}

// A caption is a low band and an inset a full rectangle. A subject is neither.
MBCLASS_INLINE void measure_shape(const BlockMap& broken, Measures& out) {
    static const BlockMap xs = each_block([](int i) { return float(i % block_columns) - 9.5f; });
    static const BlockMap ys = each_block([](int i) { return float(i / block_columns) - 5; });
    const float x = weighted(broken, [&](int i) { return xs[i]; }), y = weighted(broken, [&](int i) { return ys[i]; });
    const float wide = std::sqrt(weighted(broken, [&](int i) { return (xs[i] - x) * (xs[i] - x); }) + 0.1f);
    const float tall = std::sqrt(weighted(broken, [&](int i) { return (ys[i] - y) * (ys[i] - y); }) + 0.1f);
    for (const float value : {std::abs(x), std::abs(y), wide, tall, total(broken) / (12 * wide * tall)}) out.add(value);
}

// A caption keeps to a few rows as they are displayed, and leaves the rest unbroken.
MBCLASS_INLINE void measure_band(const BlockMap& broken, bool portrait, Measures& out) {
    float lines[2][block_columns] = {};
    for (int i = 0; i < block_count; ++i)
        lines[0][i / block_columns] += broken[i], lines[1][i % block_columns] += broken[i];
    const float all = total(broken);
    for (const bool along_the_long_side : {!portrait, portrait}) {
        const float* sums = lines[!along_the_long_side];
        const int count = along_the_long_side ? block_rows : block_columns, band = along_the_long_side ? 4 : 6;
        float squares = 0, most = 0;
        for (int i = 0; i < count; ++i) squares += sums[i] * sums[i];
        for (int i = 0; i + band <= count; ++i) most = std::max(most, std::accumulate(sums + i, sums + i + band, 0.f));
        out.add(all * all / (squares + 0.1f) / float(count));
        out.add_log(all - most, 0.5f);
    }
}

// Lettering changes by much, in thin, steep and bright strokes. A keyframe changes by little, and a subject broadly.
MBCLASS_INLINE void measure_strokes(const BlockMap& broken, const Strokes& strokes, Measures& out) {
    const auto mean = [&](const BlockMap& map) { return weighted(broken, [&](int i) { return map[i]; }); };
    const float changed = mean(strokes.changed) + 0.002f, steepest = mean(strokes.steepest) + 0.02f;
    out.add_log(mean(strokes.largest), 0.02f);
    out.add_log(mean(strokes.largest) / changed, 1);
    out.add_log(mean(strokes.largest) / steepest, 0.1f);
    out.add_log(steepest / (total(strokes.steepest) / block_count + 0.02f), 0.1f);
    out.add(mean(strokes.bright) / changed);
    out.add(mean(strokes.fine) / changed);
    out.add(mean(strokes.ink));
}

// Whether the broken blocks show the same things in other places, or something was laid over them or taken away.
MBCLASS_INLINE void measure_content(const BlockMap& broken, const BlockMap& changed, const BlockMap& shared,
                                    const Look& now, const Look& before, Measures& out) {
    const auto mean = [&](const BlockMap& map) { return weighted(broken, [&](int i) { return map[i]; }); };
    const auto moved = [&](const BlockMap& a, const BlockMap& b) {
        return weighted(broken, [&](int i) { return std::abs(a[i] - b[i]); });
    };
    const BlockMap sharp = each_block([&](int i) { return std::sqrt(now.edges[i]); });
    const BlockMap was_sharp = each_block([&](int i) { return std::sqrt(before.edges[i]); });
    const float change = mean(changed) + 0.5f, tint = moved(now.u, before.u) + moved(now.v, before.v);
    out.add_log(change, 0.5f);
    out.add_log(change / (mean(sharp) + mean(was_sharp) + 1), 0.03f);
    out.add(moved(now.luma, before.luma) / change);
    out.add(std::abs(mean(now.luma) - mean(before.luma)) / change);
    out.add_log(tint / change, 0.03f);
    out.add((std::abs(mean(now.u) - mean(before.u)) + std::abs(mean(now.v) - mean(before.v))) / (tint + 0.5f));
    out.add((mean(sharp) - mean(was_sharp)) / (mean(sharp) + mean(was_sharp) + 1));
    out.add(weighted(broken, [&](int i) { return shared[i] / (sharp[i] * was_sharp[i] + 1); }));

    // Over the whole picture, the edges that went and those that came: a new slide has both, a new bullet one.
    for (const BlockMap* edges : {&before.edges, &now.edges}) {
        const float half = 0.1f * total(*edges) / block_count + 2;
        const BlockMap drawn = each_block([&](int i) { return saturate((*edges)[i], half); });
        out.add_log(weighted(drawn, [&](int i) { return ramp(shared[i] / ((*edges)[i] + 1), 0.8f, 0.3f); }), 0.02f);
    }
}

// How abruptly the changed area ends along a column and along a row, and how sharp the picture is each way.
MBCLASS_INLINE void measure_lines(const Reduced& now, const Reduced& before, float noise, Measures& out) {
    float columns[fine_width] = {}, rows[fine_height], across[fine_width] = {}, down[fine_width] = {};
    for (int y = 0; y < fine_height; ++y) {
        float changed[fine_width];
        for (int x = 0; x < fine_width; ++x) {
            changed[x] = std::min(std::abs(now.fine[y][x] - before.fine[y][x]), 4 * noise);
            columns[x] += changed[x];
        }
        rows[y] = sum(fine_width, [&](int x) { return changed[x]; });
        const float* below = now.fine[std::min(y + 1, fine_height - 1)];
        for (int x = 0; x < fine_width - 1; ++x) {
            across[x] += std::abs(now.fine[y][x + 1] - now.fine[y][x]);
            down[x] += std::abs(below[x] - now.fine[y][x]);
        }
    }
    const auto steepest = [&](const float* lines, int count) {
        float step = 0, most = 0;
        for (int i = 2; i < count; ++i)
            step = std::max(step, std::abs(lines[i] - lines[i - 2])), most = std::max(most, lines[i]);
        return step / (most + 20 * noise);
    };
    out.add(steepest(columns, fine_width));
    out.add(steepest(rows, fine_height));
    for (const float* edges : {across, down})
        out.add_log(sum(fine_width, [&](int x) { return edges[x]; }) / (fine_width * fine_height), 0.1f);
}

}  // namespace

MBCLASS_VECTORISED void Breaks::measure(const Reduced& now, const Reduced& before, const BlockMap& missed,
                                        const Strokes& strokes, bool portrait, Measures& out) {
    const Look look{block_means<2>([&](int y, int x) { return now.luma[y][x]; }),
                    block_means<2>([&](int y, int x) { return now.u[y][x]; }),
                    block_means<2>([&](int y, int x) { return now.v[y][x]; }), edge_products(now, now)};
    if (!started_) last_ = look;
    started_ = true;
    std::copy_backward(ink_.begin(), ink_.end() - 1, ink_.end());
    ink_[0] = strokes.ink;
    remember(missed, missed_);
    remember(block_means<4>([&](int y, int x) { return std::abs(now.fine[y][x] - before.fine[y][x]); }), changed_);
    const float noise = 0.4f + 0.05f * total(each_block([&](int i) { return std::sqrt(look.edges[i]); })) / block_count;

    struct Broken {
        BlockMap fresh, lone;  // in the latest frame, and in the one that has `reach` frames on both sides
    };
    const auto broken_in = [&](const History& history) __attribute__((always_inline)) {
        standing_out(history, 1, 0, 2, noise, out);
        return Broken{standing_out(history, 0, 1, reach, noise, out),
                      standing_out(history, reach, 0, 2 * reach, noise, out)};
    };
    const Broken unmatched = broken_in(missed_), in_place = broken_in(changed_);
    const BlockMap &fresh = in_place.fresh, &lone = in_place.lone;
    const BlockMap& earlier_ink = ink_[reach];
    for (const BlockMap* broken : {&unmatched.fresh, &fresh}) measure_strokes(*broken, strokes, out);
    for (const BlockMap* broken : {&unmatched.fresh, &unmatched.lone, &lone}) measure_band(*broken, portrait, out);
    measure_band(each_block([&](int i) { return unmatched.lone[i] * (1 - earlier_ink[i]); }), portrait, out);
    // A jump cut breaks all that moves. Beside a caption, the subject goes on.
    const BlockMap* changes = changed_.own.data();
    const BlockMap alive = each_block([&](int i) {
        const float least = std::min(std::max(changes[reach - 1][i], changes[reach - 2][i]),
                                     std::max(changes[reach + 1][i], changes[reach + 2][i]));
        return saturate(least * least, noise * noise);
    });
    out.add_log(total(alive), 1);
    out.add(weighted(alive, [&](int i) { return unmatched.lone[i]; }));
    out.add_log(weighted(alive, [&](int i) {
        const auto& errors = missed_.own;
        return saturate(errors[reach][i], std::max(errors[reach - 1][i], errors[reach + 1][i]) + noise / 2);
    }), 0.05f);
    measure_shape(fresh, out);
    measure_content(fresh, changed_.own[0], edge_products(now, before), look, last_, out);
    measure_lines(now, before, noise, out);
    // A subject lives on either side of its jump. Graphics stand still.
    for (const int first : {0, reach + 1}) {
        const BlockMap* maps = &changed_.own[first];
        out.add_log(weighted(lone, [&](int i) { return maps[0][i] + maps[1][i] + maps[2][i]; }) / noise, 0.1f);
    }
    last_ = look;
}

}  // namespace mbclass::shots
