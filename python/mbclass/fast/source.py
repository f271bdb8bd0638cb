"""The sources of the fast mode."""

from array import array
from collections.abc import Generator, Iterator

import av
import numpy as np
from av.format import Flags

from mbclass.errors import Notices
from mbclass.fast.decoding import RoughDecoder, SkippingDecoder
from mbclass.fast.roles import ROLE_READERS
from mbclass.fast.thinning import thinned
from mbclass.media.io.opening import InputFile
from mbclass.media.options import InputOptions
from mbclass.media.source import Conform, Source
from mbclass.media.source.file_feed import FileFeed
from mbclass.model.picture import Picture
from mbclass.records.scout import LONG_SIDE, SHORT_SIDE

_SHRINKING_CODECS = ("mpeg1video", "mpeg2video", "mpeg4", "mjpeg", "jpeg2000")
_SHRINK_FACTORS = (8, 4)  # at 2, FFmpeg's code for small pictures is no faster than its vector code for whole ones
_NOTHING = np.empty((0, 0), np.uint8)


class _RoughFeed(FileFeed):
    decoder_type = RoughDecoder


class RoughSource(Source):
    """Every frame, at full size."""

    file_feed_type = _RoughFeed


class _ThinFeed(FileFeed):
    _decoder: RoughDecoder

    def __init__(self, file: InputFile, options: InputOptions, threads: int, keep_others: bool, notices: Notices):
        super().__init__(file, options, threads, keep_others, notices)
        codec = self.video.codec_context
        if codec.name in _SHRINKING_CODECS and options.crop is None and not any(self.margins):
            short, long = sorted((codec.width, codec.height))
            factors = [n for n in _SHRINK_FACTORS if short >= n * SHORT_SIDE and long >= n * LONG_SIDE]
            factors = [n for n in factors if short % n == long % n == 0]
            if factors and (keyframe := next((packet for packet in self._preview() if packet.is_keyframe), None)):
                self._decoder.shrink(factors[0], keyframe)

    @property
    def shrunk(self) -> int:
        return self._decoder.shrunk

    def start_skipping(self) -> None:
        if isinstance(self._decoder, SkippingDecoder):
            self._decoder.skips = True

    def _open_decoder(self, threads: int) -> RoughDecoder:
        # Only a display time can put a frame that was never decoded in its place.
        untimed = self.demuxer.stamp != "pts" or Flags.no_timestamps in Flags(self.file.container.format.flags)
        skips = not untimed and self.video.codec_context.codec.canonical_name in ROLE_READERS
        return (SkippingDecoder if skips else RoughDecoder)(self.video, threads, self.name)


class ThinSource(Source):
    """Some of the frames, perhaps shrunk, with their true stamps. `info` describes these pictures."""

    file_feed_type = _ThinFeed

    def _deliver(
        self, frame: av.VideoFrame, rest: Iterator[tuple[av.VideoFrame, int]], conform: Conform
    ) -> Generator[Picture, None, None]:
        self.stamps = array("q")
        """Of every frame so far."""
        self.numbers = array("q")
        """The frame number of each picture so far."""
        self.shrunk = self.feed.shrunk
        if isinstance(self.feed, _ThinFeed):
            self.feed.start_skipping()  # only now, since the first frame of a range must be decoded

        def note(frame: av.VideoFrame, pts: int) -> Picture:
            self.stamps.append(pts)
            return conform(frame, pts) if frame.width else Picture(_NOTHING, _NOTHING, _NOTHING, pts)

        return self._thinned(super()._deliver(frame, rest, note))

    def _thinned(self, frames: Iterator[Picture]) -> Generator[Picture, None, None]:
        for number, picture in thinned(frames, float(1 / self.info.time_base)):
            self.numbers.append(number)
            yield picture
