#include "encoder/recorder.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <stdexcept>

namespace mbclass {

namespace {

constexpr int max_qp = 51;
// A generous guess. The caller may put the stream's headers before its first frame.
constexpr int stream_header_bits = 512;
constexpr mbclass_search widest_search{1024, 11, 4};

// x264's enum mb_class_e, in order.
constexpr mbclass_type types[] = {
    MBCLASS_I_4X4, MBCLASS_I_8X8, MBCLASS_I_16X16, MBCLASS_I_PCM, MBCLASS_P, MBCLASS_P, MBCLASS_P_SKIP,
    MBCLASS_B_DIRECT, MBCLASS_B, MBCLASS_B, MBCLASS_B, MBCLASS_B, MBCLASS_B, MBCLASS_B, MBCLASS_B, MBCLASS_B,
    MBCLASS_B, MBCLASS_B, MBCLASS_B_SKIP};

// The end of x264's enum mb_partition_e.
constexpr int first_partition = 13;
constexpr mbclass_partition partitions[] = {MBCLASS_8X8, MBCLASS_16X8, MBCLASS_8X16, MBCLASS_16X16};

bool is_valid(const mbclass_search& search) {
    const auto [range, subme, side] = search;
    return range >= 0 && range <= widest_search.search_range && subme >= 0 && subme <= widest_search.subme &&
           (side == 4 || side == 8 || side == 16);
}

// The length of a signed Exp-Golomb code.
int vector_bits(int difference) { return 2 * (31 - __builtin_clz(2 * std::abs(difference) + 1)) + 1; }

int match_cost(const x264_hook_mb_start_t& mb, int x, int y) {
    const int sad = mb.sad(mb.source, mb.i_source_stride, mb.reference + y * mb.i_reference_stride + x,
                           mb.i_reference_stride);
    return sad + mb.i_lambda * (vector_bits(4 * x - mb.pmv[0]) + vector_bits(4 * y - mb.pmv[1]));
}

int whole_pixel_pmv(const x264_hook_mb_start_t& mb, int axis) {
    const int lowest = (mb.mv_min[axis] + 3) >> 2, highest = mb.mv_max[axis] >> 2;
    return std::min(std::max((mb.pmv[axis] + 2) >> 2, lowest), highest);
}

int16_t rescale(int component, int from_distance, int to_distance) {
    if (from_distance == to_distance || from_distance == 0) return static_cast<int16_t>(component);
    const long scaled = std::lround(double(component) * to_distance / from_distance);
    return static_cast<int16_t>(std::clamp<long>(scaled, INT16_MIN, INT16_MAX));
}

}  // namespace

FrameRecorder::FrameRecorder(const EncoderConfig& config, int index, char type, int coded_rows, int columns)
    : config_(config),
      index_(index),
      type_(type),
      rows_(coded_rows),
      columns_(columns),
      records_(new mbclass_macroblock[size_t(coded_rows) * columns]),
      search_work_(config.search_work ? new int32_t[size_t(coded_rows) * columns] : nullptr),
      motion_(new FinalVector[size_t(coded_rows) * columns]) {}

void FrameRecorder::predict_from(MotionField motion, int distance) {
    reference_motion_ = std::move(motion);
    reference_distance_ = distance;
}

void FrameRecorder::steer(FramePlan plan, const x264_hook_frame_t& frame) {
    plan_ = std::move(plan);
    // Interlaced coding may add a row below the picture.
    if (!plan_.offsets.empty()) plan_.offsets.resize(size_t(rows_) * columns_);
    if (!plan_.search.empty()) plan_.search.resize(size_t(rows_) * columns_, widest_search);
    if (plan_.max_bits >= 0) {
        const int64_t bits = plan_.max_bits - frame.i_header_bits - (frame.i_coded ? 0 : stream_header_bits);
        const int64_t full_slices = frame.i_slice_max_size ? plan_.max_bits / 8 / frame.i_slice_max_size : 0;
        guard_.emplace(bits, int(std::min<int64_t>(frame.i_slices + full_slices, rows_ * columns_)), rows_, columns_);
    }
    if (may_choose_qp() || plan_.qp >= 0 || !plan_.search.empty())
        slice_is_steered_.assign(size_t(rows_) * columns_, plan_.qp >= 0);
}

void FrameRecorder::start(x264_hook_mb_start_t& mb) {
    const int position = mb.i_y * columns_ + mb.i_x;
    // By now the encoder's own data has pushed all of this out of the cache.
    const int ahead = std::min(position + 2, rows_ * columns_ - 1);
    __builtin_prefetch(&records_[ahead].init_cost, 1);
    __builtin_prefetch(&records_[ahead].ref, 1);
    __builtin_prefetch(&motion_[ahead], 1);

    auto& record = records_[position];
    record.field = mb.b_field;
    record.intra_refresh = mb.b_intra_refresh;
    record.qp_steered = false;
    if (reference_motion_) {
        __builtin_prefetch(&reference_motion_[ahead]);
        measure(mb, record);
    } else {
        record.init_cost = record.pmv_distance = record.cost_lambda = record.mb_class = 0;
        record.pmv[0] = record.pmv[1] = record.prev_mv[0] = record.prev_mv[1] = 0;
    }
    if (slice_is_steered_.empty()) return;
    decide(mb, record);
    record.qp_steered = mb.i_qp >= 0;
}

void FrameRecorder::measure(const x264_hook_mb_start_t& mb, mbclass_macroblock& record) const {
    const int x = whole_pixel_pmv(mb, 0), y = whole_pixel_pmv(mb, 1);
    record.init_cost = match_cost(mb, 0, 0);
    if (x || y) record.init_cost = std::min(record.init_cost, match_cost(mb, x, y));
    record.cost_lambda = static_cast<uint8_t>(std::min(mb.i_lambda, 255));
    record.pmv[0] = mb.pmv[0];
    record.pmv[1] = static_cast<int16_t>(mb.pmv[1] * (1 + mb.b_field));
    record.pmv_distance = static_cast<int16_t>(reference_distance_);
    const FinalVector& previous = reference_motion_[mb.i_y * columns_ + mb.i_x];
    for (int axis = 0; axis < 2; ++axis)
        record.prev_mv[axis] = rescale(previous.mv[axis], previous.distance, reference_distance_);
    record.mb_class = classify(record, config_.thresholds);
}

void FrameRecorder::decide(x264_hook_mb_start_t& mb, const mbclass_macroblock& record) {
    const int position = mb.i_y * columns_ + mb.i_x;
    const int base = plan_.qp >= 0 ? plan_.qp : mb.i_planned_qp;
    int offset = plan_.offsets.empty() ? 0 : plan_.offsets[position];
    mbclass_search search = plan_.search.empty() ? widest_search : plan_.search[position];
    if (config_.qp_hook) {
        const mbclass_hook_input input{index_, mb.i_x, mb.i_y, record.init_cost, record.mb_class,
                                       std::clamp(base + offset, 0, max_qp), {record.pmv[0], record.pmv[1]}, type_,
                                       &search};
        const int extra = config_.qp_hook(&input, config_.qp_hook_data);
        if (extra < -max_qp || extra > max_qp)
            bad_offset_ = extra;
        else
            offset += extra;
    }
    mb.b_limited = is_valid(search);
    if (!mb.b_limited) bad_search_ = true;
    mb.i_range = search.search_range, mb.i_subme = search.subme, mb.i_min_partition = search.min_partition;

    const int qp = std::clamp(base + offset, 0, max_qp);
    const int rise = guard_ ? guard_->start(position, qp, mb.i_slice_header_bits) : 0;
    // x264 rounds a QP to its neighbour's when they differ by 1. That must survive a hook that does nothing,
    // and must stop once a neighbour may have been steered.
    uint8_t& steered = slice_is_steered_[mb.i_slice_first_mb];
    steered |= offset || rise;
    mb.i_qp = steered ? qp + rise : -1;
}

void FrameRecorder::check_hook() const {
    const std::string frame = " in frame " + std::to_string(index_);
    if (bad_offset_)
        throw std::invalid_argument("the macroblock hook returned the QP offset " + std::to_string(bad_offset_) + frame +
                                    "; it must be from -51 to 51");
    if (bad_search_)
        throw std::invalid_argument("the macroblock hook set a wrong limit on the search" + frame +
                                    "; search_range must be from 0 to 1024, subme from 0 to 11, and min_partition 4, "
                                    "8 or 16");
}

void FrameRecorder::end(const x264_hook_mb_end_t& mb) {
    const int position = mb.i_y * columns_ + mb.i_x;
    auto& record = records_[position];
    record.type = types[mb.i_type];
    record.intra = record.type <= MBCLASS_I_PCM;
    record.skip = record.type == MBCLASS_P_SKIP || record.type == MBCLASS_B_SKIP;
    record.partition = record.intra ? MBCLASS_UNPARTITIONED : partitions[mb.i_partition - first_partition];
    record.qp = static_cast<uint8_t>(mb.i_qp);
    record.bits = mb.i_bits;
    record.coded = mb.b_coded;
    record.sum_red = mb.i_residual_sum;
    if (search_work_) search_work_[position] = mb.i_search_work;
    if (guard_) guard_->end(position, mb.i_bits);
    const int list = mb.ref[0][0] < 0;
    const FinalVector first{{mb.mv[list][0][0], static_cast<int16_t>(mb.mv[list][0][1] * (1 + record.field))},
                            mb.distance[list][0]};
    motion_[position] = first;
    record.ref = mb.ref[list][0];
    record.ref_distance = first.distance;
    record.mv[0] = first.mv[0], record.mv[1] = first.mv[1];
    if (!config_.block_vectors) return;

    std::memcpy(record.block_ref, mb.ref, sizeof record.block_ref);
    std::memcpy(record.block_distance, mb.distance, sizeof record.block_distance);
    std::memcpy(record.block_mv, mb.mv, sizeof record.block_mv);
    if (record.field)
        for (auto& vectors : record.block_mv)
            for (auto& vector : vectors) vector[1] = static_cast<int16_t>(vector[1] * 2);
}

}  // namespace mbclass
