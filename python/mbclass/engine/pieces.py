"""One stream from many x264s, so that each shot has its own CRF and can be coded again."""

from collections import deque
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from mbclass.engine.measuring import score
from mbclass.errors import UsageError
from mbclass.model.frame import Frame
from mbclass.model.picture import Picture, Plane, VideoInfo
from mbclass.records.x264 import X264, WantedType
from mbclass.settings import Analysis, Coding, parse_x264_options, refuse_options_of_one_encode

if TYPE_CHECKING:
    from mbclass.engine.steering import Steering

_SHORTEST_SECONDS, _LONGEST_SECONDS = 2, 8
_MOST_PIXELS = 300e6  # 145 frames of 1080p
_MOST_FRAMES = 250  # x264's usual keyint
_MOST_ATTEMPTS = 32


def longest_piece(info: VideoInfo) -> int:
    """In frames. Every piece costs an IDR frame, and all its pictures wait in memory."""
    fitting = max(_MOST_PIXELS / (info.width * info.height), _SHORTEST_SECONDS * float(info.rate))
    return max(1, round(min(fitting, _LONGEST_SECONDS * float(info.rate), _MOST_FRAMES)))


class PieceCoder(X264):
    """Holds the pictures from one IDR frame to the next. Its own x264 only tells the settings and the headers."""

    def __init__(
        self, steering: "Steering", info: VideoInfo, coding: Coding, analysis: Analysis | None, **hook: Any
    ) -> None:
        refuse_options_of_one_encode(coding, "each shot is coded on its own")
        # With this, the PPS does not depend on the CRF.
        self._options = parse_x264_options(coding.x264) | {"stitchable": "1"}
        self._coding = replace(coding, x264=self._options)
        super().__init__(info, self._coding, analysis, **hook)
        self.close()
        used = self.effective["options"]
        if self._crf is None or self._crf < 1:
            raise UsageError("a CRF for each shot cannot go with a QP, a bitrate or a lossless encode")
        for name in ("nal-hrd", "intra-refresh"):
            if used[name] != [0]:
                raise UsageError(f"x264's option {name!r} cannot go with a CRF for each shot")
        self._steering, self._info, self._analysis, self._hook = steering, info, analysis, hook
        self._held: list[tuple[Picture, WantedType | None]] = []
        self._start = 0  # the index of the first
        self._before: Plane | None = None
        self._fill = self.effective["buffer_start"]  # the share of VBV's buffer
        # Each x264 would begin its DTS afresh. They are the PTS in order, as many frames late as B-frames need.
        delay = 0 if not self.effective["b_frames"] else 1 if used["b-pyramid"] == [0] else 2
        self._ticks = max(1, round(1 / (info.rate * info.time_base)))
        self._dts = deque(range(-delay * self._ticks, 0, self._ticks))

    def push_many(self, pictures: list[Picture], wanted: WantedType | None = None) -> list[Frame]:
        frames = []
        for picture in pictures:
            if self._held and (wanted == "IDR" or len(self._held) == self.effective["keyint"]):
                frames += self._code(picture)
            self._held.append((picture, wanted if self._held else None))
        return frames

    def drain(self) -> Iterator[Frame]:
        return iter(self._code(None) if self._held else ())

    def _code(self, after: Picture | None) -> list[Frame]:
        attempts: dict[float | None, tuple[list[Frame], list[str]]] = {}
        crf = self._steering.plan_shot(self._start, self._start + len(self._held)) or self._crf
        while crf not in attempts:
            if len(attempts) == _MOST_ATTEMPTS:
                raise UsageError(f"the controller tried {_MOST_ATTEMPTS} CRFs for the shot at frame {self._start}")
            frames, _ = attempts[crf] = self._attempt(crf, after)
            crf = self._steering.review_shot(frames) or crf
        frames, messages = attempts[crf]
        self._adjusted += messages
        times = [picture.pts for picture, _ in self._held]
        self._dts += times
        ends = [*times[1:], after.pts if after else times[-1] + self._ticks]
        for frame, start, end in zip(frames, times, ends, strict=True):
            frame.dts, frame._attempts = self._dts.popleft(), len(attempts)
            if self.effective["vbv"]:
                arrived = self.effective["max_rate"] * float((end - start) * self._info.time_base)
                size = self.effective["buffer_size"]
                self._fill = min(max(self._fill - frame.bits / 1000 / size, 0) + arrived / size, 1)
        self._start, self._before, self._held = self._start + len(frames), self._held[-1][0].y, []
        return frames

    def _attempt(self, crf: float | None, after: Picture | None) -> tuple[list[Frame], list[str]]:
        options = {name: value for name, value in self._options.items() if name != "crf"}
        if self.effective["vbv"]:
            options["vbv-init"] = f"{self._fill:.6f}"
        coding = replace(self._coding, crf=crf, target_vmaf=None, retries=None, x264=options, warn_of_idle=False)
        with closing(X264(self._info, coding, self._analysis, first_index=self._start, **self._hook)) as x264:
            x264.take_warnings()  # those of the settings have been given
            frames = [frame for picture, wanted in self._held for frame in x264.push_many([picture], wanted)]
            frames += x264.drain()
            self.seconds += x264.seconds
            messages = x264.take_warnings()
        if "vmaf" in coding.measure:
            lumas = [self._before, *(picture.y for picture, _ in self._held), after.y if after else None]
            score(frames, lumas, coding.threads, keep_pixels=self._steering.pixels)
        return frames, messages
