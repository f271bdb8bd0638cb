"""Makes every frame of a video an upright, cropped 8-bit 4:2:0 picture of one size."""

from collections.abc import Callable
from fractions import Fraction
from typing import Literal, Protocol

import av
from av.sidedata.sidedata import Type
from av.video.reformatter import ColorRange, VideoReformatter

from mbclass.errors import Notices, UsageError
from mbclass.media.decode.aspect import aspect_of
from mbclass.media.demux.margins import Margins
from mbclass.media.filter.chain import FilterChain, kind_of
from mbclass.media.filter.convert import NATIVE_FORMATS, centred, colour_of, is_rgb, plane_view, to_yuv420
from mbclass.media.filter.flatten import Flattener
from mbclass.media.filter.orientation import displayed_margins, field_order, orientation_of, steps_for
from mbclass.media.filter.syntax import Step
from mbclass.media.filter.tonemap import HDR_TRANSFERS, ToneMapper
from mbclass.media.limits import check_input_size
from mbclass.model.picture import Orientation, Picture

_SAMPLINGS = {(4, 4): "4:4:4", (2, 4): "4:2:2", (4, 2): "4:4:0", (1, 4): "4:1:1"}  # by the chroma size of 4x4 pixels
_SIDE_DATA = {
    "A53_CC": "closed captions are",
    "STEREO3D": "the stereoscopic layout is",
    "SPHERICAL": "the 360-degree projection is",
    "ICC_PROFILE": "the ICC profile is",
}
_SAME_SHAPE = Fraction(103, 100)  # 704 and 720 pixels across count as one shape


class Stated(Protocol):
    """What an input says of its frames."""

    name: str
    pixel_aspect: Fraction
    margins: Margins

    @property
    def shrunk(self) -> int: ...


class Conformer:
    """The first frame sets the size, shape, colour and orientation. `for_output` also reports what an encode loses."""

    def __init__(
        self,
        first: av.VideoFrame,
        feed: Stated,
        time_of: Callable[[int], float],
        crop: tuple[int, int, int, int] | None,
        notices: Notices,
        for_output: bool,
        sdr: bool = False,
    ) -> None:
        check_input_size(feed.name, first.width, first.height)
        self._flatten, self._tone_map = Flattener(), ToneMapper() if sdr else None
        first = self._flatten(first)
        first = self._tone_map(first) if self._tone_map else first
        self._feed, self._time_of, self._notices, self._for_output = feed, time_of, notices, for_output
        self._shrunk = feed.shrunk
        self._stored_size = self._fitted_size = (first.width, first.height)
        self._stored_aspect = pixel_aspect = aspect_of(first, feed.pixel_aspect)
        self._scaler = VideoReformatter()
        self._kind: tuple[int, int, str, int, int] | None = None
        self._aspect = pixel_aspect
        self._needs_conversion = self._resized = False
        self._reshaped: set[tuple[int, int]] = set()
        self.colour = colour_of(first)

        self.orientation = orientation = orientation_of(first)
        if orientation.ignored_degrees:
            notices.warn(f"the rotation was rounded to a quarter turn, {orientation.ignored_degrees} degrees away")
        steps = steps_for(orientation)
        self._turn = FilterChain(av.VideoFrame(*self._stored_size, "yuv420p"), steps) if steps else None
        self.width, self.height = self._stored_size[::-1] if orientation.transpose else self._stored_size
        self.pixel_aspect = 1 / pixel_aspect if orientation.transpose else pixel_aspect

        self._windows: tuple[tuple[slice, slice], tuple[slice, slice]] | None = None
        self._left = self._top = 0
        self.uncropped_size = self.width, self.height
        if any(feed.margins):
            self._hide(displayed_margins(feed.margins, orientation))
        if crop is not None:
            self._set_crop(*crop)
        if for_output and (self.width % 2 or self.height % 2):
            notices.warn(
                f"H.264 4:2:0 needs an even size, so {self.width}x{self.height} is coded as "
                f"{self.width + self.width % 2}x{self.height + self.height % 2} by repeating the edge"
            )
        self.field_order = self._displayed_field_order(first, orientation, self._top)

    def __call__(self, frame: av.VideoFrame, pts: int) -> Picture:
        aspect = aspect_of(frame, self._feed.pixel_aspect)
        frame = self._flatten(frame)
        for change in self._flatten.changes if self._for_output else ():
            self._notices.warn(change)
        frame = self._tone_map(frame) if self._tone_map else frame
        kind = kind_of(frame)
        if aspect is not self._aspect and aspect != self._aspect:
            self._aspect, self._kind = aspect, None
        if kind != self._kind:
            if self._kind is not None and self._kind[:4] == (*kind[:3], ColorRange.UNSPECIFIED):
                # The last frames of an untagged stretch leave the decoder with the tags of the next one.
                frame.color_range, frame.colorspace = self._kind[3:]
            else:
                self._adapt(frame, self._time_of(pts))
                self._kind = kind
        if self._needs_conversion:
            frame = to_yuv420(frame, *self._fitted_size, self.colour, self._scaler)
        if self._fitted_size != self._stored_size:
            frame = centred(frame, *self._stored_size, self.colour.full_range)
        if self._turn is not None:
            frame = self._turn(frame)
        y, u, v = map(plane_view, frame.planes)
        if self._windows is not None:
            luma, chroma = self._windows
            # Views would keep the whole frame for as long as the picture waits.
            return Picture(y[luma].copy(), u[chroma].copy(), v[chroma].copy(), pts)
        return Picture(y, u, v, pts)

    def steps(self, frame: av.VideoFrame) -> list[Step]:
        """Filters that only turn and crop a frame as a call would, at its own depth."""
        steps = [*steps_for(self.orientation), ("sidedata", "delete:DISPLAYMATRIX")]
        if self.orientation.transpose:
            steps.append(("setfield", "prog"))
        if self._windows is not None:
            if (frame.width, frame.height) != self._stored_size:
                steps.append(("scale", "{}:{}".format(*self.uncropped_size)))
            steps.append(("crop", f"{self.width}:{self.height}:{self._left}:{self._top}:exact=1"))
        return steps

    def _hide(self, margins: Margins) -> None:
        width, height = self.width - margins.left - margins.right, self.height - margins.top - margins.bottom
        if min(margins) >= 0 and width > 0 and height > 0:
            self._set_crop(margins.left, margins.top, width, height)
        else:
            self._notices.warn("the crop that the container states does not fit the picture, and is ignored")

    def _set_crop(self, x: int, y: int, width: int, height: int) -> None:
        if x + width > self.width or y + height > self.height:
            raise UsageError(
                f"the crop of {width}x{height} at ({x}, {y}) reaches outside the {self.width}x{self.height} picture"
            )
        self.width, self.height = width, height
        self._left, self._top = x, y = self._left + x, self._top + y
        self._windows = (
            (slice(y, y + height), slice(x, x + width)),
            (slice(y // 2, y // 2 + (height + 1) // 2), slice(x // 2, x // 2 + (width + 1) // 2)),
        )

    def _displayed_field_order(
        self, first: av.VideoFrame, orientation: Orientation, top: int
    ) -> Literal["tff", "bff"] | None:
        order = field_order(first)
        if order is None:
            return None
        # A field's chroma row spans four rows of the frame.
        if orientation.transpose or self.height % 4 or top % 4 or (orientation.flip_y and first.height % 4):
            if self._for_output:
                self._notices.warn(
                    "the interlaced video is coded as progressive: fields need an unturned picture "
                    "whose height and top edge are multiples of 4"
                )
            return None
        if orientation.flip_y:
            return "bff" if order == "tff" else "tff"
        return order

    def _adapt(self, frame: av.VideoFrame, time: float) -> None:
        size, own = (frame.width, frame.height), colour_of(frame)
        check_input_size(self._feed.name, *size)
        before, now = _size_text(self._shrunk, self._stored_size), _size_text(self._feed.shrunk, size)
        if now != before and not self._resized:
            self._resized = True
            self._notices.warn(
                f"the picture size changes from {before} to {now}; every frame is scaled to the first size"
            )
        self._fit(frame, time)
        self._needs_conversion = (
            size != self._fitted_size
            or frame.format.name not in (("yuv420p",) if self._turn else NATIVE_FORMATS)
            or (own.matrix, own.full_range) != (self.colour.matrix, self.colour.full_range)
        )
        if self._for_output:
            for loss in _losses(frame):
                self._notices.warn(loss)

    def _fit(self, frame: av.VideoFrame, time: float) -> None:
        """Find the largest size within the first picture at which this one has its own shape."""
        width, height = self._stored_size
        first, shape = self._stored_aspect * width / height, self._aspect * frame.width / frame.height
        if 1 / _SAME_SHAPE <= shape / first <= _SAME_SHAPE:
            self._fitted_size = width, height
            return
        if shape > first:
            self._fitted_size = width, min(height, 2 * max(1, round(height * first / shape / 2)))
        else:
            self._fitted_size = min(width, 2 * max(1, round(width * shape / first / 2))), height
        if self._fitted_size not in self._reshaped:
            self._reshaped.add(self._fitted_size)
            self._notices.warn(
                f"the picture's aspect changes from {float(first):.2f}:1 to {float(shape):.2f}:1 at {time:.2f} s; "
                f"to keep their shape, such frames are scaled to {_size_text(self._shrunk, self._fitted_size)} "
                "between black bars"
            )


def _size_text(factor: int, size: tuple[int, int]) -> str:
    return f"{factor * size[0]}x{factor * size[1]}"


def _losses(frame: av.VideoFrame) -> list[str]:
    layout = frame.format
    losses = []
    if (depth := max(component.bits for component in layout.components)) > 8:
        losses.append(f"the {depth}-bit video is reduced to 8 bits")
    if is_rgb(frame):
        losses.append("RGB is converted to YUV 4:2:0, which has a quarter of the colour resolution")
    elif len(layout.components) >= 3 and (
        sampling := _SAMPLINGS.get((layout.chroma_width(4), layout.chroma_height(4)))
    ):
        losses.append(f"the {sampling} colour is reduced to 4:2:0")
    if frame.color_trc in HDR_TRANSFERS:
        losses.append(
            f"the HDR video ({HDR_TRANSFERS[frame.color_trc]}) is not tone-mapped: it keeps its colour tags, "
            "but loses its HDR metadata and may show banding at 8 bits"
        )
    losses += (
        f"{what} not carried over to the output" for key, what in _SIDE_DATA.items() if Type[key] in frame.side_data
    )
    return losses
