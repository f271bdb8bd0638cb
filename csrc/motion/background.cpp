#include "motion/background.hpp"

#include "motion/picture_search.hpp"

namespace mbclass::motion {
namespace {

// Lengths are in the common coordinates.
constexpr float kTolerance = 0.3f;
constexpr float kTolerancePerSpeed = 0.04f;  // lens distortion and parallax grow with the motion
constexpr float kWideSearchError = 3;
constexpr float kRigidIsolation = 0.73f;

constexpr int kMostTrials = 40;
constexpr float kFewestBlocks = 8;
constexpr float kLeastShare = 0.15f;
constexpr float kLeastShareIfStill = 0.35f;  // logos and captions stand still, even across a cut
constexpr float kNarrowestSpread = 12;
constexpr float kDoubtfulShare = 0.3f;

// Zero unless there are enough inliers, far enough apart, with edges in more than one direction.
float strength_of(const Background& background) {
    const auto count = static_cast<float>(background.inliers.size());
    if (count < kFewestBlocks) return 0;
    Point mean;
    Symmetric spread, certainty;
    for (const Match& match : background.inliers) mean = mean + match.position * (1 / count);
    for (const Match& match : background.inliers) {
        const Point p = match.position - mean;
        spread = spread + Symmetric{p.x * p.x, p.x * p.y, p.y * p.y} * (1 / count);
        certainty = certainty + match.certainty * match.weight;
    }
    const float width = std::sqrt(std::max(spread.smallest(), 0.0f)), weakest = certainty.smallest();
    const bool still = background.flow.size() < background.tolerance;
    if (background.share < (still ? kLeastShareIfStill : kLeastShare)) return 0;
    if (width < kNarrowestSpread || weakest < 1) return 0;
    return background.share * weakest / (weakest + 2) * std::min(1.0f, width / (3 * kNarrowestSpread));
}

// A camera that travels sees the ground shear, which no pair of matches proposes. So start from a fit to nearly
// everything and narrow it. If that straddles an object and the background, it fits neither and loses.
Flow with_ground_plane(const Matches& matches, const Flow& flow, float reach) {
    float all = 0;
    for (const Match& match : matches) all += match.weight;
    // On a steep plane, a band of blocks can look like a rigid body.
    const bool is_band = support(matches, flow, reach) < kDoubtfulShare * all;
    if (!is_band && isolation(matches, flow, reach / 2) > kRigidIsolation) return flow;
    Flow plane = is_band ? refit(matches, flow, Model::affine, 20 * reach) : flow;
    for (const float widening : {8.0f, 3.0f, 1.5f, 1.0f})
        plane = refit(matches, plane, Model::affine, widening * reach);
    return support(matches, plane, reach) > support(matches, flow, reach) ? plane : flow;
}

Background settled(const Survey& survey, const Matches& matches, const Flow& flow, float tolerance) {
    Background background;
    background.flow = flow, background.tolerance = tolerance;
    background.inliers.reserve(matches.size());
    for (const Match& match : matches)
        if (match.error(flow) < tolerance * tolerance) background.inliers.push_back(match);
    // A faint block that matches nothing may be noise, which is no evidence either way.
    float textured = 0;
    for (const Survey::Block& block : survey.blocks())
        if (block.textured && !block.set_aside) textured += block.is_faint() && !block.match ? 0.5f : 1;
    background.share = static_cast<float>(background.inliers.size()) / std::max(textured, 1.0f);
    background.strength = strength_of(background);
    return background;
}

Background elect(Survey& survey, const Flow& guess, float least_tolerance) {
    const auto tolerance_at = [=](const Flow& flow) { return least_tolerance + kTolerancePerSpeed * flow.size(); };
    Matches matches = survey.matches();
    Flow flow = consensus(matches, guess, tolerance_at(guess), kMostTrials);
    const float tolerance = tolerance_at(flow), reach = kReachPerTolerance * tolerance;
    // An affine fit could shear to take in an object as well, so it waits until the inliers are settled.
    for (int round = 0; round < 2; ++round) flow = refit(matches, flow, Model::similarity, reach);
    survey.retry(flow, tolerance);
    matches = survey.matches();
    for (int round = 0; round < 2; ++round) flow = refit(matches, flow, Model::affine, reach);
    return settled(survey, matches, with_ground_plane(matches, flow, reach), tolerance);
}

// A tiny source is enlarged for the scout, and its errors with it.
float least_tolerance_for(float coarseness) { return kTolerance * std::max(1.0f, coarseness / 2); }

}  // namespace

Background still_background(const Survey& survey, const Matches& standing, float coarseness) {
    const float tolerance = least_tolerance_for(coarseness);
    Background background = settled(survey, survey.matches(), refit(standing, {}, Model::affine, tolerance), tolerance);
    background.inliers = standing;
    return background;
}

Background find_background(Survey& survey, const Flow& guess, float coarseness) {
    const float least_tolerance = least_tolerance_for(coarseness);
    Background first = elect(survey, guess, least_tolerance);
    // Depth leaves few inliers frame after frame, and a motion that carries on has not been lost.
    const float change = (first.flow.shift - guess.shift).squared();
    const bool carries_on = guess.size() > 1 && change < guess.shift.squared() / 4 + 1;
    if (first.strength > 0 && (first.share >= kDoubtfulShare || carries_on)) return first;

    const Point shift = search_widely(survey.planes().current, survey.planes().previous, survey.area());
    const Flow wide{survey.axes().length(shift), {}, {}};
    if (first.strength > 0 && (wide.shift - first.flow.shift).squared() < kWideSearchError * kWideSearchError)
        return first;
    Survey other = survey;
    other.retry(wide, kWideSearchError);
    Background second = elect(other, wide, least_tolerance);
    if (second.strength <= first.strength) return first;
    survey = std::move(other);
    return second;
}

}  // namespace mbclass::motion
