"""Keeps account of the bits spent, and says how many the rest of the video will want and may have."""

import math
from collections.abc import Sequence

from mbclass.model.frame import Frame

QP_PER_HALVED_BITS = 5.5

# A debt is spread over the frames in sight and this much more. Longer gives steadier quality, but if the video then
# ends without notice, the frames in sight must pay it all.
HORIZON_SECONDS = 8.0
BLIND_HORIZON_SECONDS = 2.0

# Chosen on the development clips of benchmarks/control.
MEMORY_SECONDS = 10
# How long the latest picture is expected to last, if it is harder than the mean, and if it is easier, as a fade is.
HARD_SECONDS, EASY_SECONDS = 2.0, 0.6
# Videos often open on something easy, and spending on it what the rest will lack costs more than saving in vain.
USUAL_BITS, USUAL_QP = 20, 33  # for each macroblock of an ordinary frame
DOUBT, MOST_DOUBT, DOUBT_SECONDS = 0.25, 4, 4.0
# Landing exactly is not worth the swings in quality that the last frames would need.
SLACK_SHARE, SLACK_SECONDS, LANDING_SECONDS = 0.025, 0.12, 2.5


def at_qp(bits: float, rise: float) -> float:
    """What so many bits become when the QP rises."""
    return float(bits * 2 ** (-rise / QP_PER_HALVED_BITS))


class Budget:
    def __init__(self, bits_per_second: float, fps: float, expected_frames: int | None, macroblocks: int) -> None:
        self._rate, self._fps, self._macroblocks = bits_per_second, fps, macroblocks
        self._expected_end = None if expected_frames is None else expected_frames / fps
        self._spent = 0
        self._end = 0.0
        self._fade = 1 - 1 / (1 + MEMORY_SECONDS * fps)
        self._past_bits_at_qp_0 = self._past_frames = 0.0

    @property
    def reached(self) -> float | None:
        """Bits a second so far."""
        return self._spent / self._end if self._end else None

    @property
    def saved(self) -> float:
        return self._rate * self._end - self._spent

    def spend(self, frame: Frame, qp: float) -> None:
        self._spent += frame.bits
        self._end = max(self._end, frame.time + 1 / self._fps)
        if frame.index > 0:
            self._past_bits_at_qp_0 = self._fade * self._past_bits_at_qp_0 + at_qp(frame.bits, -qp)
            self._past_frames = self._fade * self._past_frames + 1

    def unseen_seconds(self, last_time: float) -> float:
        """How much video to plan for after the frame at this time."""
        if not self._knows_the_end(last_time):
            return BLIND_HORIZON_SECONDS
        assert self._expected_end is not None
        return min(max(self._expected_end - last_time - 1 / self._fps, 0), HORIZON_SECONDS)

    def wanted_unseen(self, qp: float, in_sight: Sequence[float], latest: float | None, unseen: float) -> float:
        """The bits of `unseen` seconds at `qp`: at first those of the `latest` frames, and then the mean of all."""
        usual = (at_qp(self._past_bits_at_qp_0, qp) + sum(in_sight)) / (self._past_frames + len(in_sight))
        feared = min(at_qp(USUAL_BITS * self._macroblocks, qp - USUAL_QP), MOST_DOUBT * self._rate / self._fps)
        usual += DOUBT * math.exp(-self._end / DOUBT_SECONDS) * max(feared - usual, 0)
        change = 0 if latest is None else latest - usual
        lasts = HARD_SECONDS if change > 0 else EASY_SECONDS
        return self._fps * (unseen * usual + change * lasts * (1 - math.exp(-unseen / lasts)))

    def available(self, last_time: float, unseen: float) -> tuple[float, float]:
        """The bits left until `unseen` seconds after the frame at this time, and by how many they may be missed."""
        until = last_time + 1 / self._fps + unseen
        nearness = max(1 - (until - self._end) / LANDING_SECONDS, 0) if not unseen or self._knows_the_end(until) else 0
        return self._rate * until - self._spent, self._rate * min(SLACK_SHARE * until, SLACK_SECONDS) * nearness

    def _knows_the_end(self, time: float) -> bool:
        return self._expected_end is not None and time <= self._expected_end + 1
