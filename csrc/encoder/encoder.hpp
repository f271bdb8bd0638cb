// One x264 encoder with the hook attached. One call at a time.
#pragma once

#include <deque>
#include <exception>
#include <functional>
#include <map>
#include <mutex>
#include <optional>

#include "classes/classes.hpp"
#include "encoder/log.hpp"
#include "encoder/recorder.hpp"
#include "plane.hpp"

namespace mbclass {

struct CodedFrame {
    int index, coding_index;
    char type;
    bool keyframe;
    int64_t pts, dts;
    std::string data;
    std::optional<double> psnr, ssim;               // luma; only with x264's options of the same names
    std::optional<std::pair<double, double>> chroma_psnr;
    std::unique_ptr<mbclass_macroblock[]> records;  // null with the hook off
    std::unique_ptr<int32_t[]> search_work;         // null unless it was asked for
    Tally counts;                                   // of the records
    std::unique_ptr<uint8_t[]> reconstruction;      // luma, at the pictures' size; null without `pixels`
    std::unique_ptr<int32_t[]> distortion;          // likewise
};

// Called before each frame is coded, on the thread that called encode or drain.
using Planner = std::function<FramePlan(int index, int coding_index, char type, bool referenced)>;

class Encoder {
public:
    Encoder(EncoderConfig config, std::shared_ptr<Log> log);  // x264 may still log as it closes
    Encoder(const Encoder&) = delete;

    // After an exception from either, the stream is broken and the encoder must be destroyed.
    // `type` is one of X264_TYPE_*.
    std::optional<CodedFrame> encode(const std::array<Plane, 3>& planes, int64_t pts, int type, const Planner&);
    std::optional<CodedFrame> drain(const Planner&);  // nothing once all frames are out

    std::string headers();
    const x264_param_t& params() const { return params_; }  // as x264 adjusted them
    int width() const { return config_.width; }
    int height() const { return config_.height; }
    int rows() const { return (config_.height + 15) / 16; }
    int columns() const { return (config_.width + 15) / 16; }

private:
    // A picture between going in and coming out; x264 hands it to the hook.
    struct Pending {
        Encoder* encoder;
        int index;
        std::unique_ptr<FrameRecorder> recorder;
        std::unique_ptr<uint8_t[]> luma;  // only with `pixels`
    };

    static void on_frame_start(x264_hook_frame_t* frame);
    static void on_mb_start(x264_hook_mb_start_t* mb);
    static void on_mb_end(const x264_hook_mb_end_t* mb);

    void start_frame(Pending& pending, x264_hook_frame_t& frame);
    Plane padded(const Plane& plane, int width, int height, std::vector<uint8_t>& buffer) const;
    std::optional<CodedFrame> step(x264_picture_t* input, const Planner& planner);

    const EncoderConfig config_;
    const std::shared_ptr<Log> log_;
    x264_param_t params_{};
    int pictures_in_ = 0, frames_out_ = 0;
    bool draining_ = false;
    std::map<int, Pending> pending_;
    std::deque<std::pair<int, MotionField>> reference_motion_;
    std::array<std::vector<uint8_t>, 3> pad_buffers_;
    const Planner* planner_ = nullptr;
    std::exception_ptr hook_failure_;

    // Last, so that x264's threads stop before anything they use is destroyed.
    std::unique_ptr<x264_t, void (*)(x264_t*)> x264_{nullptr, x264_encoder_close};
};

}  // namespace mbclass
