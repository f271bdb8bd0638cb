"""A scenes file for `av1an --scenes`."""

import json
import math

from mbclass.export.scenes import keyframe_ranges, tile
from mbclass.export.timebase import frame_rate
from mbclass.labels import Labels

_LONGEST_CHUNK_SECONDS = 10


def render(labels: Labels) -> str:
    scenes, frames = keyframe_ranges(labels), labels.video.frames
    # Newer Av1an fails without "split_scenes" and encodes them as they are, so long scenes must be divided here.
    longest = math.ceil(frame_rate(labels) * _LONGEST_CHUNK_SECONDS)
    chunks = tile((start for scene in scenes for start in _even_starts(*scene, longest)), frames)
    return json.dumps({"frames": frames, "scenes": _records(scenes), "split_scenes": _records(chunks)}, indent=2) + "\n"


def _even_starts(start: int, end: int, longest: int) -> list[int]:
    parts = math.ceil((end - start) / longest)
    return [start + (end - start) * part // parts for part in range(parts)]


def _records(ranges: list[tuple[int, int]]) -> list[dict[str, int | None]]:
    return [{"start_frame": start, "end_frame": end, "zone_overrides": None} for start, end in ranges]
