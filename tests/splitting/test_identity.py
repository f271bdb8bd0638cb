"""`split` tells videos apart by what is in them."""

import io
import json
import os

import pytest

import mbclass
from folders import contents, two_shots, visible
from mbclass import Analysis, InputError, UsageError

QUICK = {"preset": "ultrafast", "threads": 1}


@pytest.mark.parametrize("name", ["video.y4m", "list.ffconcat"])
def test_another_video_at_the_same_path_is_refused(tmp_path, name):
    (tmp_path / "list.ffconcat").write_text("ffconcat version 1.0\nfile video.y4m\n")
    status = two_shots(tmp_path / "video.y4m").stat()
    mbclass.split(tmp_path / name, tmp_path / "out", **QUICK)
    before = contents(tmp_path / "out")
    os.utime(two_shots(tmp_path / "video.y4m", cut=7), ns=(status.st_atime_ns, status.st_mtime_ns))
    with pytest.raises(UsageError, match="clips of another video"):
        mbclass.split(tmp_path / name, tmp_path / "out", **QUICK)
    assert contents(tmp_path / "out") == before


def test_the_same_video_from_anywhere_replaces_its_clips(tmp_path):
    mbclass.split(two_shots(tmp_path / "first.y4m"), tmp_path / "out", **QUICK)
    moved = (tmp_path / "first.y4m").rename(tmp_path / "moved.y4m")
    for source, stem in ((moved, "moved"), (moved.read_bytes(), "shot"), (io.BytesIO(moved.read_bytes()), "shot")):
        mbclass.split(source, tmp_path / "out", **QUICK)
        assert visible(tmp_path / "out") == sorted([f"{stem}-00001.mp4", f"{stem}-00002.mp4", "shots.csv"])


@pytest.fixture(scope="module")
def video(tmp_path_factory):
    def make(name, **content):
        path = two_shots(tmp_path_factory.mktemp("video") / f"{name}.y4m", **content)
        mbclass.encode(path, path.with_suffix(".mp4"), analysis=False, preset="veryfast")
        return path.with_suffix(".mp4")

    return {"same": make("a"), "cut elsewhere": make("a", cut=9), "other scenes": make("a", scenes=(3, 4))}


@pytest.mark.parametrize(
    "mode", [{}, {"analysis": Analysis(fast=True)}, {"from_bitstream": True}, {"preset": "paper"}], ids=str
)
def test_labels_fit_only_their_own_video(video, tmp_path, mode):
    mbclass.analyze(video["same"], labels=tmp_path / "labels.json", **mode)
    for other in ("cut elsewhere", "other scenes"):
        with pytest.raises(InputError, match="not the labelled video"):
            mbclass.split(video[other], tmp_path / "out", from_labels=tmp_path / "labels.json", **QUICK)
        assert visible(tmp_path) == ["labels.json"]
    assert mbclass.split(video["same"], tmp_path / "out", from_labels=tmp_path / "labels.json", **QUICK).clips


def test_fast_labels_without_a_fingerprint_still_tell_where_the_cut_is(video, tmp_path):
    mbclass.analyze(video["same"], labels=(path := tmp_path / "labels.json"), analysis=Analysis(fast=True))
    document = json.loads(path.read_text())
    assert [thumbnail["time"] for thumbnail in document.pop("fingerprint")] == [0, 1]
    path.write_text(json.dumps(document))
    with pytest.raises(InputError, match="not the labelled video"):
        mbclass.split(video["cut elsewhere"], tmp_path / "out", from_labels=path, **QUICK)
    assert len(mbclass.split(video["same"], tmp_path / "out", from_labels=path, **QUICK).clips) == 2
