#include "motion/fit.hpp"

#include <array>
#include <cstdint>
#include <random>

#include "cpu.hpp"

namespace mbclass::motion {
namespace {

constexpr int kMostTrials = 64;
constexpr int kFewestTrials = 8;
constexpr float kShortestBaseline = 30;  // two matches closer than this say little about zoom and roll
constexpr float kLargestWarp = 0.25f;    // zoom or roll in one frame

constexpr int kLanes = 8;
using Lanes = float __attribute__((vector_size(kLanes * sizeof(float))));

// Eight matches side by side. The alignment is spelled out because it differs between instruction sets.
struct alignas(32) Bundle {
    Lanes x, y, shift_x, shift_y, xx, xy, yy, vote;
};

std::vector<Bundle> bundled(const Matches& matches) {
    std::vector<Bundle> bundles((matches.size() + kLanes - 1) / kLanes, Bundle{});
    for (size_t i = 0; i < matches.size(); ++i) {
        const Match& match = matches[i];
        Bundle& bundle = bundles[i / kLanes];
        const size_t lane = i % kLanes;
        bundle.x[lane] = match.position.x, bundle.y[lane] = match.position.y;
        bundle.shift_x[lane] = match.shift.x, bundle.shift_y[lane] = match.shift.y;
        bundle.xx[lane] = match.certainty.xx, bundle.xy[lane] = match.certainty.xy;
        bundle.yy[lane] = match.certainty.yy, bundle.vote[lane] = match.vote;
    }
    return bundles;
}

struct Tally {
    float votes, score;
};

// An object is compact and the background surrounds it, so votes are multiplied by how widely they spread.
MBCLASS_VECTORISED Tally tally(const std::vector<Bundle>& bundles, const Flow& flow, float tolerance) {
    const float falloff = 1 / (tolerance * tolerance);
    Lanes sums[6] = {};
    for (const Bundle& b : bundles) {
        const Lanes miss_x = flow.shift.x + flow.per_x.x * b.x + flow.per_y.x * b.y - b.shift_x;
        const Lanes miss_y = flow.shift.y + flow.per_x.y * b.x + flow.per_y.y * b.y - b.shift_y;
        const Lanes fit = 1 - falloff * (miss_x * (b.xx * miss_x + 2 * b.xy * miss_y) + b.yy * miss_y * miss_y);
        const Lanes vote = fit > 0 ? fit * fit * b.vote : Lanes{};
        const Lanes x = vote * b.x, y = vote * b.y;
        sums[0] += vote, sums[1] += x, sums[2] += y, sums[3] += x * b.x, sums[4] += x * b.y, sums[5] += y * b.y;
    }
    float total[6] = {};
    for (int i = 0; i < 6; ++i)
        for (int lane = 0; lane < kLanes; ++lane) total[i] += sums[i][lane];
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

// Tukey's biweight.
float weight_of(const Match& match, const Flow& flow, float reach) {
    const float fit = std::max(1 - match.error(flow) * (1 / (reach * reach)), 0.0f);
    return match.weight * fit * fit;
}

// The parameters are shift x, shift y, zoom, roll, stretch and skew, so each model is a prefix of the next.
using Parameters = std::array<double, 6>;
using Equations = std::array<std::array<double, 7>, 6>;

int parameter_count(Model model) { return model == Model::translation ? 2 : model == Model::similarity ? 4 : 6; }

// Gaussian elimination. The damping makes the matrix positive definite, so no pivoting is needed.
Parameters solve(Equations rows, int count) {
    for (int pivot = 0; pivot < count; ++pivot) {
        for (int row = 0; row < count; ++row) {
            const double factor = row == pivot ? 0 : rows[row][pivot] / rows[pivot][pivot];
            for (int column = pivot; column < 7; ++column) rows[row][column] -= factor * rows[pivot][column];
        }
    }
    Parameters solution{};
    for (int i = 0; i < count; ++i) solution[i] = rows[i][6] / rows[i][i];
    return solution;
}

}  // namespace

Flow consensus(const Matches& matches, const Flow& guess, float tolerance) {
    if (matches.empty()) return guess;
    const std::vector<Bundle> bundles = bundled(matches);
    float all_votes = 0;
    for (const Match& match : matches) all_votes += match.vote;

    Flow best = guess;
    Tally lead = tally(bundles, guess, tolerance);
    const auto enter = [&](const Flow& flow) {
        const Tally result = tally(bundles, flow, tolerance);
        if (result.score > lead.score) best = flow, lead = result;
    };
    enter(Flow{});

    std::minstd_rand random;  // the standard fixes its sequence
    const auto draw = [&]() -> const Match& {
        const Match &first = matches[random() % matches.size()], &second = matches[random() % matches.size()];
        return first.vote * first.certainty.trace() > second.vote * second.certainty.trace() ? first : second;
    };
    for (int trial = 0; trial < kMostTrials; ++trial) {
        if (trial >= kFewestTrials && lead.votes > 0.7f * all_votes) break;
        const Match& first = draw();
        enter(through(first, draw()));
    }
    return best;
}

Flow refit(const Matches& matches, const Flow& flow, Model model, float reach) {
    // Moments of the weights and the shifts against 1, x, y, xx, xy and yy.
    double xx[6] = {}, xy[6] = {}, yy[6] = {}, pull_x[3] = {}, pull_y[3] = {};
    for (const Match& match : matches) {
        const float share = weight_of(match, flow, reach);
        if (share == 0) continue;
        const Symmetric weight = match.certainty * share;
        const Point pull = weight * (match.shift - flow.shift);
        const double x = match.position.x * (1.0 / kRadius), y = match.position.y * (1.0 / kRadius);
        const double powers[6] = {1, x, y, x * x, x * y, y * y};
        for (int i = 0; i < 6; ++i)
            xx[i] += weight.xx * powers[i], xy[i] += weight.xy * powers[i], yy[i] += weight.yy * powers[i];
        for (int i = 0; i < 3; ++i) pull_x[i] += pull.x * powers[i], pull_y[i] += pull.y * powers[i];
    }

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
    for (int i = 0; i < 6; ++i) {
        const Effect& a = effects[i];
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

float support(const Matches& matches, const Flow& flow, float reach) {
    float total = 0;
    for (const Match& match : matches) total += weight_of(match, flow, reach);
    return total;
}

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
