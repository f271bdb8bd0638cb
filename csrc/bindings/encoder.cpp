#include "encoder/encoder.hpp"

#include <pybind11/stl.h>

#include <cstring>

#include "bindings/tally.hpp"
#include "encoder/option_values.hpp"

namespace mbclass {

namespace {

// x264's messages may quote any bytes.
py::str lenient_text(const std::string& text) { return py::bytes(text).attr("decode")("utf-8", "replace"); }

// Guards an Encoder against use after closing, from two threads, from its own callback, or after a fork.
class GuardedEncoder {
public:
    explicit GuardedEncoder(const EncoderConfig& config) {
        if (config.width < 1 || config.height < 1 || config.width > longest_side || config.height > longest_side)
            throw py::value_error("the picture size is out of range");
        const WithoutGil released;
        encoder_ = std::make_unique<Encoder>(config, log_);
    }
    ~GuardedEncoder() { destroy(); }

    Encoder& idle() {
        if (forked()) throw std::runtime_error("an encoder cannot be used in a forked process");
        if (busy_) throw std::runtime_error("the encoder is in use by another thread or by its own callback");
        if (!encoder_) throw std::runtime_error("the encoder is closed");
        return *encoder_;
    }

    py::list take_messages() {
        py::list lines;
        for (const auto& line : log_->take()) lines.append(lenient_text(line));
        return lines;
    }

    void close() {
        if (encoder_ && !forked()) idle();
        destroy();
    }

    // Runs `step(encoder, planner, n)` for each n below `count` without the GIL, and returns the frames that came out.
    template <class Step>
    py::list run(const py::object& plan, size_t count, Step step) {
        Encoder& encoder = idle();
        Planner planner;
        if (!plan.is_none())
            planner = [&](int index, int coding_index, char type, bool referenced) {
                return with_gil([&] { return to_plan(plan(index, coding_index, type, referenced), encoder); });
            };
        std::vector<CodedFrame> frames;
        std::exception_ptr failure;
        busy_ = true;
        {
            const WithoutGil released;
            try {
                for (size_t n = 0; n < count; ++n)
                    if (auto frame = step(encoder, planner, n)) frames.push_back(std::move(*frame));
            } catch (...) {
                failure = std::current_exception();
            }
        }
        if (failure) {
            busy_ = false;
            destroy();
            std::rethrow_exception(failure);
        }
        // Still busy: allocating may run the garbage collector, and with it any Python code.
        const std::unique_ptr<bool, void (*)(bool*)> done(&busy_, [](bool* busy) { *busy = false; });
        py::list tuples;
        for (CodedFrame& frame : frames) tuples.append(to_tuple(frame, encoder));
        return tuples;
    }

private:
    bool forked() const { return getpid() != process_; }

    // Closing waits for x264's threads, and a hook on one of them may be waiting for the GIL.
    void destroy() {
        if (forked()) encoder_.release();  // its threads stayed in the parent, and closing would wait for ever
        auto encoder = std::move(encoder_);
        const WithoutGil released;
        encoder.reset();
    }

    static FramePlan to_plan(const py::object& decision, const Encoder& encoder) {
        FramePlan plan;
        if (decision.is_none()) return plan;
        const auto [qp, offsets, search, max_bits] =
            decision.cast<std::tuple<std::optional<int>, py::object, py::object, std::optional<int64_t>>>();
        if (qp && (*qp < 0 || *qp > 51)) throw py::value_error("a frame's QP must be from 0 to 51");
        plan.qp = qp.value_or(-1);
        plan.offsets = from_grid<int8_t, int8_t>(offsets, encoder);
        plan.search = from_grid<mbclass_search, int16_t>(search, encoder);
        plan.max_bits = max_bits.value_or(-1);
        return plan;
    }

    // An `Item` for each macroblock, from an array of its `Number`s. None gives none.
    template <class Item, class Number>
    static std::vector<Item> from_grid(const py::object& given, const Encoder& encoder) {
        if (given.is_none()) return {};
        const auto array = given.cast<py::array_t<Number, py::array::c_style>>();
        std::vector<Item> items(size_t(encoder.rows()) * encoder.columns());
        if (array.ndim() < 2 || array.shape(0) != encoder.rows() || array.shape(1) != encoder.columns() ||
            size_t(array.nbytes()) != items.size() * sizeof(Item))
            throw py::value_error("a plan's arrays must have the shape of the macroblock grid");
        std::memcpy(items.data(), array.data(), array.nbytes());
        return items;
    }

    template <class Item>
    static py::object to_array(std::unique_ptr<Item[]>& items, int rows, int columns) {
        if (!items) return py::none();
        const py::capsule owner(items.get(), [](void* data) { delete[] static_cast<Item*>(data); });
        return py::array_t<Item>({rows, columns}, items.release(), owner);
    }

    static py::object to_tuple(CodedFrame& frame, const Encoder& encoder) {
        const auto grid = [&](auto& items) { return to_array(items, encoder.rows(), encoder.columns()); };
        return py::make_tuple(frame.index, frame.coding_index, frame.type, frame.keyframe, frame.pts, frame.dts,
                              py::bytes(frame.data), frame.psnr, frame.chroma_psnr, frame.ssim,
                              to_array(frame.reconstruction, encoder.height(), encoder.width()), grid(frame.distortion),
                              grid(frame.search_work), grid(frame.records), tuple_of(frame.counts));
    }

    const std::shared_ptr<Log> log_ = std::make_shared<Log>();
    std::unique_ptr<Encoder> encoder_;
    const pid_t process_ = getpid();
    bool busy_ = false;  // read and written under the GIL only
};

int x264_type(const std::optional<std::string>& name) {
    static const std::map<std::string, int> types{
        {"IDR", X264_TYPE_IDR}, {"I", X264_TYPE_I}, {"P", X264_TYPE_P}, {"B", X264_TYPE_B}};
    if (name && !types.count(*name)) throw py::value_error("a frame's type must be IDR, I, P or B");
    return name ? types.at(*name) : X264_TYPE_AUTO;
}

py::list encode(GuardedEncoder& self, const std::vector<std::tuple<py::array, py::array, py::array, int64_t>>& pictures,
                const std::optional<std::string>& type_name, const py::object& plan) {
    const int type = x264_type(type_name);
    std::vector<std::array<Plane, 3>> planes;
    for (const auto& [y, u, v, pts] : pictures) planes.push_back({plane_of(y), plane_of(u), plane_of(v)});
    return self.run(plan, pictures.size(), [&](Encoder& encoder, const Planner& planner, size_t n) {
        return encoder.encode(planes[n], std::get<3>(pictures[n]), type, planner);
    });
}

void register_config(py::module_ m) {
    py::class_<EncoderConfig>(m, "Config")
        .def(py::init())
        .def_readwrite("width", &EncoderConfig::width)
        .def_readwrite("height", &EncoderConfig::height)
        .def_readwrite("rate", &EncoderConfig::rate)
        .def_readwrite("time_base", &EncoderConfig::time_base)
        .def_readwrite("variable_rate", &EncoderConfig::variable_rate)
        .def_readwrite("colour", &EncoderConfig::colour)
        .def_readwrite("preset", &EncoderConfig::preset)
        .def_readwrite("tune", &EncoderConfig::tune)
        .def_readwrite("profile", &EncoderConfig::profile)
        .def_readwrite("options", &EncoderConfig::options)
        .def_readwrite("hook", &EncoderConfig::hook)
        .def_readwrite("residual", &EncoderConfig::residual)
        .def_readwrite("block_vectors", &EncoderConfig::block_vectors)
        .def_readwrite("search_work", &EncoderConfig::search_work)
        .def_readwrite("steered", &EncoderConfig::steered)
        .def_readwrite("pixels", &EncoderConfig::pixels)
        .def_readwrite("first_index", &EncoderConfig::first_index)
        .def("check", [](const EncoderConfig& config) { const Params parsed(config); })
        .def("set_thresholds", [](EncoderConfig& config, int th1, int th2) { config.thresholds = {th1, th2}; })
        .def("set_field_order", [](EncoderConfig& config, bool top_first) {
            config.pic_struct = top_first ? PIC_STRUCT_TOP_BOTTOM : PIC_STRUCT_BOTTOM_TOP;
        })
        .def("set_qp_hook", [](EncoderConfig& config, uintptr_t function, uintptr_t data) {
            config.qp_hook = reinterpret_cast<mbclass_qp_hook>(function);
            config.qp_hook_data = reinterpret_cast<void*>(data);
        });
}

py::dict describe(const x264_param_t& params) {
    using namespace py::literals;
    const char* modes[] = {"qp", "crf", "bitrate"};
    return py::dict("mode"_a = modes[params.rc.i_rc_method], "qp"_a = params.rc.i_qp_constant,
                    "crf"_a = params.rc.f_rf_constant, "bitrate"_a = params.rc.i_bitrate,
                    "qp_min"_a = params.rc.i_qp_min, "qp_max"_a = std::min(params.rc.i_qp_max, 51),
                    "vbv"_a = params.rc.i_vbv_buffer_size > 0, "second_pass"_a = bool(params.rc.b_stat_read),
                    "max_rate"_a = params.rc.i_vbv_max_bitrate, "buffer_size"_a = params.rc.i_vbv_buffer_size,
                    "buffer_start"_a = params.rc.f_vbv_buffer_init,
                    "keyint"_a = params.i_keyint_max, "b_frames"_a = params.i_bframe,
                    "threads"_a = params.i_threads, "intra_refresh"_a = bool(params.b_intra_refresh),
                    "size"_a = std::pair(params.i_width, params.i_height),
                    "rate"_a = std::pair(params.i_fps_num, params.i_fps_den), "options"_a = option_values(params));
}

}  // namespace

void register_encoder(py::module_ m) {
    m.def("x264_version", x264_version);
    m.def("cpu_features", x264_cpu_features);
    m.def("option_values", [](const std::string& key, const std::string& text) {
        return option_values(Params(key, text).value);
    });
    register_config(m);

    py::class_<GuardedEncoder>(m, "Encoder")
        .def(py::init([](EncoderConfig config) { return std::make_unique<GuardedEncoder>(config); }))
        .def("encode", &encode)
        .def("drain",
             [](GuardedEncoder& self, const py::object& plan) {
                 return self.run(plan, 1, [](Encoder& x264, const Planner& planner, size_t) { return x264.drain(planner); });
             })
        .def("headers", [](GuardedEncoder& self) { return py::bytes(self.idle().headers()); })
        .def("describe", [](GuardedEncoder& self) { return describe(x264_param_t(self.idle().params())); })
        .def("take_messages", &GuardedEncoder::take_messages)
        .def("close", &GuardedEncoder::close);
}

}  // namespace mbclass
