"""An open H.264 file and its decoder, which go to whichever picture is wanted."""

import io
from collections.abc import Generator, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain, islice

import av
from av.stream import Discard
from av.video.stream import VideoStream

from mbclass.bitstream.index import UNKNOWN, Index, Start
from mbclass.bitstream.source import DECODING, AccessUnit, check_codec, coded_of
from mbclass.errors import InputError, UsageError, reason, warn
from mbclass.media.decode.decoding import Decoder
from mbclass.media.io.opening import InputFile
from mbclass.media.options import InputOptions
from mbclass.media.pyav import Packet, StreamCounter, packet_of, stream_of
from mbclass.threads import batches

_BATCH = 16  # packets; reading them in one go is cheaper than one between two pictures
_PATIENCE = 64  # packets after its own, by which a picture has left any decoder


class Cursor:
    """It has no threads. Without `loop_filter` the vectors are the same, and the pixels only tell the references."""

    def __init__(self, source: str | bytes, stream: int | None, loop_filter: bool, index: Index | None) -> None:
        self._source, self._stream = source, stream
        self._decoding = replace(DECODING, loop_filter=loop_filter)
        self._frames: Generator[av.VideoFrame, None, None] | None = None
        self._last: tuple[int, av.VideoFrame] | None = None
        self._file, self.video = self._open()
        self.name = self._file.name
        try:
            self.index = index or self._scan()
        except BaseException:
            self.close()
            raise

    def first(self) -> av.VideoFrame:
        """A stream that was cut may begin with pictures that cannot be decoded."""
        if not self.index.displayed.size or (frame := next(self._restart(0, 0), None)) is None:
            raise InputError(f"cannot read {self.name}: no frame of its video can be decoded")
        self._last = coded_of(frame).unit.stored.position, frame
        return frame

    def at(self, position: int) -> av.VideoFrame | None:
        """None if damage keeps the decoder from giving it."""
        # Taken away, so that the next call starts afresh if this one is interrupted.
        last, self._last, index = self._last, None, self.index
        if last and last[0] == position:
            frame: av.VideoFrame | None = last[1]
        elif last and self._frames and self._leads_to(last[0], position):
            frame = self._find(self._frames, position)
        else:
            start = index.start_for(position)
            frame = self._find(self._restart(start, position), position)
            if frame is None and not index.starts[start].idr:  # the container may be wrong to call it a keyframe
                start = next(number for number in range(start, -1, -1) if index.starts[number].idr)
                frame = self._find(self._restart(start, position), position)
        self._last = None if frame is None else (position, frame)
        return frame

    def close(self) -> None:
        self._stop()
        self._file.close()

    def _leads_to(self, reached: int, position: int) -> bool:
        """Whether going on is no longer a way than starting again."""
        if reached + 1 == position:
            return True
        return reached < position and self.index.start_for(position) <= self.index.keyframe_before(reached)

    def _find(self, frames: Iterator[av.VideoFrame], position: int) -> av.VideoFrame | None:
        for frame in frames:
            unit = coded_of(frame).unit
            if unit.position == position:
                return frame
            if unit.index > self.index.displayed[position] + _PATIENCE:
                break
        return None

    def _open(self) -> tuple[InputFile, VideoStream]:
        source = self._source
        file = InputFile(source if isinstance(source, str) else io.BytesIO(source), InputOptions())
        try:
            if file.is_pipe:
                raise UsageError(f"a Bitstream needs a file, and {file.name} is a pipe")
            video = file.video_stream(self._stream)
            check_codec(video.codec_context, file.name)
        except BaseException:
            file.close()
            raise
        for stream in file.container.streams:
            if stream is not video:
                stream.discard = Discard.all
        return file, video

    def _scan(self) -> Index:
        index, container = Index(self._packets(), self.video, self.name), self._file.container
        may_go_on = self._file.is_open_ended and self._stream is None  # under another id, as at a splice
        if may_go_on and (len(container.streams.video) > 1 or StreamCounter(container).has_grown()):
            warn(f"{self.name} has other streams that may hold more of the video; only one is read")
        return index

    def _packets(self) -> Iterator[Packet]:
        number = self.video.index
        return (packet for packet in self._file.packets() if packet.stream_index == number and packet.size)

    def _stop(self) -> None:
        if self._frames is not None:
            self._frames.close()
        self._frames = self._last = None

    def _restart(self, start: int, wanted: int) -> Iterator[av.VideoFrame]:
        self._stop()
        packets = _prepared(self._seek(start), self.index, self.index.starts[start], wanted, self.name)
        self._frames = _decoded(Decoder(self.video, 1, self.name, self._decoding), packets)
        return self._frames

    def _seek(self, start: int) -> Iterator[Packet]:
        """The packets from a start on. Where a container's own seeking misses, they are counted from the first."""
        index, target = self.index, self.index.starts[start].packet
        for aim in index.starts[max(start - 1, 0) : start + 1][::-1]:
            if (place := index.packets["place"].item(aim.packet)) == UNKNOWN:
                continue
            seek = partial(self._file.container.seek, place, stream=self.video, unsupported_byte_offset=index.by_bytes)
            with suppress(av.FFmpegError, StopIteration):
                self._file.run(seek)
                landed = index.number_of(first := next(packets := self._packets()))
                if landed is not None and landed <= target:
                    return islice(chain([first], packets), target - landed, None)
        old, (self._file, self.video) = self._file, self._open()
        old.close()
        return islice(self._packets(), target, None)


def _decoded(decoder: Decoder, packets: Iterator[Packet]) -> Generator[av.VideoFrame, None, None]:
    try:
        yield from decoder.frames(chain.from_iterable(batches(packets, _BATCH)))
    except (av.FFmpegError, OSError) as error:
        raise InputError(f"cannot read {decoder.name}: {reason(error)}") from error
    finally:
        decoder.close()


def _prepared(packets: Iterator[Packet], index: Index, start: Start, wanted: int, name: str) -> Iterator[Packet]:
    """Each with its `AccessUnit`, and without those that neither the frame at `wanted` nor a later one needs."""
    sizes, references, preamble = index.packets["size"], index.packets["reference"], start.preamble
    for number in range(start.packet, len(sizes)):
        packet = next(packets, None)
        if packet is None or packet.size != sizes.item(number):
            raise InputError(f"{name} has changed since it was opened")
        position = index.positions.item(number)
        if 0 <= position < wanted - 1 and not references[number]:
            continue
        unit = AccessUnit(number, bytes(packet), packet.is_discard or position < 0, position)
        if preamble:
            stream = stream_of(packet)
            packet = packet_of(preamble + unit.data, packet.pts, packet.dts, packet.duration, keyframe=True)
            packet.stream, preamble = stream, b""
        packet.opaque = unit
        yield packet
