"""The frames of a sequence of image files."""

import re
from collections.abc import Iterator
from contextlib import closing, suppress
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import av

from mbclass.errors import InputError, Notices, UsageError, check_memory, counted
from mbclass.media.decode.decoding import Decoder
from mbclass.media.filter.matte import with_alpha
from mbclass.media.filter.orientation import upright
from mbclass.media.io.opening import DECODER_LIMITS, InputFile
from mbclass.media.limits import SIZE_LIMIT
from mbclass.media.options import InputOptions, parse_rate
from mbclass.media.source.clock import Clock
from mbclass.media.source.feed import Feed
from mbclass.media.source.timestamps import Timeline

_FALLBACK_RATE = 25
_NUMBERED = re.compile(r"(.*?)([0-9]+)([^0-9]*)", re.DOTALL)


class ImageFeed(Feed):
    """An image that cannot be read keeps its place in time, as a lost frame does in a video."""

    def __init__(self, name: str, images: list[Path], options: InputOptions, notices: Notices) -> None:
        if options.stream:
            raise UsageError(f"there is no video stream {options.stream}: a sequence of images is one stream")
        if options.size or options.pixel_format:
            raise UsageError("size and pixel format describe raw video, and images state their own")
        self.name, self._images = repr(name), images
        self.clock = Clock.counting(parse_rate(options.fps or _FALLBACK_RATE))
        self.timeline = Timeline(self.clock.period)
        self.seconds = float(len(images) / self.clock.rate)
        self._codec: str | None = None
        self._damaged: list[Path] = []
        if options.fps is None:
            notices.warn(f"images state no frame rate; {_FALLBACK_RATE} a second is assumed (fps sets another)")
        if gaps := [pair for pair in pairwise(images) if _skips_numbers(*pair)]:
            first = " and ".join(repr(image.name) for image in gaps[0])
            notices.warn(f"the images' numbers have {counted(len(gaps), 'gap')}, the first between {first}")

    def frames(self, start: int) -> Iterator[tuple[av.VideoFrame, int]]:
        found = False
        for tick in range(min(start, len(self._images) - 1), len(self._images)):
            frame = self._decode(self._images[tick])
            if frame is None or frame.is_corrupt:
                self._damaged.append(self._images[tick])
            if frame is not None:
                found = True
                yield upright(frame), tick
        if not found:
            raise InputError(f"cannot read {self.name}: none of its images can be decoded")

    def final_duration(self, frame: av.VideoFrame, tick: int) -> Fraction:
        return self.clock.period

    def finish(self, end: Fraction, notices: Notices) -> None:
        if self._damaged:
            notices.warn(
                f"the input is damaged: {counted(len(self._damaged), 'image')} could not be read whole, "
                f"the first being {self._damaged[0].name!r}; frames may be missing or patched up"
            )

    def _decode(self, image: Path) -> av.VideoFrame | None:
        """Probing decodes an image a second time, so the format of the one before is tried first."""
        if not image.is_file():
            return None
        if self._codec and (frame := _decoded(image, self._codec)):
            return frame
        try:
            with closing(InputFile(str(image), InputOptions())) as file:
                stream = file.video_stream(None)
                self._codec = stream.codec_context.name
                packets = (packet for packet in file.packets() if packet.size and packet.stream_index == stream.index)
                return next(iter(with_alpha(Decoder(stream, 1, file.name).frames(packets), file, stream)), None)
        except (InputError, av.FFmpegError) as error:
            check_memory()
            if SIZE_LIMIT in str(error):
                raise
            return None


def _decoded(image: Path, codec: str) -> av.VideoFrame | None:
    decoder = av.CodecContext.create(codec, "r")
    assert isinstance(decoder, av.VideoCodecContext)
    decoder.options = dict(DECODER_LIMITS)
    with suppress(av.FFmpegError, OSError):
        return next(iter(decoder.decode(av.Packet(image.read_bytes())) or decoder.decode(None)), None)
    return None


def _skips_numbers(first: Path, second: Path) -> bool:
    one, two = _NUMBERED.fullmatch(first.stem), _NUMBERED.fullmatch(second.stem)
    return bool(one and two and (one[1], one[3]) == (two[1], two[3]) and int(two[2]) > int(one[2]) + 1)
