#include "motion/stillness.hpp"

#include <utility>

namespace mbclass::motion {
namespace {

// Lengths are in the common coordinates, for one frame.
constexpr float kLeastShift = 0.03f;
constexpr float kLeastCreep = 0.012f;
constexpr float kLargestCreep = 0.3f;
constexpr float kLongestDrag = 0.3f;
constexpr float kSlowSubject = 0.8f;

constexpr int kCreepFrames = 12;
constexpr int kRoughTrials = 10;

constexpr float kLettering = 0.2f;  // a plainness
constexpr float kFaintSay = 0.25f;  // an encoder leaves faint texture where it was
constexpr float kMarginSay = 0.5f;  // logos and captions keep to the margins
constexpr float kStraySay = 0.35f;  // for a block that moves, but not as most do

constexpr float kFewestBlocks = 4;
constexpr float kWide = 0.7f;  // of the picture: a subject is narrower than a scene
constexpr float kTall = 0.6f;  // and passing traffic is lower
constexpr float kCoherent = 0.8f;
constexpr float kSkyHeight = 0.2f;
constexpr float kLeastGround = 0.1f;  // of the blocks
constexpr float kLeastScenery = 0.05f;
constexpr float kStillHandicap = 1.5f;
constexpr float kSkyHandicap = 4;
constexpr float kClearLead = 1.5f;
constexpr float kLean = 1.6f;  // towards the last verdict, so that a close contest does not flicker

// Blocks that speak for one verdict. Places are shares of the picture, from its middle.
class Party {
public:
    void add(Point place, float say, float texture) {
        say_ += say, texture_ += say * texture, places_ = places_ + place * say;
        squares_ = squares_ + Point{place.x * place.x, place.y * place.y} * say;
    }
    float say() const { return say_; }
    float texture() const { return texture_ / say_; }
    Point middle() const { return places_ * (1 / say_); }
    // Those of an even spread with the same variance.
    float width() const { return span(squares_.x, middle().x); }
    float height() const { return span(squares_.y, middle().y); }

private:
    float span(float squares, float mean) const { return std::sqrt(12 * std::max(squares / say_ - mean * mean, 0.0f)); }

    float say_ = 1e-3f, texture_ = 0;
    Point places_, squares_;
};

Point place_of(const Match& match, const Survey& survey) {
    const Rectangle& area = survey.area();
    const Point pixel = survey.axes().pixel(match.position);
    return {(pixel.x - area.left) / (area.right - area.left) - 0.5f,
            (pixel.y - area.top) / (area.bottom - area.top) - 0.5f};
}

// How far a block that stands still speaks for a still camera.
float say_of(const Survey::Block& block, Point place) {
    const bool marginal = std::abs(place.x) > 0.43f || std::abs(place.y) > 0.38f;
    return firmness(*block.match) * (block.is_faint() ? kFaintSay : block.plainness()) * (marginal ? kMarginSay : 1);
}

// A weak match is given the benefit of the doubt.
bool is_within(const Match& match, float squared, float limit) { return squared * match.weight <= limit * limit; }

bool stands(const Match& match, float squared_shift, float squared_creep) {
    return is_within(match, squared_shift, kLeastShift) && is_within(match, squared_creep, kLeastCreep);
}

// A rough fit, at a tolerance that suits how fast the matches move.
Flow common_motion(const Matches& moving, const Flow& guess) {
    float slowness = 0;
    for (const Match& match : moving) slowness += 1 / std::sqrt(match.squared_length(match.shift));
    const float speed = static_cast<float>(moving.size()) / slowness;
    const float tolerance = std::min(kLeastShift + speed / 3, 0.3f + speed / 10);
    return refit(moving, consensus(moving, guess, tolerance, kRoughTrials), Model::similarity, 2 * tolerance);
}

// Clouds are as wide as a scene, but they are soft and stay above wide ground.
bool is_sky(const Party& moving, const Party& still, float examined) {
    return still.say() > kLeastGround * examined && still.width() > kWide && moving.texture() < still.texture() &&
           still.middle().y - moving.middle().y > kSkyHeight;
}

}  // namespace

void Stillness::Creep::add(Point step) {
    step = {std::clamp(step.x, -kLargestCreep, kLargestCreep), std::clamp(step.y, -kLargestCreep, kLargestCreep)};
    frames = std::min(frames + 1, kCreepFrames);
    shift = shift + (step - shift) * (1.0f / static_cast<float>(frames));
    if (shift.squared() < 1e-12f) shift = {};  // subnormal numbers are slow
}

Stillness::Verdict Stillness::judge(Survey& survey, const Flow& guess) {
    const std::vector<Survey::Block>& blocks = survey.blocks();
    creeps_.resize(blocks.size());
    Matches standing, moving;
    standing.reserve(blocks.size()), moving.reserve(blocks.size());
    float standing_say = 0, other_votes = 0, slow_votes = 0;
    for (size_t i = 0; i < blocks.size(); ++i) {
        if (!blocks[i].match) {
            creeps_[i] = {};
            continue;
        }
        Match match = *blocks[i].match;
        creeps_[i].add(match.shift);
        const float shift = match.squared_length(match.shift), creep = match.squared_length(creeps_[i].shift);
        if (shift < kLongestDrag * kLongestDrag) slow_votes += firmness(match);
        if (stands(match, shift, creep)) {
            standing.push_back(match);
            standing_say += say_of(blocks[i], place_of(match, survey));
        } else {
            other_votes += firmness(match);
        }
        if (is_within(match, shift, kLeastShift)) continue;
        match.vote = firmness(match) * blocks[i].plainness();
        match.weight *= blocks[i].plainness();
        moving.push_back(match);
    }

    if (standing_say > kClearLead * other_votes && standing_say > kFewestBlocks) {
        // A frame in which nothing moves may be a repeat, and says nothing of what is graphics.
        if (other_votes > kFewestBlocks) lean_ = 1 / kLean;
        return {std::move(standing), std::nullopt, 1};
    }
    if (slow_votes < kFewestBlocks || moving.size() < 2 * kFewestBlocks) return {};
    return contest(survey, common_motion(moving, guess));
}

Stillness::Verdict Stillness::contest(Survey& survey, const Flow& flow) {
    Party scene, still, ground;
    Matches standing, grounded;
    standing.reserve(survey.blocks().size()), grounded.reserve(survey.blocks().size());
    const float slow = std::min(kLongestDrag, flow.size() / 2);
    float examined = 0, coherent = 0;
    for (const Survey::Block& block : survey.blocks()) {
        examined += block.examined;
        if (!block.match) continue;
        const Match& match = *block.match;
        // Only the blocks that tell the two motions apart have a say.
        const float shift = match.squared_length(match.shift), error = match.error(flow);
        if (is_within(match, std::max(shift, error), kLeastShift)) continue;
        const float creep = match.squared_length(creeps_[match.block].shift), most = std::max(shift, creep);
        const Point place = place_of(match, survey);
        if (most < slow * slow) {
            ground.add(place, say_of(block, place), block.texture);
            grounded.push_back(match);
        }
        // The scene shows between letters, and drags their blocks a little way along.
        const bool dragged = block.plainness() < kLettering && most < std::min(kLongestDrag * kLongestDrag, error);
        const bool frozen = block.is_faint() && most < std::min(slow * slow, error / 16);
        if (dragged || frozen || stands(match, shift, creep)) {
            still.add(place, say_of(block, place), block.texture);
            standing.push_back(match);
        } else if (!is_within(match, shift, kLeastShift)) {
            const bool follows = error < 0.3f * shift;
            scene.add(place, firmness(match) * (follows ? 1 : kStraySay), block.texture);
            if (follows) coherent += firmness(match);
        }
    }
    const float lean = std::exchange(lean_, 1);
    if (scene.say() < kFewestBlocks) return {};

    const bool sky = is_sky(scene, ground, examined);
    const float lowness = std::max(kTall / scene.height(), 1.0f);
    const float against = sky ? kSkyHandicap * ground.say() : kStillHandicap * still.say() * lowness;
    const float odds = scene.width() > kWide ? lean * scene.say() / against : 0;
    const float certainty = std::max(odds, 1.0f) / (odds + 1);
    lean_ = odds > 1 ? kLean : 1 / kLean;
    if (odds > 1 && standing.size() < kFewestBlocks / 2) return {};
    if (odds > 1) {
        for (const Match& match : standing) survey.set_aside(match.block);
        return {{}, flow, certainty};
    }
    if (sky) return {std::move(grounded), std::nullopt, certainty};
    // The vote would average a slow subject with the scenery. That is right only for the ground below a far horizon.
    const bool may_be_near_ground = scene.width() > kWide && coherent > kCoherent * scene.say();
    const bool scenery = !may_be_near_ground && flow.size() < kSlowSubject && still.say() > kLeastScenery * examined;
    return {scenery ? std::move(standing) : Matches{}, std::nullopt, certainty};
}

}  // namespace mbclass::motion
