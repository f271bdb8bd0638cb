#include "motion/patch.hpp"

namespace mbclass::motion {
namespace {

constexpr float kIndependentPixels = 24; // errors of neighbouring pixels are far from independent
constexpr float kRoundingNoise = 0.15f;  // squared grey levels that even a perfect match leaves
constexpr float kLongestStep = 1.5f;
constexpr float kSettledStep = 0.3f;
constexpr float kHopeless = 0.8f;  // of the patch's variance, left over even after the step

// The sum of products of two signals about their means, from exact integer sums.
float centred(int32_t products, int32_t first, int32_t second) {
    return static_cast<float>(int64_t{products} * kPatchArea - int64_t{first} * second) / kPatchArea;
}

// Moves `start` the least that keeps the patch inside [low, high) with room for gradients and for the search.
bool fit_inside(int& start, int low, int high, float shift) {
    const int whole = nearest(shift);
    const int first = low + std::max(1, 2 - whole), last = high - kPatchSize - std::max(1, 3 + whole);
    if (first > last) return false;
    const int wanted = start;
    start = std::clamp(start, first, last);
    return std::abs(start - wanted) <= kPatchSize / 2;
}

}  // namespace

bool Patch::cut(const Plane& plane, const Rectangle& area, Pixel corner, Point shift) {
    if (!fit_inside(corner.x, area.left, area.right, shift.x)) return false;
    if (!fit_inside(corner.y, area.top, area.bottom, shift.y)) return false;
    corner_ = corner;
    const PatchSums s = fastest_kernels().load(plane.row(corner.y) + corner.x, plane.stride, pixels_);
    sums_ = {s.value, s.x, s.y};
    energy_ = centred(s.square, s.value, s.value);
    gradient_dot_pixels_ = Point{centred(s.x_value, s.x, s.value), centred(s.y_value, s.y, s.value)} * 0.5f;
    tensor_ = Symmetric{centred(s.xx, s.x, s.x), centred(s.xy, s.x, s.y), centred(s.yy, s.y, s.y)} * 0.25f;
    return true;
}

std::optional<Alignment> Patch::align(const Plane& previous, const Rectangle& area, Point shift, int steps) const {
    if (tensor_.trace() < 1) return std::nullopt;
    // Damping stops a patch from sliding along an edge.
    const float damping = 0.01f * tensor_.trace();
    const Symmetric inverse = tensor_.with_eigenvalues([=](float value) { return 1 / std::max(value, damping); });

    float left_over = 0;
    for (int step = 0; step < steps; ++step) {
        const Pixel fine{corner_.x * kPhases + nearest(shift.x * kPhases),
                         corner_.y * kPhases + nearest(shift.y * kPhases)};
        const Pixel whole{fine.x / kPhases, fine.y / kPhases};
        if (fine.x < area.left * kPhases || whole.x + kPatchSize >= area.right) return std::nullopt;
        if (fine.y < area.top * kPhases || whole.y + kPatchSize >= area.bottom) return std::nullopt;
        const SampleSums s = fastest_kernels().compare(previous.row(whole.y) + whole.x, previous.stride,
                                                       {fine.x % kPhases, fine.y % kPhases}, pixels_);

        const float energy = centred(s.square, s.value, s.value);
        const float gain = std::clamp(std::sqrt(energy_ / (energy + 1)), 0.5f / kSampleGain, 2 / kSampleGain);
        const Point gradient_dot_samples{centred(s.x, sums_.across, s.value), centred(s.y, sums_.down, s.value)};
        const Point pull = gradient_dot_pixels_ - gradient_dot_samples * (gain / 2);
        Point move = inverse * pull;
        const float length = std::sqrt(move.squared());
        if (length > kLongestStep) move = move * (kLongestStep / length);

        const float error = energy_ + gain * (gain * energy - 2 * centred(s.pixels, sums_.pixels, s.value));
        left_over = std::max(error - move.dot(pull), 0.0f);
        shift = Point{fine.x / float{kPhases} - corner_.x, fine.y / float{kPhases} - corner_.y} + move;
        if (length < kSettledStep || left_over > kHopeless * energy_) break;
    }

    // Noise has gradients too: a quarter of what is left over, in each direction. They say nothing about motion.
    const float noise = left_over + kRoundingNoise * kPatchArea;
    const Symmetric information = tensor_.with_eigenvalues(
        [=](float value) { return std::max(value - damping - noise / 3, 0.0f) * kIndependentPixels / noise; });
    return Alignment{shift, information, noise / tensor_.largest()};
}

Point sharpest_point(const Plane& plane, Point centre) {
    constexpr int kCell = 4;
    const Pixel corner = corner_around(centre);
    int best = -1;
    Pixel where;
    for (int top = corner.y; top < corner.y + kPatchSize; top += kCell) {
        const uint8_t *upper = plane.row(top + 1) + corner.x, *lower = plane.row(top + 2) + corner.x;
        for (int left = 0; left < kPatchSize; left += kCell) {
            const uint8_t *a = upper + left + 1, *b = lower + left + 1;
            const int x = std::abs(a[1] + b[1] - a[-1] - b[-1]) + std::abs(a[2] + b[2] - a[0] - b[0]);
            const int y = std::abs(b[0] + b[1] - a[-plane.stride] - a[1 - plane.stride]) +
                          std::abs(b[plane.stride] + b[plane.stride + 1] - a[0] - a[1]);
            const int score = x + y + 2 * std::min(x, y);
            if (score > best) best = score, where = {corner.x + left, top};
        }
    }
    return {where.x + 1.5f, where.y + 1.5f};
}

void prefetch_patch(const Plane& plane, Pixel corner) {
    const int left = std::clamp(corner.x - 1, 0, plane.width - 1);
    const int right = std::clamp(corner.x + kPatchSize, 0, plane.width - 1);
    for (int row = std::max(corner.y - 1, 0); row < std::min(corner.y + kPatchSize + 1, plane.height); ++row) {
        __builtin_prefetch(plane.data + row * plane.stride + left, 0, 2);
        __builtin_prefetch(plane.data + row * plane.stride + right, 0, 2);
    }
}

}  // namespace mbclass::motion
