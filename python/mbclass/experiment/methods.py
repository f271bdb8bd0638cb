"""The ways of spending bits that an experiment compares."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

from mbclass.control.controller import RateController
from mbclass.control.loading import find_controller
from mbclass.errors import UsageError

MakeController = Callable[[], RateController]
Controllers = Iterable[str | MakeController] | Mapping[str, str | MakeController]


@dataclass(frozen=True)
class Method:
    name: str
    mode: str
    """Which of qp, crf and bitrate the encode is given."""
    x264: dict[str, str] = field(default_factory=dict)
    controller: MakeController | None = None


_PLAIN = {"aq-mode": "0", "mbtree": "0"}
_MBTREE = {"mbtree": "1", "rc-lookahead": "60"}  # as far ahead as class-aware looks

CONSTANT_QP = Method("x264-qp", "qp")
ONE_PASS = Method("x264-bitrate", "bitrate", _PLAIN)
BASELINES = (
    CONSTANT_QP,
    ONE_PASS,
    Method("x264-aq-mbtree", "bitrate", _MBTREE | {"aq-mode": "1"}),
    # Adaptive quantisation gives up PSNR on purpose, so this is the rival to beat on PSNR.
    Method("x264-mbtree", "bitrate", _MBTREE | {"aq-mode": "0"}),
)


def controller_methods(controllers: Controllers, mode: str) -> list[Method]:
    if isinstance(controllers, Mapping):
        named = list(controllers.items())
    else:
        listed = (
            controllers if isinstance(controllers, Iterable) and not isinstance(controllers, str) else [controllers]
        )
        named = [(item if isinstance(item, str) else getattr(item, "__name__", repr(item)), item) for item in listed]
    methods: list[Method] = []
    for name, item in named:
        if any(name == method.name for method in (*BASELINES, *methods)):
            raise UsageError(f"two methods are named {name!r}")
        if not isinstance(item, str) and not callable(item):
            raise UsageError(f"each encode needs a new controller: give a name, a class or a function, not {item!r}")
        methods.append(Method(name, mode, _PLAIN, find_controller(item) if isinstance(item, str) else item))
    return methods
