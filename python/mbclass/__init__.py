"""Label video while x264 encodes it."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mbclass.errors import Error, InputError, MbclassWarning, UsageError

if TYPE_CHECKING:
    from mbclass._core import MACROBLOCK_DTYPE
    from mbclass.api.encoder import Encoder
    from mbclass.api.fitting import fit
    from mbclass.api.videos import analyze, encode
    from mbclass.bitstream.video import Bitstream
    from mbclass.control import Decision, RateController, get_include
    from mbclass.labels import Labels
    from mbclass.labels.scoring import evaluate
    from mbclass.media.options import InputOptions
    from mbclass.model.application import Application
    from mbclass.model.events import CameraMove, Discontinuity, Marker, Shot, Transition
    from mbclass.model.frame import Frame, Motion, Observed
    from mbclass.settings import Analysis, Output
    from mbclass.splitting.job import split

__version__ = "0.1.0"

__all__ = [
    "MACROBLOCK_DTYPE",
    "Analysis",
    "Application",
    "Bitstream",
    "CameraMove",
    "Decision",
    "Discontinuity",
    "Encoder",
    "Error",
    "Frame",
    "InputError",
    "InputOptions",
    "Labels",
    "Marker",
    "MbclassWarning",
    "Motion",
    "Observed",
    "Output",
    "RateController",
    "Shot",
    "Transition",
    "UsageError",
    "analyze",
    "encode",
    "evaluate",
    "fit",
    "get_include",
    "split",
]

# Loaded on first use, because NumPy and PyAV would double the time that `mbclass --help` takes.
_MODULES = {
    "_core": ("MACROBLOCK_DTYPE",),
    "control": ("Decision", "RateController", "get_include"),
    "api.encoder": ("Encoder",),
    "bitstream.video": ("Bitstream",),
    "model.events": ("CameraMove", "Discontinuity", "Marker", "Shot", "Transition"),
    "model.frame": ("Frame", "Motion", "Observed"),
    "model.application": ("Application",),
    "labels": ("Labels",),
    "media.options": ("InputOptions",),
    "api.videos": ("analyze", "encode"),
    "splitting.job": ("split",),
    "settings": ("Analysis", "Output"),
    "labels.scoring": ("evaluate",),
    "api.fitting": ("fit",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name == "control":
            return import_module("mbclass.control")
        for module, names in _MODULES.items():
            if name in names:
                globals()[name] = value = getattr(import_module(f"mbclass.{module}"), name)
                return value
        raise AttributeError(f"module 'mbclass' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
