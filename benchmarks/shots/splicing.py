"""Test clips that share no code with the training generator: joined by FFmpeg, or with time taken out."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from fractions import Fraction
from pathlib import Path

import av
import numpy as np

from benchmarks.shots.sources import CACHED_HEIGHT, CACHED_WIDTH, Image, clips, frames_of
from mbclass.model.events import Transition, TransitionKind

EFFECTS: dict[TransitionKind, tuple[str, ...]] = {
    "dissolve": ("fade",),
    "fade": ("fadeblack", "fadewhite"),
    "other": (
        "wipeleft",
        "wipedown",
        "slideright",
        "slideup",
        "circleopen",
        "radial",
        "smoothleft",
        "diagtl",
        "vertopen",
    ),
}
CLIPS, SHOTS = 12, 9
# Those that training does not use.
STILL_CAMERAS = (
    *("classic/hall_cif.mp4", "classic/silent_cif.mp4"),
    *("single/chaplin_bw.mp4", "single/insect_bw.mp4", "single/static_bottles.mp4"),
)


def xfade(effect: str, old: Sequence[Image], new: Sequence[Image]) -> list[Image]:
    """Mix two equally long runs of RGB frames. The result runs from just after the start to just before the end."""
    height, width = old[0].shape[:2]
    graph = av.filter.Graph()
    graph.threads = 1
    mixer, sink = graph.add("xfade", f"transition={effect}:offset=0:duration={len(old) + 1}ms"), graph.add("buffersink")
    inputs = [
        graph.add("buffer", f"video_size={width}x{height}:pix_fmt=yuv444p:time_base=1/1000:frame_rate=1000")
        for _ in "ab"
    ]
    for pad, source in enumerate(inputs):
        source.link_to(mixer, 0, pad)
    mixer.link_to(sink)
    graph.configure()
    for source, images in zip(inputs, (old, new), strict=True):
        for pts, image in enumerate([images[0], *images, images[-1]]):
            frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(image)).reformat(format="yuv444p", threads=1)
            frame.pts = pts
            source.push(frame)
    return [sink.pull().to_ndarray(format="rgb24", threads=1) for _ in range(len(old) + 1)][1:]


def spliced_clips(footage: Path, cache: Path, split: str = "test") -> list[Path]:
    """Write the clips, each with a truth file beside it, unless they are there already."""
    paths = [cache / f"spliced-{split}" / f"spliced{number:02}.mp4" for number in range(CLIPS)]
    sources: list[Image] = []
    for number, path in enumerate(paths):
        if not path.with_suffix(".json").exists():
            sources = sources or list(map(frames_of, clips(footage, split)))
            frames, transitions = _splice(np.random.default_rng(number), sources)
            _write(path, frames, [asdict(one) for one in transitions], crf=(20, 26, 32)[number % 3])
    return paths


def jump_cut_clips(footage: Path, cache: Path) -> list[Path]:
    """Still cameras, with 50 frames taken out after every 25. A jump in under 3% of the picture is optional."""
    paths = [cache / "jumps" / Path(name).with_suffix(".mp4").name for name in STILL_CAMERAS]
    for name, path in zip(STILL_CAMERAS, paths, strict=True):
        if not path.with_suffix(".json").exists():
            source = frames_of(footage / name, whole=True)
            frames = [frame for index, frame in enumerate(source) if index % 75 < 25]
            cuts = range(25, len(frames) - 5, 25)
            areas = (np.mean(np.abs(frames[cut].astype(int) - frames[cut - 1]).max(axis=2) > 20) for cut in cuts)
            jumps = [
                {"kind": "cut", "start": cut, "end": cut, "optional": bool(area < 0.03)}
                for cut, area in zip(cuts, areas, strict=True)
            ]
            _write(path, frames, jumps, crf=23)
    return paths


def _splice(rng: np.random.Generator, sources: list[Image]) -> tuple[list[Image], list[Transition]]:
    frames: list[Image] = []
    transitions: list[Transition] = []
    kinds = [*rng.choice(["cut", "dissolve", "fade", "other"], SHOTS - 1, p=(0.5, 0.25, 0.12, 0.13)).tolist(), "cut"]
    source, tail, arrival = 0, [], None
    for departure in kinds:
        source = (source + int(rng.integers(1, len(sources)))) % len(sources)
        clean, mixed = int(rng.integers(15, 50)), 0 if departure == "cut" else int(rng.integers(8, 36))
        length = len(tail) + clean + mixed
        take = list(sources[source][rng.integers(len(sources[source]) - length) :][:length])
        if arrival is not None:
            transitions.append(Transition(arrival, len(frames), len(frames) + len(tail)))
        if tail:
            frames += xfade(rng.choice(EFFECTS[arrival]), tail, take[: len(tail)])
        frames += take[len(tail) : len(tail) + clean]
        tail, arrival = take[len(tail) + clean :], departure
    return frames, transitions


def _write(path: Path, frames: list[Image], transitions: list[dict[str, object]], crf: int) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with av.open(str(path), "w") as container:
        stream = container.add_stream("libx264", Fraction(25), {"crf": str(crf), "preset": "veryfast", "threads": "1"})
        stream.codec_context.width, stream.codec_context.height = CACHED_WIDTH, CACHED_HEIGHT
        for image in frames:
            container.mux(stream.encode(av.VideoFrame.from_ndarray(image)))
        container.mux(stream.encode(None))
    path.with_suffix(".json").write_text(json.dumps({"frames": len(frames), "transitions": transitions}))
