"""FFmpeg's metadata file with one chapter per shot. It sets no tags, so a film keeps its own title."""

from mbclass.errors import warn
from mbclass.export.scenes import scene_ranges
from mbclass.export.timebase import fits_its_encode, skipped_seconds
from mbclass.labels import Labels

_TICKS_PER_SECOND = 1_000_000
_LONGEST_PRIMING = 0.05  # seconds; what an audio codec puts before its first sample


def render(labels: Labels) -> str:
    sections, first = [";FFMETADATA1\n"], 0.0 if fits_its_encode(labels) else _first_frame_time(labels)
    for number, frames in enumerate(scene_ranges(labels), 1):
        start, end = (round((first + labels.time_at(frame)) * _TICKS_PER_SECOND) for frame in frames)
        sections.append(f"[CHAPTER]\nTIMEBASE=1/{_TICKS_PER_SECOND}\nSTART={start}\nEND={end}\ntitle=Shot {number}\n")
    return "".join(sections)


def _first_frame_time(labels: Labels) -> float:
    """Matroska cannot hide a lead-in, so FFmpeg delays a copy by it, but leaves the chapters where they are."""
    lead_in = labels.video.lead_in or 0.0
    if lead_in > _LONGEST_PRIMING:
        warn(
            f"the video hides {lead_in:g} s before its start, and the chapters fit a copy to Matroska, which shows "
            f"them; for a copy to MP4 or MOV, put -itsoffset -{lead_in:g} before -f ffmetadata"
        )
    return lead_in + (labels.video.offset or 0.0) + skipped_seconds(labels)
