"""Keeps account of the bits spent, and says how far the QP must move for the stream to land on its bitrate."""

import math
from typing import NamedTuple

from mbclass.model.frame import Frame

QP_PER_HALVED_BITS = 6
LARGEST_MOVE = 8

# A debt is spread over the frames in sight and this much more. Longer gives steadier quality, but if the video then
# ends without notice, the frames in sight must pay it all.
HORIZON_SECONDS = 8.0
BLIND_HORIZON_SECONDS = 2.0

MEMORY_SECONDS = 10
INTRA_TO_INTER = 8  # a guess, for when the first frame is the only one in sight


class Refining(NamedTuple):
    """A QP below that of the references also refines what they left coarse, which costs bits once."""

    free_fall: float = 0
    """How far the QP can fall before that begins."""
    bits: float = 0
    """For each halving of the quantiser's step beyond it."""


class Budget:
    def __init__(self, bits_per_second: float, fps: float, expected_frames: int | None) -> None:
        self._rate, self._fps = bits_per_second, fps
        self._expected_end = None if expected_frames is None else expected_frames / fps
        self.shortfall = 0.0
        """By what share the last plan was over the whole budget."""
        self._spent = 0
        self._end = 0.0
        self._fade = 1 - 1 / (1 + MEMORY_SECONDS * fps)
        self._past_bits_at_qp_0 = self._past_frames = 0.0

    @property
    def reached(self) -> float:
        """Bits a second so far."""
        return self._spent / self._end

    def spend(self, frame: Frame, qp: float) -> None:
        self._spent += frame.bits
        self._end = max(self._end, frame.time + 1 / self._fps)
        if frame.index > 0:
            self._past_bits_at_qp_0 = self._fade * self._past_bits_at_qp_0 + frame.bits * 2 ** (qp / QP_PER_HALVED_BITS)
            self._past_frames = self._fade * self._past_frames + 1

    def unseen_seconds(self, last_time: float) -> float:
        """How much video to plan for after the frame at this time."""
        if self._expected_end is None or last_time > self._expected_end + 1:
            return BLIND_HORIZON_SECONDS
        return min(max(self._expected_end - last_time - 1 / self._fps, 0), HORIZON_SECONDS)

    def correction(
        self, qp: float, committed: float, coming: dict[int, float], last_time: float, unseen: float, refining: Refining
    ) -> float:
        """`committed` is for the frames inside x264, and `coming` holds what each frame in sight would take at `qp`.

        The `unseen` seconds after `last_time` are taken to be like these and the recent past.
        """
        typical = [bits for index, bits in coming.items() if index > 0] or [coming[0] / INTRA_TO_INTER]
        past = self._past_bits_at_qp_0 * 2 ** (-qp / QP_PER_HALVED_BITS)
        per_frame = (past + sum(typical)) / (self._past_frames + len(typical))
        wanted = sum(coming.values()) + per_frame * unseen * self._fps
        whole = self._rate * (last_time + 1 / self._fps + unseen)
        available = whole - self._spent - committed
        self.shortfall = (wanted - available) / whole
        move = QP_PER_HALVED_BITS * math.log2(wanted / available) if available > 0 else math.inf
        if move < -refining.free_fall:
            move = (move + refining.free_fall) * wanted / (wanted + refining.bits) - refining.free_fall
        return min(max(move, -LARGEST_MOVE), LARGEST_MOVE)
