"""One encode, and what it cost and lost."""

import math
from contextlib import closing
from dataclasses import dataclass

from mbclass.control.controller import RateController
from mbclass.engine.analysing import run
from mbclass.engine.encoding import Encoding
from mbclass.errors import Error
from mbclass.media.options import InputOptions
from mbclass.media.source import open_source
from mbclass.settings import Analysis, Coding

HIGHEST_DB = 100.0  # what x264 reports for a frame without error


@dataclass(frozen=True, slots=True)
class Measurement:
    frames: int
    bitrate: float
    psnr: float
    ssim: float


def measure(path: str, options: InputOptions, coding: Coding, controller: RateController | None) -> Measurement:
    """`coding` must turn on x264's `psnr` and `ssim`, which compare the input with what a decoder would show."""
    analysis = None if controller is None else Analysis(detect=("shots",))
    with open_source(path, options, threads=coding.threads) as source:
        encoding = Encoding(source.info, coding, analysis, controller=controller)
        count = bits = 0
        error = ssim = 0.0
        with closing(encoding):
            for frame in run(encoding, source):
                if frame.psnr is None or frame.ssim is None:
                    raise Error("x264 measures no distortion in a lossless encode")
                count, bits = count + 1, bits + frame.bits
                error, ssim = error + 10 ** (-frame.psnr / 10), ssim + frame.ssim
        return Measurement(count, bits / source.duration / 1000, decibels(error / count), ssim / count)


def decibels(error: float) -> float:
    return min(-10 * math.log10(error), HIGHEST_DB) if error > 0 else HIGHEST_DB
