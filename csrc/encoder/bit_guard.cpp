#include "encoder/bit_guard.hpp"

#include <algorithm>
#include <cmath>

namespace mbclass {

namespace {

constexpr int emergency_qp = 69;  // x264 drops more of the residual from 52 on, and all of it here
constexpr double qp_per_halved_bits = 6;
// The rest pays for the macroblocks that still follow when the aim is reached, and for the escapes in the stream.
constexpr double aimed_share = 0.85;
// Of a small limit, that rest would not pay for the one macroblock that passes the aim.
constexpr double least_spare_bits = 512;
// A macroblock's mode and vectors do not shrink with the QP, so so much is kept back for each.
constexpr double least_bits = 12;
// A slice's start code, NAL header and trailing bits.
constexpr int slice_framing_bits = 48;

}  // namespace

BitGuard::BitGuard(int64_t most_bits, int slices, int rows, int columns)
    : macroblocks_(size_t(rows) * columns),
      memory_(std::max(2 * columns, rows * columns / 8)),
      most_bits_(most_bits),
      expected_slices_(slices),
      macroblocks_left_(rows * columns) {}

int BitGuard::start(int position, int qp, int header_bits) {
    const std::lock_guard lock(mutex_);
    Coded& coded = macroblocks_[position];
    if (coded.bits >= 0) spent_bits_ -= coded.bits, ++macroblocks_left_;
    slices_ += (header_bits > 0) - coded.begins_slice;
    coded = {-1, 0, header_bits > 0};
    slice_bits_ = std::max(slice_bits_, header_bits + slice_framing_bits);
    const double room = double(most_bits_) - double(slice_bits_) * std::max(slices_, expected_slices_);
    const double bits_left = std::min(aimed_share * room, room - least_spare_bits) - double(spent_bits_);
    const int highest = emergency_qp - qp;
    if (bits_left <= 0) return coded.rise = highest;
    const double share = bits_left / macroblocks_left_;
    const double allowed = std::max(share - least_bits, share / 2);
    // The first few macroblocks count as part of a row that fits.
    const double doubt = std::max(memory_ / 4 - recent_count_, 0.);
    const double wanted = (recent_bits_ + doubt * allowed) / (recent_count_ + doubt);
    if (wanted > allowed) coded.rise = std::min(int(qp_per_halved_bits * std::log2(wanted / allowed)), highest);
    return coded.rise;
}

void BitGuard::end(int position, int bits) {
    const std::lock_guard lock(mutex_);
    Coded& coded = macroblocks_[position];
    coded.bits = bits;
    spent_bits_ += bits, --macroblocks_left_;
    const double fade = 1 - 1 / memory_;
    recent_bits_ = fade * recent_bits_ + bits * (coded.rise ? std::exp2(coded.rise / qp_per_halved_bits) : 1);
    recent_count_ = fade * recent_count_ + 1;
}

}  // namespace mbclass
