"""Resizes pictures for one rendition, as FFmpeg's `scale=-2:HEIGHT` does."""

from dataclasses import replace
from fractions import Fraction

import av

from mbclass.errors import UsageError
from mbclass.media.filter.chain import FilterChain
from mbclass.media.filter.convert import plane_view
from mbclass.media.limits import check_size
from mbclass.model.picture import Picture, VideoInfo


class Scaling:
    def __init__(self, source: VideoInfo, height: int) -> None:
        width = max(2, 2 * int(Fraction(source.width * height, 2 * source.height) + Fraction(1, 2)))
        check_size(width, height)
        if source.field_order and height % 4:
            raise UsageError(
                f"the height of interlaced video must be a multiple of 4, not {height}; the filter bwdif deinterlaces"
            )
        # Rounding the width must not change the picture's shape.
        pixel_aspect = source.pixel_aspect * Fraction(source.width * height, source.height * width)
        self.info = replace(source, width=width, height=height, pixel_aspect=pixel_aspect)
        self._frame = av.VideoFrame(source.width, source.height, "yuv420p")
        self._planes = list(map(plane_view, self._frame.planes))
        fields = int(source.field_order is not None)
        self._chain = FilterChain(self._frame, [("scale", f"{width}:{height}:flags=bicubic:interl={fields}")])

    def __call__(self, picture: Picture) -> Picture:
        for own, plane in zip(self._planes, (picture.y, picture.u, picture.v), strict=True):
            own[:] = plane
        y, u, v = map(plane_view, self._chain(self._frame).planes)
        return Picture(y, u, v, picture.pts)
