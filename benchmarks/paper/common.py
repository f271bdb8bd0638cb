"""What the experiments share: footage, a cache, the paper's encoder, and Markdown tables."""

import argparse
import pickle
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, Self, TypeVar

import av
import numpy as np
from numpy.typing import NDArray

import mbclass
from benchmarks.footage import FOOTAGE, ROOT
from mbclass.files.staging import staged
from mbclass.media.pyav import open_input

Pictures = NDArray[np.uint8]
"""I420, of shape (frames, height * 3 / 2, width)."""
Floats = NDArray[np.float64]
Result = TypeVar("Result")

CIF = (352, 288)


@dataclass(frozen=True)
class Places:
    footage: Path
    output: Path
    cache: Path

    @staticmethod
    def parser(description: str | None) -> argparse.ArgumentParser:
        parser = argparse.ArgumentParser(description=description)
        parser.add_argument("--footage", type=Path, default=FOOTAGE)
        parser.add_argument("--output", type=Path, default=ROOT / "out" / "paper", help="for the figures")
        parser.add_argument("--cache", type=Path, default=ROOT / "build" / "paper", help="delete it to start afresh")
        return parser

    @classmethod
    def of(cls, arguments: argparse.Namespace) -> Self:
        if not (arguments.footage / "classic").is_dir():
            raise SystemExit(f"there is no footage in {arguments.footage}; --footage names its folder")
        arguments.cache.mkdir(parents=True, exist_ok=True)
        return cls(arguments.footage, arguments.output, arguments.cache)

    def remembered(self, name: str, compute: Callable[[], Result]) -> Result:
        path = self.cache / f"{name}.pickle"
        if not path.exists():
            result = compute()
            with staged(path) as scratch:
                scratch.write_bytes(pickle.dumps(result))
        return pickle.loads(path.read_bytes())

    def classic(self, name: str, count: int | None = None) -> Pictures:
        return read(self.footage / "classic" / f"{name}.mp4", count)


def read(path: Path, count: int | None = None, size: tuple[int, int] | None = None) -> Pictures:
    resize = {"width": size[0], "height": size[1], "interpolation": "AREA"} if size else {}
    with open_input(str(path)) as container:
        return np.stack(
            [frame.to_ndarray(format="yuv420p", **resize) for frame in islice(container.decode(video=0), count)]
        )


def luma(pictures: Pictures) -> Pictures:
    return pictures[..., : pictures.shape[-2] * 2 // 3, :]


def encode(pictures: Pictures, preset: str = "paper", residual: bool = False, **options: Any) -> list[mbclass.Frame]:
    """Frames with their records and no labels, in coding order."""
    height, width = luma(pictures).shape[1:]
    analysis = mbclass.Analysis(detect=(), residual=residual)
    with mbclass.Encoder(width, height, preset=preset, threads=1, analysis=analysis, **options) as encoder:
        return [frame for picture in pictures for frame in encoder.push(picture)] + encoder.flush()


def as_video(pictures: Pictures) -> Iterable[av.VideoFrame]:
    return (av.VideoFrame.from_ndarray(np.array(picture), format="yuv420p") for picture in pictures)


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    lines = [" | ".join(map(str, cells)) for cells in (header, ["---"] * len(header), *rows)]
    print(f"\n## {title}\n", *(f"| {line} |" for line in lines), sep="\n", flush=True)
