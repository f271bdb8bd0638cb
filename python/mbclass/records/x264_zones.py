"""Finds the options in x264's zones that it will not apply. A zone can change only some, and those only so far."""

from collections.abc import Callable, Iterator, Mapping

from mbclass.records.x264_options import Values, asked_value, compare_options, standard_name

_ESA = 3  # in x264's numbering of `me`

_RATE_OPTIONS = {"crf", "crf-max", "bitrate", "vbv-maxrate", "vbv-bufsize"}
_OTHER_OPTIONS = {
    *("ref", "b-bias", "b-pyramid", "scenecut", "deblock", "partitions", "8x8dct", "direct", "me", "merange", "subme"),
    *("trellis", "nr", "psy-rd", "chroma-me", "dct-decimate", "fast-pskip", "mixed-refs", "frame-packing", "slices"),
    *("slices-max", "slice-max-size", "slice-max-mbs", "slice-min-mbs", "mastering-display", "cll"),
    "alternative-transfer",
}
_STATED_ONCE = {"sar", "crop-rect", "tff", "bff"}

# From x264's encoder_try_reconfig. Each takes the zone's value and the whole encode's settings.
_Limit = tuple[Callable[[float, Mapping[str, float]], object], str]
_VBV: _Limit = (lambda asked, used: asked and used["vbv-bufsize"], "a zone cannot turn VBV on or off")
_LIMITS: dict[str, _Limit] = {
    "ref": (lambda asked, used: asked <= used["ref"], "a zone cannot raise it"),
    "scenecut": (lambda asked, used: bool(asked) == bool(used["scenecut"]), "a zone cannot turn it on or off"),
    "me": (lambda asked, used: asked < _ESA or used["me"] >= _ESA, "a zone cannot change to esa or tesa"),
    "merange": (lambda asked, used: used["me"] < _ESA or asked <= used["merange"], "under esa a zone cannot raise it"),
    "subme": (lambda asked, used: used["subme"] or not asked, "a zone cannot raise it from 0"),
    "8x8dct": (lambda asked, used: used["8x8dct"] or not asked, "a zone cannot turn it on"),
    "b-pyramid": (lambda asked, used: used["b-pyramid"] or not asked, "a zone cannot turn it on"),
    "crf": (lambda asked, used: used["qp"] < 0 and not used["bitrate"], "the encode needs crf too"),
    "crf-max": (lambda asked, used: used["vbv-bufsize"] and not used["bitrate"], "it needs crf and VBV"),
    # x264_ratecontrol_init_reconfigurable takes a new bitrate only if that is constant.
    "bitrate": (lambda asked, used: 0 < used["bitrate"] == used["vbv-maxrate"], "it needs a constant bitrate"),
    "vbv-maxrate": _VBV,
    "vbv-bufsize": _VBV,
}


def idle_in_zones(zones: str, used: Values, used_with: Callable[[dict[str, str]], Values]) -> Iterator[str]:
    """A warning for each. `used_with` gives the settings of a whole encode that had further options."""
    first = {name: values[0] for name, values in used.items()}
    for zone in filter(None, zones.split("/")):
        start, end, *parts = zone.split(",")
        where, changeable = f"in the zone {start},{end}, ", {}
        for key, equals, text in (part.replace("_", "-").partition("=") for part in filter(None, parts)):
            if key in ("q", "b"):
                continue
            text = text if equals else "1"
            if problem := _problem(key, text, used, first):
                yield f"{where}x264's option {key}={text} {problem}"
            elif standard_name(key) in _OTHER_OPTIONS:
                changeable[key] = text
        if changeable:
            idle, _ = compare_options(changeable, used_with(changeable), [])
            yield from (where + reason for reason in idle.values())


def _problem(key: str, text: str, used: Values, first: Mapping[str, float]) -> str | None:
    name, asked = standard_name(key), asked_value(key, text)
    if asked is not None and asked == used[name]:
        return None
    if name in _STATED_ONCE:
        return "does not hold: the headers state it once, for the whole video"
    if name not in _RATE_OPTIONS | _OTHER_OPTIONS:
        return "has no effect: a zone cannot change it"
    if name in _LIMITS and asked is not None and not _LIMITS[name][0](asked[0], first):
        return f"has no effect: {_LIMITS[name][1]}"
    return None
