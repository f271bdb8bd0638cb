"""A pytest plugin that skips a test at the point where it starts, by name, a program that is missing or unfit."""

import functools
import subprocess
from collections.abc import Iterator
from typing import Any

import pytest

from programs.finding import X264_REVISION, has_ffmpeg, has_stock_x264, put_on_path

FFMPEG = functools.cache(has_ffmpeg), "FFmpeg with libx264 is not installed"
X264 = functools.cache(has_stock_x264), f"the x264 program, revision {X264_REVISION}, is not installed"
NEEDS = {"ffmpeg": FFMPEG, "ffprobe": FFMPEG, "x264": X264}


def require(program: object) -> None:
    """Skips if this is a program that the tests compare with, and it is missing or unfit."""
    __tracebackhide__ = True
    if program in NEEDS:
        is_present, reason = NEEDS[program]
        if not is_present():
            pytest.skip(reason)


def pytest_configure() -> None:
    put_on_path()


@pytest.fixture(scope="session", autouse=True)
def skip_without_program() -> Iterator[None]:
    start = subprocess.Popen.__init__

    def guarded(process: subprocess.Popen[Any], args: Any, *positional: Any, **options: Any) -> None:
        __tracebackhide__ = True
        if isinstance(args, list | tuple):
            require(args[0])
        start(process, args, *positional, **options)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(subprocess.Popen, "__init__", guarded)
        yield
