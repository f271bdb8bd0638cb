"""What clips and stills are called."""

import pytest

import mbclass
from folders import two_shots, visible
from mbclass.splitting import folder

QUICK = {"preset": "ultrafast", "threads": 1, "images": 1}


def names(stem):
    return sorted(["shots.csv", *(f"{stem}-0000{shot}{end}" for shot in (1, 2) for end in (".mp4", "-01.jpg"))])


@pytest.mark.parametrize(
    ("name", "stem"),
    [
        ("海辺の朝 (2)", "海辺の朝_2"),
        ("हिन्दी", "हिन्दी"),
        ("E\u0301te\u0301\u202e🎬", "E\u0301te\u0301"),
        ("朝" * 82, "朝" * 60),
        ("𠮷" * 60, "𠮷" * 50),
    ],
    ids=range(5),
)
def test_names_keep_the_letters_of_any_alphabet(tmp_path, name, stem):
    mbclass.split(two_shots(tmp_path / f"{name}.y4m"), tmp_path / "clips", **QUICK)
    assert visible(tmp_path / "clips") == names(stem)


def test_a_rerun_replaces_clips_that_have_the_names_of_an_earlier_release(tmp_path, monkeypatch):
    video = two_shots(tmp_path / "Свадьба.y4m")
    with monkeypatch.context() as earlier:
        earlier.setattr(folder, "_stem_for", lambda path: "shot")
        mbclass.split(video, tmp_path / "clips", **QUICK)
    assert visible(tmp_path / "clips") == names("shot")
    mbclass.split(video, tmp_path / "clips", **QUICK)
    assert visible(tmp_path / "clips") == names("Свадьба")
