"""Feedback: hold every frame near one PSNR, and put a keyframe at the start of each shot.

python examples/constant_psnr.py in.mov out.mp4 38
"""

import sys

import mbclass
from mbclass.control import Setup, UpcomingFrame


class ConstantPsnr(mbclass.RateController):
    def __init__(self, target: float = 38) -> None:
        self.target = target

    def start(self, setup: Setup) -> None:
        self.qp = 28.0

    def wants_keyframe(self, frame: UpcomingFrame) -> bool:
        return frame.starts_shot

    def plan(self, frame: UpcomingFrame) -> mbclass.Decision:
        return mbclass.Decision(qp=self.qp)

    def feedback(self, frame: mbclass.Frame) -> None:
        assert frame.psnr is not None
        self.qp = min(max(self.qp + 0.8 * (frame.psnr - self.target), 10), 51)


if __name__ == "__main__":
    source, output, target = sys.argv[1:]

    def show(frame: mbclass.Frame) -> None:
        print(f"{frame.index} {frame.type} QP {frame.qp:.0f} PSNR {frame.psnr:.2f}")

    # With this preset and one thread, each frame is reported before the next is planned.
    mbclass.encode(source, output, preset="paper", threads=1, controller=ConstantPsnr(float(target)), on_frame=show)
