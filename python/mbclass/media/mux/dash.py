"""DASH: FFmpeg's MP4 segments and its manifest, corrected to state what they measure."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any
from xml.dom.minidom import Element, parseString
from xml.parsers.expat import ExpatError

from av.container import OutputContainer

from mbclass.media.mux.packaging import URL, Package, Segment

_MANIFEST = "manifest.mpd"


class Dash(Package):
    _ending = r"-(\d{5,}|init)\.m4s"

    def describe(self, output: OutputContainer) -> None:
        # FFmpeg counts from the last cut, and not along a grid. So it gets the fewest frames that a segment may have.
        rate = self._videos[0].shown.rate
        least = (max(math.floor(self._segment * rate), 1) - Fraction(1, 2)) / rate
        options = {
            "seg_duration": f"{float(least):.6f}",
            "init_seg_name": f"{self.prefix}$RepresentationID$-init.m4s",
            "media_seg_name": f"{self.prefix}$RepresentationID$-$Number%05d$.m4s",
            "dash_segment_type": "mp4",
        }
        output.container_options.update(options)
        for stream in (*output.streams.video, *output.streams.audio):
            # Without one FFmpeg divides by the duration, and so crashes if the job fails before its first frame.
            codec: Any = stream.codec_context
            codec.bit_rate = codec.bit_rate or 1

    def _url(self) -> str:
        return URL + _MANIFEST

    def _listed_earlier(self) -> set[str]:
        try:
            streams = parseString(self._read(self._path.name)).getElementsByTagName("Representation")
            ours = [s for s in streams if _first(s, "SegmentTemplate").getAttribute("media").startswith(self.prefix)]
            return {name for stream in ours for name in self._files(stream)}
        except (ExpatError, ValueError, IndexError, ZeroDivisionError):
            return set()

    def _publish(self) -> None:
        if _MANIFEST not in self._made:
            return
        document = parseString(self._made.pop(_MANIFEST))
        manifest = document.getElementsByTagName("MPD")[0]
        streams = {stream: list(self._segments(stream)) for stream in manifest.getElementsByTagName("Representation")}
        videos = list(streams)[: len(self._videos)]
        if not all(streams[video] for video in videos):
            return
        longest = max(segment.seconds for segments in streams.values() for segment in segments)
        for stream, segments in streams.items():
            if segments:
                self._put_segments(self._files(stream))
                stream.setAttribute("bandwidth", str(math.ceil(self._bitrates(segments, longest)[0])))
            else:
                _remove(stream.parentNode)
        self._join(videos)
        # FFmpeg cuts these short, to tenths of a second.
        manifest.setAttribute("maxSegmentDuration", _duration(longest))
        manifest.setAttribute("minBufferTime", _duration(2 * longest))
        if manifest.hasAttribute("mediaPresentationDuration"):
            start = _first(videos[0], "S").getAttribute("t") or 0
            end = int(start) / _timescale(videos[0]) + sum(segment.seconds for segment in streams[videos[0]])
            manifest.setAttribute("mediaPresentationDuration", _duration(end))
        self._put(self._path.name, document.toxml("utf-8") + b"\n")
        document.unlink()

    def _join(self, videos: list[Any]) -> None:
        """Into one adaptation set. PyAV cannot tell FFmpeg their pixels' shapes, without which it refuses to."""
        ladder, shown = videos[0].parentNode, [video.shown for video in self._videos]
        for video, info in zip(videos, shown, strict=True):
            video.setAttribute("sar", _ratio(info.pixel_aspect))
            if (own := video.parentNode) is not ladder:
                for node in (video.previousSibling, video):  # with its indentation
                    ladder.insertBefore(node, ladder.lastChild)
                _remove(own)
        ladder.setAttribute("maxWidth", str(max(info.width for info in shown)))
        ladder.setAttribute("maxHeight", str(max(info.height for info in shown)))
        ladder.setAttribute("par", _ratio(shown[0].pixel_aspect * shown[0].width / shown[0].height))
        if ladder.hasAttribute("bitstreamSwitching"):  # each has its own SPS, in its own first file
            ladder.removeAttribute("bitstreamSwitching")

    def _files(self, stream: Element) -> list[str]:
        return [f"{self.prefix}{stream.getAttribute('id')}-init.m4s", *(name for name, _ in self._segments(stream))]

    def _segments(self, stream: Element) -> Iterator[Segment]:
        number, timescale = 0, _timescale(stream)
        for run in stream.getElementsByTagName("S"):
            seconds = int(run.getAttribute("d")) / timescale
            for _ in range(1 + int(run.getAttribute("r") or 0)):
                number += 1
                yield Segment(f"{self.prefix}{stream.getAttribute('id')}-{number:05}.m4s", seconds)


def _first(element: Element, tag: str) -> Element:
    return element.getElementsByTagName(tag)[0]


def _remove(element: Any) -> None:
    element.parentNode.removeChild(element.previousSibling)  # its indentation
    element.parentNode.removeChild(element)


def _timescale(stream: Element) -> int:
    return int(_first(stream, "SegmentTemplate").getAttribute("timescale"))


def _ratio(ratio: Fraction) -> str:
    return "{}:{}".format(*ratio.as_integer_ratio())


def _duration(seconds: float) -> str:
    return f"PT{math.ceil(round(seconds * 1000, 3)) / 1000:.3f}S"
