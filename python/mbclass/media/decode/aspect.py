"""Follows the pixel aspect of a video from frame to frame, which PyAV does not show on the frames themselves."""

from dataclasses import dataclass
from fractions import Fraction

import av
from av.format import Flags
from av.video.codeccontext import VideoCodecContext
from av.video.stream import VideoStream

from mbclass.media.pyav import fraction

_ROUNDING = Fraction(1, 100)  # containers state the displayed size in whole pixels


@dataclass(frozen=True, slots=True)
class OwnAspect:
    """The `opaque` of a frame whose pixel aspect is not the one that its file states."""

    ratio: Fraction


def aspect_of(frame: av.VideoFrame, stated: Fraction) -> Fraction:
    own = frame.opaque
    return own.ratio if isinstance(own, OwnAspect) else stated


class AspectFollower:
    def __init__(self, stream: VideoStream) -> None:
        self._stated = fraction(stream.sample_aspect_ratio) or Fraction(1)
        # These formats state no aspect of their own: FFmpeg gives whichever it saw last while probing.
        self._only_coded = bool(Flags(stream.container.format.flags) & (Flags.ts_discont | Flags.no_timestamps))
        self._first: Fraction | None = None
        self._coded = self._stated
        self._own: OwnAspect | None = None

    def follow(self, frame: av.VideoFrame, decoder: VideoCodecContext) -> OwnAspect | None:
        """What the decoder says is ahead of the frames that it gives, which change at their next keyframe."""
        if self._first is None:
            self._first = self._coded = coded = fraction(decoder.sample_aspect_ratio)
            if coded and self._only_coded and coded != self._stated:
                self._own = OwnAspect(coded)
        elif frame.key_frame and (coded := fraction(decoder.sample_aspect_ratio)) != self._coded:
            self._coded = coded
            overridden = not self._only_coded and abs((self._first or 1) / self._stated - 1) > _ROUNDING
            if not overridden:
                self._own = OwnAspect(coded or Fraction(1))
        return self._own
