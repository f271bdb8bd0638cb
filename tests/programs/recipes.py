"""How each program is made. A recipe fills a folder, and returns a shell script for each command."""

import shlex
import subprocess
from pathlib import Path
from xml.sax.saxutils import escape

from programs.finding import CACHE, CMAKE, X264_ASM, X264_REVISION


def run_cmake(script: str, **settings: object) -> None:
    flags = [f"-D{name}={value}" for name, value in settings.items()]
    command = [CMAKE or "cmake", *flags, "-P", str(Path(__file__).with_name(script))]
    # CMake inherits the folder's lock, and so holds it for as long as it writes, even if we are killed.
    subprocess.run(command, check=True, text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, close_fds=False)


def wrapper(program: Path, **environment: object) -> str:
    """Sets the environment for this program alone: Debian's libraries must not reach Python and PyAV."""
    exports = "".join(f"export {name}={shlex.quote(str(value))}\n" for name, value in environment.items())
    return f'#!/bin/sh\n{exports}exec {shlex.quote(str(program))} "$@"\n'


def unpack(root: Path, *packages: str) -> str:
    """Unpacks Debian's packages, and returns the search path of the libraries that came with them."""
    run_cmake("unpack.cmake", OUTPUT=root, PACKAGES=";".join(packages))
    # A few, such as BLAS, sit one level down, and count on links that only an installation makes.
    patterns = [f"{top}/{depth}lib*.so*" for top in ("usr/lib", "lib") for depth in ("", "*/", "*-linux-*/*/")]
    folders = {str(library.parent): None for pattern in patterns for library in root.glob(pattern)}
    return ":".join(folders)


def ffmpeg(folder: Path) -> dict[str, str]:
    root = folder / "root"
    libraries = unpack(root, "ffmpeg")
    return {name: wrapper(root / "usr/bin" / name, LD_LIBRARY_PATH=libraries) for name in ("ffmpeg", "ffprobe")}


def chromium(folder: Path) -> dict[str, str]:
    root, fonts = folder / "root", folder / "fonts.conf"
    libraries = unpack(root, "chromium-headless-shell", "chromium-common", "fonts-dejavu-core")
    place = escape(str(root))
    fonts.write_text(f"<fontconfig><dir>{place}/usr/share/fonts</dir><cachedir>{place}/cache</cachedir></fontconfig>")
    program = root / "usr/lib/chromium/chromium-headless-shell"
    return {"chromium": wrapper(program, LD_LIBRARY_PATH=libraries, FONTCONFIG_FILE=fonts)}


def x264(folder: Path) -> dict[str, str]:
    run_cmake("stock_x264.cmake", OUTPUT=folder, REVISION=X264_REVISION, ASM=X264_ASM, MBCLASS_CACHE=CACHE)
    return {"x264": wrapper(folder / "x264")}
