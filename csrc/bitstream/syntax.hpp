// The parts of H.264's parameter sets and slice headers (clause 7.3) that say what a slice may refer to.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace mbclass::bitstream {

struct SequenceSet {
    std::string unit;
    bool has_chroma = true, separate_planes = false, frames_only, adaptive_fields;
    int frame_num_bits, most_references, order_type;
    int order_bits = 0;  // under type 0; the rest are for type 1
    bool order_has_no_deltas = false;
    int64_t non_reference_offset = 0, bottom_field_offset = 0;
    std::vector<int64_t> order_cycle;
};

struct PictureSet {
    std::string unit;
    int sequence_id, list_lengths[2], weighted_b;
    bool has_bottom_order, weighted_p, has_redundancy;
};

// A change to a list, or a memory management control operation.
struct Operation {
    int code;
    int64_t arguments[2];
};

struct Weight {
    int weight, offset;
};

struct ListSyntax {
    std::vector<Operation> changes;
    std::vector<Weight> weights;  // of luma, for each entry
};

struct SliceHeader {
    std::shared_ptr<const SequenceSet> sequence;
    bool idr, is_reference;
    int first_macroblock, frame_num;
    int list_count;   // 0, 1 or 2 for an I, P or B slice
    bool interlaced;  // if so, the rest is not read
    int64_t order, bottom_order;  // the low bits of the picture order count, or under type 1 a correction to it
    ListSyntax lists[2];
    int log2_denominator;
    bool implicit_weights;
    std::vector<Operation> marking;
};

// Keeps the parameter sets that slices name.
class HeaderReader {
public:
    // Nothing for any other kind of NAL unit, and for damage, which the decoder reports.
    std::optional<SliceHeader> read(std::string_view unit);

    // Those in force, in an order that a decoder can read.
    std::vector<std::string> parameter_sets() const;

private:
    SliceHeader read_slice(std::string_view unit) const;

    std::map<int, std::shared_ptr<const SequenceSet>> sequences_;
    std::map<int, PictureSet> pictures_;
};

}  // namespace mbclass::bitstream
