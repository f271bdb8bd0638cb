#include "motion/survey.hpp"

namespace mbclass::motion {
namespace {

constexpr float kLeastTexture = 0.5f;  // squared grey levels per pixel
constexpr float kMostMismatch = 1.2f;
constexpr float kScoutPrecision = 0.08f;
constexpr float kIrregularTrust = 0.7f;  // Class 2: the vector follows neither its neighbours nor its past
constexpr float kCentreTrust = 0.5f;     // cameras keep their subject in the middle
constexpr float kForegroundTrust = 0.35f;
constexpr float kSameStart = 0.6f;  // pixels: an alignment ends at one place from two starts this close
constexpr float kSameValley = 1.5f;
constexpr int kMostSteps = 3;
constexpr float kEnoughVotes = 32;

bool agrees(const Survey::Block& block, const Flow& flow, float tolerance) {
    return block.match && block.match->error(flow) < tolerance * tolerance;
}

// One step tells whether a block is within a fraction of a pixel.
int steps_within(float tolerance) { return std::min(1 + static_cast<int>(tolerance / kSameStart), kMostSteps); }

bool is_near(Point a, Point b) { return (a - b).squared() < kSameStart * kSameStart; }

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
    Match match{axes.position(patch.centre()), axes.length(alignment->shift), certainty * (1 / weight), weight, 0, 0};
    match.vote = firmness(match);
    return match;
}

Survey::Survey(const Grid& grid, const PlanePair& planes, const Rectangle& area, const Axes& axes,
               const Flow& expected, const std::vector<float>& suspicion)
    : planes_(planes), axes_(axes), area_(area), columns_(grid.columns), blocks_(suspicion.size()) {
    const Point per_half{1 / axes.origin.x, 1 / axes.origin.y};
    float votes = 0;
    for (int row = 0, index = 0; row < grid.rows; ++row) {
        for (int column = 0; column < grid.columns; ++column, ++index) {
            const mbclass_macroblock& record = grid.records[index];
            const Point centre{column * kPatchSize + kPatchMiddle, row * kPatchSize + kPatchMiddle};
            const float outwards = std::max(std::abs(centre.x * per_half.x - 1), std::abs(centre.y * per_half.y - 1));
            Block& block = blocks_[index];
            block.trust = (kCentreTrust + (1 - kCentreTrust) * outwards) *
                          (record.mb_class == 2 ? kIrregularTrust : 1) *
                          (1 - (1 - kForegroundTrust) * suspicion[index]);
            const Point vector{record.mv[0] / 4.0f, record.mv[1] / 4.0f};
            const Point usual = axes.pixels(expected.at(axes.position(centre)));
            block.start = is_set(record.intra) || is_near(vector, usual) ? usual : vector;
            if ((row + column) % 2) continue;
            examine(block, index, kMostSteps);
            if (!block.match) continue;
            const bool may_be_lettering = is_near(block.match->shift, {});
            votes += firmness(*block.match) * (may_be_lettering ? block.plainness() : 1);
        }
    }
    if (votes >= kEnoughVotes) return;
    for (int index = 0; index < grid.size(); ++index)
        if (!blocks_[index].examined) examine(blocks_[index], index, kMostSteps);
}

void Survey::retry(const Flow& flow, float tolerance) {
    for (int index = 0; index < static_cast<int>(blocks_.size()); ++index) {
        Block& block = blocks_[index];
        if (!block.examined || block.set_aside || (block.visible && !block.textured)) continue;
        if (agrees(block, flow, tolerance)) continue;
        const Point start = shift_under(flow, index);
        if (is_near(start, block.start)) continue;
        if (block.match && (start - axes_.pixels(block.match->shift)).squared() < kSameValley * kSameValley) continue;
        Block again;
        again.trust = block.trust, again.start = start;
        examine(again, index, steps_within(tolerance));
        const bool follows = agrees(again, flow, tolerance);
        // A block that has only just come into the picture cannot be judged.
        if (!block.match ? follows || !again.visible || !block.visible
                         : follows && again.mismatch < 1.5f * block.mismatch)
            block = again;
    }
}

std::vector<uint8_t> Survey::strays(const Flow& flow, float reach) {
    const int count = static_cast<int>(blocks_.size());
    const auto is_astray = [&](const Block& block) { return block.textured && !agrees(block, flow, reach); };
    std::vector<uint8_t> flags(blocks_.size());
    for (int index = 0; index < count; ++index) flags[index] = is_astray(blocks_[index]);
    for (int index = 0; index < count; ++index) {
        Block& block = blocks_[index];
        if (block.examined) continue;
        const int column = index % columns_;
        const int beside = (column > 0 && flags[index - 1]) + (column + 1 < columns_ && flags[index + 1]) +
                           (index >= columns_ && flags[index - columns_]) +
                           (index + columns_ < count && flags[index + columns_]);
        const Point start = shift_under(flow, index);
        if (beside < 2 && is_near(block.start, start)) continue;
        block.start = start;
        examine(block, index, steps_within(reach));
        flags[index] = is_astray(block);
    }
    return flags;
}

Matches Survey::matches() const {
    Matches result;
    result.reserve(blocks_.size());
    for (const Block& block : blocks_)
        if (block.match && !block.set_aside) result.push_back(*block.match);
    return result;
}

Point Survey::shift_under(const Flow& flow, int index) const {
    const Pixel at = corner(index);
    return axes_.pixels(flow.at(axes_.position({at.x + kPatchMiddle, at.y + kPatchMiddle})));
}

void Survey::examine(Block& block, int index, int steps) const {
    Patch patch;
    block.examined = true;
    block.visible = patch.cut(planes_.current, area_, corner(index), block.start);
    block.textured = block.visible && patch.texture() >= kLeastTexture;
    if (!block.textured) return;
    block.texture = patch.texture();
    const auto alignment = patch.align(planes_.previous, area_, block.start, steps);
    block.match = match_of(patch, alignment, axes_, kScoutPrecision);
    if (!block.match) return;
    block.match->block = index;
    block.match->vote *= block.trust;
    block.mismatch = alignment->mismatch;
}

}  // namespace mbclass::motion
