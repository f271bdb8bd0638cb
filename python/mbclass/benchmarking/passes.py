"""The separate passes that a user would run to find shot changes, instead of labelling during the encode."""

import json
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from importlib.util import find_spec
from typing import NamedTuple

import av

from mbclass.benchmarking.timing import Command, run
from mbclass.errors import Error
from mbclass.media.options import InputOptions

SCDET, SCENEDETECT = "FFmpeg's scdet", "PySceneDetect"

_PYTHON = (sys.executable, "-P", "-m")
_NO_MATTER = {"no_audio", "timeout"}


class Pass(NamedTuple):
    command: Command
    program: str
    """With its version."""


def separate_passes(source: str, options: InputOptions) -> tuple[dict[str, Pass], dict[str, str]]:
    """Those that get through an untimed run, and why each other one is left out."""
    path = os.path.abspath(source)  # so that it reads as neither a flag nor a protocol
    found, left_out = {}, {}
    for name, ways in ((SCDET, (_ffmpeg, _pyav)), (SCENEDETECT, (_scenedetect,))):
        for way in ways:
            try:
                chosen = way(path, options)
                run(chosen.command)
            except (Error, OSError) as error:
                left_out[name] = str(error)
            else:
                found[name] = chosen
                left_out.pop(name, None)
                break
    return found, left_out


def _ffmpeg(path: str, options: InputOptions) -> Pass:
    program = _installed("ffmpeg")
    _require_only(path, options, "start", "end", "stream", "crop", "filters")
    crop = options.crop and "crop={2}:{3}:{0}:{1}".format(*options.crop)
    chain = ",".join(filter(None, [crop, options.filters, "scdet"]))
    streams = ("-an", "-sn", "-dn") if options.stream is None else ("-map", f"0:V:{options.stream}")
    reading = (*_range(options, "-ss", "-to"), "-i", path, *streams)
    command = (program, "-nostdin", "-hide_banner", "-nostats", *reading, "-vf", chain, "-f", "null", "-")
    return Pass(command, f"ffmpeg {_version((program, '-version'), 'version ')}")


def _pyav(path: str, options: InputOptions) -> Pass:
    command = (*_PYTHON, "mbclass.benchmarking.scdet", path, json.dumps(options._given(), default=str))
    return Pass(command, f"PyAV {av.__version__} with FFmpeg {av.ffmpeg_version_info}")


def _scenedetect(path: str, options: InputOptions) -> Pass:
    program = (*_PYTHON, "scenedetect") if find_spec("scenedetect") else (_installed("scenedetect"),)
    _require_only(path, options, "start", "end")
    times = list(_range(options, "--start", "--end"))
    command = (*program, "--input", path, *(["time", *times] if times else []), "detect-adaptive")
    return Pass(command, f"scenedetect {_version((*program, 'version'), 'PySceneDetect ')}")


def _installed(name: str) -> str:
    if program := shutil.which(name):
        return program
    raise Error("it is not installed")


def _require_only(path: str, options: InputOptions, *understood: str) -> None:
    """A pass over other frames than the encode's would be no comparison."""
    if not os.path.isfile(path):
        raise Error("the input is not one file")
    if others := options._given().keys() - {*understood, *_NO_MATTER}:
        raise Error(f"it cannot be given the input option {min(others)!r}")


def _range(options: InputOptions, start_flag: str, end_flag: str) -> Iterator[str]:
    for flag, seconds in ((start_flag, options.start), (end_flag, options.end)):
        if seconds:
            yield from (flag, f"{seconds:.6f}")


def _version(command: Command, before: str) -> str:
    printed = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace").stdout
    found = re.search(rf"{before}(\S+)", printed)
    return found[1] if found else "of an unknown version"
