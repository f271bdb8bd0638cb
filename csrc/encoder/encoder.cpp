#include "encoder/encoder.hpp"

#include <algorithm>
#include <cstring>
#include <stdexcept>

#include "encoder/pixels.hpp"

namespace mbclass {

namespace {

// The first reference is at most one run of B-frames and its references back in coding order.
constexpr size_t kept_motion_fields = 18;

char type_letter(int x264_type) { return IS_X264_TYPE_I(x264_type) ? 'I' : IS_X264_TYPE_B(x264_type) ? 'B' : 'P'; }

}  // namespace

Encoder::Encoder(EncoderConfig config, std::shared_ptr<Log> log) : config_(std::move(config)), log_(std::move(log)) {
    Params params(config_);
    params.value.pf_log = Log::receive;
    params.value.p_log_private = log_.get();
    // x264 measures distortion only at the level where it would print it.
    const bool measures = params.value.analyse.b_psnr || params.value.analyse.b_ssim;
    params.value.i_log_level = measures ? X264_LOG_INFO : X264_LOG_WARNING;
    auto& hook = params.value.hook;
    if (config_.hook)
        hook = {on_frame_start, on_mb_start, on_mb_end, config_.residual, config_.block_vectors, hook.b_any_qp, 0};
    hook.i_frames_before = config_.first_index;

    {
        // Opening an encoder rewrites x264's global tables.
        static std::mutex opening;
        const std::lock_guard lock(opening);
        x264_.reset(x264_encoder_open(&params.value));
    }
    if (!x264_) throw std::invalid_argument("x264 refused the settings: " + log_->cause_of_failure());
    x264_encoder_parameters(x264_.get(), &params_);
}

std::optional<CodedFrame> Encoder::encode(const std::array<Plane, 3>& planes, int64_t pts, int type,
                                          const Planner& planner) {
    if (draining_) throw std::runtime_error("the encoder was flushed and takes no more pictures");
    x264_picture_t input;
    x264_picture_init(&input);
    input.img.i_csp = X264_CSP_I420;
    input.img.i_plane = 3;
    for (int i = 0; i < 3; ++i) {
        const int shift = i > 0;
        if (planes[i].width != (config_.width + shift) >> shift || planes[i].height != (config_.height + shift) >> shift)
            throw std::invalid_argument("a plane does not have the encoder's size");
        const Plane plane = padded(planes[i], params_.i_width >> shift, params_.i_height >> shift, pad_buffers_[i]);
        input.img.plane[i] = const_cast<uint8_t*>(plane.data);
        input.img.i_stride[i] = static_cast<int>(plane.stride);
    }
    input.i_pts = pts;
    input.i_type = type;
    if (type != X264_TYPE_AUTO && type != X264_TYPE_IDR) log_->skips_frame_types = true;
    input.i_pic_struct = config_.pic_struct;
    const int index = config_.first_index + pictures_in_++;
    Pending pending{this, index, nullptr, config_.pixels ? packed(planes[0]) : nullptr};
    input.opaque = &pending_.emplace(index, std::move(pending)).first->second;
    return step(&input, planner);
}

std::optional<CodedFrame> Encoder::drain(const Planner& planner) {
    draining_ = true;
    while (x264_encoder_delayed_frames(x264_.get()) > 0)
        if (auto frame = step(nullptr, planner)) return frame;
    return std::nullopt;
}

// Repeats the last column and row up to the coded size. Also copies a plane whose stride x264 cannot take.
Plane Encoder::padded(const Plane& plane, int width, int height, std::vector<uint8_t>& buffer) const {
    if (plane.width == width && plane.height == height && plane.stride >= width && plane.stride <= INT32_MAX / height)
        return plane;
    buffer.resize(size_t(width) * height);
    for (int y = 0; y < height; ++y) {
        const uint8_t* source = plane.row(std::min(y, plane.height - 1));
        uint8_t* row = &buffer[size_t(y) * width];
        std::memcpy(row, source, plane.width);
        std::fill(row + plane.width, row + width, source[plane.width - 1]);
    }
    return {buffer.data(), width, height, width};
}

std::optional<CodedFrame> Encoder::step(x264_picture_t* input, const Planner& planner) {
    x264_nal_t* nals = nullptr;
    int nal_count = 0;
    x264_picture_t output;
    x264_picture_init(&output);
    planner_ = &planner;
    log_->begin_call();
    const int size = x264_encoder_encode(x264_.get(), &nals, &nal_count, input, &output);
    if (hook_failure_) std::rethrow_exception(hook_failure_);
    if (size < 0) throw std::runtime_error("x264 failed: " + log_->cause_of_failure());
    if (size == 0) return std::nullopt;

    auto pending = pending_.extract(static_cast<Pending*>(output.opaque)->index);
    const int coding_index = config_.first_index + frames_out_++;
    CodedFrame frame{pending.key(), coding_index, type_letter(output.i_type), bool(output.b_keyframe), output.i_pts,
                     output.i_dts, {nals[0].p_payload, nals[0].p_payload + size}, {}, {}, {}, nullptr, nullptr, {},
                     nullptr, nullptr};
    if (params_.analyse.b_psnr) {
        frame.psnr = output.prop.f_psnr[0];
        frame.chroma_psnr = {output.prop.f_psnr[1], output.prop.f_psnr[2]};
    }
    if (params_.analyse.b_ssim) frame.ssim = output.prop.f_ssim;
    if (const auto& luma = pending.mapped().luma) {
        const Plane decoded{output.img.plane[0], width(), height(), output.img.i_stride[0]};
        frame.reconstruction = packed(decoded);
        frame.distortion = squared_errors({luma.get(), width(), height(), width()}, decoded);
    }
    if (const auto& recorder = pending.mapped().recorder) {
        recorder->check_hook();
        frame.records = recorder->take_records();
        frame.search_work = recorder->take_search_work();
        frame.counts = tally({frame.records.get(), rows(), columns()});
    }
    return frame;
}

void Encoder::start_frame(Pending& pending, x264_hook_frame_t& frame) {
    const char type = type_letter(frame.i_type);
    const bool paired_rows = params_.b_interlaced || params_.b_fake_interlaced;
    const int coded_rows = paired_rows ? (rows() + 1) / 2 * 2 : rows();
    auto recorder = std::make_unique<FrameRecorder>(config_, pending.index, type, coded_rows, columns());
    for (const auto& [index, motion] : reference_motion_)
        if (frame.i_ref_frame >= 0 && index == config_.first_index + frame.i_ref_frame)
            recorder->predict_from(motion, pending.index - index);

    const int coding_index = config_.first_index + frame.i_coded;
    FramePlan plan = *planner_ ? (*planner_)(pending.index, coding_index, type, frame.b_referenced) : FramePlan{};
    frame.i_qp = plan.qp;
    recorder->steer(std::move(plan), frame);
    frame.b_variable_qp = recorder->may_choose_qp();

    if (frame.b_referenced) reference_motion_.emplace_back(pending.index, recorder->motion());
    if (reference_motion_.size() > kept_motion_fields) reference_motion_.pop_front();
    pending.recorder = std::move(recorder);
}

// An exception cannot cross x264, so the frame is coded without a recorder and `step` throws afterwards.
void Encoder::on_frame_start(x264_hook_frame_t* frame) {
    auto& pending = *static_cast<Pending*>(frame->picture);
    try {
        pending.encoder->start_frame(pending, *frame);
    } catch (...) {
        pending.encoder->hook_failure_ = std::current_exception();
    }
}

void Encoder::on_mb_start(x264_hook_mb_start_t* mb) {
    if (const auto& recorder = static_cast<Pending*>(mb->picture)->recorder) recorder->start(*mb);
}

void Encoder::on_mb_end(const x264_hook_mb_end_t* mb) {
    if (const auto& recorder = static_cast<Pending*>(mb->picture)->recorder) recorder->end(*mb);
}

std::string Encoder::headers() {
    if (pictures_in_) throw std::runtime_error("the headers must be read before the first picture");
    x264_nal_t* nals = nullptr;
    int count = 0;
    if (x264_encoder_headers(x264_.get(), &nals, &count) < 0)
        throw std::runtime_error("x264 failed: " + log_->cause_of_failure());
    std::string bytes;
    for (int i = 0; i < count; ++i)
        if (nals[i].i_type == NAL_SPS || nals[i].i_type == NAL_PPS)
            bytes.append(reinterpret_cast<const char*>(nals[i].p_payload), nals[i].i_payload);
    return bytes;
}

}  // namespace mbclass
