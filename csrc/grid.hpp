#pragma once

#include "mbclass.h"

namespace mbclass {

// NumPy lets a record's flag hold any byte, which reading it as a bool would make undefined.
inline bool is_set(const bool& flag) { return *reinterpret_cast<const unsigned char*>(&flag) != 0; }

// One frame's borrowed records, in raster order.
struct Grid {
    const mbclass_macroblock* records;
    int rows, columns;

    int size() const { return rows * columns; }
    const mbclass_macroblock& at(int row, int column) const { return records[row * columns + column]; }
    const mbclass_macroblock* begin() const { return records; }
    const mbclass_macroblock* end() const { return records + size(); }
};

}  // namespace mbclass
