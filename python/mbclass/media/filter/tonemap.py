"""Tone-maps PQ and HLG to BT.709 with FFmpeg's table and matrix filters.

PyAV has no `zscale`. `scale` takes seconds to start, and either clips highlights or, without metadata, dulls all.
"""

import av

from mbclass.errors import InputError, check_memory, reason
from mbclass.media.filter.chain import FilterChain, kind_of
from mbclass.media.filter.syntax import Step
from mbclass.model.picture import UNSPECIFIED

HDR_TRANSFERS = {16: "PQ", 18: "HLG"}

# Light counts from 0 to 1 at BT.2408's reference white: 203 cd/m2 in PQ, and a signal of 75% in HLG.
# Each entry has the light for the signal ld(0) by BT.2100, and the gamma that a display then applies.
_LIGHT = {
    "PQ": ("st(0,pow(ld(0),32/2523));pow(max(ld(0)-107/128,0)/(2413/128-299/16*ld(0)),8192/1305)*10000/203", 1.0),
    "HLG": ("if(lte(ld(0),0.5),ld(0)*ld(0)/3,(exp((ld(0)-0.55991073)/0.17883277)+0.28466892)/12)/0.26496256", 1.2),
}
_BT2020 = 9
_TO_BT709 = {  # in linear light, by H.273's code for the primaries
    1: ((1, 0, 0), (0, 1, 0), (0, 0, 1)),
    _BT2020: ((1.6605, -0.5877, -0.0728), (-0.1246, 1.1329, -0.0083), (-0.0181, -0.1006, 1.1187)),
    12: ((1.2249, -0.2249, 0), (-0.0421, 1.0421, 0), (-0.0196, -0.0786, 1.0982)),  # Display P3
}
_HEADROOM = 2  # the most light that is carried between the tables; more would leave 16 bits too coarse for shadows
_KNEE = 0.5  # less light than this is shown as it is
_DISPLAY_GAMMA = 2.4  # BT.1886


class ToneMapper:
    """Gives 8-bit 4:2:0 for an HDR frame, and any other frame as it is."""

    def __init__(self) -> None:
        self._chains: dict[object, FilterChain] = {}

    def __call__(self, frame: av.VideoFrame) -> av.VideoFrame:
        if frame.color_trc not in HDR_TRANSFERS:
            return frame
        try:
            if (kind := (kind_of(frame), frame.color_trc, frame.color_primaries)) not in self._chains:
                self._chains = {kind: FilterChain(frame, _steps(frame))}
            return self._chains[kind](frame)
        except av.FFmpegError as error:
            check_memory()
            raise InputError(f"cannot tone-map {frame.format.name} pictures: {reason(error)}") from error


def _steps(frame: av.VideoFrame) -> list[Step]:
    light, gamma = _LIGHT[HDR_TRANSFERS[frame.color_trc]]
    rows = zip("rgb", _TO_BT709.get(frame.color_primaries, _TO_BT709[_BT2020]), strict=True)
    gains = (f"{out}{of}={gain}" for out, row in rows for of, gain in zip("rgb", row, strict=True))
    # Colours up to reference white must pass the matrix unchanged, or their hue would shift.
    fitted = _rolled_off(1, 1 / (_HEADROOM - 1))
    shown = _rolled_off(_KNEE, 1 / (1 - _KNEE) - 1 / (_HEADROOM**gamma - _KNEE))
    return [
        ("scale", "interl=-1" + ":in_color_matrix=bt2020" * (frame.colorspace == UNSPECIFIED)),
        ("format", "gbrp16le"),
        table(f"st(0,({light}));{fitted}/{_HEADROOM}"),
        ("colorchannelmixer", ":".join(gains)),
        table(f"st(0,pow({_HEADROOM}*ld(0),{gamma}));pow({shown},1/{_DISPLAY_GAMMA})"),
        ("setparams", "color_primaries=bt709:color_trc=bt709"),
        ("scale", "interl=-1:out_color_matrix=bt709:out_range=tv"),
        ("format", "yuv420p"),
        # The gamma belongs to luminance. Applied to each channel, it has raised the saturation by about as much.
        ("lutyuv", "y=val:" + ":".join(f"{plane}=128.5+(val-128)/{gamma}" for plane in "uv")),
    ]


def _rolled_off(knee: float, bend: float) -> str:
    """ld(0) up to the knee, from where it bends smoothly towards `knee + 1 / bend`."""
    return f"if(lte(ld(0),{knee}),ld(0),{knee}+(ld(0)-{knee})/(1+{bend}*(ld(0)-{knee})))"


def table(curve: str) -> Step:
    """`curve` takes ld(0), and both run from 0 to 1."""
    return "lutrgb", ":".join(f"{channel}='st(0,val/maxval);0.5+maxval*({curve})'" for channel in "rgb")
