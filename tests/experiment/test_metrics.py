"""The user's own measures of quality."""

import csv
import json
import re

import numpy as np
import pytest

from clips import busy_clip, decode, write_y4m
from folders import command
from mbclass import InputOptions
from mbclass.experiment import run_experiment

STUDY = """
import mbclass, numpy as np

def error(source, decoded):
    return np.mean((source.y[48:112, 64:128].astype(float) - decoded.y[48:112, 64:128]) ** 2)

def region(source, decoded):
    return -10 * np.log10(error(source, decoded))

def never(source, decoded):
    return None

class Region(mbclass.RateController):
    def plan(self, frame):
        offsets = np.full((9, 12), 4)
        offsets[3:7, 4:8] = -4
        return mbclass.Decision(offsets=offsets)
"""


def test_spending_on_a_region_wins_by_the_regions_metric(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_y4m(tmp_path / "in.y4m", busy_clip()[:10])
    (tmp_path / "s.py").write_text(STUDY)
    metrics = "--metric s.py:region --metric s.py:error --metric s.py:never"
    own = "--x264-for s.py:Region ref=2 --x264-for s.py:Region me=umh"
    quickly = "--baselines x264-qp --no-vmaf --jobs 1"
    command(f"experiment in.y4m --controller s.py:Region --mode qp {metrics} {own} {quickly} -o .")

    def rows(name):
        return list(csv.DictReader((tmp_path / name).read_text().splitlines()))

    rates = rows("bd-rates.csv")[1]
    saving = float(rates["bd_rate_metric_region"])
    assert saving < -20 < 10 < float(rates["bd_rate_psnr"])
    assert float(rates["bd_rate_metric_error"]) == pytest.approx(saving, abs=5)
    assert rates["bd_rate_metric_never"] == ""
    scores = [float(row["metric_region"]) for row in rows("frames.csv")[:10]]
    assert float(rows("runs.csv")[0]["metric_region"]) == pytest.approx(np.mean(scores))
    printed = capsys.readouterr().out
    assert re.search(
        rf"\| region \| +error \| never \|\n.*\n\| s.py:Region .* {saving:.1f}% \| +-[\d.]+% \| +- \|", printed
    )
    assert "& region & error & never" in (tmp_path / "tables.tex").read_text()
    record = json.loads((tmp_path / "experiment.json").read_text())
    assert record["settings"]["x264_for"] == {"s.py:Region": "ref=2:me=umh"}


@pytest.mark.parametrize("crop", [None, (0, 0, 95, 75)])
def test_a_metric_sees_what_x264_measured(tmp_path, crop):
    seen = []

    class Psnr:
        def __init__(self):
            seen.append([])

        def __call__(self, source, decoded):
            seen[-1].append((source.clip, source.index, decoded.index))
            assert source.y.shape == decoded.y.shape == decoded.rgb().shape[:2] == ((75, 95) if crop else (144, 192))
            assert not source.y.flags.writeable and not decoded.u.flags.writeable
            return (
                None if source.index == 3 else 10 * np.log10(255**2 / np.mean((source.v - decoded.v.astype(int)) ** 2))
            )

    clip = write_y4m(tmp_path / "in.y4m", busy_clip()[:8])
    settings = {"preset": "medium", "baselines": (), "vmaf": False, "input_options": InputOptions(crop=crop)}
    trace = run_experiment(clip, qps=(30, 40), metrics={"v": Psnr}, jobs=2, **settings).runs[0].trace
    assert trace["frame"] != sorted(trace["frame"])
    expected = [None if frame == 3 else psnr for frame, psnr in zip(trace["frame"], trace["psnr_v"], strict=True)]
    assert trace["metric_v"] == pytest.approx(expected, abs=0.001)
    assert list(filter(None, seen)) == [[("in.y4m", index, index) for index in range(8)]] * 2


def test_rgb_is_ffmpegs(tmp_path):
    clip = write_y4m(tmp_path / "in.y4m", busy_clip()[:2])
    theirs = [frame.to_ndarray(format="rgb24").astype(int) for frame in decode(clip)]

    def apart(source, decoded):
        return np.abs(source.rgb() - theirs[source.index]).mean()

    assert run_experiment(clip, qps=(30, 40), metrics=apart, baselines=(), vmaf=False).runs[0].metrics["apart"] < 2
