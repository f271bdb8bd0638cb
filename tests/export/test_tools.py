"""The other exports, in the programs that read them."""

import io
import json
import subprocess
import sys
from importlib.util import find_spec

import av
import pandas as pd
import pytest

from label_samples import cuts, make_labels
from mbclass import export
from mbclass.model.events import CameraMove, Discontinuity, Transition


def run(program, arguments, folder):
    subprocess.run([program, *arguments.split()], cwd=folder, check=True, capture_output=True)


@pytest.fixture
def folder(tmp_path):
    """Holds clip.y4m, which fits `make_labels(fps="30000/1001")`."""
    run("ffmpeg", "-f lavfi -i testsrc=s=64x48:r=30000/1001 -frames:v 60 -pix_fmt yuv420p clip.y4m", tmp_path)
    return tmp_path


@pytest.mark.skipif(find_spec("scenedetect") is None, reason="PySceneDetect is not installed")
@pytest.mark.parametrize("column", ["Start Frame", "Start Timecode"])
def test_pyscenedetect_loads_the_scene_list_and_writes_it_back_unchanged(folder, column):
    export.write(make_labels(fps="30000/1001"), "csv", folder / "ours.csv")
    load = ["-i", "clip.y4m", "load-scenes", "-i", "ours.csv", "-c", column]
    command = [sys.executable, "-m", "scenedetect", *load, "list-scenes", "-s", "-f", "theirs.csv"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    ours, theirs = pd.read_csv(folder / "ours.csv"), pd.read_csv(folder / "theirs.csv")
    rounded = ["Length (timecode)", "Length (seconds)"]
    pd.testing.assert_frame_equal(ours.drop(columns=rounded), theirs.drop(columns=rounded))
    assert list(ours["Length (seconds)"]) == pytest.approx(list(theirs["Length (seconds)"]), abs=0.0011)


def test_the_scene_list_counts_from_one_and_uses_real_times():
    labels = make_labels(3, cuts(2), times=[0.0, 0.5, 3599.9996])
    assert export.render(labels, "csv").splitlines()[1:] == [
        "1,1,00:00:00.000,0.000,2,01:00:00.000,3600.000,2,01:00:00.000,3600.000",
        "2,3,01:00:00.000,3600.000,3,01:00:00.040,3600.040,1,00:00:00.040,0.040",
    ]


def test_a_video_without_a_clean_frame_is_one_scene():
    labels = make_labels(transitions=[Transition("fade", 0, 60)])
    assert pd.read_csv(io.StringIO(export.render(labels, "csv")))["Length (frames)"].tolist() == [60]


def test_x264_puts_keyframes_on_the_first_clean_frames(folder):
    export.write(make_labels(fps="30000/1001"), "qpfile", folder / "keys.qp")
    run("x264", "--qpfile keys.qp --scenecut 0 --threads 1 -o out.264 clip.y4m", folder)
    with av.open(folder / "out.264") as container:
        assert [index for index, frame in enumerate(container.decode()) if frame.key_frame] == [0, 6, 20, 45]


@pytest.mark.parametrize("output", ["out.mkv", "out.mp4"])
def test_ffmpeg_muxes_the_chapters(folder, output):
    labels = make_labels(fps="30000/1001", path="a\n[CHAPTER]\nSTART=1;#\\.mp4")
    export.write(labels, "chapters", folder / "chapters.txt")
    run("ffmpeg", f"-i clip.y4m -f ffmetadata -i chapters.txt -map_chapters 1 -c:v mpeg4 {output}", folder)
    with av.open(folder / output) as container:
        chapters = container.chapters()
    assert [chapter["metadata"]["title"] for chapter in chapters] == ["Shot 1", "Shot 2", "Shot 3"]
    times = [float(chapter[edge] * chapter["time_base"]) for chapter in chapters for edge in ("start", "end")]
    assert times == pytest.approx([frame * 1.001 / 30 for frame in (0, 20, 20, 45, 45, 60)], abs=0.001)


def test_av1an_scenes_tile_the_video_and_long_ones_are_split():
    def scenes(*ranges):
        return [{"start_frame": start, "end_frame": end, "zone_overrides": None} for start, end in ranges]

    assert json.loads(export.render(make_labels(700, [Transition("dissolve", 90, 100)]), "av1an")) == {
        "frames": 700,
        "scenes": scenes((0, 100), (100, 700)),
        "split_scenes": scenes((0, 100), (100, 300), (300, 500), (500, 700)),
    }


def test_pandas_opens_the_frame_table():
    labels = make_labels(
        bits=list(range(100, 160)),
        frame_types=["I"] + ["P"] * 59,
        camera=[CameraMove("zoom-in", 6, 12)],
        discontinuities=[Discontinuity(12, 14)],
    )
    labels.class_counts[2] = (1, 2, 3, 6)
    table = pd.read_csv(io.StringIO(export.render(labels, "frames")), index_col="frame")
    assert table.time.tolist() == labels.times
    assert table.bits.tolist() == labels.bits
    assert table.groupby("shot").size().to_dict() == {1: 14, 2: 15, 3: 10}
    assert table.query("transition == 'cut'").index.tolist() == [20]
    assert table.query("transition == 'dissolve'").index.tolist() == list(range(35, 45))
    assert table.query("camera == 'zoom-in'").index.tolist() == list(range(6, 12))
    assert table[table.discontinuity].index.tolist() == [12, 13]
    assert table.loc[2, "class_1":"motion_f"].tolist() == [1, 2, 3, 6, 1, 0, 0.5, 0, 1, -0.25]
    assert table.loc[0, "class_1":"motion_confidence"].isna().all()
