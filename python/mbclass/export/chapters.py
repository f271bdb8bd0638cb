"""FFmpeg's metadata file with one chapter per shot. It sets no tags, so a film keeps its own title."""

from mbclass.export.scenes import scene_ranges
from mbclass.labels import Labels

_TICKS_PER_SECOND = 1_000_000


def render(labels: Labels) -> str:
    sections = [";FFMETADATA1\n"]
    for number, frames in enumerate(scene_ranges(labels), 1):
        start, end = (round(labels.time_at(frame) * _TICKS_PER_SECOND) for frame in frames)
        sections.append(f"[CHAPTER]\nTIMEBASE=1/{_TICKS_PER_SECOND}\nSTART={start}\nEND={end}\ntitle=Shot {number}\n")
    return "".join(sections)
