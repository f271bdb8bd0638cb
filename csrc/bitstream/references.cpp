#include "bitstream/references.hpp"

#include <algorithm>
#include <numeric>

namespace mbclass::bitstream {

namespace {

int low_bits(int64_t value, int count) { return int(uint64_t(value) & ((1u << count) - 1)); }

}  // namespace

Described ReferenceTracker::push(std::vector<SliceHeader> headers, int64_t id) {
    std::stable_sort(headers.begin(), headers.end(),
                     [](const auto& a, const auto& b) { return a.first_macroblock < b.first_macroblock; });
    const SliceHeader& first = headers.front();
    if (first.idr)
        reset();
    else
        fill_gap(first);
    Described current{{id, first.frame_num, order_of(first)}, first.idr, first.is_reference, first.idr, {}};
    for (const SliceHeader& header : headers) current.slices.push_back(lists_of(header, current.picture.order));
    if (first.is_reference) mark(first, current);
    return current;
}

std::vector<int64_t> ReferenceTracker::held() const {
    std::vector<int64_t> ids;
    for (const Stored& picture : short_) ids.push_back(picture.id);
    for (const auto& entry : long_) ids.push_back(entry.second.id);
    return ids;
}

void ReferenceTracker::reset() {
    short_.clear(), long_.clear();
    reference_order_ = 0, frame_count_ = 0;
}

// Frames that were lost or left out still take their places.
void ReferenceTracker::fill_gap(const SliceHeader& header) {
    const int bits = header.sequence->frame_num_bits, room = header.sequence->most_references;
    if (!reference_num_ || header.frame_num == *reference_num_) return;
    for (int back = std::min(low_bits(header.frame_num - *reference_num_ - 1, bits), room); back; --back) {
        reference_num_ = low_bits(header.frame_num - back, bits);
        short_.push_back(missing(*reference_num_, reference_order_));
        slide(room);
    }
}

// The sums are unsigned, so that those of a damaged stream wrap.
int32_t ReferenceTracker::order_of(const SliceHeader& header) {
    const SequenceSet& sequence = *header.sequence;
    frame_count_ += low_bits(header.frame_num - int64_t(frame_count_), sequence.frame_num_bits);
    int64_t bottom = header.bottom_order;
    uint64_t top = 2 * frame_count_ - !header.is_reference;
    if (sequence.order_type == 0) {
        const int wrap = 1 << sequence.order_bits, step = low_bits(header.order - reference_order_, sequence.order_bits);
        top = uint64_t(int64_t(reference_order_) + (step <= wrap / 2 ? step : step - wrap));
    } else if (sequence.order_type == 1) {
        const auto& cycle = sequence.order_cycle;
        const auto sum = [&](uint64_t count) { return std::accumulate(cycle.begin(), cycle.begin() + count, uint64_t(0)); };
        const uint64_t references = frame_count_ - (frame_count_ && !header.is_reference);
        top = cycle.empty() ? 0 : references / cycle.size() * sum(cycle.size()) + sum(references % cycle.size());
        top += uint64_t(header.order + (header.is_reference ? 0 : sequence.non_reference_offset));
        bottom += sequence.bottom_field_offset;
    }
    if (header.is_reference) reference_order_ = int32_t(top);
    return int32_t(top + uint64_t(std::min<int64_t>(bottom, 0)));
}

SliceLists ReferenceTracker::lists_of(const SliceHeader& header, int32_t order) {
    Pictures initial[2] = {{short_.rbegin(), short_.rend()}, {}};
    if (header.list_count == 2) {
        for (int list = 0; list < 2; ++list) {
            // The nearest first: in list 0 the earlier pictures lead, and in list 1 the later ones.
            const auto rank = [&](const Stored& one) {
                return std::pair((one.order > order) != list, std::abs(int64_t(one.order) - order));
            };
            initial[list] = short_;
            std::stable_sort(initial[list].begin(), initial[list].end(),
                             [&](const Stored& a, const Stored& b) { return rank(a) < rank(b); });
        }
    }
    for (Pictures& pictures : initial)
        for (const auto& entry : long_) pictures.push_back(entry.second);
    if (initial[1].size() > 1 && initial[0] == initial[1]) std::swap(initial[1][0], initial[1][1]);

    SliceLists slice{header.first_macroblock, header.list_count, header.log2_denominator, header.implicit_weights, {}};
    for (int list = 0; list < header.list_count; ++list) {
        auto& entries = slice.lists[list];
        for (const Stored& one : modified(initial[list], header.lists[list], header))
            entries.push_back({one, int64_t(order) - one.order, is_long(one), header.lists[list].weights[entries.size()]});
    }
    return slice;
}

ReferenceTracker::Pictures ReferenceTracker::modified(const Pictures& initial, const ListSyntax& syntax,
                                                      const SliceHeader& header) {
    Pictures chosen;
    int64_t number = header.frame_num;
    for (const auto& [code, arguments] : syntax.changes) {
        if (code == 2) {
            const auto named = long_.find(arguments[0]);
            chosen.push_back(named == long_.end() ? missing() : named->second);
        } else {
            number += code ? arguments[0] + 1 : -arguments[0] - 1;
            const auto named = numbered(number, header);
            chosen.push_back(named == short_.end() ? missing() : *named);
        }
    }
    for (const Stored& one : initial)
        if (!std::count(chosen.begin(), chosen.end(), one)) chosen.push_back(one);
    chosen.resize(std::min(chosen.size(), syntax.weights.size()));
    return chosen;
}

// The latest of that frame_num.
ReferenceTracker::Pictures::iterator ReferenceTracker::numbered(int64_t number, const SliceHeader& header) {
    const int frame_num = low_bits(number, header.sequence->frame_num_bits);
    for (auto one = short_.end(); one != short_.begin();)
        if ((--one)->frame_num == frame_num) return one;
    return short_.end();
}

bool ReferenceTracker::is_long(const Stored& picture) const {
    return std::any_of(long_.begin(), long_.end(), [&](const auto& entry) { return entry.second == picture; });
}

void ReferenceTracker::mark(const SliceHeader& header, Described& current) {
    Stored& picture = current.picture;
    for (const auto& [code, arguments] : header.marking) {
        if (code == 1 || code == 3) {
            const auto named = numbered(header.frame_num - arguments[0] - 1, header);
            if (named == short_.end()) continue;
            if (code == 3) long_[arguments[1] % 16] = *named;
            short_.erase(named);
        } else if (code == 2) {
            long_.erase(arguments[0]);
        } else if (code == 4) {
            long_.erase(long_.lower_bound(arguments[0]), long_.end());
        } else if (code == 5) {
            reset();
            picture.frame_num = picture.order = 0, current.restarts = true;
        } else {
            long_[arguments[0] % 16] = picture;
        }
    }
    if (!is_long(picture)) short_.push_back(picture);
    reference_num_ = picture.frame_num;
    slide(header.sequence->most_references);
}

void ReferenceTracker::slide(int room) {
    const int count = int(short_.size());
    short_.erase(short_.begin(), short_.begin() + std::clamp(count + int(long_.size()) - room, 0, count));
}

}  // namespace mbclass::bitstream
