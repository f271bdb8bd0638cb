#include "shots/compare.hpp"

#include "cpu.hpp"

namespace mbclass::shots {
namespace {

constexpr float tiny = 1e-3f;

template <typename Value>
MBCLASS_INLINE Tiles each_tile(Value value) {
    Tiles tiles;
    for (int lane = 0; lane < lanes; ++lane) tiles.at[lane] = value(lane);
    return tiles;
}

template <typename Term>
MBCLASS_INLINE Tiles tile_sums(const Mask& mask, Term term) {
    Tiles tiles{};
#pragma GCC unroll 1
    for (int place = 0; place < places; ++place)
        for (int lane = 0; lane < lanes; ++lane) tiles.at[lane] += mask.pixels[place][lane] * term(place, lane);
    return tiles;
}

// The mean of `value` under `weights`, or 0 where nothing has weight.
template <typename Value>
MBCLASS_INLINE float weighted(const Tiles& weights, Value value) {
    return each_tile([&](int lane) { return weights[lane] * value(lane); }).total() / (weights.total() + tiny);
}

MBCLASS_INLINE Tiles edge_product(const Thumbnail& a, const Thumbnail& b, const Mask& mask) {
    return tile_sums(mask, [&](int p, int l) { return a.across[p][l] * b.across[p][l] + a.down[p][l] * b.down[p][l]; });
}

// Near 1 for the tiles that hold a fair part of the energy, so that flat areas have no say and a title only a little.
MBCLASS_INLINE Tiles significance(const Tiles& energy, float noise) {
    const float half = 0.04f * energy.total() / tile_count + noise;
    return each_tile([&](int lane) { return saturate(energy[lane], half); });
}

MBCLASS_INLINE float covariance(const Thumbnail& a, const Thumbnail& b, const Mask& mask) {
    const Tiles products =
        tile_sums(mask, [&](int p, int l) { return (a.luma[p][l] - a.mean) * (b.luma[p][l] - b.mean); });
    return products.total() / mask.total + 0.1f;
}

template <typename Term>
MBCLASS_INLINE float chroma_mean(const Mask& mask, Term term) {
    const Tiles sums = each_tile([&](int l) { return term(0, l) + term(1, l) + term(2, l) + term(3, l); });
    return each_tile([&](int lane) { return sums[lane] * mask.counts[lane]; }).total() / (chroma_places * mask.total);
}

Tiles central_tiles() {
    return each_tile([](int lane) { return float(lane >= 10 && lane < 40 && lane % 10 >= 2 && lane % 10 < 8); });
}

// With d = now - past and m = middle - past: the sums of d * d, d * m and m * m.
struct Moments {
    Tiles dd, dm, mm;
};

using Tiled = float[places][lanes];

MBCLASS_INLINE void accumulate(const Tiled& now, const Tiled& middle, const Tiled& past, const Mask& mask,
                               Moments& sums) {
#pragma GCC unroll 1
    for (int p = 0; p < places; ++p)
        for (int l = 0; l < lanes; ++l) {
            const float d = (now[p][l] - past[p][l]) * mask.pixels[p][l],
                        m = (middle[p][l] - past[p][l]) * mask.pixels[p][l];
            sums.dd.at[l] += d * d;
            sums.dm.at[l] += d * m;
            sums.mm.at[l] += m * m;
        }
}

MBCLASS_VECTORISED void add_blend(const Moments& s, Measures& out) {
    constexpr float noise = 2;
    const Tiles weights = significance(s.dd, 4 * noise);
    const float dd = s.dd.total() + tile_count * noise, dm = s.dm.total() + tile_count * noise / 2;
    const float share = dm / dd;
    out.add_log((s.mm.total() + tile_count * noise / 2 - share * dm) / dd, 0.002f);
    out.add(std::clamp(share, -0.5f, 1.5f));
    const Tiles misfit =
        each_tile([&](int l) { return std::abs(s.mm[l] - s.dm[l] + s.dd[l] / 4) / (s.dd[l] + noise); });
    out.add(weighted(weights, [&](int l) { return 1 - saturate(misfit[l], 0.03f); }));
    out.add(weighted(weights, [&](int l) {
        const float nearer = std::abs(std::min(s.mm[l], s.mm[l] - 2 * s.dm[l] + s.dd[l]));
        return 1 - saturate(nearer / (s.dd[l] + noise), 0.08f);
    }));
}

}  // namespace

MBCLASS_VECTORISED void summarise(Thumbnail& picture, const Mask& mask) {
    picture.mean = tile_sums(mask, [&](int p, int l) { return picture.luma[p][l]; }).total() / mask.total;
    picture.variance = covariance(picture, picture, mask);
    picture.edges = edge_product(picture, picture, mask);
}

MBCLASS_VECTORISED void measure_picture(const Thumbnail& now, const Mask& mask, Measures& out) {
    const float mean = now.mean;
    const auto average = [&](auto term) { return tile_sums(mask, term).total() / mask.total; };
    const Tiles& edges = now.edges;
    out.add_log(mean - 16, 2);
    out.add_log(235 - mean, 4);
    out.add_log(average([&](int p, int l) { return std::abs(now.luma[p][l] - mean); }), 0.3f);
    out.add_log(edges.total() / mask.total, 0.3f);
    out.add(average([&](int p, int l) { return float(now.luma[p][l] < 22); }));
    out.add(average([&](int p, int l) { return float(now.luma[p][l] > 225); }));
    out.add(significance(edges, 16).total() / tile_count);
    out.add_log(chroma_mean(mask, [&](int p, int l) { return std::abs(now.u[p][l]) + std::abs(now.v[p][l]); }), 0.5f);
    out.add(mask.total / (places * tile_count));
}

MBCLASS_VECTORISED void measure_change(const Thumbnail& now, const Thumbnail& past, const Mask& mask, Measures& out) {
    const float contrast = std::sqrt((now.variance + past.variance) / 2);
    out.add_log(1 - covariance(now, past, mask) / std::sqrt(now.variance * past.variance), 0.001f);
    out.add_signed_log((now.mean - past.mean) / (contrast + 2), 0.02f);

    const Tiles sad = tile_sums(mask, [&](int p, int l) { return std::abs(now.luma[p][l] - past.luma[p][l]); });
    const Tiles change = each_tile([&](int lane) { return sad[lane] / (mask.counts[lane] + tiny) / (contrast + 2); });
    const Tiles area = each_tile([&](int lane) { return mask.counts[lane]; });
    out.add_log(sad.total() / mask.total / (contrast + 2), 0.004f);
    out.add(weighted(area, [&](int lane) { return saturate(change[lane], 0.12f); }));

    const Tiles &edges_now = now.edges, &edges_past = past.edges;
    const Tiles shared = edge_product(now, past, mask);
    const Tiles textured = significance(each_tile([&](int l) { return std::max(edges_now[l], edges_past[l]); }), 6);
    const Tiles unlike =
        each_tile([&](int l) { return 1 - (shared[l] + 1) / std::sqrt((edges_now[l] + 1) * (edges_past[l] + 1)); });
    static const Tiles centre = central_tiles();
    const auto difference = [&](int lane) { return unlike[lane]; };
    out.add_log(weighted(textured, difference), 0.005f);
    out.add(weighted(each_tile([&](int lane) { return textured[lane] * centre[lane]; }), difference));
    out.add(weighted(textured, [&](int lane) { return 1 - saturate(std::abs(unlike[lane]), 0.08f); }));
    out.add_log(weighted(textured, [&](int lane) { return 1 / (change[lane] + 0.01f); }), 0.2f);
    out.add_signed_log(rough_log((edges_now.total() + 100) / (edges_past.total() + 100)), 0.04f);

    const auto chroma_change = [&](int p, int l) {
        return std::abs(now.u[p][l] - past.u[p][l]) + std::abs(now.v[p][l] - past.v[p][l]);
    };
    out.add_log(chroma_mean(mask, chroma_change) / (contrast + 2), 0.003f);
    out.add_log(1 - sum(colour_bins, [&](int bin) { return now.colours[bin] * past.colours[bin]; }), 2e-4f);
    out.add_log(sum(luma_bins, [&](int bin) { return std::abs(now.darker[bin] - past.darker[bin]); }), 0.02f);
}

MBCLASS_VECTORISED void measure_blend(const Thumbnail& now, const Thumbnail& middle, const Thumbnail& past,
                                      const Mask& mask, Measures& out) {
    Moments luma{}, edges{};
    accumulate(now.luma, middle.luma, past.luma, mask, luma);
    accumulate(now.across, middle.across, past.across, mask, edges);
    accumulate(now.down, middle.down, past.down, mask, edges);
    add_blend(luma, out);
    add_blend(edges, out);

    // Two unrelated pictures partly cancel, so the middle of a dissolve has weaker edges than its ends.
    const Tiles &first = past.edges, &inner = middle.edges, &last = now.edges;
    const Tiles ends = each_tile([&](int lane) { return (first[lane] + last[lane]) / 2; });
    out.add_signed_log(rough_log((inner.total() + 100) / (ends.total() + 100)), 0.05f);
    out.add(weighted(significance(ends, 6), [&](int l) { return (inner[l] - ends[l]) / (inner[l] + ends[l] + 4); }));
}

MBCLASS_VECTORISED void measure_front(const Thumbnail& now, const Thumbnail& middle, const Thumbnail& past,
                                      Measures& out) {
    struct Centre {
        float mass, x, y, xx, xy, yy;
    };
    static const Tiles left = each_tile([](int lane) { return float(lane % tile_columns * 4 - 20); });
    static const Tiles top = each_tile([](int lane) { return float(lane / tile_columns * 4 - 10); });
    static const Mask all({});
    const auto locate = [&](const Thumbnail& a, const Thumbnail& b, Tiled& change) __attribute__((always_inline)) {
        for (int p = 0; p < places; ++p)
            for (int l = 0; l < lanes; ++l)
                change[p][l] = (a.luma[p][l] - b.luma[p][l]) * (a.luma[p][l] - b.luma[p][l]);
        const float half = 4 + 2 * tile_sums(all, [&](int p, int l) { return change[p][l]; }).total() / all.total;
        for (auto& place : change)
            for (float& value : place) value = saturate(value, half);
        const float mass = tile_sums(all, [&](int p, int l) { return change[p][l]; }).total() + 0.5f;
        const auto moment = [&](auto term) __attribute__((always_inline)) {
            const auto at = [&](int p, int l) {
                return change[p][l] * term(left[l] + float(p % 4), top[l] + float(p / 4));
            };
            return tile_sums(all, at).total() / mass;
        };
        const float cx = moment([](float x, float) { return x; }), cy = moment([](float, float y) { return y; });
        return Centre{mass,
                      cx,
                      cy,
                      moment([](float x, float) { return x * x; }) - cx * cx,
                      moment([](float x, float y) { return x * y; }) - cx * cy,
                      moment([](float, float y) { return y * y; }) - cy * cy};
    };
    Tiled latest, earlier;
    const Centre a = locate(now, middle, latest), b = locate(middle, past, earlier);
    const float spread = (a.xx + a.yy) / 2, stretch = std::sqrt((a.xx - a.yy) * (a.xx - a.yy) / 4 + a.xy * a.xy);
    out.add_log(spread - stretch, 0.3f);
    out.add_log(spread + stretch, 0.3f);
    out.add_log(std::abs(a.x - b.x) + std::abs(a.y - b.y), 0.2f);
    out.add_log(a.mass, 1);
    out.add(2 * tile_sums(all, [&](int p, int l) { return std::min(latest[p][l], earlier[p][l]); }).total() /
            (a.mass + b.mass));
}

}  // namespace mbclass::shots
