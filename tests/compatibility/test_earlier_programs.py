"""What programs could do in an earlier release, beyond using its names."""

import pytest

import mbclass
from clips import busy_clip, decode_pictures, run_encoder


@pytest.mark.parametrize(("settings", "idle"), [({}, "merange=32"), ({"qp": 28}, "mbtree=1")])
def test_an_x264_option_that_cannot_apply_runs_and_changes_no_picture(settings, idle):
    with pytest.warns(mbclass.MbclassWarning, match=idle):
        _, stream = run_encoder(busy_clip()[:4], x264=idle, **settings)
    assert (decode_pictures(stream) == decode_pictures(run_encoder(busy_clip()[:4], **settings)[1])).all()


def test_on_frame_can_end_a_job_with_an_exception_of_its_choice():
    def enough(frame):
        raise StopIteration

    with pytest.raises(StopIteration):
        mbclass.analyze(busy_clip()[:4], on_frame=enough)
