// Blocks that lose their match for one frame only, as a subject's do in a jump cut.
#pragma once

#include <array>

#include "shots/measures.hpp"
#include "shots/strokes.hpp"
#include "shots/thumbnail.hpp"

namespace mbclass::shots {

class Breaks {
public:
    // `missed` is what the scout's vectors leave unexplained.
    void measure(const Reduced& now, const Reduced& before, const BlockMap& missed, const Strokes& strokes,
                 bool portrait, Measures& out);

    // Cartoons hold a drawing for up to three frames, so a break must stand out from that many on either side.
    static constexpr int reach = 3;

    // One kind of difference to the frame before. Index 0 is the latest frame.
    struct History {
        std::array<BlockMap, 2 * reach + 1> own{}, nearby{};
    };

    struct Look {
        BlockMap luma, u, v, edges;
    };

private:
    History missed_, changed_;
    std::array<BlockMap, reach + 1> ink_{};
    Look last_{};
    bool started_ = false;
};

}  // namespace mbclass::shots
