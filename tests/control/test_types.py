"""A controller's choice of frame types, as FFmpeg finds them in the stream."""

import pytest
from av.video.frame import PictureType

import mbclass
from clips import busy_clip, decode, run_encoder

LETTERS = {"K": "IDR", "I": "I", "P": "P", "B": "B", ".": None}


class Typing(mbclass.RateController):
    def __init__(self, letters):
        self.letters = letters

    def wants_type(self, frame):
        return LETTERS.get(self.letters[frame.index], self.letters[frame.index])


def types_given(letters, controller=Typing, **settings):
    _, stream = run_encoder(busy_clip()[: len(letters)], controller=controller(letters), **settings)
    return "".join("K" if frame.key_frame else PictureType(frame.pict_type).name for frame in decode(stream))


@pytest.mark.parametrize("settings", [{}, {"threads": 3}, {"x264": "b-adapt=0"}, {"x264": "b-adapt=2"}], ids=str)
def test_the_types_are_the_controllers_even_across_a_cut(settings):
    letters = "KPPBPBBBPIBPKBBBPPBP"
    assert types_given(letters, **settings) == letters


def test_the_rest_is_left_to_x264():
    assert types_given("...I..K..", preset="paper") == "KPPIPPKPP"


def test_keyframes_and_the_ends_of_a_group_come_first_without_a_warning():
    class Keyed(Typing):
        def wants_keyframe(self, frame):
            return frame.index == 3

    assert types_given("BBBBPBB", Keyed) == "KBPKPBP"
    assert types_given("P" * 9, x264="keyint=4") == "KPPPKPPPK"


def test_too_many_b_frames_give_one_warning():
    with pytest.warns(mbclass.MbclassWarning) as caught:
        assert types_given("K" + "B" * 9, x264="bframes=2") == "KBBPBBPBBP"
    assert [str(warning.message) for warning in caught] == [
        "x264 overruled the controller's type for 2 frames, from frame 3 on: its bframes allows 2 in a row"
    ]


def test_a_second_pass_keeps_the_first_ones_types(tmp_path):
    first, second = ({"pass": number, "stats": str(tmp_path / "stats")} for number in (1, 2))
    assert types_given("KBPBP", bitrate=300, x264=first) == "KBPBP"
    with pytest.warns(mbclass.MbclassWarning, match="1 frame, from frame 3 on: a second pass"):
        assert types_given("KBPPP", bitrate=300, x264=second) == "KBPBP"


@pytest.mark.parametrize(("letters", "message"), [("Kb", "not 'b' .frame 1"), ([True], "not bool"), ("KB", "is 0")])
def test_a_wrong_type_is_refused(letters, message):
    with pytest.raises(mbclass.UsageError, match=message):
        types_given(letters, preset="paper")
