"""Follows the pixel aspect of a video from frame to frame, which PyAV does not show on the frames themselves."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import av
from av.format import Flags
from av.video.codeccontext import VideoCodecContext
from av.video.stream import VideoStream

from mbclass.media.pyav import fraction

_ROUNDING = Fraction(1, 100)  # containers state the displayed size in whole pixels


@dataclass(slots=True, eq=False)
class Note:
    """The `opaque` of a frame."""

    aspect: Fraction | None = None
    """Of its pixels, if that is not the one that its file states."""
    coded: Any = None
    """What a decoder's hook has read in its packet."""


def aspect_of(frame: av.VideoFrame, stated: Fraction) -> Fraction:
    note = frame.opaque
    return (note.aspect or stated) if isinstance(note, Note) else stated


class AspectFollower:
    def __init__(self, stream: VideoStream) -> None:
        self._stated = fraction(stream.sample_aspect_ratio) or Fraction(1)
        # These formats state no aspect of their own: FFmpeg gives whichever it saw last while probing.
        self._only_coded = bool(Flags(stream.container.format.flags) & (Flags.ts_discont | Flags.no_timestamps))
        self._first: Fraction | None = None
        self._coded = self._stated
        self._own: Fraction | None = None

    def follow(self, frame: av.VideoFrame, decoder: VideoCodecContext) -> None:
        """What the decoder says is ahead of the frames that it gives, which change at their next keyframe."""
        if self._first is None:
            self._first = self._coded = coded = fraction(decoder.sample_aspect_ratio)
            if coded and self._only_coded and coded != self._stated:
                self._own = coded
        elif frame.key_frame and (coded := fraction(decoder.sample_aspect_ratio)) != self._coded:
            self._coded = coded
            overridden = not self._only_coded and abs((self._first or 1) / self._stated - 1) > _ROUNDING
            if not overridden:
                self._own = coded or Fraction(1)
        if self._own and isinstance(note := frame.opaque, Note):
            note.aspect = self._own
        elif self._own:
            frame.opaque = Note(self._own)  # PyAV 18.1.0 drops a shared object along with the first frame
