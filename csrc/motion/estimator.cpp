#include "motion/estimator.hpp"

#include "motion/picture_search.hpp"
#include "motion/survey.hpp"

namespace mbclass::motion {
namespace {

// Lengths are in the common coordinates, about one pixel of the scout, unless they say otherwise.
constexpr float kRadius = 100;
constexpr float kTolerance = 0.3f;
constexpr float kTolerancePerSpeed = 0.04f;  // lens distortion and parallax grow with the motion
constexpr float kSourcePrecision = 0.04f;    // in source pixels
constexpr size_t kSourcePatches = 72;
constexpr size_t kFewestSourcePatches = 12;

constexpr float kFewestBlocks = 8;
constexpr float kLeastShare = 0.15f;
constexpr float kLeastShareIfStill = 0.35f;  // logos and captions stand still, even across a cut
constexpr float kNarrowestSpread = 12;
constexpr float kDoubtfulShare = 0.3f;

// The background according to the scout's picture, and the evidence for it.
struct Candidate {
    Flow flow;
    float tolerance = 0;
    Matches inliers;
    float share = 0;  // of the textured blocks
    float confidence = 0;
};

Axes axes_of(const Plane& plane, Point extent) {
    const Point size{static_cast<float>(plane.width), static_cast<float>(plane.height)};
    return {(size - Point{1, 1}) * 0.5f, {extent.x / size.x, extent.y / size.y}};
}

// Zero unless there are enough inliers, far enough apart, with edges in more than one direction.
float confidence_in(const Candidate& candidate) {
    const auto count = static_cast<float>(candidate.inliers.size());
    if (count < kFewestBlocks) return 0;
    Point mean;
    Symmetric spread, certainty;
    for (const Match& match : candidate.inliers) mean = mean + match.position * (1 / count);
    for (const Match& match : candidate.inliers) {
        const Point p = match.position - mean;
        spread = spread + Symmetric{p.x * p.x, p.x * p.y, p.y * p.y} * (1 / count);
        certainty = certainty + match.certainty * match.weight;
    }
    const float width = std::sqrt(std::max(spread.smallest(), 0.0f)), weakest = certainty.smallest();
    const bool still = candidate.flow.size(kRadius) < candidate.tolerance;
    if (candidate.share < (still ? kLeastShareIfStill : kLeastShare)) return 0;
    if (width < kNarrowestSpread || weakest < 1) return 0;
    return candidate.share * weakest / (weakest + 2) * std::min(1.0f, width / (3 * kNarrowestSpread));
}

Candidate find_background(Survey& survey, const Flow& guess, float least_tolerance) {
    const auto tolerance_at = [=](const Flow& flow) {
        return least_tolerance + kTolerancePerSpeed * flow.size(kRadius);
    };
    Matches matches = survey.matches();
    Flow flow = consensus(matches, guess, tolerance_at(guess));
    const float tolerance = tolerance_at(flow);
    for (int round = 0; round < 2; ++round) flow = refit(matches, flow, Model::similarity, 1.5f * tolerance);
    survey.retry(flow, tolerance);
    matches = survey.matches();
    for (int round = 0; round < 2; ++round) flow = refit(matches, flow, Model::affine, 1.5f * tolerance);

    Candidate candidate{flow, tolerance, {}};
    candidate.inliers.reserve(matches.size());
    for (const Match& match : matches)
        if (match.error(flow) < tolerance * tolerance) candidate.inliers.push_back(match);
    int textured = 0;
    for (const Survey::Block& block : survey.blocks()) textured += block.textured;
    candidate.share = static_cast<float>(candidate.inliers.size()) / static_cast<float>(std::max(textured, 1));
    candidate.confidence = confidence_in(candidate);
    return candidate;
}

// Aligns the sharpest point of evenly chosen background blocks at the source's resolution.
Matches measure(const Survey& survey, const Candidate& background, const PlanePair& source, const Axes& scout_axes,
                const Axes& axes) {
    const auto to_source = [&](int x, int y) {
        const Point edge = axes.pixel(scout_axes.position({x - 0.5f, y - 0.5f}));
        return Pixel{std::clamp(nearest(edge.x + 0.5f), 0, source.current.width),
                     std::clamp(nearest(edge.y + 0.5f), 0, source.current.height)};
    };
    const Pixel first = to_source(survey.area().left, survey.area().top);
    const Pixel last = to_source(survey.area().right, survey.area().bottom);
    const Rectangle area{first.x, first.y, last.x, last.y};

    struct Site {
        Pixel corner;
        Point shift;
        int block;
    };
    const size_t count = std::min(kSourcePatches, background.inliers.size());
    std::vector<Site> sites(count);
    for (size_t i = 0; i < count; ++i) {
        const int block = background.inliers[i * background.inliers.size() / count].block;
        const Point position = survey.blocks()[block].sharpest_point, centre = axes.pixel(position);
        sites[i] = {{nearest(centre.x - 7.5f), nearest(centre.y - 7.5f)},
                    axes.pixels(background.flow.at(position)), block};
    }

    Matches matches;
    matches.reserve(count);
    Patch patch;
    for (size_t i = 0; i < count; ++i) {
        const Site &site = sites[i], &next = sites[std::min(i + 1, count - 1)];
        prefetch_patch(source.current, next.corner);
        prefetch_patch(source.previous, {next.corner.x + nearest(next.shift.x), next.corner.y + nearest(next.shift.y)});
        if (!patch.cut(source.current, area, site.corner, site.shift)) continue;
        auto match = match_of(patch, patch.align(source.previous, area, site.shift, 4), axes,
                              kSourcePrecision * axes.unit.y);
        if (!match) continue;
        match->vote = survey.blocks()[site.block].trust;
        matches.push_back(*match);
    }
    return matches;
}

// Narrows the reach to the matches' own scatter, which sheds an object that moves almost with the background.
Flow polish(const Matches& matches, Flow flow, Model model, float widest, float narrowest) {
    float reach = widest;
    for (int round = 0; round < 4; ++round) {
        reach = std::clamp(5 * typical_error(matches, flow, widest), narrowest, widest);
        flow = refit(matches, flow, Model::affine, reach);
    }
    return model == Model::affine ? flow : refit(matches, flow, model, reach);
}

std::array<double, 6> affine_of(const Flow& flow, const Axes& axes) {
    const double ratio = double{axes.unit.y} / axes.unit.x;
    const double a = flow.per_x.x, b = flow.per_y.x * ratio, d = flow.per_x.y / ratio, e = flow.per_y.y;
    const Point shift = axes.pixels(flow.shift), origin = axes.origin;
    return {1 + a, b, shift.x - a * origin.x - b * origin.y, d, 1 + e, shift.y - d * origin.x - e * origin.y};
}

}  // namespace

std::optional<Estimate> Estimator::push(const Grid& grid, const PlanePair& scout, const PlanePair& source) {
    suspicion_.resize(static_cast<size_t>(grid.size()));
    const Point shown{source.current.width * pixel_aspect_, static_cast<float>(source.current.height)};
    const Point extent = shown * std::sqrt(scout.current.width * scout.current.height / (shown.x * shown.y));
    const Axes scout_axes = axes_of(scout.current, extent), source_axes = axes_of(source.current, extent);
    // A tiny source is enlarged for the scout, and its errors with it.
    const float least_tolerance = kTolerance * std::max(1.0f, source_axes.unit.y / 2);

    Survey survey(grid, scout, scout_axes, last_flow_, suspicion_);
    Candidate background = find_background(survey, last_flow_, least_tolerance);
    if (background.share < kDoubtfulShare || background.confidence == 0) {
        const Flow wide{scout_axes.length(search_widely(scout.current, scout.previous, survey.area())), {}, {}};
        Survey second = survey;
        second.retry(wide, 3);
        if (Candidate other = find_background(second, wide, least_tolerance); other.confidence > background.confidence)
            background = std::move(other), survey = std::move(second);
    }
    if (background.confidence == 0) {
        last_flow_ = {};
        for (float& suspicion : suspicion_) suspicion *= 0.5f;
        return std::nullopt;
    }

    const float pixel = source_axes.unit.y, reach = 1.5f * background.tolerance;
    const Matches fine = pixel < 1.2f ? measure(survey, background, source, scout_axes, source_axes) : Matches{};
    const Flow flow = fine.size() >= std::max(kFewestSourcePatches, std::min(kSourcePatches, background.inliers.size()) / 2)
                          ? polish(fine, consensus(fine, background.flow, std::min(reach, 0.4f * pixel + reach / 10)), model_, reach, std::min(reach, 0.15f * pixel))
                          : polish(background.inliers, background.flow, model_, reach, 0.1f);

    Estimate estimate{affine_of(flow, source_axes), background.confidence, std::vector<uint8_t>(suspicion_.size())};
    for (size_t i = 0; i < suspicion_.size(); ++i) {
        const Survey::Block& block = survey.blocks()[i];
        const bool follows = block.match && block.match->error(background.flow) < reach * reach;
        estimate.foreground[i] = block.textured && !follows;
        // Quick to suspect and slow to forgive, so that a repeated frame does not clear an object.
        suspicion_[i] += estimate.foreground[i] ? 0.5f * (1 - suspicion_[i]) : -0.15f * suspicion_[i];
        if (suspicion_[i] < 1e-3f) suspicion_[i] = 0;
    }
    last_flow_ = background.flow;
    return estimate;
}

}  // namespace mbclass::motion
