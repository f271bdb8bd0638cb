// What patches say about the motion, laid out so that eight are weighed at once.
#pragma once

#include <vector>

#include "motion/geometry.hpp"

namespace mbclass::motion {

// One patch's motion, in the common coordinates.
struct Match {
    Point position, shift;
    Symmetric certainty;  // eigenvalues are 1 for the best direction, and 0 for one along an edge
    float weight;         // how precise the best direction is, from 0 to 1
    float vote;           // how much it counts in choosing between motions
    int block;

    // In the directions that the patch can tell.
    float squared_length(Point vector) const { return vector.dot(certainty * vector); }
    float error(const Flow& flow) const { return squared_length(flow.at(position) - shift); }
};

// From 0 to 1: a match that is precise enough gains no say by being more so.
inline float firmness(const Match& match) { return std::min(1.0f, 3 * match.weight); }

// Sums run lane by lane and then across the lanes, so they are the same at any register width.
constexpr int kLanes = 8;
using Lanes = float __attribute__((vector_size(kLanes * sizeof(float))));

// Unused lanes are zero. The alignment is spelled out because it differs between instruction sets.
struct alignas(32) Bundle {
    Lanes x, y, shift_x, shift_y, xx, xy, yy, weight, vote;
};

class Matches {
public:
    void reserve(size_t count) { list_.reserve(count), bundles_.reserve(count / kLanes + 1); }

    void push_back(const Match& match) {
        const size_t lane = list_.size() % kLanes;
        if (lane == 0) bundles_.emplace_back();
        list_.push_back(match);
        Bundle& bundle = bundles_.back();
        bundle.x[lane] = match.position.x, bundle.y[lane] = match.position.y;
        bundle.shift_x[lane] = match.shift.x, bundle.shift_y[lane] = match.shift.y;
        bundle.xx[lane] = match.certainty.xx, bundle.xy[lane] = match.certainty.xy;
        bundle.yy[lane] = match.certainty.yy, bundle.weight[lane] = match.weight, bundle.vote[lane] = match.vote;
    }

    size_t size() const { return list_.size(); }
    bool empty() const { return list_.empty(); }
    const Match& operator[](size_t index) const { return list_[index]; }
    auto begin() const { return list_.begin(); }
    auto end() const { return list_.end(); }
    const std::vector<Bundle>& bundles() const { return bundles_; }

private:
    std::vector<Match> list_;
    std::vector<Bundle> bundles_;
};

}  // namespace mbclass::motion
