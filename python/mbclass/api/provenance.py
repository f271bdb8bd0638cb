"""What a result depends on, and so what is needed to repeat it."""

import hashlib
import os
import platform
import re
import subprocess
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import av
import numpy as np

import mbclass
from mbclass import _core
from mbclass._core.encoder import cpu_features, x264_version
from mbclass.errors import InputError
from mbclass.files.journal import checksum_of, stamp_of
from mbclass.media.io.inputs import files_of
from mbclass.media.options import InputOptions
from mbclass.media.source import open_source

_MOST_CHECKSUMS = 100


@cache
def environment() -> dict[str, Any]:
    return {
        "mbclass": mbclass.__version__,
        "mbclass_sha256": _own_checksum(),
        "x264": x264_version(),
        "pyav": av.__version__,
        "ffmpeg": av.ffmpeg_version_info,
        "numpy": np.__version__,
        "python": platform.python_version(),
        "system": f"{platform.system()} {platform.machine()}",
        "processor": _processor(),
        "instruction_sets": cpu_features(),
    }


def file_checksum(path: Path) -> str:
    try:
        return checksum_of(path)
    except OSError as error:
        raise InputError(f"cannot read {str(path)!r}: {error.strerror}") from None


def states_of(files: list[Path]) -> dict[str, object]:
    """Each file's checksum. Of a whole data set, sizes and times have to do."""
    few = len(files) <= _MOST_CHECKSUMS
    return {
        str(file): file_checksum(file) if few and os.access(file, os.R_OK) else stamp_of(file.resolve())
        for file in files
    }


def clip_checksum(path: str, options: InputOptions) -> str:
    """Of the file, or of the pictures if it is a playlist or a sequence of images."""
    if Path(path).is_file() and files_of(path) == [path]:
        return file_checksum(Path(path))
    digest = hashlib.sha256()
    with open_source(path, options, threads=1) as source:
        for picture in source:
            digest.update(b"".join(plane.tobytes() for plane in (picture.y, picture.u, picture.v)))
    return digest.hexdigest()


def _processor() -> str:
    """Linux names an ARM processor only by the numbers of its maker and its part."""
    with suppress(OSError):
        facts = dict(re.findall(r"^(.+?)[ \t]*: (.+)", Path("/proc/cpuinfo").read_text(errors="replace"), re.MULTILINE))
        numbers = ", ".join(f"{key} {facts[key]}" for key in ("CPU implementer", "CPU part") if key in facts)
        return str(facts.get("model name") or numbers or platform.machine())
    with suppress(OSError, subprocess.CalledProcessError):
        asked = ["/usr/sbin/sysctl", "-n", "machdep.cpu.brand_string"]  # macOS
        return subprocess.run(asked, capture_output=True, text=True, check=True).stdout.strip()
    return platform.machine()


def _own_checksum() -> str:
    """The version alone would miss an edit to a checkout, such as to a built-in controller."""
    package = Path(mbclass.__file__).parent
    own = sorted(path for path in package.rglob("*") if path.suffix in (".py", ".npz", ".json"))
    files = [Path(_core.__file__), *own]
    return hashlib.sha256("".join(map(file_checksum, files)).encode()).hexdigest()
