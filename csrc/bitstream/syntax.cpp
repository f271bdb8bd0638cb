#include "bitstream/syntax.hpp"

#include <algorithm>

namespace mbclass::bitstream {

namespace {

enum UnitType { slice = 1, idr_slice = 5, sequence_set = 7, picture_set = 8 };

constexpr int profiles_with_formats[] = {44, 83, 86, 100, 110, 118, 122, 128, 134, 135, 138, 139, 144, 244};
constexpr int lists_by_slice_type[] = {1, 2, 0, 1, 0};
constexpr int marking_arguments[] = {0, 1, 1, 2, 1, 0, 1};
constexpr size_t longest_slice_header = 1024;  // bytes, with full weight tables

// A header ends early or holds a value that the standard forbids.
struct Damaged {};

// The payload of a NAL unit.
class Bits {
public:
    explicit Bits(std::string_view unit) : rest_(unit.substr(1)) {}

    bool flag() {
        if (!left_) {
            byte_ = next_byte();
            if (zeros_ >= 2 && byte_ == 3) byte_ = next_byte(), zeros_ = 0;  // emulation prevention
            zeros_ = byte_ ? 0 : zeros_ + 1, left_ = 8;
        }
        return byte_ >> --left_ & 1;
    }

    int64_t fixed(int count) {
        int64_t value = 0;
        while (count--) value = 2 * value + flag();
        return value;
    }

    // An Exp-Golomb code.
    int64_t code() {
        int zeros = 0;
        while (!flag())
            if (++zeros > 32) throw Damaged{};
        return (int64_t(1) << zeros) - 1 + fixed(zeros);
    }

    int up_to(int largest) {
        const int64_t value = code();
        if (value > largest) throw Damaged{};
        return int(value);
    }

    static int64_t with_sign(int64_t code) { return code % 2 ? (code + 1) / 2 : -code / 2; }
    int64_t signed_code() { return with_sign(code()); }

    void skip_codes(int count) {
        while (count--) code();
    }

private:
    int next_byte() {
        if (rest_.empty()) throw Damaged{};
        const int byte = uint8_t(rest_[0]);
        rest_.remove_prefix(1);
        return byte;
    }

    std::string_view rest_;
    int byte_ = 0, left_ = 0, zeros_ = 0;
};

void read_format(Bits& bits, SequenceSet& set) {
    const int chroma_format = bits.up_to(3);
    set.separate_planes = chroma_format == 3 && bits.flag();
    set.has_chroma = chroma_format > 0 && !set.separate_planes;
    bits.up_to(6), bits.code(), bits.flag();  // luma depth, chroma depth, lossless
    const int matrices = bits.flag() ? (chroma_format == 3 ? 12 : 8) : 0;
    for (int matrix = 0; matrix < matrices; ++matrix) {
        int64_t scale = 8;
        for (int left = bits.flag() ? (matrix < 6 ? 16 : 64) : 0; left && scale; --left)
            scale = (scale + bits.signed_code()) % 256;
    }
}

std::pair<int, SequenceSet> read_sequence(std::string_view unit) {
    Bits bits(unit);
    SequenceSet set{};
    set.unit = unit;
    const int profile = int(bits.fixed(24) >> 16), id = bits.up_to(31);
    if (std::count(std::begin(profiles_with_formats), std::end(profiles_with_formats), profile)) read_format(bits, set);
    set.frame_num_bits = bits.up_to(12) + 4;
    set.order_type = bits.up_to(2);
    if (set.order_type == 0) {
        set.order_bits = bits.up_to(12) + 4;
    } else if (set.order_type == 1) {
        set.order_has_no_deltas = bits.flag();
        set.non_reference_offset = bits.signed_code();
        set.bottom_field_offset = bits.signed_code();
        for (int left = bits.up_to(255); left; --left) set.order_cycle.push_back(bits.signed_code());
    }
    set.most_references = std::max(bits.up_to(16), 1);
    bits.flag(), bits.skip_codes(2);  // gaps allowed, width, height
    set.frames_only = bits.flag();
    set.adaptive_fields = !set.frames_only && bits.flag();
    return {id, std::move(set)};
}

std::pair<int, PictureSet> read_picture(std::string_view unit) {
    Bits bits(unit);
    PictureSet set{};
    set.unit = unit;
    const int id = bits.up_to(255);
    set.sequence_id = bits.up_to(31);
    bits.flag();  // CABAC
    set.has_bottom_order = bits.flag();
    bits.up_to(0);  // slice groups, which FFmpeg does not decode
    for (int& length : set.list_lengths) length = bits.up_to(31) + 1;
    set.weighted_p = bits.flag();
    set.weighted_b = int(bits.fixed(2));
    bits.skip_codes(3), bits.fixed(2);  // quantisers, deblocking, constrained intra
    set.has_redundancy = bits.flag();
    return {id, std::move(set)};
}

void read_order(Bits& bits, const PictureSet& picture, SliceHeader& header) {
    const SequenceSet& sequence = *header.sequence;
    if (sequence.order_type == 2 || sequence.order_has_no_deltas) return;
    header.order = sequence.order_type ? bits.signed_code() : bits.fixed(sequence.order_bits);
    if (picture.has_bottom_order) header.bottom_order = bits.signed_code();
}

void read_lists(Bits& bits, const PictureSet& picture, SliceHeader& header) {
    const int count = header.list_count;
    if (count == 2) bits.flag();  // spatial direct
    const bool overridden = count && bits.flag();
    for (int list = 0; list < count; ++list)
        header.lists[list].weights.assign(size_t(overridden ? bits.up_to(31) + 1 : picture.list_lengths[list]), {1, 0});
    for (int list = 0; list < count; ++list)
        if (bits.flag())
            for (int code; (code = bits.up_to(3)) != 3;) header.lists[list].changes.push_back({code, {bits.code(), 0}});
}

void read_weights(Bits& bits, SliceHeader& header) {
    const bool has_chroma = header.sequence->has_chroma;
    const auto number = [&] { return int(Bits::with_sign(bits.up_to(256))); };
    header.log2_denominator = bits.up_to(7);
    if (has_chroma) bits.code();
    for (ListSyntax& list : header.lists) {
        for (Weight& entry : list.weights) {
            entry = bits.flag() ? Weight{number(), number()} : Weight{1 << header.log2_denominator, 0};
            if (has_chroma && bits.flag()) bits.skip_codes(4);
        }
    }
}

void read_marking(Bits& bits, SliceHeader& header) {
    if (header.idr) {
        if (bits.fixed(2) & 1) header.marking.push_back({6, {}});
    } else if (header.is_reference && bits.flag()) {
        while (const int code = bits.up_to(6)) {
            Operation& operation = header.marking.emplace_back(Operation{code, {}});
            for (int at = 0; at < marking_arguments[code]; ++at) operation.arguments[at] = bits.code();
        }
    }
}

}  // namespace

std::optional<SliceHeader> HeaderReader::read(std::string_view unit) {
    const int type = unit.empty() ? 0 : unit[0] & 31;
    try {
        if (type == slice || type == idr_slice) return read_slice(unit);
        if (type == sequence_set) {
            auto [id, set] = read_sequence(unit);
            sequences_[id] = std::make_shared<const SequenceSet>(std::move(set));
        } else if (type == picture_set) {
            auto [id, set] = read_picture(unit);
            pictures_[id] = std::move(set);
        }
    } catch (const Damaged&) {
    }
    return std::nullopt;
}

std::vector<std::string> HeaderReader::parameter_sets() const {
    std::vector<std::string> units;
    for (const auto& entry : sequences_) units.push_back(entry.second->unit);
    for (const auto& entry : pictures_) units.push_back(entry.second.unit);
    return units;
}

SliceHeader HeaderReader::read_slice(std::string_view unit) const {
    Bits bits(unit.substr(0, longest_slice_header));
    SliceHeader header{};
    header.idr = (unit[0] & 31) == idr_slice, header.is_reference = uint8_t(unit[0]) >> 5;
    header.first_macroblock = bits.up_to(1 << 20);
    header.list_count = lists_by_slice_type[bits.up_to(9) % 5];
    const auto named = pictures_.find(bits.up_to(255));
    if (named == pictures_.end() || !sequences_.count(named->second.sequence_id)) throw Damaged{};
    const PictureSet& picture = named->second;
    const SequenceSet& sequence = *(header.sequence = sequences_.at(picture.sequence_id));
    if (sequence.separate_planes) bits.fixed(2);
    header.frame_num = int(bits.fixed(sequence.frame_num_bits));
    header.interlaced = sequence.adaptive_fields || (!sequence.frames_only && bits.flag());
    if (header.interlaced) return header;
    if (header.idr) bits.code();
    read_order(bits, picture, header);
    if (picture.has_redundancy) bits.code();
    read_lists(bits, picture, header);
    header.implicit_weights = header.list_count == 2 && picture.weighted_b == 2;
    if (header.list_count == 2 ? picture.weighted_b == 1 : header.list_count && picture.weighted_p) read_weights(bits, header);
    read_marking(bits, header);
    return header;
}

}  // namespace mbclass::bitstream
