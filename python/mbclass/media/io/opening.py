"""Opens a local file, a pipe, a file object or an address, and nothing else, and finds its video stream."""

import os
import stat
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import IO, Any

import av
from av.container import InputContainer
from av.stream import Disposition
from av.video.stream import VideoStream

from mbclass.errors import InputError, UsageError, check_memory, counted, reason
from mbclass.files.pipes import on_live_input
from mbclass.media.io.inputs import PLAYLIST_HEADS, Address
from mbclass.media.io.network import Connection
from mbclass.media.io.raw import stated_format
from mbclass.media.io.readers import ObjectReader, Pipe, Reader, Result
from mbclass.media.limits import MAX_PIXELS, MAX_SIDE, SIZE_LIMIT, check_input_size
from mbclass.media.options import InputOptions
from mbclass.media.pyav import demux, open_input

# Decoders count the padding at the end of each row too.
DECODER_LIMITS = {"max_pixels": str(MAX_PIXELS + 64 * MAX_SIDE)}

_OPEN_ENDED = ("mpegts", "mpeg", "flv")  # a stream may begin at any point of these

_PROBED_BYTES = 2 << 20
_RAW_SUFFIXES = (".yuv", ".rgb", ".raw")
_TEXT_FORMATS = ("tty", "bin", "xbin", "adf", "idf")  # FFmpeg would draw these text files as pictures
_STILLS = Disposition.attached_pic | Disposition.timed_thumbnails


class InputFile:
    """An open container. `name` is how messages refer to it."""

    def __init__(self, source: str | Address | IO[bytes], options: InputOptions) -> None:
        self._path = source if isinstance(source, str) else ""
        self.name = "standard input" if source == "-" else repr(source) if isinstance(source, str) else "the given data"
        self.name = repr(source.name) if isinstance(source, Address) else self.name
        self._reader: Reader | None = None
        self._file_size = 0
        raw_options = self._raw_options(options)
        try:
            if isinstance(source, str):
                self._inspect()
            elif isinstance(source, Address):
                self._reader = Connection(source, options.timeout)
            else:
                self._reader = ObjectReader(source, self.name)
            if raw_options:
                self._refuse_container()
            self.container = self._open(raw_options)
        except BaseException:
            if self._reader is not None:
                self._reader.close()
            raise
        self.format = self.container.format.name.split(",")[0]
        self.is_open_ended = self.format in _OPEN_ENDED and not isinstance(source, Address)
        """Whether a stream may begin late, and the bytes can be read again for it."""
        if self._reader is not None:
            self._reader.keeps = self.is_open_ended

    @property
    def is_busy(self) -> bool:
        """Whether a read of an address has outlived `stop`."""
        return isinstance(self._reader, Connection) and self._reader.is_reading

    @property
    def silence(self) -> str | None:
        """Why an address ended, if it timed out."""
        return self._reader.silence if isinstance(self._reader, Connection) else None

    @property
    def is_pipe(self) -> bool:
        return self._reader is not None and not self._reader.seekable()

    @property
    def is_on_disk(self) -> bool:
        """Rather than a pipe or a file object."""
        return self._reader is None

    @property
    def size(self) -> int:
        return self._file_size if self._reader is None else self._reader.size

    @property
    def earliest(self) -> int:
        """The first position that `read_at` can reach."""
        return 0 if self._reader is None else self._reader.earliest

    def read_at(self, position: int, size: int) -> bytes:
        """Up to `size` bytes, without disturbing the container unless they are yet to come down a pipe."""
        if self._reader is not None:
            return self._reader.read_at(position, size)
        with open(self._path, "rb", buffering=0) as file:
            return os.pread(file.fileno(), size, position)

    def forget_before(self, position: int) -> None:
        """`read_at` will not be asked for earlier bytes."""
        if self._reader is not None:
            self._reader.needed = position

    def interrupt_when(self, condition: Callable[[], bool] | None) -> None:
        """Make the container see the end of a pipe, whose bytes could not be read again, while this is true."""
        if self._reader is not None:
            self._reader.interrupted = condition

    def run(self, reading: Callable[[], Result]) -> Result:
        """Call a PyAV function that reads the input through `read_at`."""
        return reading() if self._reader is None else self._reader.run(reading)

    def packets(self, container: InputContainer | None = None) -> Iterator["av.Packet[Any]"]:
        packets = demux(container or self.container)
        if self._reader is None:
            return packets
        return iter(partial(self._reader.run, partial(next, packets, None)), None)  # type: ignore[arg-type,unused-ignore]

    def video_stream(self, number: int | None) -> VideoStream:
        streams = self.container.streams
        videos = [] if self.format in _TEXT_FORMATS else [s for s in streams.video if not s.disposition & _STILLS]
        if not videos:
            held = "only audio" if streams.audio else "text" if self.format in _TEXT_FORMATS else "no pictures"
            cover = " and cover art" if streams.audio and streams.video else ""
            raise InputError(f"{self.name} has no video stream: it holds {held}{cover}")
        if number is not None and number >= len(videos):
            raise UsageError(
                f"there is no video stream {number}: {self.name} has {counted(len(videos), 'video stream')}, "
                "numbered from 0"
            )
        default = min(videos, key=lambda s: (is_still(s), not s.disposition & Disposition.default))
        stream = default if number is None else videos[number]
        codec = stream.codec_context
        if codec is None:
            raise InputError(f"cannot read {self.name}: there is no decoder for its video format")
        if codec.width and codec.height:
            check_input_size(self.name, codec.width, codec.height)
        return stream

    def check(self) -> None:
        """Raise if a caller's file object has failed."""
        if self._reader is not None:
            self._reader.check()

    def stop(self) -> None:
        """Make a read that waits on a pipe return. Safe from any thread."""
        if self._reader is not None:
            self._reader.stop()

    def close(self) -> None:
        if self._reader is not None:
            self._reader.close()
        if not isinstance(self._reader, Connection):  # which closes it on its own thread
            self.container.close()

    def _raw_options(self, options: InputOptions) -> dict[str, str]:
        if options.size is None and options.pixel_format is None and not self._path.lower().endswith(_RAW_SUFFIXES):
            return {}
        if options.size is None or options.fps is None:
            raise UsageError(f"to read {self.name} as raw video, give its size and frame rate (size and fps)")
        pixel_format = options.pixel_format or "yuv420p"
        try:
            av.VideoFormat(pixel_format)
        except ValueError:
            raise UsageError(f"unknown pixel format {pixel_format!r}; `ffmpeg -pix_fmts` lists the names") from None
        return {"video_size": "{}x{}".format(*options.size), "pixel_format": pixel_format}

    def _refuse_container(self) -> None:
        head = self.run(partial(self._reader.peek, _PROBED_BYTES)) if self._reader else self.read_at(0, _PROBED_BYTES)
        if name := stated_format(head, DECODER_LIMITS):
            raise UsageError(
                f"{self.name} is not raw video ({name}), so it takes no size or pixel format; they do not resize"
            )

    def _inspect(self) -> None:
        if self._path == "-" and os.isatty(0):
            raise UsageError("standard input is a terminal; pipe a video into it, or give a file name")
        try:
            descriptor = os.dup(0) if self._path == "-" else os.open(self._path, os.O_RDONLY)
        except (OSError, ValueError) as error:
            hint = " (nor do any images fit it as a pattern)" if "%" in self._path else ""
            raise InputError(f"cannot read {self.name}: {reason(error)}{hint}") from error
        status = os.fstat(descriptor)
        if self._path == "-" and stat.S_ISREG(status.st_mode) and not os.lseek(descriptor, 0, os.SEEK_CUR):
            self._path = "/dev/stdin"  # a redirected file can seek, which most MP4 files need
        if self._path == "-" or stat.S_ISFIFO(status.st_mode):
            self._reader = Pipe(descriptor)
            on_live_input.get()(self.stop)
            return
        os.close(descriptor)
        if not stat.S_ISREG(status.st_mode):
            kind = "a folder without images" if stat.S_ISDIR(status.st_mode) else "a device"
            raise InputError(f"cannot read {self.name}: it is {kind}, not a video file")
        self._file_size = status.st_size
        if not status.st_size:
            raise InputError(f"{self.name} is empty")

    def _open(self, raw_options: dict[str, str]) -> InputContainer:
        format, options = "rawvideo" if raw_options else None, DECODER_LIMITS | {"pattern_type": "none"}
        if isinstance(self._reader, Connection):
            connected = self._reader.open(format, options, raw_options)
            on_live_input.get()(self.stop)  # no sooner: what FFmpeg has probed cannot be had until it is done
            return connected
        # The whitelist also binds whatever a playlist or script names. "file:" keeps a colon in the path from
        # naming a protocol, and the pattern type keeps a percent sign from naming a series of images.
        access = {"protocol_whitelist": "none" if self._reader else "file"}
        opening = partial(
            open_input,
            self._reader or f"file:{Path(self._path).absolute()}",
            format=format,
            options=options,
            container_options=access | raw_options,  # PyAV warns of any of these that the demuxer does not use
            buffer_size=1 << 18,
        )
        try:
            container = self._reader.run(opening) if self._reader else opening()
        except (av.FFmpegError, OSError) as error:
            check_memory()
            raise InputError(self._explain(error)) from error
        assert isinstance(container, InputContainer)
        if not self.size:
            container.close()
            raise InputError(f"{self.name} is empty")
        return container

    def _explain(self, error: Exception) -> str:
        if not self.size:
            return f"{self.name} is empty"
        if self._reader is not None:
            head = self._reader.head
        else:
            with open(self._path, "rb") as file:
                head = file.read(64)
        if head[4:8] == b"ftyp":
            cause = "the MP4 file is truncated or damaged: its index is missing or unreadable"
        elif head.startswith(PLAYLIST_HEADS) or b"<MPD" in head:
            cause = "it is a playlist whose entries are not readable local files; network addresses are never opened"
        elif head.startswith(b"YUV4MPEG2"):
            cause = f"its header is damaged, or its pictures exceed the limit of {SIZE_LIMIT}"
        else:
            cause = f"it is not a video file, or its header is damaged ({reason(error)})"
        return f"cannot read {self.name}: {cause}"


def is_still(stream: av.stream.Stream) -> bool:
    """Whether a stream is cover art, thumbnails, alpha, or the picture that stands in for an AVIF's animation."""
    is_poster = _is_heif(stream) and stream.frames == 1 and any(s.frames > 1 for s in stream.container.streams.video)
    return bool(stream.disposition & _STILLS) or is_poster or is_matte(stream)


def is_matte(stream: av.stream.Stream) -> bool:
    """Whether a stream of an AVIF or HEIF file is the alpha of the one before it."""
    if not (_is_heif(stream) and stream.index and isinstance(stream, VideoStream) and stream.codec_context):
        return False
    layout, before = stream.codec_context.format, stream.container.streams[stream.index - 1]
    is_named = "alpha" in f"{stream.metadata.get('title')}".lower() or stream.frames > 1  # a still may be a depth map
    return bool(layout and layout.name.startswith("gray") and before.frames == stream.frames and is_named)


def _is_heif(stream: av.stream.Stream) -> bool:
    brands = stream.container.metadata.get("compatible_brands", "")
    return stream.type == "video" and ("mif1" in brands or "msf1" in brands)
