"""Tells headerless video from a file that states its own format, whose bytes are no pixels."""

import io
import re

import av

from mbclass.errors import check_memory
from mbclass.media.pyav import open_input

# FFmpeg's other formats have signatures so weak that it sees them in pixels.
_UNMISTAKABLE = (
    "mov,matroska,avi,yuv4mpegpipe,mpegts,mpeg,flv,ogg,asf,mxf,nut,ivf,rm,dv,wtv,gif,apng,h264,hevc,vvc,obu,m4v,"
    "mpegvideo,mjpeg,jpeg_pipe,png_pipe,webp_pipe,bmp_pipe,tiff_pipe,dpx_pipe,exr_pipe"
)
# The beginning of these may be too little for FFmpeg to open them.
_SIGNATURES = {
    "mov": rb"\0...(ftyp|moov|mdat|wide|styp)",
    "avi": rb"RIFF....AVI ",
    "wav": rb"RIFF....WAVE",
    "matroska": rb"\x1a\x45\xdf\xa3.{,64}(matroska|webm)",
    "mxf": rb"\x06\x0e\x2b\x34\x02\x05\x01\x01",
    "playlist": rb"#EXTM3U|ffconcat",
}


def stated_format(head: bytes, options: dict[str, str]) -> str | None:
    """FFmpeg's name for the format that an input begins in; None if it may be pixels."""
    for name, signature in _SIGNATURES.items():
        if re.match(signature, head, re.DOTALL):
            return name
    access = {"format_whitelist": _UNMISTAKABLE, "protocol_whitelist": "none", "analyzeduration": "1"}
    try:
        with open_input(io.BytesIO(head), options=options, container_options=access) as container:
            has_pictures = any(s.codec_context and s.codec_context.width for s in container.streams.video)
            return container.format.name.split(",")[0] if has_pictures else None
    except (av.FFmpegError, OSError):
        check_memory()
        return None
