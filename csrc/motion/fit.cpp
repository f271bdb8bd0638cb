#include "motion/fit.hpp"

#include <array>
#include <cstdint>
#include <random>

#include "cpu.hpp"

namespace mbclass::motion {
namespace {

constexpr float kPairsWanted = 3;  // that lie on a motion as strong as the best so far
constexpr float kShortestBaseline = 30;  // two matches closer than this say little about zoom and roll
constexpr float kLargestWarp = 0.25f;    // zoom or roll in one frame

// Tukey's biweight of each match, from 1 on `flow` to 0 at `reach`. Lanes go by reference, since the way to pass
// them by value differs between instruction sets.
[[gnu::always_inline]] inline void weigh(const Bundle& b, const Flow& flow, float reach, Lanes& biweight) {
    const Lanes miss_x = flow.shift.x + flow.per_x.x * b.x + flow.per_y.x * b.y - b.shift_x;
    const Lanes miss_y = flow.shift.y + flow.per_x.y * b.x + flow.per_y.y * b.y - b.shift_y;
    const Lanes error = miss_x * (b.xx * miss_x + 2 * b.xy * miss_y) + b.yy * miss_y * miss_y;
    const Lanes fit = 1 - error * (1 / (reach * reach));
    biweight = fit > 0 ? fit * fit : Lanes{};
}

[[gnu::always_inline]] inline float sum_of(const Lanes& v) {
    return ((v[0] + v[4]) + (v[2] + v[6])) + ((v[1] + v[5]) + (v[3] + v[7]));
}

struct Tally {
    float votes, score;
};

// An object is compact and the background surrounds it, so votes are multiplied by how widely they spread.
MBCLASS_VECTORISED Tally tally(const Matches& matches, const Flow& flow, float tolerance) {
    Lanes sums[6] = {};
    for (const Bundle& b : matches.bundles()) {
        Lanes vote;
        weigh(b, flow, tolerance, vote);
        vote *= b.vote;
        const Lanes x = vote * b.x, y = vote * b.y;
        sums[0] += vote, sums[1] += x, sums[2] += y, sums[3] += x * b.x, sums[4] += x * b.y, sums[5] += y * b.y;
    }
    float total[6];
    for (int i = 0; i < 6; ++i) total[i] = sum_of(sums[i]);
    if (total[0] < 1e-6f) return {0, 0};
    const Point mean = Point{total[1], total[2]} * (1 / total[0]);
    const Symmetric spread = Symmetric{total[3], total[4], total[5]} * (1 / total[0]) +
                             Symmetric{64 - mean.x * mean.x, -mean.x * mean.y, 64 - mean.y * mean.y};
    return {total[0], total[0] * std::sqrt(std::sqrt(std::max(spread.determinant(), 0.0f)))};
}

// The similarity through two matches, or the first one's translation if they do not give a plausible one.
Flow through(const Match& first, const Match& second) {
    const Point baseline = second.position - first.position, change = second.shift - first.shift;
    if (baseline.squared() < kShortestBaseline * kShortestBaseline) return {first.shift, {}, {}};
    const Point per_x =
        Point{baseline.dot(change), baseline.x * change.y - baseline.y * change.x} * (1 / baseline.squared());
    if (per_x.squared() > kLargestWarp * kLargestWarp) return {first.shift, {}, {}};
    Flow flow{{}, per_x, {-per_x.y, per_x.x}};
    flow.shift = first.shift - flow.at(first.position);
    return flow;
}

// Of the weights and the shifts, against 1, x, y, xx, xy and yy.
struct Moments {
    double xx[6], xy[6], yy[6], pull_x[3], pull_y[3];
};

MBCLASS_VECTORISED Moments moments_of(const Matches& matches, const Flow& flow, float reach) {
    Lanes xx[6] = {}, xy[6] = {}, yy[6] = {}, pull_x[3] = {}, pull_y[3] = {};
    for (const Bundle& b : matches.bundles()) {
        Lanes share;
        weigh(b, flow, reach, share);
        share *= b.weight;
        const Lanes wxx = b.xx * share, wxy = b.xy * share, wyy = b.yy * share;
        const Lanes across = b.shift_x - flow.shift.x, down = b.shift_y - flow.shift.y;
        const Lanes px = wxx * across + wxy * down, py = wxy * across + wyy * down;
        const Lanes x = b.x * (1 / kRadius), y = b.y * (1 / kRadius);
        const Lanes powers[6] = {Lanes{} + 1, x, y, x * x, x * y, y * y};
        for (int i = 0; i < 6; ++i) xx[i] += wxx * powers[i], xy[i] += wxy * powers[i], yy[i] += wyy * powers[i];
        for (int i = 0; i < 3; ++i) pull_x[i] += px * powers[i], pull_y[i] += py * powers[i];
    }
    Moments moments;
    for (int i = 0; i < 6; ++i)
        moments.xx[i] = sum_of(xx[i]), moments.xy[i] = sum_of(xy[i]), moments.yy[i] = sum_of(yy[i]);
    for (int i = 0; i < 3; ++i) moments.pull_x[i] = sum_of(pull_x[i]), moments.pull_y[i] = sum_of(pull_y[i]);
    return moments;
}

MBCLASS_VECTORISED float total_weight(const Matches& matches, const Flow& flow, float reach) {
    Lanes total{};
    for (const Bundle& b : matches.bundles()) {
        Lanes share;
        weigh(b, flow, reach, share);
        total += share * b.weight;
    }
    return sum_of(total);
}

// The parameters are shift x, shift y, zoom, roll, stretch and skew, so each model is a prefix of the next.
using Parameters = std::array<double, 6>;
using Equations = std::array<std::array<double, 7>, 6>;

int parameter_count(Model model) { return model == Model::translation ? 2 : model == Model::similarity ? 4 : 6; }

// Gaussian elimination. The damping makes the matrix positive definite, so no pivoting is needed.
Parameters solve(Equations rows, int count) {
    for (int pivot = 0; pivot < count; ++pivot) {
        const double inverse = 1 / rows[pivot][pivot];
        for (double& value : rows[pivot]) value *= inverse;
        for (int row = pivot + 1; row < count; ++row) {
            const double factor = rows[row][pivot];
            for (int column = 0; column < 7; ++column) rows[row][column] -= factor * rows[pivot][column];
        }
    }
    Parameters solution{};
    for (int row = count - 1; row >= 0; --row) {
        solution[row] = rows[row][6];
        for (int column = row + 1; column < count; ++column) solution[row] -= rows[row][column] * solution[column];
    }
    return solution;
}

}  // namespace

Flow consensus(const Matches& matches, const Flow& guess, float tolerance, int most_trials) {
    if (matches.empty()) return guess;
    float all_votes = 0;
    for (const Match& match : matches) all_votes += match.vote;

    Flow best = guess;
    Tally lead = tally(matches, guess, tolerance);
    const auto enter = [&](const Flow& flow) {
        const Tally result = tally(matches, flow, tolerance);
        if (result.score > lead.score) best = flow, lead = result;
    };
    enter(Flow{});

    std::minstd_rand random;  // the standard fixes its sequence
    const auto count = static_cast<uint32_t>(matches.size());
    const auto any = [&]() -> const Match& { return matches[static_cast<uint32_t>(random()) % count]; };
    const auto draw = [&]() -> const Match& {
        const Match &first = any(), &second = any();
        return first.vote * first.certainty.trace() > second.vote * second.certainty.trace() ? first : second;
    };
    for (int trial = 0; trial < most_trials; ++trial) {
        if (static_cast<float>(trial) * lead.votes * lead.votes > kPairsWanted * all_votes * all_votes) break;
        const Match& first = draw();
        enter(through(first, draw()));
    }
    return best;
}

Flow refit(const Matches& matches, const Flow& flow, Model model, float reach) {
    const auto [xx, xy, yy, pull_x, pull_y] = moments_of(matches, flow, reach);

    // Each parameter moves x by one signed power of the position, and y by another.
    struct Effect {
        int x_sign, x_power, y_sign, y_power;
    };
    constexpr Effect effects[6] = {{1, 0, 0, 0},  {0, 0, 1, 0},  {1, 1, 1, 2},
                                   {-1, 2, 1, 1}, {1, 1, -1, 2}, {1, 2, 1, 1}};
    constexpr int product[3][3] = {{0, 1, 2}, {1, 3, 4}, {2, 4, 5}};
    // What the matches leave open stays at zero, and a camera is likelier to zoom or roll than to shear.
    constexpr double damping[6] = {1e-4, 1e-4, 1e-3, 1e-3, 2e-2, 2e-2};
    Equations rows{};
#pragma GCC unroll 6
    for (int i = 0; i < 6; ++i) {
        const Effect& a = effects[i];
#pragma GCC unroll 6
        for (int j = 0; j < 6; ++j) {
            const Effect& b = effects[j];
            rows[i][j] = a.x_sign * b.x_sign * xx[product[a.x_power][b.x_power]] +
                         a.x_sign * b.y_sign * xy[product[a.x_power][b.y_power]] +
                         a.y_sign * b.x_sign * xy[product[a.y_power][b.x_power]] +
                         a.y_sign * b.y_sign * yy[product[a.y_power][b.y_power]];
        }
        rows[i][i] += damping[i];
        rows[i][6] = a.x_sign * pull_x[a.x_power] + a.y_sign * pull_y[a.y_power];
    }
    const Parameters p = solve(rows, parameter_count(model));
    const auto point = [](double x, double y) { return Point{static_cast<float>(x), static_cast<float>(y)}; };
    return {flow.shift + point(p[0], p[1]), point((p[2] + p[4]) / kRadius, (p[5] + p[3]) / kRadius),
            point((p[5] - p[3]) / kRadius, (p[2] - p[4]) / kRadius)};
}

float support(const Matches& matches, const Flow& flow, float reach) { return total_weight(matches, flow, reach); }

float isolation(const Matches& matches, const Flow& flow, float reach) {
    return support(matches, flow, reach) / (support(matches, flow, 2.5f * reach) + 1e-6f);
}

float typical_error(const Matches& matches, const Flow& flow, float reach) {
    std::vector<float> errors;
    errors.reserve(matches.size());
    for (const Match& match : matches)
        if (const float error = match.error(flow); error < reach * reach) errors.push_back(error);
    if (errors.empty()) return reach;
    const auto middle = errors.begin() + static_cast<std::ptrdiff_t>(errors.size() / 2);
    std::nth_element(errors.begin(), middle, errors.end());
    return std::sqrt(std::max(*middle, 0.0f));
}

}  // namespace mbclass::motion
