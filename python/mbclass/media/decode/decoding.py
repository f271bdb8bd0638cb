"""Decodes all that can be decoded of a video stream, and counts the damage."""

import errno
import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain
from typing import cast

import av
from av.codec.codec import Capabilities
from av.video.codeccontext import VideoCodecContext
from av.video.stream import VideoStream

from mbclass.errors import InputError, check_memory, counted
from mbclass.media.decode.aspect import AspectFollower
from mbclass.media.decode.sequences import Sequences
from mbclass.media.decode.tally import Tally
from mbclass.media.demux.seeking import stands_alone
from mbclass.media.io.opening import DECODER_LIMITS
from mbclass.media.limits import SIZE_LIMIT, check_input_size
from mbclass.media.pyav import Descriptions, Packet, fraction, own_decoder
from mbclass.settings import usable_cores

_MAX_THREADS = 16
_FILLER_PTS = -(2**62)
_HELD_BYTES = 32 << 20
_SHRINKING_CODECS = ("mpeg1video", "mpeg2video", "mpeg4", "mjpeg", "jpeg2000")
_WITH_ALPHA = {"vp8": "libvpx", "vp9": "libvpx-vp9"}
_SHRINK_FACTORS = (8, 4)  # at 2, FFmpeg's code for small pictures is no faster than its vector code for whole ones


class Hook:
    """Stands between a decoder and its packets and frames. This one changes nothing."""

    def start(self, decoder: "Decoder") -> None:
        """Called as the decoder opens, and whenever it starts afresh."""

    def frames(self, decoder: "Decoder", packets: Iterator[Packet]) -> Iterator[av.VideoFrame]:
        return decoder.decode(packets)

    def send(self, decoder: "Decoder", packet: Packet) -> list[av.VideoFrame]:
        return decoder.send(packet)


@dataclass(frozen=True, slots=True)
class DecodeOptions:
    loop_filter: bool = True
    """Whether to apply the filters that only make a picture look better."""
    lowres: tuple[int, int] | None = None
    """The shorter and the longer side down to which the pictures may shrink."""
    export_vectors: bool = False
    """Frames then come uncropped, with their vectors, their quantisers and their packet's `opaque`."""
    hook: type[Hook] = Hook


PLAIN = DecodeOptions()


def _decoder_for(stream: VideoStream) -> VideoCodecContext:
    """Only libvpx reads the alpha that WebM stores beside the frames."""
    name = _WITH_ALPHA.get(stream.codec_context.name)
    if name in av.codecs_available and any(
        f"{key}={value}".lower() == "alpha_mode=1" for key, value in stream.metadata.items()
    ):
        codec = cast(VideoCodecContext, av.CodecContext.create(name, "r"))
        own = stream.codec_context
        codec.color_primaries, codec.color_trc = own.color_primaries, own.color_trc
        codec.colorspace, codec.color_range = own.colorspace, own.color_range
        return codec
    return cast(VideoCodecContext, own_decoder(stream))


class Decoder:
    def __init__(self, stream: VideoStream, threads: int, name: str, options: DecodeOptions = PLAIN) -> None:
        self.name, self._options, self._hook = name, options, options.hook()
        self._unit = fraction(stream.time_base) or 1
        self.longest_leap = float(10 / self._unit)
        """A longer step between the timestamps that are skipped may be a jump of the clock, and ends the skipping."""
        cores = usable_cores()
        # With frame threads, FFmpeg may export a picture's vectors while another thread is still decoding them.
        self._threads = 1 if options.export_vectors else min(threads or cores + (cores > 1), _MAX_THREADS)
        self._aspects = AspectFollower(stream)
        self.stream, self._sequences = stream, Sequences(stream)
        self._use(_decoder_for(stream))
        self.is_replaced = False
        """Whether another decoder has taken over from the first, as the stream's id or codec changed."""
        self.shrunk = 1
        """The frames' sides are so many times shorter than the video's."""
        self.tally = Tally(stream)
        self._switches: list[int] = []  # the timestamps at which the codec changed under one id
        self.damaged = 0
        self.skip_to: int | None = None
        """Frames before this timestamp are not needed. It may be set while frames are being read."""
        self.has_begun = False
        """It is set once the first frame that is wanted has been given."""

    def shrink(self, preview: Callable[[], list[Packet]]) -> None:
        """Apply `lowres`, before any frame is read, if it works on a trial: some profiles refuse, as lossless JPEG."""
        codec, least = self.codec, self._options.lowres
        if least is None or codec.name not in _SHRINKING_CODECS:
            return
        sides = list(zip(sorted((codec.width, codec.height)), least, strict=True))
        factor = next((n for n in _SHRINK_FACTORS if all(side >= n * end and not side % n for side, end in sides)), 0)
        if not factor or not (keyframe := next((packet for packet in preview() if packet.is_keyframe), None)):
            return
        trial = cast(VideoCodecContext, av.CodecContext.create(codec.name, "r"))
        options = codec.options | {"lowres": str(factor.bit_length() - 1)}
        trial.options, trial.extradata, trial.thread_count = dict(options), codec.extradata, 1
        with suppress(av.FFmpegError):
            sizes = [(factor * frame.width, factor * frame.height) for frame in trial.decode(keyframe) + trial.decode()]
            if sizes == [(codec.width, codec.height)]:
                codec.options, self.shrunk = options, factor

    def frames(self, packets: Iterable[Packet]) -> Iterator[av.VideoFrame]:
        return self._hook.frames(self, self._needed(iter(packets)))

    def decode(self, packets: Iterable[Packet]) -> Iterator[av.VideoFrame]:
        """For the hook."""
        keyframe = None
        for packet in packets:
            if (codec := self._fresh_start(packet)) is not None:
                yield from self._drain(keyframe)
                keyframe = None
                self.codec.flush_buffers()
                if codec is not self.codec:
                    self.is_replaced, self.shrunk = True, 1
                self._use(codec)
            damaged = self.damaged
            self.tally.sent(packet)
            frames = self._hook.send(self, packet)
            if packet.is_corrupt:
                self.damaged = max(self.damaged, damaged + 1)
            elif packet.is_keyframe:
                keyframe = packet
            yield from frames
        yield from self._drain(keyframe)
        self.tally.reached = math.inf

    def close(self) -> None:
        """PyAV ends a decoder's threads only with its last reference, and a traceback or cycle may keep this object."""
        vars(self).clear()

    def losses(self, shift: Fraction, start: Fraction) -> Iterator[str]:
        """What went missing without an error, from `start` seconds on. `shift` takes a PTS to the frames' clock."""
        first = float((start - shift) / self._unit)
        if not self.damaged and (missing := self.tally.missing(first)):
            time = float(missing[0] * self._unit + shift)
            yield f"the input is damaged: {counted(len(missing), 'frame')} gave no picture, the first at {time:.2f} s"
        for time in (float(timestamp * self._unit + shift) for timestamp in self._switches if timestamp > first):
            yield f"the video's codec changes at {time:.2f} s, where a frame may be missing"

    def _fresh_start(self, packet: Packet) -> VideoCodecContext | None:
        """The decoder for a packet that does not go on from those before: it has another id, codec or shape."""
        codec = None
        if packet.stream is not self.stream:
            self.stream = cast(VideoStream, packet.stream)
            self._sequences, codec = Sequences(self.stream), own_decoder(self.stream)
        if (name := self._sequences.new_codec(packet)) is None:
            return codec
        codec = codec or self.codec
        if codec.name == name:
            return codec
        self._switches.append(packet.pts or 0)  # FFmpeg discards the packet that it was putting together
        return cast(VideoCodecContext, av.CodecContext.create(name, "r"))

    def _use(self, codec: VideoCodecContext) -> None:
        self.codec = codec
        codec.skip_frame = "DEFAULT"
        self._hook.start(self)
        if codec.is_open:
            return
        codec.thread_count = self._threads
        codec.thread_type = "FRAME"  # slice threads would turn off H.264's error concealment
        codec.options = dict(DECODER_LIMITS)
        if not self._options.loop_filter:
            codec.options["skip_loop_filter"] = "all"
        if codec.name == "libdav1d":
            codec.options["max_frame_delay"] = "1"  # it would drop the frames in flight at an error
            codec.options |= {} if self._options.loop_filter else {"filmgrain": "0"}
        if self._options.export_vectors:
            codec.options |= {"export_side_data": "mvs+venc_params", "apply_cropping": "0"}
            codec.copy_opaque = True

    def send(self, packet: "Packet | None") -> list[av.VideoFrame]:
        """For the hook."""
        try:
            frames = self.codec.decode(packet)
        except av.error.BlockingIOError:
            # After two errors in a row the decoder wants to be read, which PyAV does only after a write.
            frames = self.send(None)
            self.codec.flush_buffers()
            return frames + self.send(packet)
        except av.FFmpegError as error:
            check_memory()
            self._refuse_oversize(error)
            self.damaged += 1
            return []
        frames = [frame for frame in frames if frame.pts != _FILLER_PTS]
        for frame in frames:
            self.damaged += frame.is_corrupt
            self.tally.received(frame)
            self._aspects.follow(frame, self.codec)
        return frames

    def _drain(self, keyframe: "Packet | None") -> Iterator[av.VideoFrame]:
        """First push the last packets through the threads with fillers that are not decoded, or not kept.

        PyAV's final flush stops at the first error without a word, and the frames behind it would be lost.
        """
        if keyframe is not None and self._threads > 1 and self.codec.codec.capabilities & Capabilities.frame_threads:
            self.codec.skip_frame = "ALL"
            keyframe.pts = _FILLER_PTS
            keyframe.dts = None
            for _ in range(self._threads - 1):
                yield from self.send(keyframe)
        yield from self.send(None)

    def _refuse_oversize(self, error: av.FFmpegError) -> None:
        width, height = self.codec.width, self.codec.height
        if width and height:
            check_input_size(self.name, width, height)
        elif error.errno == errno.EINVAL:  # most decoders forget a size that they refuse
            raise InputError(f"cannot read {self.name}: a picture is too large: the limit is {SIZE_LIMIT}")

    def _needed(self, packets: Iterator[Packet]) -> Iterator[Packet]:
        for packet in packets:
            yield packet
            if self.skip_to is not None:
                yield from self._skip(packets, self.skip_to)
                self.skip_to = None

    def _skip(self, packets: Iterator[Packet], target: int) -> Iterator[Packet]:
        """Pass over whole groups of pictures undecoded. This is exact in every format and on a pipe.

        Decoding resumes at the last keyframe before the target, or at the one before if that does not stand alone.
        """
        groups: deque[list[Packet]] = deque([[]])
        held, previous, back, descriptions = 0, None, 1 / self._unit, Descriptions()
        for packet in packets:
            pts = packet.pts
            if pts is None or pts > target or (previous is not None and not -back < pts - previous < self.longest_leap):
                groups[-1].append(packet)
                break
            previous = pts
            if packet.is_keyframe:
                groups.append([])
                needed = 1 if stands_alone(packet, cast(VideoStream, packet.stream)) else 2
                while len(groups) > needed:
                    for dropped in groups.popleft():
                        held -= dropped.size
                        descriptions.drop(dropped)
                    self.codec.flush_buffers()
            groups[-1].append(packet)
            held += packet.size
            if held > _HELD_BYTES and len(groups[0]) > 1:
                yield from map(descriptions.keep, chain(*groups))
                groups, held = deque([[]]), 0
        yield from map(descriptions.keep, chain(*groups))
