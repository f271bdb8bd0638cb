"""The experiment runner, against FFmpeg's metrics and curves with a known BD-rate."""

import csv
import re
import subprocess
import sys

import pytest

import mbclass
from clips import busy_clip, write_y4m
from mbclass.cli import main
from mbclass.experiment import Results, Run, run_experiment
from mbclass.experiment.tables import summary


@pytest.fixture
def clip(tmp_path):
    return write_y4m(tmp_path / "in.y4m", busy_clip()[:10])


def test_measurements_match_ffmpegs(clip, tmp_path):
    run = run_experiment(clip, qps=(25, 35), preset="veryfast").curve("x264-qp", "in.y4m")[0]
    stream = tmp_path / "out.264"
    mbclass.encode(clip, stream, preset="veryfast", qp=35, x264="psy=0", threads=1, analysis=False)

    def ffmpeg(metric):
        inputs = ["-r", "30", "-i", stream, "-i", clip]
        log = subprocess.run(
            ["ffmpeg", "-cpuflags", "0", *inputs, "-lavfi", metric, "-f", "null", "-"], capture_output=True, text=True
        )
        return float(re.search(r"(?:PSNR y|SSIM Y):([\d.]+)", log.stderr)[1])

    assert run.bitrate == pytest.approx(8 * stream.stat().st_size / (10 / 30) / 1000)
    assert run.psnr == pytest.approx(ffmpeg("psnr"), abs=0.001)
    shift = "crop=iw-2:ih-2:2:2"  # x264 keeps its windows off the transform's block edges
    assert run.ssim == pytest.approx(ffmpeg(f"[0]{shift}[a];[1]{shift}[b];[a][b]ssim"), abs=1e-4)


def curve(method, clip, scale, gain=0):
    points = zip((100, 200, 400, 800), (30, 33, 35.5, 37.5), (0.8, 0.9, 0.94, 0.97), strict=True)
    common = {"clip": clip, "method": method, "mode": "bitrate", "frames": 9}
    return [Run(**common, setting=rate, bitrate=rate * scale, psnr=db + gain, ssim=ssim) for rate, db, ssim in points]


def test_bd_rates_of_known_curves():
    anchors = [run for clip in "abc" for run in curve("x264-qp", clip, 1)]
    results = Results(anchors + curve("new", "a", 0.9) + curve("new", "b", 1.3) + curve("new", "c", 1, gain=20))
    first = results.compare("new", "a")
    assert (first.bd_rate_psnr, first.bd_rate_ssim, first.mean_bitrate_error) == pytest.approx((-10, -10, 10))
    assert results.compare("x264-qp", "a", anchor="new").bd_rate_psnr == pytest.approx(100 / 9)
    assert results.compare("new", "c").bd_rate_psnr is None
    assert (results.compare("new").bd_rate_psnr, results.compare("new").worst_bitrate_error) == pytest.approx((10, 30))


def test_a_mean_names_the_clips_that_it_leaves_out():
    sound = [run for method in ("x264-qp", "x264-bitrate") for clip in "ab" for run in curve(method, clip, 1)]
    text = summary(Results(sound + curve("new", "a", 0.9) + curve("new", "b", 1, gain=-20)))
    assert re.findall(r"means of (\S+) leave out (\w+)", text) == [("new", "b")]


def test_the_command_writes_tables_and_plots(clip, tmp_path, capsys):
    odd = clip.rename(tmp_path / "=$\\x$ |<b>.y4m")
    folder = tmp_path / "new" / "results"
    with pytest.raises(SystemExit) as stop:
        main(["experiment", "--controller", "class-table", "class-aware", str(odd), "--qps=24,34", "-o", str(folder)])
    assert not stop.value.code
    assert re.search(r"\| class-aware +\| +[-+][\d.]+% \|", capsys.readouterr().out)

    rows = list(csv.DictReader((folder / "runs.csv").read_text().splitlines()))
    methods = ["x264-qp", "x264-bitrate", "x264-aq-mbtree", "x264-mbtree", "class-table", "class-aware"]
    assert [row["method"] for row in rows] == [method for method in methods for _ in range(2)]
    assert {row["clip"] for row in rows} == {"'" + odd.name}
    assert {int(row["setting"]) for row in rows[2:]} == {round(float(row["bitrate"])) for row in rows[:2]}
    assert len({row["psnr"] for row in rows}) == 12
    assert len((folder / "bd-rates.csv").read_text().splitlines()) == 13

    report = (folder / "report.md").read_text()
    assert "<b>" not in report
    pictures = re.findall(r"\]\((.+\.png)\)", report)
    assert len(pictures) == 2
    assert all((folder / name).read_bytes().startswith(b"\x89PNG") for name in pictures)


def test_a_controller_that_decides_nothing_saves_nothing(clip):
    results = run_experiment(clip, {"idle": mbclass.RateController}, qps=(24, 34), bitrates=(99, 500), mode="qp")
    assert results.compare("idle").bd_rate_psnr == pytest.approx(0, abs=1e-9)
    assert results.compare("idle").mean_bitrate_error is None
    assert [run.setting for run in results.curve("x264-bitrate", "in.y4m")] == [99, 500]


class Failing(mbclass.RateController):
    def feedback(self, frame):
        raise mbclass.Error("my mistake")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"clips": []}, "at least one clip"),
        ({"clips": "-"}, "must be a file"),
        ({"clips": ["absent.mp4"]}, "absent.mp4"),
        ({"qps": (30, 30)}, "at least two different"),
        ({"qps": (0, 30)}, "from 1 to 51"),
        ({"x264": "crf=20"}, "sets x264's option 'crf' itself"),
        ({"controllers": ["class-aware"], "mode": "qp"}, "needs a bitrate"),
        ({"controllers": ["class-table", "class-table"]}, "two methods are named"),
        ({"controllers": [mbclass.RateController()]}, "needs a new controller"),
        ({"controllers": [Failing], "qps": (40, 50)}, "my mistake"),
    ],
)
def test_a_failure_leaves_nothing(clip, tmp_path, arguments, message):
    with pytest.raises(mbclass.Error, match=message):
        run_experiment(**{"clips": clip, "output": tmp_path / "new" / "results", **arguments})
    assert list(tmp_path.iterdir()) == [clip]


def test_a_missing_extra_says_how_to_install_it(clip, monkeypatch):
    monkeypatch.setitem(sys.modules, "bjontegaard", None)
    with pytest.raises(mbclass.Error, match=re.escape("need bjontegaard: install mbclass with its extra")):
        run_experiment(clip)
