#include "motion/confidence.hpp"

namespace mbclass::motion {
namespace {

// An error matters in proportion to the motion, down to what can be seen at all.
constexpr float kLeastError = 0.2f;
constexpr float kErrorPerSpeed = 0.3f;
constexpr float kLeastLetteringSay = 0.15f;
constexpr float kUnmatchedSay = 0.4f;
constexpr float kDoubt = 2;  // blocks' worth, so that a handful cannot make it sure
constexpr float kLeastJump = 0.1f;
constexpr float kJumpPenalty = 0.25f;
constexpr float kSwitchPenalty = 0.9f;

// The share of the blocks' say that is for `flow`. Lettering that stands still would agree with no motion in any case.
float agreement(const Survey& survey, const Flow& flow) {
    const float reach = kLeastError + kErrorPerSpeed * flow.size();
    const bool still = flow.size() < kLeastError;
    float for_it = 0, all = kDoubt;
    for (const Survey::Block& block : survey.blocks()) {
        if (!block.textured || block.set_aside) continue;
        if (!block.match) {
            all += block.is_faint() ? 0 : kUnmatchedSay;
            continue;
        }
        const float say = firmness(*block.match) * (still ? std::max(block.plainness(), kLeastLetteringSay) : 1);
        all += say;
        for_it += say * std::max(1 - block.match->error(flow) / (reach * reach), 0.0f);
    }
    return for_it / all;
}

// A camera has inertia, so a jump is suspect. If the blocks that follow the new motion moved so before, it is not the
// camera that has changed: the estimate has gone over to another object or depth.
float continuity(const Background& background, const Flow& now, const Findings& before) {
    const Flow& then = before.flow;
    const Flow change{now.shift - then.shift, now.per_x - then.per_x, now.per_y - then.per_y};
    const float jump = std::min(change.size() / (kLeastJump + std::max(now.size(), then.size()) / 2), 1.0f);
    float unchanged = 0, all = kDoubt;
    for (const Match& match : background.inliers) {
        const std::optional<Point>& shift = before.shifts[match.block];
        const float expected = match.squared_length(change.at(match.position));
        if (!shift || expected < change.size() * change.size() / 4) continue;
        all += firmness(match);
        if (match.squared_length(match.shift - *shift) < expected / 4) unchanged += firmness(match);
    }
    return 1 - jump * jump * std::min(kJumpPenalty + unchanged / all, kSwitchPenalty);
}

}  // namespace

Findings::Findings(const Survey& survey, const Flow& flow) : flow(flow) {
    shifts.reserve(survey.blocks().size());
    for (const Survey::Block& block : survey.blocks())
        shifts.push_back(block.match ? std::optional(block.match->shift) : std::nullopt);
}

float confidence_in(const Survey& survey, const Background& background, const Flow& flow,
                    const std::optional<Findings>& before) {
    const float evidence = std::sqrt(background.strength * agreement(survey, background.flow));
    return before ? evidence * continuity(background, flow, *before) : evidence;
}

}  // namespace mbclass::motion
