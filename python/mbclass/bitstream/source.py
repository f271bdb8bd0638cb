"""An H.264 file's pictures, each with its vectors, its quantisers and the pictures that it may refer to."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from typing import Any, NamedTuple, cast

import av
import numpy as np
from av.sidedata.sidedata import SideDataContainer, Type
from av.video.reformatter import VideoReformatter
from numpy.typing import NDArray

from mbclass._core.bitstream import copy_tables
from mbclass.bitstream.syntax import HeaderReader, Headers, refusal
from mbclass.errors import UsageError
from mbclass.media.decode.aspect import Note
from mbclass.media.decode.decoding import DecodeOptions, Decoder, Hook
from mbclass.media.filter.convert import colour_of, plane_view, to_yuv420
from mbclass.media.io.inputs import VideoInput, container_of, images_of
from mbclass.media.options import InputOptions
from mbclass.media.pyav import Packet, copy_packet
from mbclass.media.source import Source, open_source
from mbclass.model.frame import FrameType, Macroblocks
from mbclass.model.picture import Orientation, Picture, Plane, VideoInfo

_LONGEST_WAIT = 32  # frames, for a later reference to be displayed; encoders put at most 16 B-frames before it
_DELTA_QP_OFFSET = 16  # in FFmpeg's AVVideoBlockParams
_NOTHING = np.empty(0, np.uint8)


@dataclass(slots=True, eq=False)
class Stored:
    """A picture as others refer to it. It refers to none itself, so it is freed with its last user."""

    position: int = 0
    """In display order, once it has `luma`."""
    luma: Plane | None = None


@dataclass(slots=True, eq=False)
class AccessUnit:
    """What a packet says of its picture, and then what the decoder does. It refers to no other, lest all be kept."""

    index: int
    data: bytes
    hidden: bool
    """It is decoded only for others' sake, as where an edit list begins between keyframes."""
    position: int | None = None
    """In display order, if that is known beforehand. Otherwise the pictures are counted as they come out."""
    stored: Stored = field(default_factory=Stored)
    headers: Headers | None = None
    order: int = 0
    references: dict[int, Stored] = field(init=False)
    """Those that its lists may name, by `index`."""
    size: tuple[int, int] = field(init=False)
    """After cropping, and before any rotation."""
    type: FrameType = field(init=False)
    luma: Plane = field(init=False)
    qps: Plane = field(init=False)
    vectors: NDArray[np.uint8] = field(init=False)
    """The bytes of FFmpeg's AVMotionVector array."""
    records: Macroblocks | None = None


class Coded(NamedTuple):
    unit: AccessUnit
    keyframe: bool
    nearby: list[AccessUnit]
    """The picture displayed before, and those that the decoder held for reference at either of the two.

    Some may be there twice, and some may never have been decoded.
    """


class _HeaderHook(Hook):
    """Notes each frame's `Coded` on it, and holds it back until its references have been decoded.

    A packet may bring its `AccessUnit` as its `opaque`.
    """

    _packets = 0

    def start(self, decoder: Decoder) -> None:
        check_codec(decoder.codec, decoder.name)
        self._headers = HeaderReader(decoder.codec.extradata or b"")
        self._held: list[AccessUnit] = []
        self._references: dict[int, Stored] = {}

    def send(self, decoder: Decoder, packet: Packet) -> list[av.VideoFrame]:
        data = bytes(packet)
        unit = cast("AccessUnit | None", packet.opaque) or AccessUnit(self._packets, data, packet.is_discard)
        if packet.is_discard:
            packet = copy_packet(packet)  # without the flag, for which the decoder would keep the picture to itself
        packet.opaque, unit.references = Note(coded=(unit, self._held)), self._references
        self._packets += 1
        if headers := self._headers.follow(packet, data, unit.index, decoder.name):
            unit.headers, unit.order = headers, headers.order
            if headers.held:
                self._held = [one for one in (*self._held, unit) if one.index in headers.held]
                self._references = {one.index: one.stored for one in self._held}
        frames = decoder.send(packet)
        unit.size = decoder.codec.width, decoder.codec.height
        return frames

    def frames(self, decoder: Decoder, packets: Iterator[Packet]) -> Iterator[av.VideoFrame]:
        waiting: deque[tuple[av.VideoFrame, list[Stored]]] = deque()
        last_kind: tuple[object, ...] = ()
        before: list[AccessUnit] = []
        for position, frame in enumerate(decoder.decode(packets)):
            note = cast(Note, frame.opaque)
            unit, held = note.coded
            position = position if unit.position is None else unit.position
            if (kind := (frame.width, frame.height, unit.size, frame.format.name)) != last_kind:
                if last_kind and kind[:3] != last_kind[:3]:
                    raise refusal(decoder.name, f"the picture size changes at frame {position}")
                if (depth := frame.format.components[0].bits) != 8:
                    raise refusal(decoder.name, f"it has {depth} bits a sample, not 8")
                last_kind = kind
            _fill(unit, frame)
            unit.stored.position, unit.stored.luma = position, unit.luma
            note.coded, before = Coded(unit, bool(frame.key_frame), held + before), [*held, unit]
            if not unit.hidden:
                waiting.append((frame, [one.stored for one in held if one.order > unit.order]))
            while waiting and (len(waiting) > _LONGEST_WAIT or all(one.luma is not None for one in waiting[0][1])):
                yield waiting.popleft()[0]
        yield from (frame for frame, _ in waiting)


DECODING = DecodeOptions(export_vectors=True, hook=_HeaderHook)


def open_bitstream(source: VideoInput, options: InputOptions) -> Source:
    if container_of(source) is None or images_of(source):
        raise UsageError("decoded frames have no bitstream: give the H.264 file's path, or use plain analyze")
    if options.crop is not None:
        raise UsageError("a bitstream's macroblocks cannot be cropped; plain analyze can crop")
    return open_source(source, options, decoding=DECODING)


def coded_pictures(source: Source) -> tuple[VideoInfo, Iterator[Picture]]:
    """The video as displayed, and its pictures as coded, of a source from `open_bitstream`.

    A picture's `_coded` holds its `Coded`, and a function that makes the picture which plain analyze would see.
    """
    orientation, aspect = source.conform.orientation, None

    def convert(frame: av.VideoFrame, pts: int) -> Picture:
        nonlocal aspect
        before, aspect = aspect, cast(Note, frame.opaque).aspect
        if pts and aspect != before:
            time = float(source.offset + pts * source.info.time_base)
            source.notices.warn(f"the picture's aspect changes at {time:.2f} s; the labels keep the first")
        coded = coded_of(frame)
        return Picture(coded.unit.luma, _NOTHING, _NOTHING, pts, (coded, partial(_displayed, frame, pts, orientation)))

    if any(source.feed.margins):
        source.notices.warn("the crop that the container states is ignored, since macroblocks cannot be cropped")
    first = next(pictures := source.converted(convert))
    width, height = first._coded[0].unit.size[:: -1 if orientation.transpose else 1]
    return replace(source.info, width=width, height=height, orientation=orientation), chain(iter([first]), pictures)


def check_codec(codec: av.CodecContext, name: str) -> None:
    if (found := codec.codec.canonical_name) != "h264":
        raise refusal(name, f"it is {found}, not H.264")


def coded_of(frame: av.VideoFrame) -> Coded:
    coded: Coded = cast(Note, frame.opaque).coded
    return coded


def _displayed(frame: av.VideoFrame, pts: int, orientation: Orientation) -> Picture:
    width, height = coded_of(frame).unit.size
    planes = to_yuv420(frame, frame.width, frame.height, colour_of(frame), VideoReformatter()).planes
    y, u, v = (
        np.ascontiguousarray(orientation.displayed(plane_view(plane)[: -(-height // step), : -(-width // step)]))
        for plane, step in zip(planes, (1, 2, 2), strict=True)
    )
    return Picture(y, u, v, pts)


def _fill(unit: AccessUnit, frame: av.VideoFrame) -> None:
    """With copies: a view would tie the frame to its own `opaque` for ever."""
    # frame.side_data would keep the frame until the next garbage collection.
    side_data: Any = SideDataContainer(frame)  # type: ignore[call-arg]
    params, plane = side_data[Type.VIDEO_ENC_PARAMS], frame.planes[0]
    blocks = params, params.blocks_offset + _DELTA_QP_OFFSET, params.block_size, params.qp
    unit.luma, unit.qps = copy_tables(frame.height // 16, frame.width // 16, plane, plane.line_size, *blocks)
    unit.vectors = np.frombuffer(bytes(side_data.get(Type.MOTION_VECTORS, b"")), np.uint8)
    unit.type = unit.headers.type if unit.headers else "P" if unit.vectors.size else "I"
