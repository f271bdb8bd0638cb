"""Where the programs are kept, and whether those on the PATH are good enough."""

import functools
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from mbclass._core.encoder import cpu_features, x264_version

CMAKE = shutil.which("cmake", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
USER_CACHE = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache").expanduser()
CACHE = Path(os.environ.get("MBCLASS_CACHE") or USER_CACHE / "mbclass").absolute()


def revision_in(version: str) -> str | None:
    """3095, for "0.164.3095 baee400". A source without its git history calls itself x."""
    match = re.search(r"\b0\.\d+\.(\d+|x)", version)
    return match[1] if match else None


X264_REVISION = revision_in(x264_version())
X264_ASM = bool(cpu_features())

FFMPEG_FOLDER = CACHE / "programs" / "ffmpeg"
BROWSER_FOLDER = CACHE / "programs" / "chromium"
X264_FOLDER = CACHE / "programs" / f"x264-{X264_REVISION}{'' if X264_ASM else '-plain'}"


def put_on_path() -> None:
    """The user's FFmpeg stays ahead of ours if it is fit, so that the PATH chooses the version to test with."""
    ffmpeg, *others = (str(folder / "bin") for folder in (FFMPEG_FOLDER, BROWSER_FOLDER, X264_FOLDER))
    rest = [os.environ["PATH"], ffmpeg] if has_ffmpeg() else [ffmpeg, os.environ["PATH"]]
    os.environ["PATH"] = os.pathsep.join([*others, *rest])


def output_of(program: str, *arguments: str) -> str:
    """What the program prints; nothing if it is missing, fails or hangs."""
    path = shutil.which(program)
    if path is None:
        return ""
    try:
        return subprocess.run(
            [path, *arguments], stdin=subprocess.DEVNULL, capture_output=True, text=True, check=True, timeout=60
        ).stdout
    except (OSError, subprocess.SubprocessError):
        return ""


def has_ffmpeg() -> bool:
    return all("--enable-libx264" in output_of(program, "-version") for program in ("ffmpeg", "ffprobe"))


def find_vidstab() -> str | None:
    """The first FFmpeg on the PATH that has vid.stab, which many builds lack."""
    programs = (os.path.join(folder, "ffmpeg") for folder in os.get_exec_path())
    return next((program for program in programs if "vidstabtransform" in output_of(program, "-filters")), None)


def has_whole_ffmpeg() -> bool:
    return has_ffmpeg() and find_vidstab() is not None


@functools.cache
def passthrough() -> tuple[str, str]:
    """FFmpeg's option to neither drop nor repeat frames. 5.0 has only the old name, and 9 only the new."""
    return "-fps_mode" if "-fps_mode" in output_of("ffmpeg", "-h", "long") else "-vsync", "passthrough"


def has_stock_x264() -> bool:
    """Another revision may code other pictures."""
    return X264_REVISION is not None and revision_in(output_of("x264", "--version")) == X264_REVISION


def find_browser() -> str | None:
    """A Chromium that can read a temporary file, which a confined one cannot."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        page = Path(folder, "page.html")
        page.write_text("<script>document.write(6 * 7, ' shots')</script>")
        flags = ["--headless", "--no-sandbox", f"--user-data-dir={folder}/profile", "--dump-dom", page.as_uri()]
        for name in ("chromium", "chromium-browser"):
            if "42 shots" in output_of(name, *flags):
                return shutil.which(name)
    return None
