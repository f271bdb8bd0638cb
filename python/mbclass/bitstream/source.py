"""An H.264 file's pictures, each with its vectors, its quantisers and the pictures that it may refer to."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import cast

import av
import numpy as np
from av.sidedata.encparams import VideoEncParams
from av.sidedata.sidedata import SideDataContainer
from av.video.codeccontext import VideoCodecContext
from av.video.reformatter import VideoReformatter
from av.video.stream import VideoStream
from numpy.typing import NDArray

from mbclass.bitstream.references import ReferenceTracker, Slice, Stored
from mbclass.bitstream.syntax import HeaderReader
from mbclass.errors import InputError, Notices, UsageError
from mbclass.media.decode.aspect import OwnAspect
from mbclass.media.decode.decoding import Decoder
from mbclass.media.filter.conform import Conformer
from mbclass.media.filter.convert import colour_of, plane_view, to_yuv420
from mbclass.media.filter.orientation import Orientation
from mbclass.media.io.inputs import VideoInput, container_of, images_of
from mbclass.media.nal import length_size_of, parameter_sets_of, units_of
from mbclass.media.options import InputOptions
from mbclass.media.pyav import Packet
from mbclass.media.source import Conform, Source, opening_file
from mbclass.media.source.file_feed import FileFeed
from mbclass.model.picture import Picture, Plane, VideoInfo

_LONGEST_WAIT = 32  # frames, for a later reference to be displayed; encoders put at most 16 B-frames before it
_DELTA_QP_OFFSET = 16  # in FFmpeg's AVVideoBlockParams
_NOTHING = np.empty(0, np.uint8)


@dataclass(slots=True, eq=False)
class Coded:
    """What a packet says of its picture."""

    index: int
    data: bytes
    stored: Stored = field(default_factory=Stored)
    slices: list[Slice] = field(default_factory=list)
    """In raster order; none if the headers are damaged."""
    size: tuple[int, int] = (0, 0)
    """After cropping, and before any rotation."""
    aspect: OwnAspect | None = None

    def waits(self) -> bool:
        return any(entry.picture.expected for part in self.slices for entries in part.lists for entry in entries)


@dataclass(frozen=True, slots=True, kw_only=True)
class CodedPicture(Picture):
    """Only luma, and that as coded: neither cropped nor turned."""

    coded: Coded
    keyframe: bool
    qps: Plane
    vectors: NDArray[np.uint8]
    """The bytes of FFmpeg's AVMotionVector array."""
    displayed: Callable[[], Picture]
    """Makes the picture that plain analyze would see."""


@dataclass(frozen=True, slots=True, kw_only=True)
class CodedVideoInfo(VideoInfo):
    orientation: Orientation
    """From the pictures as coded to the video that this describes."""


def _refusal(name: str, problem: str) -> InputError:
    return InputError(f"cannot read the bitstream of {name}: {problem}; plain analyze reads any video")


class _Decoder(Decoder):
    """Gives each frame its `Coded` as `opaque`, and holds it back until its references have been decoded."""

    def __init__(self, stream: VideoStream, threads: int, name: str) -> None:
        # With frame threads, FFmpeg may export a picture's vectors while another thread is still decoding them.
        super().__init__(stream, 1, name)
        self._packets = 0

    def _use(self, codec: VideoCodecContext) -> None:
        if (name := codec.codec.canonical_name) != "h264":
            raise _refusal(self._name, f"it is {name}, not H.264")
        super()._use(codec)
        if not self._codec.is_open:
            self._codec.options |= {"export_side_data": "mvs+venc_params", "apply_cropping": "0"}
            self._codec.copy_opaque = True
        self._headers, self._tracker = HeaderReader(), ReferenceTracker()
        self._configure(self._codec.extradata or b"")

    def _mark(self, frame: av.VideoFrame, aspect: OwnAspect) -> None:
        cast(Coded, frame.opaque).aspect = aspect

    def frames(self, packets: Iterable[Packet]) -> Iterator[av.VideoFrame]:
        waiting: deque[av.VideoFrame] = deque()
        first_size = None
        for position, frame in enumerate(super().frames(packets)):
            coded = cast(Coded, frame.opaque)
            size = (frame.width, frame.height, *coded.size)
            if size != (first_size := first_size or size):
                raise _refusal(self._name, f"the picture size changes at frame {position}")
            if (depth := frame.format.components[0].bits) != 8:
                raise _refusal(self._name, f"it has {depth} bits a sample, not 8")
            stored = coded.stored
            stored.luma = plane_view(frame.planes[0]).copy()  # a view would tie the frame to its own `opaque` for ever
            stored.position, stored.expected = position, False
            waiting.append(frame)
            while waiting and (len(waiting) > _LONGEST_WAIT or not cast(Coded, waiting[0].opaque).waits()):
                yield waiting.popleft()
        yield from waiting

    def _configure(self, extradata: bytes) -> None:
        self._length_size = length_size_of(extradata)
        for unit in parameter_sets_of(extradata):
            self._headers.read(unit)

    def _decode(self, packet: "Packet | None") -> list[av.VideoFrame]:
        if packet is None or packet.opaque is not None:
            return super()._decode(packet)
        if packet.has_sidedata("new_extradata"):
            self._configure(bytes(packet.get_sidedata("new_extradata")))
        packet.opaque = coded = Coded(self._packets, bytes(packet))
        self._packets += 1
        headers = list(filter(None, map(self._headers.read, units_of(coded.data, self._length_size))))
        if any(header.interlaced for header in headers):
            raise _refusal(self._name, "it is coded as interlaced fields")
        if headers:
            coded.stored, coded.slices = self._tracker.push(sorted(headers, key=lambda one: one.first_macroblock))
        frames = super()._decode(packet)
        coded.size = self._codec.width, self._codec.height
        return frames


class _Feed(FileFeed):
    decoder_type = _Decoder


class BitstreamSource(Source):
    """Its pictures are `CodedPicture`s, while `info` describes the video as displayed."""

    def _prepare(self, first: av.VideoFrame, conformer: Conformer) -> Conform:
        orientation = Orientation.of(first)
        width, height = cast(Coded, first.opaque).size[:: -1 if orientation.transpose else 1]
        facts = {fact.name: getattr(self.info, fact.name) for fact in fields(VideoInfo)}
        self.info = replace(CodedVideoInfo(**facts, orientation=orientation), width=width, height=height)
        if (own := cast(Coded, first.opaque).aspect) is not None:
            self.info = replace(self.info, pixel_aspect=1 / own.ratio if orientation.transpose else own.ratio)
        if any(self.feed.margins):
            self.notices.warn("the crop that the container states is ignored, since macroblocks cannot be cropped")
        return partial(self._picture, orientation)

    def _picture(self, orientation: Orientation, frame: av.VideoFrame, pts: int) -> CodedPicture:
        own = cast(Coded, frame.opaque).aspect
        if not pts:
            self._aspect: OwnAspect | None = own
        elif own != self._aspect:
            self._aspect, time = own, float(self.offset + pts * self.info.time_base)
            self.notices.warn(f"the picture's aspect changes at {time:.2f} s; the labels keep the first")
        return _picture_of(orientation, frame, pts)


def _displayed(frame: av.VideoFrame, pts: int, orientation: Orientation) -> Picture:
    width, height = cast(Coded, frame.opaque).size
    planes = to_yuv420(frame, frame.width, frame.height, colour_of(frame), VideoReformatter()).planes
    y, u, v = (
        np.ascontiguousarray(orientation.displayed(plane_view(plane)[: -(-height // step), : -(-width // step)]))
        for plane, step in zip(planes, (1, 2, 2), strict=True)
    )
    return Picture(y, u, v, pts)


def _picture_of(orientation: Orientation, frame: av.VideoFrame, pts: int) -> CodedPicture:
    coded = cast(Coded, frame.opaque)
    assert coded.stored.luma is not None
    # frame.side_data would keep the frame until the next garbage collection.
    side_data = SideDataContainer(frame)  # type: ignore[call-arg]
    exported = side_data.get("MOTION_VECTORS")
    vectors = _NOTHING if exported is None else np.frombuffer(cast(bytes, exported), np.uint8)
    params = cast(VideoEncParams, side_data["VIDEO_ENC_PARAMS"])
    shape, start = (frame.height // 16, frame.width // 16), params.blocks_offset + _DELTA_QP_OFFSET
    deltas = np.ndarray(shape, np.int32, cast(bytes, params), start, (shape[1] * params.block_size, params.block_size))
    qps = (deltas + params.qp).astype(np.uint8)
    return CodedPicture(
        coded.stored.luma,
        _NOTHING,
        _NOTHING,
        pts,
        coded=coded,
        keyframe=bool(frame.key_frame),
        qps=qps,
        vectors=vectors,
        displayed=partial(_displayed, frame, pts, orientation),
    )


def open_bitstream(source: VideoInput, options: InputOptions) -> BitstreamSource:
    if (container := container_of(source)) is None or images_of(source):
        raise UsageError("decoded frames have no bitstream: give the H.264 file's path, or use plain analyze")
    if options.crop is not None:
        raise UsageError("a bitstream's macroblocks cannot be cropped; plain analyze can crop")
    notices = Notices()
    with opening_file(container, options) as file:
        return BitstreamSource(_Feed(file, options, 1, False, notices), options, notices, False)
