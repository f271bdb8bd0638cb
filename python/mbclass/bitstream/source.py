"""An H.264 file's pictures, each with its vectors, its quantisers and the pictures that it may refer to."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from typing import NamedTuple, cast

import av
import numpy as np
from av.sidedata.encparams import VideoEncParams
from av.sidedata.sidedata import SideDataContainer
from av.video.reformatter import VideoReformatter
from numpy.typing import NDArray

from mbclass.bitstream.references import ReferenceTracker, Slice, Stored
from mbclass.bitstream.syntax import HeaderReader
from mbclass.errors import InputError, UsageError
from mbclass.media.decode.aspect import Note
from mbclass.media.decode.decoding import DecodeOptions, Decoder, Hook
from mbclass.media.filter.convert import colour_of, plane_view, to_yuv420
from mbclass.media.io.inputs import VideoInput, container_of, images_of
from mbclass.media.nal import units_of
from mbclass.media.options import InputOptions
from mbclass.media.pyav import Packet
from mbclass.media.source import Source, open_source
from mbclass.model.picture import Orientation, Picture, Plane, VideoInfo

_LONGEST_WAIT = 32  # frames, for a later reference to be displayed; encoders put at most 16 B-frames before it
_DELTA_QP_OFFSET = 16  # in FFmpeg's AVVideoBlockParams
_NOTHING = np.empty(0, np.uint8)


@dataclass(slots=True, eq=False)
class AccessUnit:
    """What a packet says of its picture."""

    index: int
    data: bytes
    stored: Stored = field(default_factory=Stored)
    slices: list[Slice] = field(default_factory=list)
    """In raster order; none if the headers are damaged."""
    size: tuple[int, int] = (0, 0)
    """After cropping, and before any rotation."""

    def waits(self) -> bool:
        return any(entry.picture.expected for part in self.slices for entries in part.lists for entry in entries)


class Coded(NamedTuple):
    """A picture's `_coded`."""

    unit: AccessUnit
    keyframe: bool
    qps: Plane
    vectors: NDArray[np.uint8]
    """The bytes of FFmpeg's AVMotionVector array."""
    displayed: Callable[[], Picture]
    """Makes the picture that plain analyze would see."""


class _HeaderHook(Hook):
    """Notes each frame's `AccessUnit` on it, and holds it back until its references have been decoded."""

    _packets = 0

    def start(self, decoder: Decoder) -> None:
        if (name := decoder.codec.codec.canonical_name) != "h264":
            raise _refusal(decoder, f"it is {name}, not H.264")
        self._headers, self._tracker = HeaderReader(decoder.codec.extradata or b""), ReferenceTracker()

    def send(self, decoder: Decoder, packet: Packet) -> list[av.VideoFrame]:
        if packet.has_sidedata("new_extradata"):
            self._headers.configure(bytes(packet.get_sidedata("new_extradata")))
        unit = AccessUnit(self._packets, bytes(packet))
        packet.opaque, self._packets = Note(coded=unit), self._packets + 1
        headers = list(filter(None, map(self._headers.read, units_of(unit.data, self._headers.length_size))))
        if any(header.interlaced for header in headers):
            raise _refusal(decoder, "it is coded as interlaced fields")
        if headers:
            unit.stored, unit.slices = self._tracker.push(sorted(headers, key=lambda one: one.first_macroblock))
        frames = decoder.send(packet)
        unit.size = decoder.codec.width, decoder.codec.height
        return frames

    def frames(self, decoder: Decoder, packets: Iterator[Packet]) -> Iterator[av.VideoFrame]:
        waiting: deque[av.VideoFrame] = deque()
        first_size = None
        for position, frame in enumerate(decoder.decode(packets)):
            size = (frame.width, frame.height, *_unit_of(frame).size)
            if size != (first_size := first_size or size):
                raise _refusal(decoder, f"the picture size changes at frame {position}")
            if (depth := frame.format.components[0].bits) != 8:
                raise _refusal(decoder, f"it has {depth} bits a sample, not 8")
            stored = _unit_of(frame).stored
            stored.luma = plane_view(frame.planes[0]).copy()  # a view would tie the frame to its own `opaque` for ever
            stored.position, stored.expected = position, False
            waiting.append(frame)
            while waiting and (len(waiting) > _LONGEST_WAIT or not _unit_of(waiting[0]).waits()):
                yield waiting.popleft()
        yield from waiting


def open_bitstream(source: VideoInput, options: InputOptions) -> Source:
    if container_of(source) is None or images_of(source):
        raise UsageError("decoded frames have no bitstream: give the H.264 file's path, or use plain analyze")
    if options.crop is not None:
        raise UsageError("a bitstream's macroblocks cannot be cropped; plain analyze can crop")
    return open_source(source, options, decoding=DecodeOptions(export_vectors=True, hook=_HeaderHook))


def coded_pictures(source: Source) -> tuple[VideoInfo, Iterator[Picture]]:
    """The video as displayed, and its pictures as coded, of a source from `open_bitstream`."""
    orientation, aspect = source.conform.orientation, None

    def convert(frame: av.VideoFrame, pts: int) -> Picture:
        nonlocal aspect
        before, aspect = aspect, cast(Note, frame.opaque).aspect
        if pts and aspect != before:
            time = float(source.offset + pts * source.info.time_base)
            source.notices.warn(f"the picture's aspect changes at {time:.2f} s; the labels keep the first")
        return _picture_of(frame, pts, orientation)

    if any(source.feed.margins):
        source.notices.warn("the crop that the container states is ignored, since macroblocks cannot be cropped")
    first = next(pictures := source.converted(convert))
    width, height = first._coded.unit.size[:: -1 if orientation.transpose else 1]
    return replace(source.info, width=width, height=height, orientation=orientation), chain(iter([first]), pictures)


def _refusal(decoder: Decoder, problem: str) -> InputError:
    return InputError(f"cannot read the bitstream of {decoder.name}: {problem}; plain analyze reads any video")


def _unit_of(frame: av.VideoFrame) -> AccessUnit:
    unit: AccessUnit = cast(Note, frame.opaque).coded
    return unit


def _displayed(frame: av.VideoFrame, pts: int, orientation: Orientation) -> Picture:
    width, height = _unit_of(frame).size
    planes = to_yuv420(frame, frame.width, frame.height, colour_of(frame), VideoReformatter()).planes
    y, u, v = (
        np.ascontiguousarray(orientation.displayed(plane_view(plane)[: -(-height // step), : -(-width // step)]))
        for plane, step in zip(planes, (1, 2, 2), strict=True)
    )
    return Picture(y, u, v, pts)


def _picture_of(frame: av.VideoFrame, pts: int, orientation: Orientation) -> Picture:
    unit = _unit_of(frame)
    assert unit.stored.luma is not None
    # frame.side_data would keep the frame until the next garbage collection.
    side_data = SideDataContainer(frame)  # type: ignore[call-arg]
    exported = side_data.get("MOTION_VECTORS")
    vectors = _NOTHING if exported is None else np.frombuffer(cast(bytes, exported), np.uint8)
    params = cast(VideoEncParams, side_data["VIDEO_ENC_PARAMS"])
    shape, start = (frame.height // 16, frame.width // 16), params.blocks_offset + _DELTA_QP_OFFSET
    deltas = np.ndarray(shape, np.int32, cast(bytes, params), start, (shape[1] * params.block_size, params.block_size))
    qps = (deltas + params.qp).astype(np.uint8)
    coded = Coded(unit, bool(frame.key_frame), qps, vectors, partial(_displayed, frame, pts, orientation))
    return Picture(unit.stored.luma, _NOTHING, _NOTHING, pts, coded)
