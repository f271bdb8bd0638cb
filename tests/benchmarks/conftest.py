"""Starts the benchmarks and the training on tiny drawn clips, which have the real ones' names and truth."""

import csv
import functools
import io
import os
import pickle
import shutil
import subprocess
import sys
import zlib
from pathlib import Path

import av
import numpy as np
import pytest

from benchmarks.footage import CLIPS, ROOT, truth_of
from clips import scene
from programs.guard import require

WIDTH, HEIGHT = 160, 96

with (CLIPS / "sources.tsv").open(newline="", encoding="utf-8") as table:
    SOURCES = {row["file"]: row for row in csv.DictReader(table, delimiter="\t")}


def shot(seed, count, pan, shake):
    """YUV planes of a town, behind a square whose speed depends on the seed. `pan` and `shake` are in pixels."""
    shakes = np.random.default_rng(seed).integers(-shake, shake + 1, (count, 2))
    town = scene(seed % 16).clip(16, 235).astype(np.uint8)
    for index, (x, y) in enumerate(shakes + np.outer(range(count), (pan, 0)) + (8, 60 + seed % 3 * 50)):
        planes = town[:, y : y + HEIGHT, x : x + WIDTH].copy()
        left = abs(index * (1 + seed % 5) % 240 - 120)
        planes[:, 32:64, left : left + 32] = town[:, 200:232, :32]
        yield planes


@functools.cache
def drawn(name, count, pan, shake):
    """Every gradual transition is a dissolve. FFmpeg tells a container by its content, so MP4 serves for all."""
    seed, frames = zlib.crc32(name.encode()), []
    changes = truth_of(Path("absent", name)).transitions
    starts, ends = [0, *(one.start for one in changes)], [*(one.end for one in changes), count]
    for number, (start, end) in enumerate(zip(starts, ends, strict=True)):
        new, old = list(shot(seed + number, end - start, pan, shake)), frames[start:]
        shares = np.linspace(0, 1, len(old) + 2)[1:-1]
        mixed = [(a * (1 - share) + b * share).astype(np.uint8) for a, b, share in zip(old, new, shares, strict=False)]
        frames[start:] = mixed + new[len(old) :]
    with av.open(file := io.BytesIO(), "w", format="mp4") as container:
        stream = container.add_stream("libx264", 30, {"preset": "superfast", "crf": "18", "threads": "1"})
        stream.codec_context.width, stream.codec_context.height = WIDTH, HEIGHT
        for planes in frames:
            i420 = np.concatenate([planes[0], planes[1:, ::2, ::2].reshape(-1, WIDTH)])
            container.mux(stream.encode(av.VideoFrame.from_ndarray(i420, format="yuv420p")))
        container.mux(stream.encode(None))
    return file.getvalue()


@pytest.fixture
def draw(tmp_path):
    """Adds clips to a folder as `benchmarks.gather` leaves it. `frames` is the length of those without a truth."""
    folder, rows = shutil.copytree(CLIPS / "truth", tmp_path / "footage"), {}
    for name in SOURCES:
        (folder / name).parent.mkdir(exist_ok=True)

    def add(*names, frames=12, pan=1, shake=0):
        for name in names:
            rows[name] = SOURCES[name] | {"frames": truth_of(folder / name).frames or frames}
            (folder / name).write_bytes(drawn(name, rows[name]["frames"], pan, shake))
        with (folder / "sources.tsv").open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, rows[names[0]], delimiter="\t")
            writer.writeheader()
            writer.writerows(rows.values())

    return add


@pytest.fixture
def start(tmp_path):
    """Runs a module's command on the drawn clips, with the constants in `smaller` replaced, and returns its output.

    `tmp_path` stands for the repository's root, so that nothing drawn enters the real clips' caches.
    """
    for name in ("csrc", "examples", "python"):
        (tmp_path / name).symlink_to(ROOT / name)

    def run(module, *arguments, smaller=None, statuses=(0,)):
        require("ffmpeg")
        constants = tmp_path / "constants.pickle"
        constants.write_bytes(pickle.dumps({"benchmarks.footage.ROOT": tmp_path, **(smaller or {})}))
        environment = os.environ | {
            "MBCLASS_FOOTAGE": str(tmp_path / "footage"),
            "SHRUNK": str(constants),
            "PYTHONPATH": os.pathsep.join(filter(None, [str(tmp_path), str(ROOT), os.getenv("PYTHONPATH")])),
            "OPENBLAS_NUM_THREADS": "1",  # its idle threads spin
        }
        command = [sys.executable, Path(__file__).with_name("shrunk.py"), module, *map(str, arguments)]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=600)
        if done.returncode not in statuses or "Traceback" in done.stderr:
            raise AssertionError(f"{module} ended with status {done.returncode}\n{done.stdout}\n{done.stderr}")
        print(done.stdout, done.stderr)  # pytest shows it if the test fails
        return Printed(done.stdout)

    return run


class Printed(str):
    def rows(self, first):
        """The other cells of each row of a Markdown table that begins with this cell."""
        lines = (line.strip("|").split("|") for line in self.splitlines() if line.startswith("|"))
        return [[cell.strip() for cell in rest] for head, *rest in lines if head.strip() == first]

    def row(self, first):
        (only,) = self.rows(first)
        return only
