"""PySceneDetect's scene list, whose frames count from 1 and include the last."""

from mbclass.export.scenes import scene_ranges
from mbclass.labels import Labels

_HEADER = (
    "Scene Number,Start Frame,Start Timecode,Start Time (seconds),End Frame,End Timecode,End Time (seconds),"
    "Length (frames),Length (timecode),Length (seconds)\n"
)


def render(labels: Labels) -> str:
    rows = [_HEADER]
    for number, (start, end) in enumerate(scene_ranges(labels), 1):
        begins, ends = labels.time_at(start), labels.time_at(end)
        rows.append(f"{number},{start + 1},{_time(begins)},{end},{_time(ends)},{end - start},{_time(ends - begins)}\n")
    return "".join(rows)


def _time(seconds: float) -> str:
    """Two columns: a clock time, and seconds."""
    whole, milliseconds = divmod(round(seconds * 1000), 1000)
    return f"{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}.{milliseconds:03},{whole}.{milliseconds:03}"
