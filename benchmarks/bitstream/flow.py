"""The error of `Frame.flow` on real pictures filmed along known camera paths, and that of its sum to the keyframe."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate

import numpy as np

import mbclass
from benchmarks.motion import common
from benchmarks.motion.filming import film
from benchmarks.motion.known_paths import camera_path
from benchmarks.motion.scripts import Floats, motion_of
from benchmarks.paper.common import print_table
from mbclass.model.picture import Plane

SIZE = (640, 360)
GROUP = 12  # frames from keyframe to keyframe, as in CoViAR
SHAKES = {"smooth": 0, "shaky": 3}  # the largest jolt, in pixels
STREAMS = {"IPPP": "bframes=0:ref=1", "medium": "", "7 B-frames, 8 references": "b-adapt=0:bframes=7:ref=8"}


def errors_of(flow: Floats, motion: Floats) -> Floats:
    """Distances from the truth, at a sample of the pixels that the other frame shows too. NaN where it is unknown."""
    y, x = np.mgrid[2 : SIZE[1] : 5, 2 : SIZE[0] : 5]
    places = np.stack([x, y, np.ones_like(x)], axis=-1)
    truth = places @ motion[:2].T
    inside = ((truth >= 0) & (truth < SIZE)).all(axis=-1)
    return np.linalg.norm(places[..., :2] + flow[y, x] - truth, axis=-1)[inside]


def divided(frame: mbclass.Frame) -> Floats:
    """The rival: each macroblock's vector over its distance."""
    records = frame.macroblocks
    steps = records["mv"] / 4 / np.where(records["intra"], np.nan, records["ref_distance"])[..., None]
    return steps.repeat(16, 0).repeat(16, 1)


def flows_of(pictures: list[Plane]) -> Iterator[tuple[str, str, list[Floats]]]:
    """The stream, the method, and a flow for each frame."""
    scouted: list[mbclass.Frame] = []
    mbclass.analyze(pictures, on_frame=scouted.append)
    yield "the scout's", "`flow`", [frame.flow() for frame in scouted]
    for name, options in STREAMS.items():
        settings = {"x264": f"keyint={GROUP}:scenecut=0:{options}".rstrip(":"), "analysis": mbclass.Analysis(detect=())}
        with mbclass.Encoder(*SIZE, threads=1, **settings) as encoder:
            coded = [frame for picture in pictures for frame in encoder.push(picture)] + encoder.flush()
        yield name, "`flow`, encode", [frame.flow() for frame in sorted(coded, key=lambda frame: frame.index)]
        stream = b"".join(frame.data for frame in coded)
        with mbclass.Bitstream(stream) as video, mbclass.Bitstream(stream, vectors_only=True) as quick:
            yield name, "`flow`, bitstream", [frame.flow() for frame in video]
            yield name, "`flow`, `vectors_only`", [frame.flow() for frame in quick]
            yield name, "vector / distance", list(map(divided, video))
            yield name, "`accumulated_flow`", list(map(video.accumulated_flow, range(len(video))))


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("--set", choices=list(common.BACKGROUNDS), default="held-out")
    parser.add_argument("--frames", type=int, default=2 * GROUP)
    options = parser.parse_args()
    for camera, shake in SHAKES.items():
        errors = defaultdict(list)
        for seed, still in enumerate(common.BACKGROUNDS[options.set]):
            path = camera_path(options.frames, 3, seed)
            path[:, :2] += np.random.default_rng(seed).uniform(-shake, shake, (len(path), 2))
            steps = [motion_of(velocity, *SIZE) for velocity in path]
            poses = list(accumulate(steps, np.matmul))
            sums = [np.linalg.solve(poses[at - at % GROUP], pose) for at, pose in enumerate(poses)]
            pictures = list(film(still.load(options.footage), path, SIZE, warp=common.warp_cubic))
            for stream, method, flows in flows_of(pictures):
                truth = sums if "accumulated" in method else steps
                errors[stream, method] += [errors_of(flows[at], truth[at]) for at in range(len(path)) if at % GROUP]
        rows = []
        for names, parts in errors.items():
            known = (every := np.concatenate(parts))[~np.isnan(every)]
            shares = np.mean(known < 1), known.size / every.size
            rows.append([*names, f"{np.median(known):.2f}", f"{known.mean():.2f}", *(f"{one:.0%}" for one in shares)])
        print_table(f"A {camera} camera", ("Stream", "Method", "Median, px", "Mean, px", "Within 1 px", "Known"), rows)


if __name__ == "__main__":
    main()
