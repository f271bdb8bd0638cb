"""The CPU time that controllers add to a 720p encode on one thread, not counting the scout.

python -m benchmarks.control.overhead [--preset medium]

All encoders take each picture in turn, in a shuffled order, so that changes in the machine's speed reach them alike.
"""

import importlib.util
import random
import tempfile
import time
from itertools import islice
from statistics import median
from typing import Any

import cffi

import mbclass
from benchmarks.control.clips import make_parser
from mbclass.control import UpcomingFrame
from mbclass.engine.analysing import Analyser
from mbclass.engine.basis import SCOUT
from mbclass.engine.pipeline import Pipeline, Rendition
from mbclass.media.source import open_source
from mbclass.model.picture import Picture, VideoInfo
from mbclass.settings import Coding

RECORDS_ONLY = mbclass.Analysis(detect=())


class Idle(mbclass.RateController):
    def plan(self, frame: UpcomingFrame) -> None:
        pass

    def feedback(self, frame: mbclass.Frame) -> None:
        pass


def idle_hook() -> Any:
    ffi = cffi.FFI()
    ffi.cdef("int idle(void *, void *);")
    ffi.set_source("_idle_hook", "int idle(void *macroblock, void *data) { return 0; }")
    with tempfile.TemporaryDirectory() as folder:
        specification = importlib.util.spec_from_file_location("_idle_hook", ffi.compile(folder))
        assert specification is not None
        return importlib.util.module_from_spec(specification).lib.idle


def one_round(info: VideoInfo, pictures: list[Picture], preset: str, hook: Any) -> dict[str, float]:
    """Each controller's added time, as a share of the plain encode's."""
    controllers = {"none": None, "none again": None, "idle Python controller": Idle(), "idle native hook": hook}
    coding = Coding(preset=preset, threads=1)
    jobs: dict[str, Pipeline | Analyser] = {
        name: Pipeline(info, [Rendition(coding, controller)], RECORDS_ONLY) for name, controller in controllers.items()
    }
    jobs["scout"] = Analyser(info, SCOUT, coding, RECORDS_ONLY, hold=0)
    seconds = dict.fromkeys(jobs, 0.0)
    for picture in (*pictures, None):
        for name, job in random.sample(list(jobs.items()), len(jobs)):
            start = time.process_time()
            list(job.flush() if picture is None else job.push(picture))
            seconds[name] += time.process_time() - start
    for job in jobs.values():
        job.close()
    seconds["idle Python controller"] -= seconds.pop("scout")
    plain = seconds.pop("none")
    return {name: taken / plain - 1 for name, taken in seconds.items()}


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--preset", default="paper")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--frames", type=int, default=120)
    arguments = parser.parse_args()
    with open_source(arguments.footage / "single" / "flower_handheld_720p.264") as source:
        info, pictures = source.info, list(islice(source, arguments.frames))
    hook = idle_hook()
    rounds = [one_round(info, pictures, arguments.preset, hook) for _ in range(arguments.rounds)]
    for name in rounds[0]:
        shares = [one[name] for one in rounds]
        print(f"{name:24}{median(shares):+.1%} ({min(shares):+.1%} to {max(shares):+.1%})")


if __name__ == "__main__":
    main()
