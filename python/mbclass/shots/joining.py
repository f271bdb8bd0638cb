"""Turn the network's opinion of each frame into cuts and gradual ranges."""

from bisect import bisect_left
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from math import exp, inf

from mbclass.model.events import Transition, TransitionKind

GRADUAL_KINDS: tuple[TransitionKind, ...] = ("dissolve", "fade", "other")
LAGS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64)
"""How many frames back the features compare, as in csrc/shots/features.cpp."""

# Slow changes of light and titles that fade in are blends too, but most edges outlast them. Of true dissolves and
# wipes in the development sequences, about 98% keep less than this share.
_MOST_KEPT = 0.4
_EDGE = 0.4  # a gradual range takes in the frames that are at least this likely to be mixed
# The thresholds at the default sensitivity. Dissolves need the most, since a change of light looks like one.
_LOGITS: dict[TransitionKind, float] = {"cut": 1.8, "dissolve": 2.9, "fade": 2.2, "other": 2.2}
_SENSITIVITY_SPAN = 6.0  # in logits


@dataclass(slots=True)
class _Candidate:
    start: int
    end: int
    confidence: float
    certain: bool
    """It will be reported, whatever follows."""
    kind_votes: list[float] = field(default_factory=lambda: [0.0] * len(GRADUAL_KINDS))
    has_blank: bool = False
    kept: float = 0.0
    """The share of the edges from before the start that are still there at the end."""


class Decoder:
    """Takes each frame twice: what was measured at once, and the network's logits some frames later.

    A blank of under a second is part of the fade around it. A longer one is a shot of its own.
    """

    def __init__(self, rate: float, sensitivity: float) -> None:
        self.gap = max(3, int(rate / 5))
        """Mixed frames with no more than this many between them are one transition."""
        self.long_blank = max(2, round(rate))
        shift = (0.5 - sensitivity) * _SENSITIVITY_SPAN
        self._thresholds = {kind: 1 / (1 + exp(-logit - shift)) for kind, logit in _LOGITS.items()}
        self._edge = min(_EDGE, self._thresholds["dissolve"])
        self._most_kept = _MOST_KEPT * (0.5 + sensitivity)
        self._kept: deque[Sequence[float]] = deque()
        self._excused: deque[bool] = deque()
        # For each frame not yet judged: None if it has a picture, else its run's length, shared by the whole run.
        self._blanks: deque[list[int] | None] = deque()
        self._growing_blank: list[int] | None = None
        self._waiting: deque[Sequence[float]] = deque()
        self._index = 0
        self._in_long_blank = False
        self._last_mixed = 0.0
        self._open: _Candidate | None = None
        self._found: list[Transition] = []

    @property
    def settled(self) -> int:
        return self._index if self._open is None else self._open.start

    def push(
        self, blank: bool, kept: Sequence[float], logits: Sequence[float] | None, after_drop: bool = False
    ) -> list[Transition]:
        """`kept` is the share of the edges that has survived since each of `LAGS`.

        After frames were dropped, a jump in the same picture is no edit.
        """
        self._kept.append(kept)
        self._excused.append(after_drop and kept[0] > self._most_kept)
        if not blank:
            self._growing_blank = None
        elif self._growing_blank is None:
            self._growing_blank = [1]
        else:
            self._growing_blank[0] += 1
        self._blanks.append(self._growing_blank)
        if logits is not None:
            self._waiting.append(logits)
        return self._advance()

    def flush(self, remaining_logits: Sequence[Sequence[float]]) -> list[Transition]:
        if self._growing_blank is not None:
            self._growing_blank[0] = self.long_blank  # nothing follows for a fade to lead to
        self._waiting.extend(remaining_logits)
        found = self._advance()
        if self._open is not None:
            self._open.end = min(self._open.end, self._index - 1)
        self._close()
        return found + self._advance()

    def _advance(self) -> list[Transition]:
        while self._waiting:
            run = self._blanks[0]
            long = run is not None and run[0] >= self.long_blank
            if run is not None and run is self._growing_blank and not long:
                break
            self._blanks.popleft()
            logits = self._waiting.popleft()
            if self._excused.popleft():
                logits = [logits[0], -inf, *logits[2:]]
            self._judge(logits, short_blank=run is not None and not long, long_blank=long)
            kept = self._kept.popleft()
            if self._open is not None and self._index <= self._open.end:
                lag = self._index - self._open.start + 4  # the first mixed frames are easily overlooked
                self._open.kept = kept[min(bisect_left(LAGS, lag), len(LAGS) - 1)]
            self._index += 1
        found, self._found = self._found, []
        return found

    def _judge(self, logits: Sequence[float], short_blank: bool, long_blank: bool) -> None:
        _, cut, mixed = _softmax(logits[:3])
        last_mixed, self._last_mixed = self._last_mixed, mixed
        # Where the network took a long blank for the middle of a fade, the blank's ends are the transitions.
        if long_blank:
            cut, mixed = cut + mixed * (not self._in_long_blank), 0.0
        elif self._in_long_blank and mixed < self._edge:
            cut, mixed = max(cut, last_mixed), 0.0
        self._in_long_blank = long_blank

        change = min(cut + mixed, 1.0)
        if cut > mixed and change >= self._thresholds["cut"] and self._index > 0:
            self._add_cut(change)
        elif mixed >= cut and change >= self._edge:
            self._add_mixed(change, _softmax(logits[3:]))
        if self._open is None:
            return
        if short_blank and self._open.end >= self._index - (self._open.start < self._open.end) * self.gap:
            self._open.end, self._open.has_blank = self._index + 1, True
        elif self._index - self._open.end >= self.gap:
            self._close()

    def _add_cut(self, confidence: float) -> None:
        last = self._open
        if last is not None and last.certain and self._index <= last.end + 1:
            last.end, last.confidence = self._index, max(last.confidence, confidence)
        else:
            self._close()
            self._open = _Candidate(self._index, self._index, confidence, certain=True)

    def _add_mixed(self, confidence: float, kinds: Sequence[float]) -> None:
        certain, last = confidence >= self._thresholds[_likeliest(kinds)], self._open
        if last is not None and last.start == last.end and not (certain and self._index <= last.end + 1):
            self._close()  # a doubtful frame must not smear an exact cut
        if self._open is None:
            self._open = _Candidate(self._index, self._index, confidence, certain)
        candidate = self._open
        candidate.end = self._index + 1
        candidate.confidence = max(candidate.confidence, confidence)
        candidate.certain |= certain
        candidate.kind_votes = [votes + share for votes, share in zip(candidate.kind_votes, kinds, strict=True)]

    def _close(self) -> None:
        candidate, self._open = self._open, None
        if candidate is None or not candidate.certain or candidate.end == 0:
            return
        kind = _likeliest(candidate.kind_votes)
        kind = "cut" if candidate.start == candidate.end else "fade" if candidate.has_blank else kind
        if kind in ("dissolve", "other") and candidate.kept > self._most_kept:
            return
        self._found.append(Transition(kind, candidate.start, candidate.end, round(candidate.confidence, 3)))


def _likeliest(votes: Sequence[float]) -> TransitionKind:
    return GRADUAL_KINDS[votes.index(max(votes))]


def _softmax(logits: Sequence[float]) -> list[float]:
    top = max(logits)
    powers = [exp(logit - top) for logit in logits]
    total = sum(powers)
    return [power / total for power in powers]
