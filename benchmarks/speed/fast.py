"""How far the labels of `--fast` are from the default's, on real clips as they are and from other encoders.

python -m benchmarks.speed.fast
"""

import argparse
import hashlib
import os
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import cycle
from pathlib import Path

import mbclass
from benchmarks.footage import FOOTAGE, ROOT, clips
from benchmarks.speed.harness import ffmpeg
from mbclass.labels.scoring import Score
from mbclass.labels.tables import shot_rows
from mbclass.labels.truth import Truth, load_truth

# None puts a keyframe at a cut, and a fixed pattern leaves cuts on the frames that are skipped: the hard case.
ENCODINGS = {
    "h264.mp4": "-c:v libx264 -preset superfast -x264-params scenecut=0:b-adapt=0:bframes=3",
    "mpeg2.ts": "-c:v mpeg2video -q:v 5 -bf 2 -g 15 -sc_threshold 1000000000",
    "hevc.mp4": "-c:v libx265 -preset ultrafast -x265-params log-level=none:pools=none:frame-threads=1",
    "h264-cbr.mkv": "-c:v libx264 -preset superfast -b:v 600k -maxrate 600k -bufsize 600k -g 60"
    " -x264-params scenecut=0:b-adapt=0:bframes=2:b-pyramid=none",
    "vp9.webm": "-c:v libvpx-vp9 -deadline realtime -cpu-used 8 -b:v 600k",
    "mpeg4.mp4": "-c:v mpeg4 -q:v 5 -bf 2 -g 250 -sc_threshold 1000000000",
    "av1.mkv": "-c:v libsvtav1 -preset 12 -svtav1-params lp=1",
}


@dataclass
class Agreement:
    frames: int = 0
    seen: int = 0
    cuts: int = 0
    same_cuts: int = 0
    shots: int = 0
    same_moves: int = 0
    default: Score = field(default_factory=Score)
    fast: Score = field(default_factory=Score)

    def add(self, default: mbclass.Labels, fast: mbclass.Labels, truth: Truth) -> None:
        if list(fast.times) != list(default.times) or fast.video != default.video:
            raise SystemExit(f"the frames of {fast.video.path} differ between the modes")
        self.frames += fast.video.frames
        self.seen += 1 + sum(counts is not None for counts in fast.class_counts)
        cuts = _cuts(default)
        self.cuts += len(cuts)
        self.same_cuts += len(cuts & _cuts(fast))
        shots = shot_rows(default)
        same_ranges = shot_rows(fast, [(shot["shot"], shot["start"], shot["end"]) for shot in shots])
        self.shots += len(shots)
        self.same_moves += sum(one["move"] == other["move"] for one, other in zip(shots, same_ranges, strict=True))
        self.default += mbclass.evaluate(default, truth)
        self.fast += mbclass.evaluate(fast, truth)

    def row(self, name: str) -> str:
        shares = (_share(self.same_cuts, self.cuts), _share(self.same_moves, self.shots))
        scores = (f"{score.f1:.3f}" if any(score.cuts) else "" for score in (self.default, self.fast))
        return f"| {' | '.join([name, f'{self.seen / self.frames:.0%}', *shares, *scores])} |"


def _cuts(labels: mbclass.Labels) -> set[int]:
    return {transition.end for transition in labels.transitions if transition.kind == "cut"}


def _share(part: int, whole: int) -> str:
    return f"{part} of {whole}, {part / whole:.1%}" if whole else ""


def recoded(clip: Path, encoding: str, work: Path) -> Path:
    """The same frames at 25 a second or their own rate, so that the clip's truth still holds."""
    path = work / f"{clip.stem}-{encoding}"
    if not path.exists():
        rate = ("-r", "25") if encoding.startswith("mpeg") else ()  # these take only some rates
        small = ("-vf", "scale='min(iw,854)':-2", "-pix_fmt", "yuv420p", "-fps_mode", "passthrough", "-an")
        partial = path.with_stem("partial")
        command = ffmpeg(*rate, "-threads", "1", "-i", clip, *small, "-threads", "1", *ENCODINGS[encoding].split())
        subprocess.run([*command, partial], check=True, env=os.environ | {"SVT_LOG": "0"})
        partial.rename(path)
    return path


def default_labels(clip: Path, cache: Path) -> mbclass.Labels:
    path = cache / f"{clip.name}.json"
    if not path.exists():
        mbclass.analyze(clip, threads=1, labels=path)
    return mbclass.Labels.load(path)


def engine_digest() -> str:
    """Changes with whatever could change the default's labels, so that none are kept too long."""
    package = ROOT / "python" / "mbclass"
    folders = [ROOT / "csrc", *(package / name for name in ("engine", "motion", "records", "shots"))]
    files = sorted(path for folder in folders for path in folder.rglob("*") if path.is_file() and path.suffix != ".pyc")
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()[:12]


def compare(name: str, videos: Sequence[tuple[Path, Path]], cache: Path, each: bool) -> None:
    """`videos` pairs each file with the clip whose truth it has."""
    total = Agreement()
    for video, original in videos:
        default = default_labels(video, cache)
        fast = mbclass.analyze(video, threads=1, analysis=mbclass.Analysis(fast=True))
        labelled = original.with_suffix(".json")
        truth = load_truth(labelled) if labelled.exists() else Truth(None, [])
        total.add(default, fast, truth)
        if each:
            (alone := Agreement()).add(default, fast, truth)
            print(alone.row(video.name), flush=True)
    print(total.row(f"{name}, {len(videos)} clips"), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--footage", type=Path, default=FOOTAGE)
    parser.add_argument("--work", type=Path, default=ROOT / "out" / "fast", help="where clips and labels are kept")
    parser.add_argument("--development", action="store_true", help="use the clips that thresholds may be chosen on")
    parser.add_argument("--each", action="store_true", help="a row for each clip too")
    parts = ("edited", "recoded", "camera")
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    arguments = parser.parse_args()
    cache = arguments.work / engine_digest()
    cache.mkdir(parents=True, exist_ok=True)
    edited = clips(arguments.footage, "edited", "genres", held_out=not arguments.development)
    camera = clips(arguments.footage, "camera", held_out=not arguments.development)
    print(
        "| Clips | Frames analysed | Cuts on the same frame | Same move | F1 by default | F1, fast |\n"
        + "|---" * 6
        + "|"
    )
    if "edited" in arguments.parts:
        compare("Edited", [(clip, clip) for clip in edited], cache, arguments.each)
    if "recoded" in arguments.parts:
        videos = [(recoded(clip, encoding, arguments.work), clip) for clip, encoding in zip(edited, cycle(ENCODINGS))]
        compare("The same, encoded again", videos, cache, arguments.each)
    if "camera" in arguments.parts:
        compare("Camera moves", [(clip, clip) for clip in camera], cache, arguments.each)


if __name__ == "__main__":
    main()
