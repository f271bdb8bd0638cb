"""PySceneDetect's scene list, whose frames count from 1 and include the last."""

from mbclass.export.scenes import scene_ranges
from mbclass.export.timebase import fits_its_encode, frame_rate, is_constant, skipped_seconds
from mbclass.labels import Labels

_HEADER = (
    "Scene Number,Start Frame,Start Timecode,Start Time (seconds),End Frame,End Timecode,End Time (seconds),"
    "Length (frames),Length (timecode),Length (seconds)\n"
)


def render(labels: Labels) -> str:
    rows = [_HEADER]
    skipped = 0.0 if fits_its_encode(labels) else skipped_seconds(labels)
    rate = labels.video.fps or frame_rate(labels)
    before = round(skipped * rate)
    by_time = labels.video.unfiltered and not fits_its_encode(labels) and not is_constant(labels, rate)
    for number, (first, last) in enumerate(scene_ranges(labels), 1):
        begins, ends = skipped + labels.time_at(first), skipped + labels.time_at(last)
        start, end = (round(begins * rate), round(ends * rate)) if by_time else (before + first, before + last)
        rows.append(f"{number},{start + 1},{_time(begins)},{end},{_time(ends)},{end - start},{_time(ends - begins)}\n")
    return "".join(rows)


def _time(seconds: float) -> str:
    """Two columns: a clock time, and seconds."""
    whole, milliseconds = divmod(round(seconds * 1000), 1000)
    return f"{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}.{milliseconds:03},{whole}.{milliseconds:03}"
