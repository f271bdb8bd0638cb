"""The facts that a labels file keeps about its video."""

import re
from dataclasses import dataclass
from fractions import Fraction

from mbclass.files.jsonfile import Node
from mbclass.model.timecode import Timecode
from mbclass.model.unfiltered import Unfiltered

_RATIO = re.compile(r"[0-9]{1,18}(/0*[1-9][0-9]{0,17}|\.[0-9]{1,18})?")
_LARGEST_RATIO = 10**6


@dataclass(frozen=True, slots=True, repr=False)
class Video:
    """The video as it was analysed: upright, and after any cropping and filters."""

    width: int
    height: int
    frames: int
    fps: Fraction | None = None
    """Frames per second; the average where the rate varies."""
    duration: float | None = None
    """When the last frame ends, in seconds from the first."""
    pixel_aspect: Fraction = Fraction(1)
    path: str | None = None
    nominal_fps: Fraction | None = None
    """The rate for a timeline or a timecode: 30 for a phone's 30.03, and 25 for 25 with dropped frames."""
    timecode: str | None = None
    """That of the source's first frame, with ";" before the frames if it is drop-frame."""
    start: float | None = None
    """Seconds from the source's first frame to the first labelled one, if the labels are of a range."""
    offset: float | None = None
    """Seconds from the container's start to the source's first frame, if the video starts late."""
    lead_in: float | None = None
    """Seconds that an MP4 or MOV source stores before its start, and hides."""
    audio_channels: int | None = None
    """Of the source's first audio stream, if it has one."""
    unfiltered: Unfiltered | None = None
    """What the source was like, if filters were applied."""
    audio_tracks: tuple[int, ...] | None = None
    """The channels of each audio stream, if the source has several."""

    def __repr__(self) -> str:
        name = "" if self.path is None else f"{self.path!r}, "
        rate = "" if self.fps is None else f" at {float(self.fps):.5g} fps"
        return f"<Video {name}{self.width}x{self.height}, {self.frames} frames{rate}>"


def parse_video(node: Node) -> Video:
    fps, nominal_fps = node.get("fps").unless_null(_ratio), node.get("nominal_fps").unless_null(_ratio)
    return Video(
        width=node["width"].integer(1),
        height=node["height"].integer(1),
        frames=node["frames"].integer(),
        fps=fps,
        duration=node.get("duration").unless_null(Node.number),
        pixel_aspect=node.get("pixel_aspect").unless_null(_ratio) or Fraction(1),
        path=node.get("path").unless_null(Node.text),
        nominal_fps=nominal_fps,
        timecode=node.get("timecode").unless_null(lambda timecode: _timecode(timecode, nominal_fps or fps)),
        start=node.get("start").unless_null(_seconds),
        offset=node.get("offset").unless_null(_seconds),
        lead_in=node.get("lead_in").unless_null(_seconds),
        audio_channels=node.get("audio_channels").unless_null(Node.integer),
        unfiltered=node.get("unfiltered").unless_null(_unfiltered),
        audio_tracks=tuple(node.get("audio_tracks").each(lambda channels: channels.integer(1))) or None,
    )


def _unfiltered(node: Node) -> Unfiltered:
    fps, nominal_fps = node.get("fps").unless_null(_ratio), node.get("nominal_fps").unless_null(_ratio)
    return Unfiltered(
        width=node["width"].integer(1),
        height=node["height"].integer(1),
        pixel_aspect=node.get("pixel_aspect").unless_null(_ratio) or Fraction(1),
        fps=fps,
        nominal_fps=nominal_fps,
        timecode=node.get("timecode").unless_null(lambda timecode: _timecode(timecode, nominal_fps or fps)),
        retimed=node.get("retimed").value is True,
    )


def _seconds(node: Node) -> float:
    if node.number() < 0:
        node.reject("seconds from 0 up")
    return node.number()


def _timecode(node: Node, rate: Fraction | None) -> str:
    if rate is None:
        node.fail('needs a rate to count at: add "nominal_fps"')
    if Timecode.parse(node.text(), rate) is None:
        node.reject(f'a timecode at {float(rate):.5g} fps, such as "10:00:00:00" or, if drop-frame, "10:00:00;00"')
    return node.text().strip()


def _ratio(node: Node) -> Fraction:
    written = str(node.value)
    if not _RATIO.fullmatch(written) or not 1 / _LARGEST_RATIO <= Fraction(written) <= _LARGEST_RATIO:
        node.reject('a positive number or a ratio such as "30000/1001"')
    return Fraction(written)
