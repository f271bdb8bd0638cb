"""The experiment runner, against FFmpeg's metrics and curves with a known BD-rate."""

import csv
import hashlib
import json
import re
import subprocess
import sys

import numpy as np
import pytest

import mbclass
from clips import STOCK_ASM, busy_clip, decode_pictures, write_y4m
from mbclass._core.encoder import cpu_features, x264_version
from mbclass.cli import main
from mbclass.experiment import Results, Run, run_experiment
from mbclass.experiment.report import summary


@pytest.fixture
def clip(tmp_path):
    return write_y4m(tmp_path / "in.y4m", busy_clip()[:10])


def test_measurements_match_ffmpegs(clip, tmp_path):
    run = run_experiment(clip, qps=(25, 35), preset="veryfast", baselines=()).curve("x264-qp", "in.y4m")[0]
    stream = tmp_path / "out.264"
    mbclass.encode(clip, stream, preset="veryfast", qp=35, x264="psy=0", threads=1, analysis=False)

    def ffmpeg(metric, name="(?:PSNR y|SSIM Y)"):
        inputs = ["-r", "30", "-i", stream, "-i", clip]
        log = subprocess.run(
            ["ffmpeg", "-cpuflags", "0", *inputs, "-lavfi", metric, "-f", "null", "-"], capture_output=True, text=True
        )
        return float(re.search(rf"{name}:([\d.]+)", log.stderr)[1])

    assert run.bitrate == pytest.approx(8 * stream.stat().st_size / (10 / 30) / 1000)
    assert run.psnr == pytest.approx(ffmpeg("psnr"), abs=0.001)
    y, u, v = (ffmpeg("psnr", f" {plane}") for plane in "yuv")
    assert (run.psnr_u, run.psnr_v, run.psnr_yuv) == pytest.approx((u, v, (6 * y + u + v) / 8), abs=0.001)
    assert run.provenance["stream_sha256"] == hashlib.sha256(stream.read_bytes()).hexdigest()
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


@pytest.mark.filterwarnings("ignore:class-aware reached")
def test_the_command_writes_tables_and_plots(clip, tmp_path, capsys):
    odd = clip.rename(tmp_path / "=$\\x$ |<b>.y4m")
    folder = tmp_path / "new" / "results"
    with pytest.raises(SystemExit) as stop:
        main(["experiment", "--controller", "class-table", "class-aware", str(odd), "--qps=24,34", "-o", str(folder)])
    assert not stop.value.code
    assert re.search(r"\| class-aware +\| +[-+][\d.]+% \|", capsys.readouterr().out)

    rows = list(csv.DictReader((folder / "runs.csv").read_text().splitlines()))
    methods = ["x264-qp", "x264-bitrate", "x264-aq-mbtree", "x264-mbtree", "x264-crf-mbtree", "fixed-pattern"]
    methods += ["class-table", "class-aware"]
    assert [row["method"] for row in rows] == [method for method in methods for _ in range(2)]
    assert {row["clip"] for row in rows} == {"'" + odd.name}
    targets = {int(row["setting"]) for row in rows if row["mode"] == "bitrate"}
    assert targets == {round(float(row["bitrate"])) for row in rows[:2]}
    assert len({row["psnr"] for row in rows}) == 16
    assert all(50 < float(row["vmaf"]) <= 100 for row in rows)
    assert len((folder / "bd-rates.csv").read_text().splitlines()) == 17
    frames = list(csv.DictReader((folder / "frames.csv").read_text().splitlines()))
    assert sum(int(row["bits"]) for row in frames[:10]) * 3 / 1000 == pytest.approx(float(rows[0]["bitrate"]))

    record = json.loads((folder / "experiment.json").read_text())
    assert record["clips"][odd.name]["sha256"] == hashlib.sha256(odd.read_bytes()).hexdigest()
    last = record["runs"][-1]
    assert (last["controller"], last["preset"], last["bitrate"]) == ("class-aware", "paper", int(rows[-1]["setting"]))
    assert (last["environment"]["x264"], last["environment"]["instruction_sets"]) == (x264_version(), cpu_features())
    assert r"=\$\textbackslash{}x\$ \textbar{}\textless{}b\textgreater{}.y4m" in (folder / "tables.tex").read_text()

    report = (folder / "report.md").read_text()
    assert "<b>" not in report
    pictures = re.findall(r"\]\((.+\.png)\)", report)
    assert len(pictures) == 3
    assert all((folder / name).read_bytes().startswith(b"\x89PNG") for name in pictures)


def test_the_median_and_the_worst_are_over_the_clips():
    runs = [run for clip in "abc" for run in curve("x264-qp", clip, 1)]
    runs += curve("new", "a", 0.9) + curve("new", "b", 1.3) + curve("new", "c", 0.95)
    found = Results(runs).compare("new")
    assert (found.median_bd_rate_psnr, found.worst_bd_rate_psnr) == pytest.approx((-5, 30))
    assert found.bd_rate_vmaf is None


def test_the_released_columns_keep_their_places(clip, tmp_path):
    run_experiment(clip, output=tmp_path, qps=(30, 40), baselines=(), vmaf=False)
    runs, rates = ((tmp_path / name).read_text() for name in ("runs.csv", "bd-rates.csv"))
    assert runs.startswith("clip,method,mode,setting,frames,bitrate,psnr,ssim,bitrate_error,format_version,")
    errors = "mean_bitrate_error,worst_bitrate_error"
    assert rates.startswith(f"clip,method,anchor,bd_rate_psnr,bd_rate_ssim,{errors},format_version,")


def test_vmaf_compares_each_frame_with_its_own_source(clip):
    results = run_experiment(clip, qps=(5, 30, 45), preset="medium", baselines=())
    coarse, middling, fine = results.curve("x264-qp", "in.y4m")
    assert "B" in fine.trace["type"]
    assert min(fine.trace["vmaf"]) > 96
    assert coarse.vmaf + 10 < middling.vmaf < fine.vmaf


def test_a_build_without_vmaf_says_so(clip, tmp_path, monkeypatch):
    monkeypatch.setattr("av.filter.filters_available", set())
    with pytest.warns(mbclass.MbclassWarning, match="no VMAF for in.y4m: this build of PyAV has no libvmaf"):
        results = run_experiment(clip, output=tmp_path, qps=(30, 40), baselines=())
    assert [run.vmaf for run in results.runs] == [None, None]
    assert "There is no VMAF: this build" in (tmp_path / "report.md").read_text()


def test_a_sweep_reaches_the_controllers_that_take_it(clip, tmp_path):
    (tmp_path / "flat.py").write_text(
        "import mbclass\nclass Flat(mbclass.RateController):\n"
        " def __init__(self, qp, more): self.qp = qp + sum(more)\n"
        " def plan(self, frame): return mbclass.Decision(self.qp)"
    )
    sweeps = ["--sweep", "qp=20,30", "--sweep", "more=(1,2),[4]", "--baselines", "x264-qp", "--no-vmaf", "--jobs", "1"]
    controllers = ["--controller", f"{tmp_path}/flat.py:Flat", "qp-pattern", "--mode", "qp", "--qps", "30,40"]
    with pytest.raises(SystemExit) as stop:
        main(["experiment", str(clip), *controllers, *sweeps, "-o", str(tmp_path)])
    assert not stop.value.code
    rows = [row for row in csv.DictReader((tmp_path / "frames.csv").read_text().splitlines()) if row["setting"] == "30"]
    first = {row["method"].partition("Flat:")[2]: float(row["qp"]) for row in rows if row["frame"] == "0"}
    assert first == {
        "qp=20:more=(1, 2)": 23,
        "qp=20:more=[4]": 24,
        "qp=30:more=(1, 2)": 33,
        "qp=30:more=[4]": 34,
        "": 26,
    }
    assert [round(float(row["qp"])) for row in rows if row["method"] == "qp-pattern"][:6] == [26, 32, 31, 32, 28, 32]


def test_underflows_are_counted_from_the_frames_sizes(clip):
    class Reckless(mbclass.RateController):
        def plan(self, frame):
            return mbclass.Decision(10 if frame.index == 4 else 51, max_bits=1e9)

    with pytest.warns(mbclass.MbclassWarning, match=r"x264: VBV underflow \(frame 4.*Reckless on in.y4m"):
        results = run_experiment(clip, [Reckless], qps=(30, 40), bitrates=(60, 900), buffer=0.5, baselines=())
    low, high = sorted(results.curve("Reckless", "in.y4m"), key=lambda run: run.setting)
    assert (low.underflows, high.underflows) == (1, 0)
    assert high.trace["buffer"][0] == pytest.approx(0.45 - high.trace["bits"][0] / 900_000)


def test_faster_searches_do_less_work(clip):
    results = run_experiment(clip, qps=(24, 34), baselines="search", vmaf=False)
    least, diamond = (results.compare(name) for name in ("x264-least-search", "x264-diamond"))
    assert least.search_work < diamond.search_work < 0 < least.bd_rate_psnr
    assert all(0 < run.x264_seconds < run.seconds for run in results.runs)


def test_two_passes_give_the_pictures_of_stock_x264(clip, tmp_path):
    settings = {"qps": (30, 40), "bitrates": (150, 400), "preset": "medium", "x264": f"asm={STOCK_ASM}", "vmaf": False}
    results = run_experiment(clip, (), tmp_path / "out", baselines="x264-two-pass", keep_streams=True, **settings)
    flags = f"--threads 1 --asm {STOCK_ASM} --no-psy --aq-mode 0 --rc-lookahead 60 --bitrate 150 --slow-firstpass"
    for number in "12":
        command = ["x264", *flags.split(), "--pass", number, "-o", "stock.264", clip]
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    run = results.curve("x264-two-pass", "in.y4m")[0]
    assert np.array_equal(decode_pictures(run.stream), decode_pictures(tmp_path / "stock.264"))
    assert run.warnings == ()


def test_each_method_gets_its_own_options(clip):
    controllers = {"a": mbclass.RateController, "a:x": mbclass.RateController, "ab": mbclass.RateController}
    own = {"a:x": {"ref": 3}, "a": "ref=2:aq-mode=1", "x264-crf-mbtree": "b-bias=5"}
    settings = {"qps": (30, 40), "mode": "crf", "x264": "ref=4", "vmaf": False}
    with pytest.warns(mbclass.MbclassWarning, match=r"b-bias=5 has no effect: it needs B-frames \(x264-crf-mbtree\)"):
        results = run_experiment(
            clip, controllers, baselines=["x264-crf-mbtree", "x264-qp:subme=1"], x264_for=own, **settings
        )
    runs = {run.method: run for run in results.runs}
    used = {
        name: [run.provenance["x264"].get(key) for key in ("ref", "aq-mode", "subme")] for name, run in runs.items()
    }
    assert used == {
        "x264-qp": ["4", None, None],
        "x264-crf-mbtree": ["4", "0", None],
        "x264-qp:subme=1": ["4", None, "1"],
        "a": ["2", "1", None],
        "a:x": ["3", "1", None],
        "ab": ["4", "0", None],
    }
    assert len({run.provenance["stream_sha256"] for run in runs.values()}) == 6


def test_a_controller_that_decides_nothing_saves_nothing(clip):
    results = run_experiment(clip, {"idle": mbclass.RateController}, qps=(24, 34), bitrates=(99, 500), mode="qp")
    assert results.compare("idle").bd_rate_psnr == pytest.approx(0, abs=1e-9)
    assert results.compare("idle").mean_bitrate_error is None
    assert [run.setting for run in results.curve("x264-bitrate", "in.y4m")] == [99, 500]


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
        ({"baselines": ["x265"]}, "each baseline"),
        ({"controllers": ["class-table"], "sweep": {"strength": [1]}}, "no controller takes the argument 'strength'"),
        ({"controllers": ["class-aware"], "sweep": {"lookahead": 5}}, "needs a list of values"),
        ({"controllers": ["class-aware"], "sweep": {"lookahead": [1, 1]}}, "two methods are named"),
        ({"controllers": ["class-aware"], "sweep": {"lookahead": [1, 999]}}, "lookahead must be"),
        ({"buffer": 0}, "buffer must be"),
        ({"jobs": -1}, "jobs must be"),
        ({"x264_for": {"x264": "subme=1"}}, "options for 'x264', but the methods are x264-qp, x264-bitrate"),
        ({"x264_for": {"x264-qp": "pass=1"}}, "sets x264's option 'pass' itself"),
        ({"x264_for": {"x264-qp": "colour=red"}}, "no option 'colour'"),
        ({"x264_for": "subme=1"}, "must map"),
        ({"baselines": "x264-qp:qp=3"}, "sets x264's option 'qp' itself"),
        ({"controllers": {"x264-mbtree": "class-table"}}, "two methods are named"),
        ({"keep_streams": True, "output": None}, "needs an output folder"),
        ({"metrics": "psnr"}, "must be FILE.py:NAME"),
        ({"metrics": "absent.py:face"}, "cannot read the metric"),
        ({"metrics": ["a.py:face", "b.py:face"]}, "two metrics are named 'face'"),
        ({"metrics": lambda picture: 1}, "cannot be called with the source and the decoded picture"),
        ({"metrics": lambda *pictures: float("inf")}, "frame 0 of in.y4m must give a finite number or None, not inf"),
        ({"metrics": lambda source, decoded: source.y}, "not ndarray"),
        ({"metrics": lambda *pictures: 1, "x264": "crop-rect=0,16,0,0", "vmaf": False}, "needs the whole picture"),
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
