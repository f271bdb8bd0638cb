"""Tells headerless video from a file that states its own format, whose bytes are no pixels."""

import io

import av

from mbclass.errors import check_memory
from mbclass.media.inputs import PLAYLIST_HEADS
from mbclass.media.pyav import open_input

# FFmpeg's other formats have signatures so weak that it sees them in pixels.
_UNMISTAKABLE = (
    "mov,matroska,avi,yuv4mpegpipe,mpegts,mpeg,flv,ogg,asf,mxf,nut,ivf,rm,dv,wtv,gif,apng,h264,hevc,vvc,obu,m4v,"
    "mpegvideo,mjpeg,jpeg_pipe,png_pipe,webp_pipe,bmp_pipe,tiff_pipe"
)
_FIRST_BOXES = (b"ftyp", b"moov", b"mdat", b"wide", b"styp")  # of an MP4 or MOV file, whose index may come last


def stated_format(head: bytes, options: dict[str, str]) -> str | None:
    """FFmpeg's name for the format that an input begins in; None if it may be pixels."""
    if head[4:8] in _FIRST_BOXES and head[0] == 0:
        return "mov"
    if head.startswith(PLAYLIST_HEADS[:2]):
        return "playlist"
    access = {"format_whitelist": _UNMISTAKABLE, "protocol_whitelist": "none", "analyzeduration": "1"}
    try:
        with open_input(io.BytesIO(head), options=options, container_options=access) as container:
            has_pictures = any(s.codec_context and s.codec_context.width for s in container.streams.video)
            return container.format.name.split(",")[0] if has_pictures else None
    except (av.FFmpegError, OSError):
        check_memory()
        return None
