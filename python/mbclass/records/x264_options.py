"""Finds the user's x264 options that would not do what they say. x264 drops or changes many without a word."""

import math
import re
from collections.abc import Callable, Mapping, Sequence

from mbclass._core.encoder import option_values
from mbclass.errors import UsageError

Values = Mapping[str, list[float]]
"""x264's parameters, under the names of the options that set them."""

_OTHER_NAMES = {
    "frameref": "ref",
    "keyint-min": "min-keyint",
    "nf": "deblock",
    "filter": "deblock",
    "analyse": "partitions",
    "weight-b": "weightb",
    "direct-pred": "direct",
    "me-range": "merange",
    "mv-range": "mvrange",
    "subq": "subme",
    "qp-step": "qpstep",
    "ip-factor": "ipratio",
    "pb-factor": "pbratio",
    "cplx-blur": "cplxblur",
    "global-header": "repeat-headers",
    **{f"cqm{part}": "cqm" for part in ("file", "4", "8", "4i", "4p", "4iy", "4ic", "4py", "4pc", "8i", "8p")},
}

_NUMBER = r"[-+]?(\d+\.?\d*|\.\d+)"
_PARTITION = "(none|all|i4x4|i8x8|p8x8|p4x4|b8x8)"
_SPEED_TUNE = "(fastdecode|zerolatency)"
# x264's parser takes anything for these.
_FORMS = {
    "partitions": (f"{_PARTITION}([,+ ]{_PARTITION})*", "a list of i4x4, i8x8, p8x8, p4x4 and b8x8, or all or none"),
    "psy-rd": (f"{_NUMBER}([:,|]{_NUMBER})?", "one or two numbers"),
    "pass": ("[0-3]", "from 0 to 3"),
    "chroma-qp-offset": (r"[-+]?(\d|1[0-2])", "from -12 to 12"),
    "tune": (
        f"({_SPEED_TUNE},)*\\w*(,{_SPEED_TUNE})*,?",
        "one tune besides fastdecode and zerolatency; the first is used",
    ),
    "cqm": ("flat|jvt|(?!.*(flat|jvt)).*", "flat, jvt, or a file without those words in its name (see cqmfile)"),
}
_UNUSABLE = {
    "log": "x264's errors and warnings are always shown, and nothing else is",
    "opencl-clbin": "x264 is built without OpenCL",
    "opencl-device": "x264 is built without OpenCL",
    "avcintra-flavor": "AVC-Intra needs a 10-bit x264",
}
_RATE_MODES = ("crf", "qp", "bitrate")

# What some options need, and how to tell that it is there. x264 keeps the values of many, and never reads them.
_NEEDS: tuple[tuple[str, Callable[[dict[str, float]], object], str], ...] = (
    ("B-frames", lambda used: used["bframes"], "b-adapt b-bias b-pyramid open-gop weightb direct pbratio"),
    ("crf or bitrate", lambda used: used["qp"] < 0, "aq-mode aq-strength mbtree qcomp qpstep"),
    ("an aq-mode", lambda used: used["aq-mode"], "aq-strength"),
    ("bitrate", lambda used: used["bitrate"], "ratetol"),
    ("crf", lambda used: used["qp"] < 0 and not used["bitrate"], "crf-max"),
    ("vbv-maxrate and vbv-bufsize", lambda used: used["vbv-bufsize"], "crf-max vbv-init filler"),
    ("pass", lambda used: used["pass"], "stats"),
    ("a second pass", lambda used: used["pass"], "qblur cplxblur"),  # both passes are given the same options
    ("CABAC", lambda used: used["cabac"], "cabac-idc"),
    ("a lossy encode", lambda used: used["qp"], "zones chroma-qp-offset bframes trellis psy psy-rd nr cqm"),
)
# Why x264 commonly changes a value, besides its being out of range.
_HINTS = {
    "merange": "above 16 it needs me=umh, esa or tesa",
    "subme": "10 and 11 need trellis=2 and an aq-mode",
    "me": "tesa needs subme=2 or more",
    "chroma-me": "it needs subme=5 or more",
    "psy-rd": "it needs psy, subme=6 or more, and for its second number trellis",
    "mixed-refs": "it needs ref=2 or more",
    "b-pyramid": "it needs bframes=2 or more",
    "partitions": "p4x4 needs p8x8",
    "pbratio": "it needs mbtree=0",
    "slices": "slice-max-size and slice-max-mbs take its place",
    **dict.fromkeys(("qpmin", "qpmax"), "the limits must be in order, with any constant QP between them"),
    "keyint": "it is at least min-keyint",
}
# x264 has its own warning for dropping these, which holds this text.
_ANNOUNCED_BY = {
    **dict.fromkeys(("vbv-maxrate", "vbv-bufsize"), "VBV"),
    **dict.fromkeys(("ref", "dpb-size", "mixed-refs"), "ref > 1"),
    **{name: name for name in ("b-pyramid", "open-gop", "weightp", "slice-min-mbs")},
    "bitrate": "max bitrate",
    "nal-hrd": "HRD",
    "direct": "direct=temporal",
    "me": "me=esa",
    "mbtree": "mb-tree",
    "opencl": "OpenCL",
    "frame-packing": "frame packing",
}
_HIGHEST_QP = 51  # x264's own are higher, and stand for dropping coefficients
# x264 comes as near to these as the picture and the keyframe interval allow.
_APPROXIMATE = ("min-keyint", "slices", "slices-max", "slice-min-mbs")


def standard_name(key: str) -> str:
    name = re.sub("^no-?", "", key)
    return _OTHER_NAMES.get(name, name)


def asked_value(key: str, text: str) -> list[float] | None:
    """An option's value as x264 reads it, if that can be compared with the one that it uses."""
    try:
        return option_values(key, text).get(standard_name(key))
    except ValueError as error:
        raise UsageError(str(error)) from None


def compare_options(options: Mapping[str, str], used: Values, log: Sequence[str]) -> tuple[dict[str, str], list[str]]:
    """Why each option that has no effect has none, and a warning for each that x264 only comes near to."""
    idle, warnings = {}, []
    first = {name: values[0] for name, values in used.items()}
    for key, text in options.items():
        name = standard_name(key)
        if fault := _fault_of_form(key, text, options):
            idle[key] = f"x264's option {key}={text} {fault}"
            continue
        if name in ("tune", "profile") or any(_ANNOUNCED_BY.get(name, "\n") in line for line in log):
            continue
        asked = asked_value(key, text)
        is_on = text != "0" if asked is None else any(asked)
        unmet = [what for what, is_met, names in _NEEDS if name in names.split() and not is_met(first)]
        if unmet and is_on:
            idle[key] = f"x264's option {key}={text} has no effect: it needs {unmet[0]}"
        elif unmet or asked is None or _holds(name, asked, used[name]):
            continue
        elif name in _APPROXIMATE and first[name]:
            warnings.append(f"x264 uses {name}={first[name]:g}, the nearest to {text} that the other settings allow")
        else:
            hint = _HINTS.get(name, "it is out of range, or the profile or another setting rules it out")
            idle[key] = f"x264's option {key}={text} does not hold: {hint}"
    return idle, warnings


def _fault_of_form(key: str, text: str, options: Mapping[str, str]) -> str | None:
    """What is wrong with an option whatever x264 makes of the others."""
    name = "cqmfile" if key == "cqmfile" else standard_name(key)
    if name in _UNUSABLE:
        return f"has no effect: {_UNUSABLE[name]}"
    if name in _FORMS and not key.startswith("no") and not re.fullmatch(_FORMS[name][0], text):
        return f"does not hold: it must be {_FORMS[name][1]}"
    if name in _RATE_MODES and (last := [mode for mode in options if mode in _RATE_MODES][-1:]) not in ([], [key]):
        return f"has no effect: only one of crf, qp and bitrate holds, and {last[0]} comes last"
    return None


def _holds(name: str, asked: list[float], used: list[float]) -> bool:
    is_same = all(math.isclose(*pair, rel_tol=1e-4) for pair in zip(asked, used, strict=True))
    is_same |= name == "qpmax" and min(*asked, *used) >= _HIGHEST_QP
    return is_same or (name in ("min-keyint", "mvrange") and asked[0] <= 0)  # that leaves them to x264
