#include "flow/flow.hpp"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <optional>
#include <vector>

namespace mbclass::flow {

namespace {

constexpr int most_stops = 8;
constexpr float noise = 2;  // pixels

Shift operator+(Shift a, Shift b) { return {a.x + b.x, a.y + b.y}; }
Shift operator-(Shift a, Shift b) { return {a.x - b.x, a.y - b.y}; }
Shift operator/(Shift a, int divisor) { return {a.x / float(divisor), a.y / float(divisor)}; }

// The cell of a row of `count` that holds a place, or the nearest.
int cell_of(float place, int count) { return int(std::min(std::max(0.f, place), float(count - 1))); }

struct Block {
    const mbclass_macroblock& mb;
    int number;

    int distance(int list) const { return mb.block_distance[list][number]; }
    Shift vector(int list) const { return {mb.block_mv[list][number][0] / 4.f, mb.block_mv[list][number][1] / 4.f}; }
};

Block block_at(Grid grid, Shift place) {
    const int x = cell_of(place.x / 8, 2 * grid.columns), y = cell_of(place.y / 8, 2 * grid.rows);
    return {grid.at(y / 2, x / 2), y % 2 * 2 + x % 2};
}

// Where a point is in the frames that its vectors lead to, and theirs in turn: the fewest hops first.
class Trail {
public:
    struct Stop {
        int back, hops;
        Shift moved;
    };

    Trail(const Nearby& nearby, int back, Shift start) : stops_{{back, 0, {0, 0}}} {
        for (const Stop* stop = stops_; stop != end() && count_ < most_stops; ++stop) {
            const auto frame = nearby.find(stop->back);
            if (frame == nearby.end()) continue;
            const Block block = block_at(frame->second, start + stop->moved);
            for (int list = 0; list < 2 && count_ < most_stops; ++list)
                if (const int next = stop->back + block.distance(list); !find(next))
                    stops_[count_++] = {next, stop->hops + 1, stop->moved + block.vector(list)};
        }
    }

    const Stop* begin() const { return stops_; }
    const Stop* end() const { return stops_ + count_; }
    const Stop* find(int back) const {
        const Stop* found = std::find_if(begin(), end(), [&](const Stop& stop) { return stop.back == back; });
        return found == end() ? nullptr : found;
    }

private:
    Stop stops_[most_stops];
    int count_ = 1;
};

// By the shortest route through a frame that both trails reach.
std::optional<Shift> between(const Trail& own, const Trail& previous) {
    std::optional<Shift> step;
    int fewest = 2 * most_stops;
    for (const auto& stop : own)
        if (const auto* other = previous.find(stop.back); other && stop.hops + other->hops < fewest)
            fewest = stop.hops + other->hops, step = stop.moved - other->moved;
    return step;
}

// The list whose vector spans the fewest frames.
int nearest_list(Block block) {
    const int first = std::abs(block.distance(0)), second = std::abs(block.distance(1));
    return !first || (second && second < first);
}

Shift steady(Block block, int list) { return block.vector(list) / block.distance(list); }

std::optional<Shift> routed(const Nearby& nearby, Block block, Shift centre) {
    for (int list = 0; list < 2; ++list)
        if (block.distance(list) == 1) return block.vector(list);
    // The block's place in the frame before is first guessed, and then corrected.
    const Trail own(nearby, 0, centre);
    const auto step = between(own, Trail(nearby, 1, centre + steady(block, nearest_list(block))));
    return step ? between(own, Trail(nearby, 1, centre + *step)).value_or(*step) : step;
}

Shift median(std::vector<Shift>& shifts) {
    const auto middle = shifts.begin() + shifts.size() / 2;
    std::nth_element(shifts.begin(), middle, shifts.end(), [](Shift a, Shift b) { return a.x < b.x; });
    const float x = middle->x;
    std::nth_element(shifts.begin(), middle, shifts.end(), [](Shift a, Shift b) { return a.y < b.y; });
    return {x, middle->y};
}

template <typename Visit>
void each_block(Grid grid, Shift* steps, Visit visit) {
    for (int y = 0; y < 2 * grid.rows; ++y) {
        for (int x = 0; x < 2 * grid.columns; ++x, ++steps) {
            const Shift centre{8.f * float(x) + 4, 8.f * float(y) + 4};
            if (const Block block = block_at(grid, centre); block.distance(0) || block.distance(1))
                visit(block, centre, *steps);
        }
    }
}

}  // namespace

void block_steps(const Nearby& nearby, Shift* out) {
    const Grid grid = nearby.at(0);
    std::fill_n(out, 4 * grid.size(), Shift{NAN, NAN});
    std::map<int, std::vector<Shift>> jolts;  // by a vector's distance: how far the steps are from steady motion
    each_block(grid, out, [&](Block block, Shift centre, Shift& step) {
        const auto found = routed(nearby, block, centre);
        step = found.value_or(step);
        for (int list = 0; found && list < 2; ++list)
            if (const int distance = block.distance(list); distance && distance != 1)
                jolts[distance].push_back(step - steady(block, list));
    });
    std::map<int, Shift> usual;
    for (auto& [distance, shifts] : jolts) usual[distance] = median(shifts);
    // Steady motion with the camera's jolt answers for a block without a route. It also has less noise than a route,
    // which adds up several vectors, so it counts for half unless the block has a motion of its own.
    each_block(grid, out, [&](Block block, Shift, Shift& step) {
        if (block.distance(0) == 1 || block.distance(1) == 1) return;
        const int list = nearest_list(block);
        const Shift guess = steady(block, list) + usual[block.distance(list)], gap = step - guess;
        if (std::isnan(step.x))
            step = guess;
        else if (std::abs(gap.x) + std::abs(gap.y) <= noise)
            step = (step + guess) / 2;
    });
}

void extend(Shift* steps, const Shift* earlier, int width, int height) {
    for (int y = 0; y < height; ++y) {
        for (int x = 0; x < width; ++x, ++steps) {
            const int column = cell_of(float(x) + 0.5f + steps->x, width), row = cell_of(float(y) + 0.5f + steps->y, height);
            *steps = *steps + earlier[ptrdiff_t(row) * width + column];
        }
    }
}

}  // namespace mbclass::flow
