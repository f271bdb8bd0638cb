"""What the columns behind the table of shots cost a frame, timed in place within `analyze`."""

import time
from contextlib import ExitStack
from typing import Any
from unittest.mock import patch

import mbclass
from benchmarks.motion import common
from benchmarks.motion.subject import BASES
from mbclass.engine.levels import Levels
from mbclass.motion.subject import SubjectMeter

CLIP = "single/bbb_720p.mp4"
PARTS = {"subject_motion": (SubjectMeter, "measure"), "contrast and change": (Levels, "push")}


def timed(owner: type, name: str, spent: list[float]) -> Any:
    method = getattr(owner, name)

    def wrapper(*arguments: Any) -> Any:
        start = time.thread_time()
        result = method(*arguments)
        spent.append(time.thread_time() - start)
        return result

    return patch.object(owner, name, wrapper)


def main() -> None:
    footage = common.parser(__doc__).parse_args().footage
    common.print_header("Basis", *(f"{part}, CPU ms a frame" for part in PARTS))
    for basis, options in BASES.items():
        spent: dict[str, list[float]] = {part: [] for part in PARTS}
        with ExitStack() as stack:
            for part, (owner, name) in PARTS.items():
                stack.enter_context(timed(owner, name, spent[part]))
            frames = sum(mbclass.analyze(footage / CLIP, **options).video.frames for _ in range(3))
        common.print_row(basis, *(f"{1000 * sum(times) / frames:.3f}" for times in spent.values()))


if __name__ == "__main__":
    main()
