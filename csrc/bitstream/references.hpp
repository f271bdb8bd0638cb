// Follows a decoder's reference pictures (H.264 clause 8.2), to know what each slice's lists hold.
#pragma once

#include "bitstream/syntax.hpp"

namespace mbclass::bitstream {

// A picture that others may refer to.
struct Stored {
    int64_t id;  // negative if the stream lacks it
    int frame_num;
    int32_t order;  // the picture order count

    bool operator==(const Stored& other) const { return id == other.id; }
};

struct Entry {
    Stored picture;
    int64_t order_distance;
    bool long_term;
    Weight weight;
};

struct SliceLists {
    int first_macroblock, list_count, log2_denominator;
    bool implicit_weights;
    std::vector<Entry> lists[2];
};

struct Described {
    Stored picture;
    bool idr, is_reference;
    bool restarts;                   // the order counts begin again here
    std::vector<SliceLists> slices;  // in raster order
};

class ReferenceTracker {
public:
    // Takes the progressive slices of each frame in coding order, at least one. `id` must not be negative.
    Described push(std::vector<SliceHeader> headers, int64_t id);

    // The pictures that later ones may refer to.
    std::vector<int64_t> held() const;

private:
    using Pictures = std::vector<Stored>;

    void reset();
    void fill_gap(const SliceHeader& header);
    int32_t order_of(const SliceHeader& header);
    SliceLists lists_of(const SliceHeader& header, int32_t order);
    Pictures modified(const Pictures& initial, const ListSyntax& syntax, const SliceHeader& header);
    Pictures::iterator numbered(int64_t number, const SliceHeader& header);
    bool is_long(const Stored& picture) const;
    void mark(const SliceHeader& header, Described& current);
    void slide(int room);
    Stored missing(int frame_num = 0, int32_t order = 0) { return {--last_missing_, frame_num, order}; }

    Pictures short_;  // oldest first
    std::map<int64_t, Stored> long_;
    std::optional<int> reference_num_;
    int32_t reference_order_ = 0;
    uint64_t frame_count_ = 0;  // frame_num without its wrapping
    int64_t last_missing_ = 0;
};

}  // namespace mbclass::bitstream
