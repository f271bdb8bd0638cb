"""Finds what is wrong with a filter chain before any video is read."""

from contextlib import suppress
from typing import Any

import av
from av.filter import Filter, Graph, filters_available

from mbclass.errors import UsageError, reason
from mbclass.media.filter.syntax import Step, options_of, parse_chain

# Filters that cannot open a file, with their options. A later FFmpeg may give one of them an option that can.
_HARMLESS = {
    "atadenoise": "0a 0b 1a 1b 2a 2b s p a 0s 1s 2s",
    "avgblur": "sizeX planes sizeY",
    "bwdif yadif w3fdif": "mode parity deint filter",
    "cas": "strength planes",
    "colorbalance": "rs gs bs rm gm bm rh gh bh pl",
    "colorchannelmixer": "rr rg rb ra gr gg gb ga br bg bb ba ar ag ab aa pc pa",
    "colorlevels": "rimin gimin bimin rimax gimax bimax romin gomin bomin romax gomax bomax preserve",
    "colorspace": "all space range primaries trc format fast dither wpadapt iall ispace irange iprimaries itrc",
    "copy hflip null separatefields vflip": "",
    "crop": "out_w w out_h h x y keep_aspect exact",
    "deband": "1thr 2thr 3thr 4thr range r direction d blur b coupling c",
    "deblock": "filter block alpha beta gamma delta planes",
    "decimate": "cycle dupthresh scthresh blockx blocky chroma mixed",
    "deflicker": "size s mode m",
    "detelecine telecine weave": "first_field pattern start_frame",
    "drawbox": "x y width w height h color c thickness t replace",
    "estdif": "mode parity deint rslope redge ecost mcost dcost interp",
    "fade": "type t start_frame s nb_frames n alpha start_time st duration d color c",
    "field": "type",
    "fieldmatch": "order mode field mchroma y0 y1 scthresh combmatch cthresh chroma blockx blocky combpel",
    "fieldorder": "order",
    "fillborders": "left right top bottom mode color",
    "format": "pix_fmts color_spaces color_ranges",
    "fps": "fps start_time round eof_action",
    "framerate": "fps interp_start interp_end scene flags",
    "framestep": "step",
    "gblur": "sigma steps planes sigmaV",
    "gradfun": "strength radius",
    "hue": "h s H b",
    "lut lutrgb lutyuv": "c0 c1 c2 c3 y u v r g b a",
    "median": "radius planes radiusV percentile",
    "minterpolate": "fps mi_mode mc_mode me_mode me mb_size search_param vsbmc scd scd_threshold",
    "negate": "components negate_alpha",
    "nlmeans": "s p pc r rc",
    "pad": "width w height h x y color eval aspect",
    "rotate": "angle a out_w ow out_h oh fillcolor c bilinear",
    "scale": "w width h height flags interl size s in_color_matrix out_color_matrix in_range out_range in_chroma_loc "
    "out_chroma_loc in_primaries out_primaries in_transfer out_transfer force_original_aspect_ratio force_divisible_by "
    "reset_sar param0 param1 eval intent sws_flags sws_dither",
    "select setpts settb": "expr e tb strip_fps",
    "setdar setsar": "dar sar ratio r max",
    "setfield": "mode",
    "setparams setrange": "field_mode range color_primaries color_trc colorspace chroma_location",
    "tmix": "frames weights scale planes",
    "tonemap": "tonemap param desat peak",
    "tpad": "start stop start_mode stop_mode start_duration stop_duration color",
    "transpose": "dir passthrough",
    "trim": "start end start_pts end_pts duration start_frame end_frame",
    "unsharp": "luma_msize_x lx luma_msize_y ly luma_amount la chroma_msize_x cx chroma_msize_y cy chroma_amount ca",
}
HARMLESS = {name: options.split() for names, options in _HARMLESS.items() for name in names.split()}


def first_unlisted(chain: str) -> str | None:
    """The first filter or option that is not known to be harmless. Nothing is run to find it."""
    for name, arguments in parse_chain(chain):
        if name not in HARMLESS:
            return f"the filter {name!r}"
        for position, (option, _) in enumerate(options_of(arguments)):
            if not (position < len(HARMLESS[name]) if option is None else option in [*HARMLESS[name], "enable"]):
                return f"the option {option or position + 1!r} of the filter {name!r}"
    return None


def checked_steps(chain: str) -> list[Step]:
    """Raises `UsageError`. Each filter is started, and so opens any file that its options name."""
    steps = parse_chain(chain)
    for name, _ in steps:
        if name not in filters_available:
            from difflib import get_close_matches

            hint = "".join(f"; did you mean {near!r}?" for near in get_close_matches(name, filters_available, 1, 0.75))
            raise UsageError(f"PyAV's FFmpeg has no filter {name!r}{hint}")
        described: Any = Filter(name)  # PyAV's types lack its pads
        if any(pad.type != "video" for pad in (*described.inputs, *described.outputs)):
            raise UsageError(f"{name!r} is not a video filter")
    for name, arguments in steps:
        try:
            started = Graph().add(name, arguments)
        except av.FFmpegError as error:
            raise UsageError(f"the filter {name!r} {_fault(name, arguments, error)}") from error
        if (len(started.inputs), len(started.outputs)) != (1, 1):
            raise UsageError(f"the filter {name!r} does not have one input and one output, as a plain chain needs")
    return steps


def _fault(name: str, arguments: str | None, error: av.FFmpegError) -> str:
    for option, value in options_of(arguments):
        if option is not None:
            with suppress(av.FFmpegError):
                try:
                    Graph().add(name, f"{option}={value}")
                except av.OptionNotFoundError:
                    return f"has no option {option!r}"
    return f"cannot start with {arguments!r}: {reason(error)}" if arguments else "needs arguments"
