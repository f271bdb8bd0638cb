import av
import numpy as np
import pytest
from click.testing import CliRunner

import mbclass
from clips import decode, decode_pictures, view, write_y4m
from mbclass.cli.overlay import command
from mbclass.overlay import draw_overlay, write_overlay


@pytest.fixture
def clip(tmp_path):
    """A pan, and a ball that crosses it at y = 72."""
    pictures = [view(1, 40 + 2 * t, 90, ball=(50 + 6 * t, 72)) for t in range(10)]
    return write_y4m(tmp_path / "clip.y4m", pictures, "30000:1001")


@pytest.mark.parametrize("preset", ["medium", "paper"])
def test_each_frame_shows_its_own_records(clip, tmp_path, preset):
    frames = []
    mbclass.analyze(clip, preset=preset, threads=2, on_frame=frames.append)
    write_overlay(clip, tmp_path / "out.mp4", preset=preset, threads=2, layers=["classes"])
    written, sources = decode(tmp_path / "out.mp4"), decode(clip)
    assert [frame.time for frame in written] == pytest.approx([frame.time for frame in sources])
    for index in (1, 5, 9):
        shown = written[index].to_ndarray(format="rgb24").astype(int)
        drawings = (draw_overlay(sources[index], frame.macroblocks, layers=["classes"]) for frame in frames)
        assert np.argmin([np.abs(shown - drawing).mean() for drawing in drawings]) == index


def test_the_command_marks_the_ball_as_foreground(clip, tmp_path):
    arguments = [str(clip), "-o", str(tmp_path / "out.mkv"), "--layers", "foreground", "--start", "0.1"]
    assert CliRunner().invoke(command, arguments, catch_exceptions=False).exit_code == 0
    written = decode(tmp_path / "out.mkv")
    assert len(written) == 7
    added = written[-1].to_ndarray(format="rgb24").astype(int) - decode(clip)[-1].to_ndarray(format="rgb24")
    rows, columns = np.nonzero(added[..., 2] - added[..., 1] > 80)
    assert (np.median(columns), np.median(rows)) == pytest.approx((50 + 6 * 9, 72), abs=12)


def test_colours_survive_where_nothing_is_drawn(clip, tmp_path):
    write_overlay(clip, tmp_path / "out.mp4", layers=[])
    error = decode_pictures(tmp_path / "out.mp4").astype(int) - decode_pictures(clip)
    assert abs(error.mean()) < 0.5
    assert np.abs(error).mean() < 3


def test_audio_and_variable_timing_carry_over(footage, tmp_path):
    source = footage / "awkward" / "vfr_late_two_audio.mkv"
    write_overlay(source, tmp_path / "out.mkv", threads=1, input_options=mbclass.InputOptions(end=1))
    times = np.array([frame.time for frame in decode(tmp_path / "out.mkv")])
    original = np.array([frame.time for frame in decode(source)])
    original -= original[0]
    assert times - times[0] == pytest.approx(original[original < 1], abs=0.001)
    with av.open(tmp_path / "out.mkv") as container:
        assert len(container.streams.audio) == 2


def test_a_failure_touches_no_file(tmp_path):
    (tmp_path / "old.mp4").write_text("old")
    with pytest.raises(mbclass.UsageError, match="also the input"):
        write_overlay(tmp_path / "old.mp4", tmp_path / "old.mp4")
    with pytest.raises(mbclass.InputError):
        write_overlay(tmp_path / "absent.mp4", tmp_path / "old.mp4")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
