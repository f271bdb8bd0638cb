"""PySceneDetect's scene list, whose frames count from 1 and include the last."""

from mbclass.export.scenes import scene_ranges
from mbclass.export.timebase import frame_rate, is_encoded_range, skipped_seconds
from mbclass.labels import Labels

_HEADER = (
    "Scene Number,Start Frame,Start Timecode,Start Time (seconds),End Frame,End Timecode,End Time (seconds),"
    "Length (frames),Length (timecode),Length (seconds)\n"
)


def render(labels: Labels) -> str:
    rows = [_HEADER]
    skipped = 0.0 if is_encoded_range(labels) else skipped_seconds(labels)
    before = round(skipped * (labels.video.fps or frame_rate(labels)))
    for number, (first, last) in enumerate(scene_ranges(labels), 1):
        begins, ends = skipped + labels.time_at(first), skipped + labels.time_at(last)
        start, end = before + first, before + last
        rows.append(f"{number},{start + 1},{_time(begins)},{end},{_time(ends)},{end - start},{_time(ends - begins)}\n")
    return "".join(rows)


def _time(seconds: float) -> str:
    """Two columns: a clock time, and seconds."""
    whole, milliseconds = divmod(round(seconds * 1000), 1000)
    return f"{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}.{milliseconds:03},{whole}.{milliseconds:03}"
