"""A CMX 3600 edit decision list with one event per shot."""

import warnings

from mbclass.errors import MbclassWarning
from mbclass.export.scenes import video_name
from mbclass.export.timebase import Timeline
from mbclass.labels import Labels

_TITLE_LENGTH = 70  # CMX 3600's limit


def render(labels: Labels) -> str:
    timeline, name = Timeline(labels, timecode=True), video_name(labels)
    rate = f"{float(timeline.rate):.5g}"
    if timeline.conformed:
        message = (
            f"timecode cannot count this video's frames, so the EDL is timed at {rate} fps; import it at that rate"
        )
        warnings.warn(message, MbclassWarning, stacklevel=2)
    lines = [f"TITLE: {name[:_TITLE_LENGTH]}", "FCM: NON-DROP FRAME"]
    for number, (start, end) in enumerate(timeline.clips(), 1):
        points = (timeline.offset + start, timeline.offset + end, start, end)
        timecodes = " ".join(_timecode(point, round(timeline.rate)) for point in points)
        lines += ["", f"{number:03}  AX       V     C        {timecodes}", f"* FROM CLIP NAME: {name}"]
        if number == 1:  # readers allow comments only after an event
            lines.append(f"* FRAME RATE: {rate}")
    return "\n".join(lines) + "\n"


def _timecode(tick: int, ticks_per_second: int) -> str:
    seconds, frames = divmod(tick, ticks_per_second)
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}:{frames:02}"
