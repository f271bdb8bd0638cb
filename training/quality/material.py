"""Pieces of the training clips in many sizes and finishes, each coded twice and scored."""

import math
from contextlib import closing
from dataclasses import dataclass
from functools import cache
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import av
import numpy as np

from benchmarks.footage import clips, truth_of
from mbclass.media.filter.convert import plane_view
from mbclass.media.options import InputOptions
from mbclass.media.source import open_source
from mbclass.model.picture import Picture, VideoInfo
from mbclass.quality.features import PRESETS
from mbclass.quality.sampling import Sample, sample, sampled_frames
from mbclass.quality.vmaf import vmaf
from mbclass.records.scout import Scout
from mbclass.records.x264 import X264
from mbclass.settings import Coding

PRESET_SHARES = (0.25, 0.15, 0.15, 0.3, 0.15)
FOLDERS = ("classic", "single", "genres", "camera", "captions")
MOST_PIXELS = 25e6  # of a piece, so that large pictures come in short ones


class Clip(NamedTuple):
    path: Path
    info: VideoInfo
    shots: list[range]


@dataclass
class Example:
    clip: str
    filters: str
    sample: Sample
    classes: list[float]
    """The shares of Class 1 and 2, to tell whether they would help."""
    preset: str
    scores: dict[float, float]
    """By CRF."""


@cache
def training_clips(footage: Path) -> list[Clip]:
    found = []
    for path in clips(footage, *FOLDERS, held_out=False):
        with open_source(path, threads=1) as source:
            length = source.info.expected_frames or sum(1 for _ in source)
        starts = sorted({0, *(one.end for one in truth_of(path).transitions), length})
        shots = [shot for shot in map(range, starts, starts[1:]) if len(shot) >= 8]
        found.append(Clip(path, source.info, shots))
    return found


def make_example(footage: Path, seed: int, number: int) -> Example:
    random, choices = np.random.default_rng([seed, number]), training_clips(footage)
    shares = np.sqrt([len(clip.shots) for clip in choices])
    clip = choices[random.choice(len(choices), p=shares / shares.sum())]
    shot = clip.shots[random.integers(len(clip.shots))]
    length = min(len(shot), round(math.exp(random.uniform(math.log(12), math.log(160)))))
    first = shot.start + int(random.integers(len(shot) - length + 1))
    start, end = (max(0, float((frame - 0.5) / clip.info.rate)) for frame in (first, first + length))
    filters = ",".join([*_resizing(random, clip.info), *_finish(random)]) or "null"
    with open_source(clip.path, InputOptions(start=start, end=end, filters=filters), threads=1) as source:
        info = source.info
        pictures = list(islice(source, round(MOST_PIXELS / (info.width * info.height))))
    with closing(Scout(info)) as scout:
        records = [seen.macroblocks for seen in scout.push_many(pictures)]
    preset = str(random.choice(PRESETS, p=PRESET_SHARES))
    crf = round(random.uniform(21, 31), 1)
    scores = {crf: _score(pictures, info, preset, crf)}
    # The second goes to the other side of the usual target, by the rule of thumb that 5 steps double the loss.
    aim = random.uniform(79, 91) if scores[crf] > 92 else random.uniform(93, 97.5)
    step = 5 * math.log2((100.5 - aim) / (100.5 - scores[crf]))
    crf = round(crf + math.copysign(min(max(abs(step), 2), 13), step), 1)
    scores[crf] = _score(pictures, info, preset, crf)
    sampled = sample([picture.y for picture in pictures], records, float(info.rate))
    found = np.stack([records[index]["mb_class"] for index in sampled_frames(len(records))])
    classes = [float(np.mean(found == number)) for number in (1, 2)]
    return Example(clip.path.name, filters, sampled, classes, preset, scores)


def _resizing(random: np.random.Generator, info: VideoInfo) -> list[str]:
    """Most clips are small. Enlarged they are like soft HD video, and among their mirror images like sharp."""
    way, shorter = random.random(), min(info.width, info.height)
    if way < 0.5:
        return []
    if way < 0.72:
        return [_scale(max(random.uniform(0.4, 0.9), 200 / shorter))]
    if way < 0.85:
        return [_scale(random.uniform(1.1, 2) if shorter < 500 else 0.75)]
    wanted = int(random.choice([720, 720, 1080]))
    if way < 0.94:
        return [_scale(wanted / shorter)]
    x, y = (round(side * wanted / shorter / 8) * 2 for side in (info.width, info.height))
    borders = f"fillborders={x}:{x}:{y}:{y}:mode=mirror"
    return [f"scale={2 * x}:{2 * y}:flags=lanczos", f"pad={4 * x}:{4 * y}:{x}:{y}", borders]


def _scale(factor: float) -> str:
    return f"scale=2*round(iw*{factor / 2:.4f}):-2"


def _finish(random: np.random.Generator) -> list[str]:
    finishes = {
        f"lutyuv=y=16+(val-16)*{random.uniform(0.25, 0.8):.2f}": 0.12,
        f"unsharp=la={random.uniform(0.4, 1.2):.2f}": 0.06,
        f"noise=c0s={random.integers(2, 9)}:c0f=t": 0.1,
        "pad=iw:2*round(ih*0.67):0:-1": 0.06,
        "setpts=PTS/2,fps=60": 0.04,
        "fps=15": 0.04,
        "loop=-1:1,trim=end_frame=40": 0.02,
    }
    return [step for step, share in finishes.items() if random.random() < share]


def _score(pictures: list[Picture], info: VideoInfo, preset: str, crf: float) -> float:
    with closing(X264(info, Coding(preset=preset, crf=crf, threads=1, x264="scenecut=0"), None)) as x264:
        frames = [*x264.push_many(pictures), *x264.drain()]
    decoder = av.CodecContext.create("h264", "r")
    decoder.thread_count = 1
    packets = [*(av.Packet(frame.data) for frame in frames), None]
    coded = (plane_view(frame.planes[0]) for packet in packets for frame in decoder.decode(packet))
    lumas = [picture.y for picture in pictures]
    # After a cut, a shot's first frame counts as moving as much as its second.
    return float(np.mean(vmaf(zip(coded, lumas, strict=True), before=lumas[:2][-1])))
