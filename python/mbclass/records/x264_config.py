"""From a video and the user's choices to x264's configuration, and from that to the stream that it will write."""

from dataclasses import replace
from fractions import Fraction
from typing import Literal, TypeAlias

from mbclass._core import encoder as native
from mbclass.model.picture import CodedStream, Colour, VideoInfo
from mbclass.records.x264_options import asked_value, standard_name
from mbclass.settings import Coding, parse_x264_options

Effective: TypeAlias = "native.Effective"
"""The settings as x264 adjusted them. Only the stubs have this type."""

# Applied over x264's `medium`. The paper's encoder has none of x264's adaptive tools.
PAPER_OPTIONS = parse_x264_options(
    "bframes=0:ref=1:partitions=i4x4,i8x8:weightp=0:me=hex:subme=5:merange=32:keyint=infinite:scenecut=0:"
    "qp=28:ipratio=1:aq-mode=0:mbtree=0:rc-lookahead=0:sync-lookahead=0"
)

_FIELD_OPTIONS = {"interlaced", "tff", "bff"}


def configure(info: VideoInfo, coding: Coding) -> native.Config:
    user = parse_x264_options(coding.x264)
    paper = coding.preset == "paper"
    config = native.Config()
    config.width, config.height = info.width, info.height
    config.rate = _ratio(info.rate)
    config.time_base = _ratio(info.time_base)
    config.variable_rate = info.variable_rate
    config.colour = (info.colour.primaries, info.colour.transfer, info.colour.matrix)
    config.preset = "medium" if paper else coding.preset
    config.tune = user.pop("tune", "")
    config.profile = user.pop("profile", "")
    asked = {standard_name(key): asked_value(key, text) for key, text in user.items()}

    options = dict(PAPER_OPTIONS) if paper else {}
    if paper and asked.get("intra-refresh") == [1]:
        del options["keyint"]  # it is the refresh period
    if coding.rate_control:
        options.pop("qp", None)
    options |= {mode: str(value) for mode, value in coding.rate_control.items()}
    options |= {name: "1" for name in ("psnr", "ssim") if name in coding.measure}
    options["threads"] = str(coding.threads)
    if info.colour.full_range:
        options["fullrange"] = "on"
    if info.pixel_aspect != 1:
        options["sar"] = "{}:{}".format(*_ratio(info.pixel_aspect, 65535))
    if info.field_order and _signals_fields_only(coding):
        options["pic-struct"] = "1"
        config.set_field_order(info.field_order == "tff")
    elif info.field_order and all(asked[name] == [1] for name in _FIELD_OPTIONS & asked.keys()):
        options[info.field_order] = "1"
        options["weightp"] = "0"  # x264 has none for fields, and warns
    config.options = [*options.items(), *user.items()]
    return config


def coded_stream(info: VideoInfo, coding: Coding, effective: Effective, headers: bytes) -> CodedStream:
    used = effective["options"]
    given = set(map(standard_name, parse_x264_options(coding.x264)))
    (width, height), (left, top, right, bottom) = effective["size"], map(int, used["crop-rect"])
    primaries, transfer, matrix = (int(used[name][0]) for name in ("colorprim", "transfer", "colormatrix"))
    field_order: Literal["tff", "bff"] | None = None
    if used["interlaced"] == [1]:
        field_order = "tff" if used["tff"] == [1] else "bff"
    elif used["pic-struct"] == [1] and _signals_fields_only(coding):
        field_order = info.field_order
    shown = replace(
        info,
        width=width - left - right,
        height=height - top - bottom,
        variable_rate=used["force-cfr"] == [0],
        colour=Colour(primaries, transfer, matrix, used["fullrange"] == [1]),
        field_order=field_order,
    )
    # The input's own values may be finer than the stream's fields.
    if "sar" in given:
        shown = replace(shown, pixel_aspect=Fraction(used["sar"][0] or 1).limit_denominator(65535))
    if "fps" in given and abs(Fraction(*effective["rate"]) - info.rate) > Fraction(1, 2000):
        shown = replace(shown, rate=Fraction(*effective["rate"]))
    return CodedStream(shown, headers, repeats_headers=used["repeat-headers"] == [1])


def _signals_fields_only(coding: Coding) -> bool:
    """The paper's encoder and the baseline profile have frame macroblocks, unless the user says how to code fields."""
    user = parse_x264_options(coding.x264)
    frame_coded = coding.preset == "paper" or user.get("profile") == "baseline"
    return frame_coded and _FIELD_OPTIONS.isdisjoint(map(standard_name, user))


def _ratio(value: Fraction, largest: int = 2**30) -> tuple[int, int]:
    """The nearest fraction whose terms fit the stream's fields."""
    if value > 1:
        return _ratio(1 / value, largest)[::-1]
    return max(value.limit_denominator(largest), Fraction(1, largest)).as_integer_ratio()
