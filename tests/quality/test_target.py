"""A target VMAF and the measured scores, judged by FFmpeg's decoder and by libvmaf on the whole file."""

import csv
import gc
import json
import re
import subprocess
from contextlib import suppress
from fractions import Fraction
from functools import cache
from statistics import fmean

import av
import numpy as np
import pytest

import mbclass
from clips import decode, luma, view, write_y4m
from mbclass import Labels, MbclassWarning, Output, Transition, UsageError
from mbclass.control import TargetVmaf
from mbclass.control.target_vmaf import HIGHEST_CRF, LOWEST_CRF
from programs.guard import require
from streaming.helpers import command, cuts_at, keyframes

QUICK = {"preset": "veryfast", "threads": 1}
CUTS = (14, 30)
NEAR = 1.5  # in so few macroblocks, the score moves in steps


@cache
def three_shots():
    """A still scene, a pan and a dim, slow one, which need CRFs far apart."""
    dim = [view(3, 30 + t, 80) for t in range(16)]
    dim = [np.vstack([16 + (luma(picture) - 16) // 3, picture[144:]]) for picture in dim]
    return [view(1, 40, 90)] * 14 + [view(2, 3.3 * t, 60 + t) for t in range(16)] + dim


@pytest.fixture
def film(tmp_path):
    return write_y4m(tmp_path / "in.y4m", three_shots())


def whole_file_vmaf(coded, source, log):
    def compare(videos):
        graph = av.filter.Graph()
        scorer = graph.add("libvmaf", log_path=str(log), log_fmt="json")
        for pad, frames in enumerate(videos):
            size = {"width": frames[0].width, "height": frames[0].height}
            graph.add_buffer(**size, format="yuv420p", time_base=Fraction(1)).link_to(scorer, 0, pad)
        scorer.link_to(graph.add("buffersink"))
        graph.configure()
        for index, pair in enumerate(zip(*videos, strict=True)):
            for pad, frame in enumerate(pair):
                untagged = av.VideoFrame.from_ndarray(frame.to_ndarray(), "yuv420p")
                untagged.pts = index
                graph.push(untagged, pad)
        graph.push(None)
        with suppress(av.EOFError):
            while True:
                graph.pull()

    compare([decode(coded), decode(source)])
    gc.collect()  # the log is written as the graph is freed
    return [frame["metrics"]["vmaf"] for frame in json.loads(log.read_text())["frames"]]


def true_scores(coded, source, quality, tmp_path):
    scores = whole_file_vmaf(coded, source, tmp_path / "vmaf.json")
    return [fmean(scores[shot.start : shot.end]) for shot in quality]


@pytest.mark.parametrize("target", [85, 93])
def test_every_shot_meets_the_target_as_libvmaf_scores_the_file(film, tmp_path, target):
    output = tmp_path / "out.mp4"
    quality = mbclass.encode(film, output, target_vmaf=target, retries=4, analysis=cuts_at(*CUTS), **QUICK).quality
    assert [(shot.start, shot.end) for shot in quality] == [(0, 14), (14, 30), (30, 46)]
    scores = true_scores(output, film, quality, tmp_path)
    assert scores == pytest.approx([shot.vmaf for shot in quality], abs=0.001)
    assert scores == pytest.approx([target] * 3, abs=NEAR)
    assert np.ptp([shot.crf for shot in quality]) > 2 and keyframes(output) == [0, *CUTS]


def test_one_pass_measures_nothing_and_comes_near(film, tmp_path):
    output = tmp_path / "out.mp4"
    labels = mbclass.encode(film, output, target_vmaf=93, retries=0, analysis=cuts_at(*CUTS), **QUICK)
    assert {(shot.vmaf, shot.encodes) for shot in labels.quality} == {(None, 1)}
    assert sum(shot.bytes for shot in labels.quality) == sum(labels.bits) // 8
    assert true_scores(output, film, labels.quality, tmp_path) == pytest.approx([93] * 3, abs=4)


@pytest.mark.parametrize("settings", [{"crf": 30}, {"bitrate": 80, "x264": "tune=zerolatency"}, {"preset": "paper"}])
def test_any_encode_is_measured_without_changing_it(tmp_path, settings):
    film = write_y4m(tmp_path / "in.y4m", three_shots() + three_shots()[::-1])  # longer than two runs of the meter
    output, plain, frames = tmp_path / "out.264", tmp_path / "plain.264", []
    settings = QUICK | settings | {"analysis": cuts_at(*CUTS)}
    labels = mbclass.encode(film, output, measure=["ssim", "vmaf", "psnr"], on_frame=frames.append, **settings)
    assert mbclass.encode(film, plain, **settings).quality == [] and plain.read_bytes() == output.read_bytes()
    assert [frame.coding_index for frame in frames] == list(range(92))
    frames.sort(key=lambda frame: frame.index)
    assert [frame.vmaf for frame in frames] == pytest.approx(whole_file_vmaf(output, film, tmp_path / "log"), abs=1e-4)
    assert {frame.reconstruction is None for frame in frames} == {True}

    require("ffmpeg")
    for name, pattern, tolerance in (("psnr", r"psnr_y:(\S+)", 0.01), ("ssim", r"Y:(\S+)", 0.005)):
        graph = f"[0]settb=1,setpts=N[a];[1]settb=1,setpts=N[b];[a][b]{name}=stats_file=-"
        arguments = ["ffmpeg", "-v", "error", "-i", output, "-i", film, "-lavfi", graph, "-f", "null", "-"]
        theirs = list(map(float, re.findall(pattern, subprocess.check_output(arguments, text=True))))
        means = [fmean(theirs[shot.start : shot.end]) for shot in labels.quality]
        assert [getattr(shot, name) for shot in labels.quality] == pytest.approx(means, abs=tolerance)


def test_mixed_frames_count_for_no_shot(tmp_path):
    class Fade(mbclass.Application):
        def push(self, frame):
            return [Transition("fade", 14, 30)] if frame.index == 30 else []

    black = np.vstack([np.full((144, 192), 16, np.uint8), np.full((72, 192), 128, np.uint8)])
    film = write_y4m(tmp_path / "in.y4m", three_shots()[14:28] + [black] * 16 + three_shots()[30:])
    analysis = mbclass.Analysis(detect=["shots"], shot_method=Fade)
    quality = mbclass.encode(film, tmp_path / "out.mp4", target_vmaf=85, retries=4, analysis=analysis, **QUICK).quality
    assert [(shot.start, shot.end) for shot in quality] == [(0, 14), (30, 46)]
    assert true_scores(tmp_path / "out.mp4", film, quality, tmp_path) == pytest.approx([85, 85], abs=NEAR)


def test_a_shot_out_of_reach_gets_a_bound(tmp_path):
    blank = write_y4m(tmp_path / "blank.y4m", [np.full((216, 192), 128, np.uint8)] * 10)
    (shot,) = mbclass.encode(blank, tmp_path / "out.mp4", target_vmaf=90, retries=3, **QUICK).quality
    assert shot.crf == HIGHEST_CRF and shot.vmaf > 97
    still = write_y4m(tmp_path / "still.y4m", three_shots()[:10])
    (shot,) = mbclass.encode(still, tmp_path / "out.mp4", target_vmaf=100, retries=5, **QUICK).quality
    assert LOWEST_CRF <= shot.crf < 20 and 96 < shot.vmaf < 97.5 and shot.encodes < 6
    single = write_y4m(tmp_path / "single.y4m", three_shots()[:1])
    assert len(mbclass.encode(single, tmp_path / "out.mp4", target_vmaf=93, **QUICK).quality) == 1


def test_each_rung_has_its_own_target_and_all_have_the_same_keyframes(film, tmp_path):
    outputs = [Output(tmp_path / "a.mp4"), Output(tmp_path / "b.mp4", height=120, target_vmaf=88)]
    outputs.append(Output(tmp_path / "c.mp4", height=72, bitrate=50))
    settings = {"target_vmaf": 93, "retries": 4, "x264": "keyint=12", "analysis": cuts_at(*CUTS), **QUICK}
    quality = mbclass.encode(film, outputs, **settings).quality
    assert [(shot.output, shot.height) for shot in quality] == [(0, 144)] * 3 + [(1, 120)] * 3
    assert [shot.vmaf for shot in quality] == pytest.approx([93] * 3 + [88] * 3, abs=NEAR)
    assert [keyframes(output.target) for output in outputs] == [[0, 12, 14, 26, 30, 42]] * 3


def test_the_command_shows_the_scores_in_the_summary_the_labels_and_the_table(film, tmp_path):
    flags = ("--preset", "veryfast", "--target-vmaf", 90, "--measure", "psnr")
    done = command("encode", film, "-o", tmp_path / "out.mkv", "--labels", tmp_path / "out.json", *flags, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    labels = Labels.load(tmp_path / "out.json")
    mean = fmean([shot.vmaf for shot in labels.quality], [shot.end - shot.start for shot in labels.quality])
    worst = min(labels.quality, key=lambda shot: shot.vmaf)
    assert f"mean: VMAF {mean:.2f}, PSNR " in done.stdout
    assert f"worst VMAF: {worst.vmaf:.2f} in shot {labels.quality.index(worst) + 1}, " in done.stdout
    table = labels.to_numpy("shots")
    for name in ("crf", "bytes", "vmaf", "psnr"):
        assert table[name].tolist() == [getattr(shot, name) for shot in labels.quality]
    assert np.isnan(table["ssim"]).all() and labels.settings["target_vmaf"] == 90
    labels.save(tmp_path / "again.json")
    assert (tmp_path / "again.json").read_bytes() == (tmp_path / "out.json").read_bytes()


def test_clips_of_split_and_batch_meet_the_target(film, tmp_path):
    done = mbclass.split(film, tmp_path / "clips", target_vmaf=88, retries=4, analysis=cuts_at(*CUTS), **QUICK)
    for clip in done.clips:
        source = write_y4m(tmp_path / "part.y4m", three_shots()[clip["start"] : clip["end"]])
        score = fmean(whole_file_vmaf(tmp_path / "clips" / clip["file"], source, tmp_path / "log"))
        assert score == pytest.approx(clip["vmaf"], abs=0.001) and score == pytest.approx(88, abs=NEAR)
    for mode in ("--encode", "--split"):
        flags = ("--preset", "veryfast", "--target-vmaf", 88, "--retries", 4)
        assert command("batch", film, "-o", tmp_path / mode, mode, *flags).returncode == 0
        with (tmp_path / mode / "shots.csv").open() as table:
            assert [float(row["vmaf"]) for row in csv.DictReader(table)] == pytest.approx([88] * 3, abs=NEAR)


def test_it_works_on_a_pipe(film):
    flags = ("--format", "h264", "--preset", "veryfast", "--target-vmaf", 93, "--retries", 0)
    done = command("encode", "-", "-o", "-", *flags, input=film.read_bytes())
    assert done.returncode == 0 and len(decode(done.stdout)) == 46 and b"mean: CRF " in done.stderr


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"target_vmaf": 101}, "target_vmaf must be a number from 1 to 100"),
        ({"target_vmaf": 93, "retries": -1}, "retries must be"),
        ({"retries": 1}, "retries needs target_vmaf"),
        ({"target_vmaf": 93, "crf": 20}, "only one of target_vmaf and crf"),
        ({"target_vmaf": 93, "x264": "bitrate=100"}, "only one of target_vmaf and bitrate"),
        ({"target_vmaf": 93, "x264": "pass=1"}, "'pass' is for one whole encode"),
        ({"target_vmaf": 93, "x264": "vbv-maxrate=99:vbv-bufsize=99:nal-hrd=vbr"}, "'nal-hrd' cannot go with"),
        ({"target_vmaf": 93, "preset": "paper"}, "not 'paper'"),
        ({"target_vmaf": 93, "shot_keyframes": False}, "starts each shot on a keyframe"),
        ({"target_vmaf": 93, "analysis": False}, "needs the analysis"),
        ({"target_vmaf": 93, "controller": "class-table"}, "only one of target_vmaf and a controller"),
        ({"controller": TargetVmaf(93), "qp": 20}, "cannot go with a QP"),
        ({"measure": ["vmaf", "lpips"]}, "each of measure must be one of vmaf, psnr, ssim"),
        ({"measure": "psnr", "analysis": False}, "needs the analysis"),
        ({"measure": "vmaf", "input_options": mbclass.InputOptions(crop=(0, 0, 48, 48))}, "64 pixels a side"),
    ],
)
def test_what_cannot_hold_is_refused(film, tmp_path, settings, message):
    with pytest.raises(UsageError, match=re.escape(message)):
        mbclass.encode(film, tmp_path / "out.mp4", **settings)
    assert [path.name for path in tmp_path.iterdir()] == ["in.y4m"]


def test_one_pass_warns_beyond_what_was_fitted(film, tmp_path):
    with pytest.warns(MbclassWarning, match="presets veryfast to slow, and targets from 80 to 97"):
        mbclass.encode(film, tmp_path / "out.mp4", target_vmaf=93, retries=0, preset="ultrafast")
