// A frame's counts as the fields of mbclass.model.frame.Tally.
#pragma once

#include "bindings/arrays.hpp"
#include "classes/classes.hpp"

namespace mbclass {

inline py::tuple tuple_of(const Tally& tally) {
    const auto from_class_1 = [&](const std::array<int, 256>& counts) {
        py::tuple result(tally.highest_class);
        for (int i = 0; i < tally.highest_class; ++i) result[i] = counts[i + 1];
        return result;
    };
    return py::make_tuple(from_class_1(tally.classes), from_class_1(tally.refreshed_classes), tally.intra,
                          tally.refreshed, tally.qp_sum);
}

}  // namespace mbclass
