#include "motion/survey.hpp"

#include "motion/picture_search.hpp"

namespace mbclass::motion {
namespace {

constexpr float kLeastTexture = 0.5f;  // squared grey levels per pixel
constexpr float kNoiseTexture = 8;
constexpr float kMostMismatch = 1.2f;
constexpr float kScoutPrecision = 0.08f;
constexpr float kIrregularTrust = 0.7f;  // Class 2: the vector follows neither its neighbours nor its past
constexpr float kCentreTrust = 0.5f;     // cameras keep their subject in the middle
constexpr float kForegroundTrust = 0.35f;

Rectangle overlap(const Rectangle& a, const Rectangle& b) {
    return {std::max(a.left, b.left), std::max(a.top, b.top), std::min(a.right, b.right), std::min(a.bottom, b.bottom)};
}

}  // namespace

std::optional<Match> match_of(const Patch& patch, const std::optional<Alignment>& alignment, const Axes& axes,
                              float precision) {
    if (!alignment || alignment->mismatch > kMostMismatch) return std::nullopt;
    const float best = 1 / (precision * precision);
    const Symmetric certainty = axes.information(alignment->information).with_eigenvalues([=](float value) {
        return std::max(value, 0.0f) / (std::max(value, 0.0f) + best);
    });
    const float weight = certainty.largest();
    if (weight < 1e-3f) return std::nullopt;
    return Match{axes.position(patch.centre()), axes.length(alignment->shift), certainty * (1 / weight), weight,
                 std::min(1.0f, 3 * weight), 0};
}

Survey::Survey(const Grid& grid, const PlanePair& planes, const Axes& axes, const Flow& fallback,
               const std::vector<float>& suspicion)
    : planes_(planes),
      axes_(axes),
      area_(overlap(inside_bars(planes.current), inside_bars(planes.previous))),
      columns_(grid.columns) {
    blocks_.reserve(suspicion.size());
    for (int index = 0; index < grid.size(); ++index) {
        const mbclass_macroblock& record = grid.records[index];
        const Pixel at = corner(index);
        const float outwards = std::max(std::abs((at.x + kPatchMiddle) / axes.origin.x - 1),
                                        std::abs((at.y + kPatchMiddle) / axes.origin.y - 1));
        const float trust = (kCentreTrust + (1 - kCentreTrust) * outwards) *
                            (record.mb_class == 2 ? kIrregularTrust : 1) *
                            (1 - (1 - kForegroundTrust) * suspicion[index]);
        const Point vector{record.mv[0] / 4.0f, record.mv[1] / 4.0f};
        blocks_.push_back(examine(index, is_set(record.intra) ? shift_under(fallback, index) : vector, trust));
    }
}

void Survey::retry(const Flow& flow, float tolerance) {
    const auto agrees = [&](const Block& block) {
        return block.match && block.match->error(flow) < tolerance * tolerance;
    };
    for (int index = 0; index < static_cast<int>(blocks_.size()); ++index) {
        Block& block = blocks_[index];
        if ((block.visible && !block.textured) || agrees(block)) continue;
        const Block again = examine(index, shift_under(flow, index), block.trust);
        // A block that has only just come into the picture cannot be judged.
        if (!block.match ? agrees(again) || !again.visible || !block.visible
                         : agrees(again) && again.mismatch < 1.5f * block.mismatch)
            block = again;
    }
}

Matches Survey::matches() const {
    Matches result;
    result.reserve(blocks_.size());
    for (const Block& block : blocks_)
        if (block.match) result.push_back(*block.match);
    return result;
}

Point Survey::shift_under(const Flow& flow, int index) const {
    const Pixel at = corner(index);
    return axes_.pixels(flow.at(axes_.position({at.x + kPatchMiddle, at.y + kPatchMiddle})));
}

Survey::Block Survey::examine(int index, Point shift, float trust) const {
    Block block;
    block.trust = trust;
    Patch patch;
    block.visible = patch.cut(planes_.current, area_, corner(index), shift);
    block.textured = block.visible && patch.texture() >= kLeastTexture;
    if (!block.textured) return block;
    block.faint = patch.texture() < kNoiseTexture;
    const auto alignment = patch.align(planes_.previous, area_, shift, 3);
    block.match = match_of(patch, alignment, axes_, kScoutPrecision);
    if (!block.match) return block;
    block.match->block = index;
    block.match->vote *= trust;
    block.mismatch = alignment->mismatch;
    return block;
}

}  // namespace mbclass::motion
