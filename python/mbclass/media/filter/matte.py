"""Joins an AVIF's or HEIF's pictures to their alpha, which FFmpeg takes for a video stream of its own."""

from collections.abc import Iterable, Iterator
from contextlib import suppress

import av
from av.video.stream import VideoStream

from mbclass.media.filter.chain import FilterChain
from mbclass.media.filter.flatten import samples_of
from mbclass.media.io.opening import DECODER_LIMITS, InputFile, is_matte
from mbclass.media.pyav import own_decoder, packet_of


def with_alpha(frames: Iterable[av.VideoFrame], file: InputFile, video: VideoStream) -> Iterable[av.VideoFrame]:
    """The frames as they are, unless the file has their alpha and can be read out of order."""
    following = [stream for stream in file.container.streams.video if stream.index == video.index + 1]
    has_matte = following and is_matte(following[0]) and not file.is_pipe
    return _merged(frames, _decoded(file, following[0])) if has_matte else frames


def _merged(frames: Iterable[av.VideoFrame], mattes: Iterator[av.VideoFrame]) -> Iterator[av.VideoFrame]:
    matte = next(mattes, None)
    for frame in frames:
        while matte is not None and (matte.pts or 0) < (frame.pts or 0):
            matte = next(mattes, None)
        if matte is not None and (matte.width, matte.height) == (frame.width, frame.height):
            depth, kind = ("16le", "<u2") if frame.format.components[0].bits > 8 else ("", "u1")
            frame = FilterChain(frame, [("format", f"yuva444p{depth}")])(frame)
            alpha = matte.reformat(format=f"gray{depth}", threads=1).to_ndarray()
            samples_of(frame.planes[3], kind)[:] = alpha
        yield frame


def _decoded(file: InputFile, matte: VideoStream) -> Iterator[av.VideoFrame]:
    decoder = own_decoder(matte)
    decoder.options, decoder.thread_count = dict(DECODER_LIMITS), 1
    with suppress(av.FFmpegError):
        for entry in matte.index_entries:
            data = file.read_at(entry.pos, min(entry.size, file.size))
            yield from decoder.decode(packet_of(data, entry.timestamp, entry.timestamp, None, entry.is_keyframe))
        yield from decoder.decode(None)
