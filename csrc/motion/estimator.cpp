#include "motion/estimator.hpp"

#include <cstring>
#include <utility>

#include "motion/background.hpp"
#include "motion/foreground.hpp"
#include "motion/picture_search.hpp"

namespace mbclass::motion {
namespace {

constexpr float kWidest = 64;  // keeps the sums finite, whatever aspect a file claims
constexpr size_t kMostPatches = 64;
constexpr size_t kFewestPatches = 12;
constexpr float kCoarsestSource = 1.2f;  // with larger pixels, the source holds no more than the scout's picture
constexpr float kPatchPrecision = 0.04f;  // in source pixels

constexpr float kFlatReach = 0.15f;
constexpr float kFlatShare = 0.55f;

constexpr float kTightReach = 0.045f;
constexpr float kTightReachInPixels = 0.12f;
constexpr int kRigidTrials = 16;
constexpr float kLeastRigidShare = 0.2f;
constexpr float kRigidIsolation = 0.84f;

Axes axes_of(const Plane& plane, Point extent) {
    const Point size{static_cast<float>(plane.width), static_cast<float>(plane.height)};
    return {(size - Point{1, 1}) * 0.5f, {extent.x / size.x, extent.y / size.y}};
}

// The survey's area, in source pixels.
Rectangle source_area(const Survey& survey, const Plane& source, const Axes& axes) {
    const auto to_source = [&](int x, int y) {
        const Point edge = axes.pixel(survey.axes().position({x - 0.5f, y - 0.5f}));
        return Pixel{std::clamp(nearest(edge.x + 0.5f), 0, source.width),
                     std::clamp(nearest(edge.y + 0.5f), 0, source.height)};
    };
    const Pixel first = to_source(survey.area().left, survey.area().top);
    const Pixel last = to_source(survey.area().right, survey.area().bottom);
    return {first.x, first.y, last.x, last.y};
}

// Aligns the sharpest point of evenly chosen background blocks at the source's resolution.
// Returns nothing if most of them fail, as they do in a large picture that is soft and noisy.
Matches measure(const Survey& survey, const Background& background, const PlanePair& source, const Axes& axes) {
    struct Site {
        Point centre, shift;
        int block;
    };
    const size_t count = std::min(kMostPatches, background.inliers.size());
    std::vector<Site> sites(count);
    for (size_t i = 0; i < count; ++i) {
        const Match& inlier = background.inliers[i * background.inliers.size() / count];
        const Point sharpest = sharpest_point(survey.planes().current, survey.axes().pixel(inlier.position));
        const Point position = survey.axes().position(sharpest);
        sites[i] = {axes.pixel(position), axes.pixels(background.flow.at(position)), inlier.block};
    }

    const Rectangle area = source_area(survey, source.current, axes);
    Matches matches;
    matches.reserve(count);
    Patch patch;
    for (size_t i = 0; i < count; ++i) {
        const Site &site = sites[i], &next = sites[std::min(i + 1, count - 1)];
        prefetch_patch(source.current, corner_around(next.centre));
        prefetch_patch(source.previous, corner_around(next.centre + next.shift));
        if (!patch.cut(source.current, area, corner_around(site.centre), site.shift)) continue;
        const auto alignment = patch.align(source.previous, area, site.shift, 4);
        if (auto match = match_of(patch, alignment, axes, kPatchPrecision * axes.unit.y)) {
            match->vote = survey.blocks()[site.block].trust;
            matches.push_back(*match);
        }
    }
    return matches.size() >= std::max(kFewestPatches, count / 2) ? matches : Matches{};
}

// The scout cannot tell an object that creeps over the background, and an affine fit shears to suit both.
// So if many patches follow one similarity closely, and stand apart from the rest, they alone count.
std::optional<Flow> rigid_part(const Matches& patches, const Flow& flow, float reach) {
    Flow rigid = consensus(patches, refit(patches, flow, Model::similarity, reach), reach, kRigidTrials);
    for (int round = 0; round < 2; ++round) rigid = refit(patches, rigid, Model::similarity, reach);
    float all = 0;
    for (const Match& patch : patches) all += patch.weight;
    if (support(patches, rigid, reach) < kLeastRigidShare * all) return std::nullopt;
    return isolation(patches, rigid, reach) > kRigidIsolation ? std::optional(rigid) : std::nullopt;
}

// Reweighted least squares, with a reach that follows the matches' own scatter.
Flow polish(const Matches& matches, Flow flow, Model model, float widest, float narrowest) {
    float reach = widest;
    for (int round = 0; round < 2; ++round) {
        reach = std::min(std::max(5 * typical_error(matches, flow, widest), narrowest), widest);
        flow = refit(matches, flow, Model::affine, reach);
    }
    return refit(matches, flow, model, reach);
}

// With depth, blocks scatter about any one motion by more than the scout's error, and finer pixels cannot help.
bool is_flat(const Background& background) {
    float all = 0;
    for (const Match& match : background.inliers) all += match.weight;
    return support(background.inliers, background.flow, kFlatReach) > kFlatShare * all;
}

Flow final_flow(const Survey& survey, const Background& background, const PlanePair& source, const Axes& axes,
                Model model) {
    const float pixel = axes.unit.y, reach = background.reach();
    const bool worth_measuring = pixel < kCoarsestSource && is_flat(background);
    const Matches patches = worth_measuring ? measure(survey, background, source, axes) : Matches{};
    if (patches.empty()) return polish(background.inliers, background.flow, model, reach, reach / 4);
    const float tight = std::max(kTightReach, kTightReachInPixels * pixel);
    if (const auto rigid = rigid_part(patches, background.flow, tight))
        return polish(patches, *rigid, model, 1.5f * tight, tight);
    return polish(patches, background.flow, model, reach, 2 * tight);
}

std::array<double, 6> affine_of(const Flow& flow, const Axes& axes) {
    const double ratio = double{axes.unit.y} / axes.unit.x;
    const double a = flow.per_x.x, b = flow.per_y.x * ratio, d = flow.per_x.y / ratio, e = flow.per_y.y;
    const Point shift = axes.pixels(flow.shift), origin = axes.origin;
    return {1 + a, b, shift.x - a * origin.x - b * origin.y, d, 1 + e, shift.y - d * origin.x - e * origin.y};
}

// Stops short of subnormal numbers, which are slow.
float faded(float value, float factor) { return value > 1e-3f ? value * factor : 0; }

bool is_repeat(const PlanePair& planes) {
    for (int y = 0; y < planes.current.height; ++y)
        if (std::memcmp(planes.current.row(y), planes.previous.row(y), static_cast<size_t>(planes.current.width)))
            return false;
    return true;
}

}  // namespace

std::optional<Estimate> Estimator::push(const Grid& grid, const PlanePair& scout, const PlanePair& source) {
    if (suspicion_.size() != static_cast<size_t>(grid.size())) {
        *this = Estimator(model_, pixel_aspect_);
        suspicion_.resize(static_cast<size_t>(grid.size()));
    }
    const bool repeat = is_repeat(scout), was_repeat = std::exchange(was_repeat_, repeat);
    if (repeat && last_confidence_ > 0)
        return Estimate{{1, 0, 0, 0, 1, 0}, last_confidence_, std::vector<uint8_t>(suspicion_.size())};
    if (repeat && was_repeat) return std::nullopt;
    auto result = estimate(grid, scout, source);
    last_confidence_ = result ? result->confidence : 0;
    return result;
}

std::optional<Estimate> Estimator::estimate(const Grid& grid, const PlanePair& scout, const PlanePair& source) {
    const float aspect = std::clamp(pixel_aspect_ * source.current.width / source.current.height, 1 / kWidest, kWidest);
    const float area = static_cast<float>(scout.current.width * scout.current.height);
    const Point extent{std::sqrt(area * aspect), std::sqrt(area / aspect)};
    const Axes source_axes = axes_of(source.current, extent);

    const Rectangle area_before = last_area_ ? *last_area_ : inside_bars(scout.previous);
    last_area_ = inside_bars(scout.current);
    const Flow guess = last_ ? last_background_ : Flow{};
    Survey survey(grid, scout, last_area_->overlap(area_before), axes_of(scout.current, extent), guess, suspicion_);

    const Stillness::Verdict verdict = stillness_.judge(survey, guess);
    const bool still = !verdict.scenery.empty();
    const float pixel = source_axes.unit.y;
    const Background background = still ? still_background(survey, verdict.scenery, pixel)
                                        : find_background(survey, verdict.scene.value_or(guess), pixel);
    if (background.strength == 0) {
        last_.reset();
        for (float& suspicion : suspicion_) suspicion = faded(suspicion, 0.5f);
        return std::nullopt;
    }

    const Flow flow = still ? refit(background.inliers, background.flow, model_, background.reach() / 4)
                            : final_flow(survey, background, source, source_axes, model_);
    const float confidence = verdict.certainty * confidence_in(survey, background, flow, last_);
    last_.emplace(survey, flow);
    last_background_ = background.flow;
    Estimate result{affine_of(flow, source_axes), confidence, survey.strays(background.flow, background.reach())};
    result.subject = foreground_speed(survey, grid, flow, result.foreground) / pixel;
    for (size_t i = 0; i < suspicion_.size(); ++i) {
        const Survey::Block& block = survey.blocks()[i];
        // Quick to suspect and slow to forgive, so that a repeated frame does not clear an object.
        suspicion_[i] = result.foreground[i] ? (1 + suspicion_[i]) / 2 : faded(suspicion_[i], 0.85f);
        // A noisy sky matches nothing either.
        if (block.is_faint() && !block.match) result.foreground[i] = false;
    }
    return result;
}

}  // namespace mbclass::motion
