#include "encoder/option_values.hpp"

#include <algorithm>

namespace mbclass {

OptionValues option_values(const x264_param_t& p) {
    OptionValues values;
    const auto add = [&](const char* name, auto... numbers) { values[name] = {static_cast<double>(numbers)...}; };
    const auto& analyse = p.analyse;
    const auto& rc = p.rc;

    add("sar", p.vui.i_sar_height ? double(p.vui.i_sar_width) / p.vui.i_sar_height : 0);
    add("fullrange", p.vui.b_fullrange > 0);
    add("colorprim", p.vui.i_colorprim);
    add("transfer", p.vui.i_transfer);
    add("colormatrix", p.vui.i_colmatrix);
    add("crop-rect", p.crop_rect.i_left, p.crop_rect.i_top, p.crop_rect.i_right, p.crop_rect.i_bottom);
    add("force-cfr", !p.b_vfr_input);
    add("interlaced", p.b_interlaced);
    add("tff", p.b_interlaced && p.b_tff);
    add("bff", p.b_interlaced && !p.b_tff);
    add("fake-interlaced", p.b_fake_interlaced && !p.b_interlaced);
    add("pic-struct", p.b_pic_struct);
    add("frame-packing", p.i_frame_packing);
    add("repeat-headers", p.b_repeat_headers);
    add("aud", p.b_aud);
    add("sps-id", p.i_sps_id);
    add("nal-hrd", p.i_nal_hrd);
    add("filler", rc.b_filler);
    add("opencl", p.b_opencl);

    add("keyint", p.i_keyint_max);
    add("min-keyint", p.i_keyint_min);
    add("scenecut", std::max(p.i_scenecut_threshold, 0));
    add("intra-refresh", p.b_intra_refresh);
    add("ref", p.i_frame_reference);
    add("dpb-size", p.i_dpb_size);
    add("bframes", p.i_bframe);
    add("b-adapt", p.i_bframe_adaptive);
    add("b-bias", p.i_bframe_bias);
    add("b-pyramid", p.i_bframe_pyramid);
    add("open-gop", p.b_open_gop);
    add("slices", p.i_slice_count);
    add("slices-max", p.i_slice_count_max);
    add("slice-max-size", p.i_slice_max_size);
    add("slice-max-mbs", p.i_slice_max_mbs);
    add("slice-min-mbs", p.i_slice_min_mbs);

    add("cabac", p.b_cabac);
    add("cabac-idc", p.i_cabac_init_idc);
    add("deblock", p.b_deblocking_filter, p.b_deblocking_filter * p.i_deblocking_filter_alphac0,
        p.b_deblocking_filter * p.i_deblocking_filter_beta);
    add("cqm", p.psz_cqm_file ? X264_CQM_CUSTOM : p.i_cqm_preset);
    // x264 ignores p4x4 without p8x8, and `all` asks for i8x8 only where there is an 8x8 transform.
    add("partitions", bool(analyse.inter & X264_ANALYSE_PSUB8x8));
    add("8x8dct", analyse.b_transform_8x8);
    add("weightb", analyse.b_weighted_bipred);
    add("weightp", std::max(analyse.i_weighted_pred, 0));  // below 0 it only guides mbtree
    add("direct", analyse.i_direct_mv_pred);
    add("me", analyse.i_me_method);
    add("merange", analyse.i_me_range);
    add("mvrange", analyse.i_mv_range);
    add("subme", analyse.i_subpel_refine);
    add("chroma-me", analyse.b_chroma_me && analyse.i_subpel_refine >= 5);
    add("mixed-refs", analyse.b_mixed_references);
    add("trellis", analyse.i_trellis);
    add("psy", analyse.b_psy);
    add("psy-rd", analyse.i_subpel_refine >= 6 ? analyse.f_psy_rd : 0, analyse.i_trellis ? analyse.f_psy_trellis : 0);
    add("fast-pskip", analyse.b_fast_pskip);
    add("deadzone-inter", analyse.i_luma_deadzone[0]);
    add("deadzone-intra", analyse.i_luma_deadzone[1]);
    add("nr", analyse.i_noise_reduction);

    add("qp", rc.i_rc_method == X264_RC_CQP ? rc.i_qp_constant : -1);
    add("crf", rc.f_rf_constant);
    add("crf-max", rc.f_rf_constant_max);
    add("bitrate", rc.i_bitrate);
    add("vbv-maxrate", rc.i_vbv_max_bitrate);
    add("vbv-bufsize", rc.i_vbv_buffer_size);
    add("pass", rc.b_stat_write + 2 * bool(rc.b_stat_read));
    add("qpmin", rc.i_qp_min);
    add("qpmax", rc.i_qp_max);
    add("qpstep", rc.i_qp_step);
    add("ipratio", rc.f_ip_factor);
    add("pbratio", rc.f_pb_factor);
    add("aq-mode", rc.f_aq_strength > 0 ? rc.i_aq_mode : 0);  // mbtree turns it on at no strength
    add("aq-strength", rc.i_aq_mode ? rc.f_aq_strength : 0);
    add("mbtree", rc.b_mb_tree);
    add("qcomp", rc.f_qcompress);
    add("qblur", rc.f_qblur);
    add("cplxblur", rc.f_complexity_blur);
    add("ratetol", rc.f_rate_tolerance);
    return values;
}

}  // namespace mbclass
