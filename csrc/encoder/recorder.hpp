// The macroblock side of the hook: fills one frame's records and applies its plan.
#pragma once

#include <atomic>
#include <memory>
#include <optional>
#include <vector>

#include "encoder/bit_guard.hpp"
#include "encoder/params.hpp"

namespace mbclass {

// What later frames need of a reference frame. Kept apart from the records, which users may change or free.
struct FinalVector {
    int16_t mv[2];
    int16_t distance;
};
using MotionField = std::shared_ptr<FinalVector[]>;

struct FramePlan {
    int qp = -1;                         // -1 leaves it to x264
    std::vector<int8_t> offsets;         // one per macroblock, or none
    std::vector<mbclass_search> search;  // likewise
    int64_t max_bits = -1;               // -1 is no limit
};

class FrameRecorder {
public:
    FrameRecorder(const EncoderConfig& config, int index, char type, int coded_rows, int columns);

    void predict_from(MotionField motion, int distance);
    void steer(FramePlan plan, const x264_hook_frame_t& frame);
    bool may_choose_qp() const { return config_.qp_hook || !plan_.offsets.empty() || guard_; }

    // These run on x264's threads; calls for different macroblocks may overlap.
    void start(x264_hook_mb_start_t& mb);
    void end(const x264_hook_mb_end_t& mb);

    const MotionField& motion() const { return motion_; }
    std::unique_ptr<mbclass_macroblock[]> take_records() { return std::move(records_); }
    std::unique_ptr<int32_t[]> take_search_work() { return std::move(search_work_); }
    // Throws std::invalid_argument if the native hook gave a value that is out of range.
    void check_hook() const;

private:
    void measure(const x264_hook_mb_start_t& mb, mbclass_macroblock& record) const;
    void decide(x264_hook_mb_start_t& mb, const mbclass_macroblock& record);

    const EncoderConfig& config_;
    const int index_;
    const char type_;
    const int rows_, columns_;
    std::unique_ptr<mbclass_macroblock[]> records_;
    std::unique_ptr<int32_t[]> search_work_;
    MotionField motion_, reference_motion_;
    int reference_distance_ = 0;
    FramePlan plan_;
    std::optional<BitGuard> guard_;
    std::vector<uint8_t> slice_is_steered_;  // by the slice's first macroblock
    std::atomic<int> bad_offset_{0};
    std::atomic<bool> bad_search_{false};
};

}  // namespace mbclass
