#include "motion/series.hpp"

#include <algorithm>
#include <cstddef>
#include <limits>

namespace mbclass::motion {
namespace {

int mirrored(int row, int rows) {
    if (row >= 0 && row < rows) return row;
    const int folded = (row % (2 * rows) + 2 * rows) % (2 * rows);
    return folded < rows ? folded : 2 * rows - 1 - folded;
}

// Puts `fresh` in the place of `stale`, and keeps the order. It stays in bounds even among NaNs.
void exchange_sorted(std::vector<double>& sorted, double stale, double fresh) {
    size_t place = 0;
    while (place + 1 < sorted.size() && sorted[place] < stale) ++place;
    for (; place > 0 && sorted[place - 1] > fresh; --place) sorted[place] = sorted[place - 1];
    for (; place + 1 < sorted.size() && sorted[place + 1] < fresh; ++place) sorted[place] = sorted[place + 1];
    sorted[place] = fresh;
}

}  // namespace

void running_median(const Table& table, int taps, int stride, double* medians) {
    constexpr double kUnfilled = std::numeric_limits<double>::infinity();
    const size_t columns = static_cast<size_t>(table.columns);
    std::vector<double> window;
    for (size_t column = 0; column < columns; ++column) {
        const auto at = [&](int row) { return table.values[mirrored(row, table.rows) * columns + column]; };
        for (int first = 0; first < std::min(stride, table.rows); ++first) {
            window.assign(2 * taps + 1, kUnfilled);
            for (int tap = -taps; tap <= taps; ++tap) exchange_sorted(window, kUnfilled, at(first + tap * stride));
            for (int row = first; row < table.rows; row += stride) {
                medians[row * columns + column] = window[taps];
                exchange_sorted(window, at(row - taps * stride), at(row + (taps + 1) * stride));
            }
        }
    }
}

std::vector<int> cheapest_states(const Table& costs, int before) {
    const size_t rows = static_cast<size_t>(costs.rows), states = static_cast<size_t>(costs.columns);
    // Row r has the least totals up to, and not with, row r of the costs.
    std::vector<double> totals((rows + 1) * states, before < 0 ? 0 : std::numeric_limits<double>::infinity());
    if (before >= 0) totals[before] = 0;
    const auto cheapest = [&](size_t row) {
        return std::min_element(&totals[row * states], &totals[row * states] + states);
    };
    for (size_t row = 0; row < rows; ++row) {
        const double limit = *cheapest(row) + 1;
        for (size_t i = row * states; i < (row + 1) * states; ++i)
            totals[i + states] = std::min(totals[i], limit) + costs.values[i];
    }

    std::vector<int> path(rows);
    std::ptrdiff_t state = cheapest(rows) - &totals[rows * states];
    for (size_t row = rows; row-- > 0;) {
        path[row] = static_cast<int>(state);
        const double *line = &totals[row * states], *least = cheapest(row);
        if (line[state] > *least + 1) state = least - line;
    }
    return path;
}

}  // namespace mbclass::motion
