"""A CMX 3600 edit decision list with one event per shot."""

from dataclasses import replace

from mbclass.errors import warn
from mbclass.export.scenes import video_name
from mbclass.export.timebase import TIMECODE_RATES, Timeline
from mbclass.labels import Labels

_TITLE_LENGTH = 70  # CMX 3600's limit


def render(labels: Labels) -> str:
    timeline, name = Timeline(labels, TIMECODE_RATES.__contains__), video_name(labels)
    rate = f"{float(timeline.rate):.5g}"
    if timeline.conformed:
        warn(f"timecode cannot count this video's frames, so the EDL is timed at {rate} fps; import it at that rate")
    lines = [f"TITLE: {name[:_TITLE_LENGTH]}", f"FCM: {'DROP' if timeline.timecode.drop else 'NON-DROP'} FRAME"]
    record = replace(timeline.timecode, frame=-timeline.tick(0))
    for number, (start, end) in enumerate(timeline.clips, 1):
        # An event that runs past midnight ends in hour 24, since readers refuse one that ends before it starts.
        source = (timeline.timecode + start).within_day()
        timecodes = f"{source} {source + (end - start)} {record + start} {record + end}"
        lines += ["", f"{number:03}  AX       V     C        {timecodes}", f"* FROM CLIP NAME: {name}"]
        if number == 1:  # readers allow comments only after an event
            lines.append(f"* FRAME RATE: {rate}")
    return "\n".join(lines) + "\n"
