"""The times themselves are never judged."""

import platform
import re
import sys
import zipfile

import pytest

from benchmarks.speed import harness, split

ONCE = ("--sizes", "tiny", "--rounds", 1)
TINY = {"benchmarks.speed.harness.SIZES": {"tiny": (160, 96)}}


def outline(printed):
    """The lines, with N for each measured figure and its range."""
    return re.sub(r"[+-]?\d[\d.]*%?( \(\S+ to \S+\))?", "N", printed).splitlines()


@pytest.fixture
def four_shots(draw):
    draw(*(f"single/{name}" for name in harness._SOURCES), frames=6)


def test_targets(four_shots, start):
    parts = ("analyze", "paper", "ffmpeg", "memory", "help")
    assert outline(start("benchmarks.speed.targets", *ONCE, "--parts", *parts, smaller=TINY)) == [
        "tiny: PySceneDetect over analyze, CPU N",
        "tiny: PySceneDetect over analyze --fast, CPU N",
        "tiny: PySceneDetect over decoding alone, CPU N",
        "tiny: labels on paper, CPU N",
        "tiny medium: off / FFmpeg, cpu N",
        "tiny medium: off / FFmpeg, wall N",
        "tiny: analyze peaks at N MB, and N at ten times the length",
        "tiny: encode peaks at N MB, and N at ten times the length",
        "--help takes N s",
    ]


def test_ladder(four_shots, start):
    smaller = TINY | {"benchmarks.speed.ladder.LIVE_SECONDS": (1, 2)}
    assert outline(start("benchmarks.speed.ladder", *ONCE, "--parts", "cpu", "wall", "memory", smaller=smaller)) == [
        "tiny: ladder over FFmpeg, CPU N",
        "tiny: ladder over FFmpeg and PySceneDetect, CPU N",
        "tiny: ladder over FFmpeg and PySceneDetect, wall N",
        "live: N MB after N s, and N times that after N s",
    ]


def test_stages(four_shots, start):
    assert outline(start("benchmarks.speed.stages", *ONCE, smaller=TINY)) == [
        "tiny: Decoding N ms; Scaling and scout N ms; Global motion N ms; Shot network N ms; Events and results N ms",
        "  at most N frames a second on N cores, N frames a second on N cores",
    ]


def test_seeking(four_shots, start):
    printed = start("benchmarks.speed.seeking", *ONCE, smaller=TINY | {"benchmarks.speed.seeking.SECONDS": 12})
    assert outline(printed) == ["tiny .mpN: N times as long", "tiny .mkv: N times as long"]


def test_split(draw, start):
    draw(*(f"single/{name}" for name in split.SOURCES[:3]), frames=40)
    printed = start("benchmarks.speed.split", *ONCE, smaller=TINY | {"benchmarks.speed.split.LENGTHS": (33, 40, 36)})
    assert "tiny split: N times as fast as PySceneDetect; by CPU time N" in outline(printed)
    assert "\nsplit: 3 clips; frames in the wrong one 0, in none 0, twice 0\n" in printed
    assert re.search(r"^PySceneDetect: [1-3] clips", printed, re.MULTILINE)


def test_wheel(four_shots, start, tmp_path, monkeypatch):
    """A real wheel takes minutes to build, so this one hands its command to the ordinary build."""
    tag, used = "cp{}{}-none-linux_{}".format(*sys.version_info[:2], platform.machine()), tmp_path / "used"
    (tmp_path / "dist").mkdir()
    with zipfile.ZipFile(tmp_path / "dist" / f"mbclass-0-{tag}.whl", "w") as wheel:
        wheel.writestr("mbclass-0.dist-info/METADATA", "Metadata-Version: 2.1\nName: mbclass\nVersion: 0\n")
        wheel.writestr("mbclass-0.dist-info/WHEEL", f"Wheel-Version: 1.0\nTag: {tag}\n")
        wheel.writestr("mbclass-0.dist-info/RECORD", "")
        wheel.writestr(
            "mbclass/__main__.py",
            f"import os, sys; print(sys.argv[1], file=open({str(used)!r}, 'a'), flush=True)\n"
            f"os.execl({sys.executable!r}, {sys.executable!r}, *sys.orig_argv[1:])",
        )
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    assert outline(start("benchmarks.speed.wheel", *ONCE, smaller=TINY)) == [
        "tiny analyze: CPU N",
        "tiny encode: CPU N",
    ]
    assert used.read_text().split() == ["analyze", "encode"]


def test_fast(draw, start):
    draw("edited/bikes.mp4", "genres/game_cyber2.mp4", "camera/davis_boat.mp4", frames=49)
    printed = start("benchmarks.speed.fast")
    for clips in ("Edited, 2 clips", "The same, encoded again, 2 clips"):
        _seen, cuts, _moves, default_f1, fast_f1 = printed.row(clips)
        assert int(cuts.split()[0]) > 5 and min(float(default_f1), float(fast_f1)) > 0.7
    assert printed.row("Camera moves, 1 clips")[2] == "1 of 1, 100.0%"
