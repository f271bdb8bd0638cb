"""Decoders that do less."""

import heapq
import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import cast

import av
from av.video.codeccontext import VideoCodecContext
from av.video.stream import VideoStream

from mbclass.fast.roles import ROLE_READERS, Role
from mbclass.fast.skipping import Skipper
from mbclass.media.decode.decoding import Decoder
from mbclass.media.pyav import Packet


class RoughDecoder(Decoder):
    """Gives every frame, without the filters that only make it look better."""

    _shrinking: tuple[VideoCodecContext | None, int] = None, 1

    def _use(self, codec: VideoCodecContext) -> None:
        super()._use(codec)
        if not codec.is_open:
            codec.options["skip_loop_filter"] = "all"
            if codec.name == "libdav1d":
                codec.options["filmgrain"] = "0"

    def shrink(self, factor: int, keyframe: Packet) -> None:
        """Divide the pictures' sides by a power of 2, if that works on a trial. Call it before frames are read.

        Decoders refuse some of their own profiles, such as lossless JPEG.
        """
        codec, trial = self._codec, cast(VideoCodecContext, av.CodecContext.create(self._codec.name, "r"))
        options = codec.options | {"lowres": str(factor.bit_length() - 1)}
        trial.options, trial.extradata, trial.thread_count = dict(options), codec.extradata, 1
        with suppress(av.FFmpegError):
            sizes = [(factor * frame.width, factor * frame.height) for frame in trial.decode(keyframe) + trial.decode()]
            if sizes == [(codec.width, codec.height)]:
                codec.options, self._shrinking = options, (codec, factor)

    @property
    def shrunk(self) -> int:
        """By how much, which ends if the codec changes."""
        codec, factor = self._shrinking
        return factor if codec is self._codec else 1


class SkippingDecoder(RoughDecoder):
    """In the place of a frame that it skips, it gives one of no size that has only the stamp."""

    def __init__(self, stream: VideoStream, threads: int, name: str) -> None:
        super().__init__(stream, threads, name)
        self.skips = False
        """It may be set while frames are being read."""
        codec = self._first_codec = self._codec
        self._read_role = ROLE_READERS[codec.codec.canonical_name](codec.extradata or b"")
        self._skipper = Skipper(self._role_of)
        self._due: list[tuple[int, bool]] = []  # a heap of the stamps of frames to come, and whether each is skipped

    def frames(self, packets: Iterable[Packet]) -> Iterator[av.VideoFrame]:
        damaged = 0
        for frame in super().frames(packets):
            stamp = frame.pts
            if self._due and self._due[0] == (stamp, False):
                heapq.heappop(self._due)
            elif stamp is None:
                self._skipper.doubt()
            else:
                yield from self._skipped_before(stamp)
            if self.damaged > damaged:
                self._skipper.doubt()
            damaged = self.damaged
            yield frame
        yield from self._skipped_before(math.inf)

    def _skipped_before(self, stamp: float) -> Iterator[av.VideoFrame]:
        passed = []
        while self._due and self._due[0][0] <= stamp:
            passed.append(heapq.heappop(self._due))
        decoded = [earlier for earlier, skipped in passed if not skipped]
        if decoded != [stamp]:
            self._skipper.doubt()
            if decoded and self._first_codec.name == "hevc":  # it drops whatever refers to a frame that it has lost
                return
        for earlier, skipped in passed:
            if skipped:
                frame = av.VideoFrame()
                frame.pts = earlier
                self._tally.received(frame)
                yield frame

    def _role_of(self, packet: Packet) -> Role:
        if self._codec is not self._first_codec:
            return Role.DOUBTFUL
        return self._read_role(bytes(packet))

    def _needed(self, packets: Iterator[Packet]) -> Iterator[Packet]:
        needed = super()._needed(packets)
        for packet in needed:
            self._skipper.passed(packet)
            self._expect(packet, False)
            yield packet
            if self.skips:
                break
        for packet, skipped in self._skipper.choose(needed):
            self._expect(packet, skipped)
            if skipped:
                self._tally.sent(packet)
            else:
                yield packet

    def _expect(self, packet: Packet, skipped: bool) -> None:
        if packet.pts is not None and not packet.is_discard:
            heapq.heappush(self._due, (packet.pts, skipped))
