"""The ways of spending bits and time that an experiment compares."""

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from mbclass.control.controller import RateController
from mbclass.control.loading import find_controller
from mbclass.errors import UsageError, call_user
from mbclass.files.plugins import takes, with_absolute_path
from mbclass.settings import X264Options, check_choice, parse_x264_options

MakeController = Callable[[], RateController]
Controllers = Iterable[str | MakeController] | Mapping[str, str | MakeController]
Sweep = Mapping[str, Sequence[object]]

_DATA = (list, dict, set, np.ndarray)


@dataclass(frozen=True)
class Method:
    name: str
    mode: str
    """Which of qp, crf and bitrate the encode is given."""
    x264: dict[str, str] = field(default_factory=dict)
    controller: str | MakeController | None = None
    """Only one that is given as text can be sent to another process, or be known to be unchanged."""
    arguments: dict[str, object] = field(default_factory=dict)
    """For the controller, from a sweep."""
    two_pass: bool = False
    own_x264: dict[str, str] = field(default_factory=dict)
    """The user's options for this method alone, which overrule all others."""

    def make_controller(self) -> RateController | None:
        if not self.controller:
            return None
        # A controller that changes a swept list must not change it for the next encode.
        own = {key: deepcopy(value) if isinstance(value, _DATA) else value for key, value in self.arguments.items()}
        return call_user(partial(_maker(self.controller, own), **own))


_PLAIN = {"aq-mode": "0", "mbtree": "0"}
_MBTREE = {"mbtree": "1", "rc-lookahead": "60"}  # as far ahead as class-aware looks

CONSTANT_QP = Method("x264-qp", "qp")
ONE_PASS = Method("x264-bitrate", "bitrate", _PLAIN)
ANCHORS = (CONSTANT_QP.name, ONE_PASS.name)
GROUPS = {
    "rate": (
        ONE_PASS,
        Method("x264-aq-mbtree", "bitrate", _MBTREE | {"aq-mode": "1"}),
        # Adaptive quantisation gives up PSNR on purpose, so these two are the rivals to beat on PSNR.
        Method("x264-mbtree", "bitrate", _MBTREE | {"aq-mode": "0"}),
        Method("x264-crf-mbtree", "crf", _MBTREE | {"aq-mode": "0"}),
        Method("fixed-pattern", "qp", controller="qp-pattern"),
    ),
    "search": (
        Method("x264-diamond", "qp", {"me": "dia", "merange": "16"}),
        Method("x264-subme-2", "qp", {"subme": "2"}),
        Method("x264-least-search", "qp", {"me": "dia", "merange": "16", "subme": "1", "partitions": "none"}),
    ),
}
TWO_PASS = Method("x264-two-pass", "bitrate", _MBTREE | {"aq-mode": "0"}, two_pass=True)
BASELINES = {method.name: method for method in (CONSTANT_QP, *itertools.chain(*GROUPS.values()), TWO_PASS)}


def baseline_methods(names: str | Iterable[str]) -> list[Method]:
    """Constant QP is always the first, since it sets the others' targets. `NAME:key=value` is one more method."""
    chosen = {CONSTANT_QP.name: CONSTANT_QP}
    for name in names if isinstance(names, Iterable) and not isinstance(names, str) else [names]:
        base, _, options = name.partition(":") if isinstance(name, str) else (name, "", "")
        check_choice("each baseline", base, (*GROUPS, *BASELINES))
        for method in GROUPS.get(base) or [BASELINES[base]]:
            full_name = f"{method.name}:{options}" if options else method.name
            chosen[full_name] = replace(method, name=full_name, own_x264=parse_x264_options(options))
    return list(chosen.values())


def controller_methods(controllers: Controllers, mode: str, sweep: Sweep | None) -> list[Method]:
    """Each controller runs with every combination of the swept arguments that it takes."""
    swept = _checked_sweep(sweep)
    unused = set(swept)
    methods: list[Method] = []
    for name, item in _named(controllers):
        if not isinstance(item, str) and not callable(item):
            raise UsageError(f"each encode needs a new controller: give a name, a class or a function, not {item!r}")
        make = _maker(item, swept)
        keys = [key for key in swept if takes(make, key)]
        unused -= set(keys)
        for values in itertools.product(*(swept[key] for key in keys)):
            arguments = dict(zip(keys, values, strict=True))
            full_name = f"{name}" + "".join(f":{key}={value}" for key, value in arguments.items())
            if full_name in ANCHORS:
                raise UsageError(f"two methods are named {full_name!r}")
            controller = with_absolute_path(item) if isinstance(item, str) else item
            methods.append(Method(full_name, mode, _PLAIN, controller, arguments))
    if unused:
        raise UsageError(f"no controller takes the argument {min(unused)!r} that is to be swept")
    return methods


def with_own_options(methods: list[Method], x264_for: Mapping[str, X264Options] | None) -> list[Method]:
    """A name stands for that method and for all that add arguments to it. The longest name has the last word."""
    if not isinstance(x264_for, Mapping | None):
        raise UsageError(f"x264_for must map the names of methods to their options, not {x264_for!r}")
    names = [method.name for method in methods]
    if twice := [name for name in names if names.count(name) > 1]:
        raise UsageError(f"two methods are named {twice[0]!r}")
    given: dict[str, dict[str, str]] = {name: {} for name in names}
    for key, options in sorted((x264_for or {}).items(), key=lambda item: len(str(item[0]))):
        if not (meant := [name for name in names if f"{name}:".startswith(f"{key}:")]):
            raise UsageError(f"there are x264 options for {key!r}, but the methods are {', '.join(names)}")
        for name in meant:
            given[name] |= parse_x264_options(options)
    return [replace(method, own_x264=given[method.name] | method.own_x264) for method in methods]


def _maker(controller: str | MakeController, swept: Iterable[str]) -> Callable[..., RateController]:
    return find_controller(controller, swept) if isinstance(controller, str) else controller


def _named(controllers: Controllers) -> list[tuple[str, str | MakeController]]:
    if isinstance(controllers, Mapping):
        return list(controllers.items())
    listed = controllers if isinstance(controllers, Iterable) and not isinstance(controllers, str) else [controllers]
    return [(item if isinstance(item, str) else getattr(item, "__name__", repr(item)), item) for item in listed]


def _checked_sweep(sweep: Sweep | None) -> dict[str, list[object]]:
    if not isinstance(sweep, Mapping | None):
        raise UsageError(f"sweep must map the names of arguments to lists of values, not {sweep!r}")
    checked = {}
    for key, values in (sweep or {}).items():
        listed = list(values) if isinstance(values, Iterable) and not isinstance(values, str) else []
        if not listed:
            raise UsageError(f"the sweep of {key!r} needs a list of values, not {values!r}")
        checked[str(key).replace("-", "_")] = listed
    return checked
