import re

from benchmarks.control import accuracy, bd_rate, clips


def test_accuracy(draw, start):
    names = [name for name, _, _ in accuracy.HELD_OUT]
    draw("classic/soccer_cif.mp4", *(name for name in names if name != accuracy.VARIABLE_RATE))
    assert re.findall(r"[+-][\d.]+%  (\S+), 0.4 s", start("benchmarks.control.accuracy")) == names


def test_bd_rate(draw, start, tmp_path):
    draw(clips.HELD_OUT[0])
    printed = start(
        "benchmarks.control.bd_rate", "--jobs", 1, smaller={"benchmarks.control.clips.HELD_OUT": clips.HELD_OUT[:1]}
    )
    assert {path.name for path in (tmp_path / "out" / "control").iterdir()} == set(bd_rate.STUDIES)
    for method in ("class-aware", "class-aware:classes=shuffled", "search-less"):
        assert re.search(rf"^{method} against x264-qp: [+-]\d", printed, re.MULTILINE)
    assert "0 underflows in 2 encodes" in printed


def test_overhead(draw, start):
    draw("single/flower_handheld_720p.264")
    measured = re.findall(r"^(.+?) +[+-][\d.]+% \(", start("benchmarks.control.overhead", "--rounds", 1), re.MULTILINE)
    assert measured == ["none again", "idle Python controller", "idle native hook"]
