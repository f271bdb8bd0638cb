"""SMPTE timecode: a name for each frame, counted at the whole number nearest to the frame rate."""

import math
import re
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Self

_FORM = re.compile(r"([0-9]{1,2})[:;]([0-5][0-9])[:;]([0-5][0-9])([:;.,])([0-9]{1,5})")


def base_of(rate: Fraction) -> int:
    """A half rounds up, as in FFmpeg: 12.5 fps has 13 names a second."""
    return max(1, math.floor(rate + Fraction(1, 2)))


@dataclass(frozen=True, slots=True)
class Timecode:
    frame: int
    """Frames since 00:00:00:00."""
    base: int
    """Frame names in a second: 30 at 29.97 fps."""
    drop: bool = False
    """Drop-frame: the first names of a minute are skipped, nine minutes in ten, to keep up with the clock."""

    @classmethod
    def of(cls, frame: int, base: int, *, drop: bool) -> Self:
        """Only the multiples of 30 have a drop-frame form."""
        return cls(frame, base, drop and base % 30 == 0)

    @classmethod
    def parse(cls, text: str, rate: Fraction) -> Self | None:
        """None unless `text` names a frame at `rate`. Any sign but a colon before the frames means drop-frame."""
        form, base = _FORM.fullmatch(text.strip()), base_of(rate)
        if form is None or int(form[5]) >= base:
            return None
        seconds = 3600 * int(form[1]) + 60 * int(form[2]) + int(form[3])
        return cls.of(0, base, drop=form[4] != ":")._named(seconds * base + int(form[5]))

    def counted_at(self, rate: Fraction) -> Self:
        """The same time of day at another rate."""
        base = base_of(rate)
        return self.of(0, base, drop=self.drop)._named(self._name * base // self.base)

    def __add__(self, frames: int) -> Self:
        return replace(self, frame=self.frame + frames)

    def within_day(self) -> Self:
        """Timecode starts again at midnight."""
        return replace(self, frame=self.frame % (24 * 6 * self._ten_minutes))

    def __str__(self) -> str:
        seconds, frames = divmod(self._name, self.base)
        return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}{';' if self.drop else ':'}{frames:02}"

    @property
    def _name(self) -> int:
        """How many names come before its own, with those that are skipped."""
        tens, rest = divmod(self.frame, self._ten_minutes)
        short_minutes = 9 * tens + max(rest - self._skipped, 0) // (60 * self.base - self._skipped)
        return self.frame + self._skipped * short_minutes

    def _named(self, name: int) -> Self:
        minutes = name // (60 * self.base)
        return replace(self, frame=name - self._skipped * (minutes - minutes // 10))

    @property
    def _skipped(self) -> int:
        return self.base // 15 if self.drop else 0

    @property
    def _ten_minutes(self) -> int:
        return 600 * self.base - 9 * self._skipped


def timecode_at(start: str | None, rate: Fraction, seconds: float | Fraction) -> str | None:
    """The timecode `seconds` after the frame named `start`, at a nominal `rate`. None if there is no valid start."""
    first = Timecode.parse(start or "", rate)
    return None if first is None else str((first + round(seconds * rate)).within_day())
