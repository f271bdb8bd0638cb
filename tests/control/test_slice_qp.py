import numpy as np

import mbclass
from clips import busy_clip, run_encoder


def test_macroblocks_without_a_residual_inherit_the_frames_qp_despite_adaptive_quantisation():
    class Fixed(mbclass.RateController):
        def plan(self, frame):
            return mbclass.Decision(qp=40)

    frames, _ = run_encoder(busy_clip(), controller=Fixed(), threads=2, x264="sliced-threads=1")
    records = np.stack([frame.macroblocks for frame in frames])
    assert not records["coded"][:, 0, 0].all() and (records["qp"] == 40).all()
