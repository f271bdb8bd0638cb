#include "encoder/params.hpp"

#include <algorithm>
#include <climits>
#include <sstream>
#include <stdexcept>

// Declared in x264's common/cpu.h, which needs its private headers.
extern "C" {
struct x264_cpu_name_t {
    const char* name;
    uint32_t flags;
};
extern const x264_cpu_name_t x264_cpu_names[];
}

namespace mbclass {

namespace {

int round_up(int value, int multiple) { return (value + multiple - 1) / multiple * multiple; }

bool is_listed(const std::string& name, const char* const* names) {
    while (*names && name != *names) ++names;
    return *names;
}

// x264 reports a bad tune or profile on standard error, whatever log it is given, so these checks come first.
// Of several psychovisual tunes x264 takes the first.
std::string usable_tunes(const std::string& tunes) {
    std::istringstream list(tunes);
    std::string usable;
    int psychovisual = 0;
    for (std::string tune; std::getline(list, tune, ',');) {
        if (!is_listed(tune, x264_tune_names)) throw std::invalid_argument("x264 has no tune '" + tune + "'");
        if (tune == "fastdecode" || tune == "zerolatency" || !psychovisual++) usable += tune + ",";
    }
    return usable;
}

bool is_lossless(const x264_param_t& params) {
    return (params.rc.i_rc_method == X264_RC_CQP && params.rc.i_qp_constant <= 0) ||
           (params.rc.i_rc_method == X264_RC_CRF && params.rc.f_rf_constant < 1);
}

// At a constant QP x264 replaces qpmin and qpmax by the few steps that its frame types need, and holds zones and a
// controller to them. Limits that contradict each other or the QP give way.
void open_qp_range(x264_param_t& params, bool steered) {
    auto& rc = params.rc;
    int &lowest = rc.i_qp_min, &highest = rc.i_qp_max;
    lowest = std::min(lowest, highest);
    const int constant = is_lossless(params) ? 0 : rc.i_rc_method == X264_RC_CQP ? rc.i_qp_constant : lowest;
    if (constant < lowest) lowest = 0;
    if (constant > highest) highest = INT_MAX;
    params.hook.b_any_qp = !is_lossless(params) && (steered || rc.psz_zones || lowest > 0 || highest < INT_MAX);
}

bool fits_profile(const x264_param_t& params, const std::string& profile) {
    const bool interlaced = params.b_interlaced || params.b_fake_interlaced;
    return is_listed(profile, x264_profile_names) && (!is_lossless(params) || profile == "high444") &&
           (!interlaced || profile != "baseline");
}

}  // namespace

// Delegating makes the destructor run if the body throws.
Params::Params(const EncoderConfig& config) : Params() {
    const std::string tunes = usable_tunes(config.tune);
    const char* tune = tunes.empty() ? nullptr : tunes.c_str();
    if (x264_param_default_preset(&value, config.preset.c_str(), tune) < 0)
        throw std::invalid_argument("x264 has no preset '" + config.preset + "'");
    const uint32_t available_cpu = value.cpu;

    value.i_csp = X264_CSP_I420;
    value.i_fps_num = config.rate[0];
    value.i_fps_den = config.rate[1];
    value.i_timebase_num = config.time_base[0];
    value.i_timebase_den = config.time_base[1];
    value.b_vfr_input = config.variable_rate;
    value.vui.i_colorprim = config.colour[0];
    value.vui.i_transfer = config.colour[1];
    value.vui.i_colmatrix = config.colour[2];
    for (const auto& [key, text] : config.options) apply(key, text);

    value.cpu &= available_cpu;  // `asm=` may name instructions that this processor lacks
    // x264 does not deblock a frame that nothing refers to, and its distortion would then not be the decoder's.
    value.b_full_recon |= config.pixels || value.analyse.b_psnr || value.analyse.b_ssim;
    value.i_width = round_up(config.width, 2);
    value.i_height = round_up(config.height, value.b_interlaced || value.b_fake_interlaced ? 4 : 2);
    if (!value.b_annexb) throw std::invalid_argument("x264's option 'annexb' cannot be turned off");
    if (!config.profile.empty() &&
        (!fits_profile(value, config.profile) || x264_param_apply_profile(&value, config.profile.c_str()) < 0))
        throw std::invalid_argument("x264 cannot use the profile '" + config.profile + "' with these settings");
    open_qp_range(value, config.steered);
}

Params::Params(const std::string& key, const std::string& text) : Params() {
    x264_param_default(&value);
    apply(key, text);
}

void Params::apply(const std::string& key, const std::string& text) {
    const int status = x264_param_parse(&value, key.c_str(), text.c_str());
    if (status == X264_PARAM_ALLOC_FAILED) throw std::bad_alloc();
    if (status == X264_PARAM_BAD_NAME) throw std::invalid_argument("x264 has no option '" + key + "'");
    if (status < 0) throw std::invalid_argument("x264's option '" + key + "' cannot be '" + text + "'");
}

std::string x264_version() { return X264_POINTVER; }

std::vector<std::string> x264_cpu_features() {
    x264_param_t defaults;
    x264_param_default(&defaults);
    std::vector<std::string> names;
    uint32_t previous = 0;
    for (const auto* entry = x264_cpu_names; entry->flags; previous = entry++->flags) {
        const bool synonym = entry->flags == previous;
        if (!synonym && (defaults.cpu & entry->flags) == entry->flags) names.emplace_back(entry->name);
    }
    return names;
}

}  // namespace mbclass
