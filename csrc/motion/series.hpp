// The camera tracker's two loops over frames. Tables are row after row, without gaps.
#pragma once

#include <vector>

namespace mbclass::motion {

struct Table {
    const double* values;
    int rows, columns;
};

// Each column's median over `taps` rows either side that lie `stride` apart. The table is mirrored at its ends.
void running_median(const Table& table, int taps, int stride, double* medians);

// The sequence of columns with the least sum of `costs`, where a switch costs 1 (Viterbi). It follows a row in column
// `before`, unless that is negative.
std::vector<int> cheapest_states(const Table& costs, int before);

}  // namespace mbclass::motion
