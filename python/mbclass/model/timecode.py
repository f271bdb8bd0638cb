"""SMPTE timecode: a name for each frame, counted at the whole number nearest to the frame rate."""

import re
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Self

_FORM = re.compile(r"([0-9]{1,2})[:;]([0-5][0-9])[:;]([0-5][0-9])([:;.,])([0-9]{2,3})")


@dataclass(frozen=True, slots=True)
class Timecode:
    frame: int
    """Frames since 00:00:00:00."""
    base: int
    """Frame names in a second: 30 at 29.97 fps."""
    drop: bool = False
    """Drop-frame: the first names of a minute are skipped, nine minutes in ten, to keep up with the clock."""

    @classmethod
    def parse(cls, text: str, rate: Fraction) -> Self | None:
        """None unless `text` names a frame at `rate`. Any sign but a colon before the frames means drop-frame."""
        form, base = _FORM.fullmatch(text.strip()), round(rate)
        if form is None or int(form[5]) >= base:
            return None
        zero = cls(0, base).counted_at(rate, drop=form[4] != ":")
        minutes = 60 * int(form[1]) + int(form[2])
        name = (60 * minutes + int(form[3])) * base + int(form[5])
        return zero + (name - zero._skipped * (minutes - minutes // 10))

    def counted_at(self, rate: Fraction, *, drop: bool) -> Self:
        """The same moment at another rate. Only the multiples of 30 have a drop-frame form."""
        base = round(rate) or 1
        return type(self)(self.frame * base // self.base, base, drop and base % 30 == 0)

    def __add__(self, frames: int) -> Self:
        return replace(self, frame=self.frame + frames)

    def within_day(self) -> Self:
        """Timecode starts again at midnight."""
        return replace(self, frame=self.frame % (24 * 6 * self._ten_minutes))

    def __str__(self) -> str:
        tens, rest = divmod(self.frame, self._ten_minutes)
        short_minutes = 9 * tens + max(rest - self._skipped, 0) // (60 * self.base - self._skipped)
        seconds, frames = divmod(self.frame + self._skipped * short_minutes, self.base)
        return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}{';' if self.drop else ':'}{frames:02}"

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
