#include "bitstream/links.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>

#include "bitstream/continuity.hpp"

namespace mbclass::bitstream {

namespace {

constexpr int most_macroblocks = 1000;  // larger pictures are sampled
constexpr double least_texture = 1.5;   // in a flatter block any vector does, so encoders take the cheapest
constexpr double least_share = 0.1;
constexpr size_t fewest_votes = 8;
constexpr double irregular_weight = 0.25;  // of Class 2, which Eq. 6 drops: when the camera jerks, that is everything
constexpr double least_cutoff = 0.5, agreement = 1;  // in pixels
constexpr int rounds = 6;

struct Vote {
    double x, y, shift[2], weight;
};

// The shift along each axis is `slope_x * x + slope_y * y + constant`.
using Model = std::array<double, 6>;

double squared_error(const Model& model, const Vote& vote) {
    const double dx = model[0] * vote.x + model[1] * vote.y + model[2] - vote.shift[0];
    const double dy = model[3] * vote.x + model[4] * vote.y + model[5] - vote.shift[1];
    return dx * dx + dy * dy;
}

template <typename Measure>
double median(const std::vector<Vote>& votes, Measure measure) {
    std::vector<double> values(votes.size());
    std::transform(votes.begin(), votes.end(), values.begin(), measure);
    const auto middle = values.begin() + values.size() / 2;
    std::nth_element(values.begin(), middle, values.end());
    return *middle;
}

std::optional<Model> refit(const std::vector<Vote>& votes, const Model& model) {
    const double typical = median(votes, [&](const Vote& vote) { return squared_error(model, vote); });
    const double squared_cutoff = std::max(4 * typical, least_cutoff * least_cutoff);
    double total = 0, mean[4] = {}, moment[2][4] = {};  // of x, y and the two shifts
    for (const Vote& vote : votes) {
        const double closeness = std::max(0.0, 1 - squared_error(model, vote) / squared_cutoff);
        const double weight = vote.weight * closeness * closeness;
        const double terms[4] = {vote.x, vote.y, vote.shift[0], vote.shift[1]};
        total += weight;
        for (int i = 0; i < 4; ++i) {
            mean[i] += weight * terms[i];
            moment[0][i] += weight * vote.x * terms[i], moment[1][i] += weight * vote.y * terms[i];
        }
    }
    for (double& value : mean) value /= total;
    for (int axis = 0; axis < 2; ++axis)
        for (int i = 0; i < 4; ++i) moment[axis][i] = moment[axis][i] / total - mean[axis] * mean[i];
    const double determinant = moment[0][0] * moment[1][1] - moment[0][1] * moment[0][1];
    if (!(determinant > 64 * (moment[0][0] + moment[1][1]))) return std::nullopt;  // within 8 pixels of one line

    Model next{};
    for (int axis = 0; axis < 2; ++axis) {
        double* row = &next[3 * axis];
        row[0] = (moment[1][1] * moment[0][2 + axis] - moment[0][1] * moment[1][2 + axis]) / determinant;
        row[1] = (moment[0][0] * moment[1][2 + axis] - moment[0][1] * moment[0][2 + axis]) / determinant;
        row[2] = mean[2 + axis] - row[0] * mean[0] - row[1] * mean[1];
    }
    return next;
}

std::optional<Model> fit(const std::vector<Vote>& votes) {
    std::optional<Model> model = Model{};
    for (int axis = 0; axis < 2; ++axis)
        (*model)[3 * axis + 2] = median(votes, [&](const Vote& vote) { return vote.shift[axis]; });
    for (int round = 0; model && round < rounds; ++round) model = refit(votes, *model);
    return model;
}

}  // namespace

std::vector<Link> fit_links(Grid grid, Plane luma) {
    int step = 1;
    while (grid.size() > most_macroblocks * step * step) ++step;
    std::map<int, std::vector<Vote>> by_distance;
    int textured = 0;
    for (int row = step / 2; row < grid.rows; row += step) {
        for (int column = step / 2; column < grid.columns; column += step) {
            if (deviation(luma, 16 * column, 16 * row) < least_texture) continue;
            ++textured;
            // Each macroblock votes with its first partition, from that partition's centre.
            const auto& mb = grid.at(row, column);
            const bool wide = mb.partition == MBCLASS_16X16 || mb.partition == MBCLASS_16X8;
            const bool tall = mb.partition == MBCLASS_16X16 || mb.partition == MBCLASS_8X16;
            for (int list = 0; list < 2; ++list) {
                const int distance = mb.block_distance[list][0];
                if (!distance || (list && distance == mb.block_distance[0][0])) continue;
                const int16_t* mv = mb.block_mv[list][0];
                by_distance[distance].push_back({16 * column + (wide ? 7.5 : 3.5), 16 * row + (tall ? 7.5 : 3.5),
                                                 {mv[0] / 4.0, mv[1] / 4.0}, mb.mb_class == 2 ? irregular_weight : 1});
            }
        }
    }

    std::vector<Link> links;
    for (const auto& [distance, votes] : by_distance) {
        if (votes.size() < fewest_votes || votes.size() < least_share * textured) continue;
        auto model = fit(votes);
        if (!model) continue;
        const auto agreeing = std::count_if(votes.begin(), votes.end(), [&](const Vote& vote) {
            return squared_error(*model, vote) <= agreement * agreement;
        });
        (*model)[0] += 1, (*model)[4] += 1;
        if (agreeing >= least_share * textured) links.push_back({distance, *model, double(agreeing) / textured});
    }
    return links;
}

}  // namespace mbclass::bitstream
