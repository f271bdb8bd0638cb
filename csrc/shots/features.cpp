#include "shots/features.hpp"

#include "shots/compare.hpp"

namespace mbclass::shots {

const std::vector<float>& Features::push(const Plane& y, const Plane& u, const Plane& v, const Grid& records) {
    ++index_;
    Reduced& now = pictures_[index_ % 2];
    reduce(y, u, v, now);
    const Reduced& before = index_ ? pictures_[(index_ - 1) % 2] : now;
    remember(now);

    measures_.values.clear();
    measure_centre(now);
    measure_picture(back(0), mask_, measures_);
    const Vectors vectors = prediction_.measure(records, now, before, measures_);
    measure_seams(now, before, measures_);
    for (const int lag : {1, 3}) measure_front(back(0), back(lag), back(2 * lag), measures_);
    for (const int lag : {1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, longest_lag})
        measure_change(back(0), back(lag), mask_, measures_);
    search_.look_in(back(0));
    for (const int lag : {1, 2, 4, 8, 16, longest_lag / 2}) {
        measure_blend(back(0), back(lag), back(2 * lag), mask_, measures_);
        search_.measure(back(lag), measures_);
    }
    breaks_.measure(now, before, vectors.missed, strokes_.push(y), y.height > y.width, measures_);
    following_.measure(vectors, now, back(0), bars_, measures_);
    return measures_.values;
}

// Only bars that every remembered frame has are masked, so a dark scene or a fade is not taken for them.
void Features::remember(const Reduced& now) {
    Bars lasting = back(0).bars = find_bars(now);
    for (int lag = 1; lag <= longest_lag; ++lag) {
        lasting.rows = std::min(lasting.rows, back(lag).bars.rows);
        lasting.columns = std::min(lasting.columns, back(lag).bars.columns);
    }
    if (lasting != bars_) {
        mask_ = Mask(bars_ = lasting);
        for (Thumbnail& earlier : history_) summarise(earlier, mask_);
    }
    describe(now, bars_, back(0));
    summarise(back(0), mask_);
}

void Features::measure_centre(const Reduced& now) {
    constexpr int top = 6, left = 7;
    float darkest = 255, brightest = 0, roughness = 0;
    for (int y = top; y < height - top; ++y)
        for (int x = left; x < width - left; ++x) {
            roughness += std::abs(now.luma[y][x] - now.luma[y - 1][x]);
            darkest = std::min(darkest, now.luma[y][x]);
            brightest = std::max(brightest, now.luma[y][x]);
        }
    const float tint = std::abs(now.u[height / 2][width / 2] - 128) + std::abs(now.v[height / 2][width / 2] - 128);
    // Noise is rough all over, and widens the range by about this much. A dim picture is smooth, and a word is local.
    const float noise = std::min(5 * roughness / ((height - 2 * top) * (width - 2 * left)), 9.f);
    blank_ = brightest - darkest < 3 + noise && (brightest < 32 || darkest > 220) && tint < 12;
    measures_.add_log(brightest - darkest, 1);
    measures_.add(blank_);
}

}  // namespace mbclass::shots
