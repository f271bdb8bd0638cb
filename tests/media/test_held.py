"""Frames that are stored once and shown for seconds, and rates that the first packets hide."""

from fractions import Fraction

import av
import pytest

import mbclass
from clips import view
from mbclass import Analysis, export
from media.clips import beep_times, decoded, ffmpeg, number_of, pattern, probe, read, times_of, transcode, write_clip

HOLD = [*range(0, 1040, 40), *range(5000, 5400, 40)]  # frame 25 stays from 1 s to 5 s


def recording(path, screens, end):
    """`screens` has a time in milliseconds for each scene, or for each scene and position."""
    with av.open(str(path), "w") as output:
        options = {"bf": "0", "crf": "18", "preset": "veryfast"}
        video = output.add_stream("libx264", 25, width=192, height=144, time_base=Fraction(1, 1000), options=options)
        packets = []
        for time, screen in screens.items():
            scene, x = screen if isinstance(screen, tuple) else (screen, 20)
            frame = av.VideoFrame.from_ndarray(view(scene, x, 100), format="yuv420p")
            frame.pts, frame.time_base = time, Fraction(1, 1000)
            packets += video.encode(frame)
        for packet, following in zip(packets + video.encode(None), [*screens, end][1:], strict=True):
            packet.duration = following - packet.pts
            output.mux(packet)
    return path


def found(labels):
    return [(change.kind, change.start, change.end) for change in labels.transitions]


def video_seconds(path):
    return float(probe(path)["streams"][0]["duration"])


@pytest.mark.parametrize(
    "choice",
    [
        {},
        {"analysis": Analysis(fast=True)},
        {"preset": "paper"},
        {"from_bitstream": True},
        {"analysis": Analysis(min_shot_length=2.8)},
    ],
    ids=str,
)
@pytest.mark.parametrize("times", [(0, 3440, 7760, 11_000), (0, 3000, 6000, 9000)])
def test_each_held_screen_is_a_shot(tmp_path, times, choice):
    path = recording(tmp_path / "in.mp4", dict(zip(times, (1, 2, 3, 4), strict=True)), 16_000)
    labels = mbclass.analyze(path, threads=1, **choice)
    assert found(labels) == [("cut", frame, frame) for frame in (1, 2, 3)]
    assert labels.shots[-1].end_time == 16


@pytest.mark.parametrize("fast", [False, True])
def test_a_screen_between_movements_is_a_shot_and_a_pause_is_none(tmp_path, fast):
    def scrolling(start, scene, x):
        return {start + 40 * step: (scene, x + 2 * step) for step in range(20)}

    screens = scrolling(0, 1, 20) | scrolling(4000, 1, 60) | {4800: 2} | scrolling(8000, 1, 100) | {8800: 3}
    labels = mbclass.analyze(recording(tmp_path / "in.mkv", screens, 12_000), analysis=Analysis(fast=fast), threads=1)
    assert found(labels) == [("cut", frame, frame) for frame in (40, 41, 61)]


@pytest.mark.parametrize("suffix", ["mp4", "mkv", "ts"])
@pytest.mark.parametrize(
    ("start", "end", "numbers", "length"),
    [(3, 5.08, [25, 26, 27], 2.08), (0.92, 4, [23, 24, 25], 3.08), (2, 4, [25], 2)],
)
def test_a_range_has_the_held_picture_and_its_audio(tmp_path, suffix, start, end, numbers, length):
    path = write_clip(tmp_path / f"in.{suffix}", HOLD, beep_at=3.5, audio=(0, 5.4))
    source = transcode(path, output := tmp_path / "out.mp4", start=start, end=end)
    assert [number_of(luma) for _, luma in decoded(output)] == numbers
    assert (source.duration, video_seconds(output), read(output)[0].duration) == pytest.approx([length] * 3, abs=0.002)
    assert beep_times(output) == [pytest.approx(3.5 - start, abs=0.07)]


@pytest.mark.parametrize("suffix", ["mp4", "mkv"])
def test_a_last_frame_keeps_its_length(tmp_path, suffix):
    path = recording(tmp_path / f"in.{suffix}", {40 * step: (1, 20 + step) for step in range(26)}, 5000)
    labels = mbclass.encode(path, output := tmp_path / f"out.{suffix}", preset="veryfast", threads=1)
    assert (labels.video.duration, read(output)[0].duration, float(probe(output)["format"]["duration"])) == (5, 5, 5)
    assert " 00:00:00:00 00:00:05:00 " in export.render(labels, "edl")
    source, pictures = read(output, start=3)
    assert (len(pictures), source.duration) == (1, 2)


@pytest.mark.parametrize(("filters", "frames"), [("fps=10", 20), ("hflip", 1)])
def test_filters_get_as_much_of_a_held_frame_as_the_range_has(tmp_path, filters, frames):
    source, pictures = read(write_clip(tmp_path / "in.mp4", HOLD), start=2, end=4, filters=filters)
    assert (len(pictures), source.duration) == (frames, 2)


@pytest.mark.parametrize("suffix", ["ts", "flv"])
def test_a_stream_does_not_wait_out_its_first_held_frames(tmp_path, suffix):
    transcode(write_clip(tmp_path / "in.mp4", HOLD), output := tmp_path / f"out.{suffix}", start=1.5)
    with av.open(str(output)) as container:
        first = next(container.demux(video=0))
        assert (first.pts - first.dts) * first.time_base <= 0.5
    times = [time for time, _ in decoded(output)]
    assert [time - times[0] for time in times] == pytest.approx([0, *(time / 1000 - 1.5 for time in HOLD[26:])])


def test_a_constant_rate_however_low_holds_no_frame(tmp_path):
    source, pictures = read(pattern(tmp_path / "in.mp4", rate="1/3", frames=4), start=1, end=7)
    assert (source.offset, times_of(source, pictures), source.duration) == (3, [0, 3], 6)


def test_a_long_shot_is_divided_within_its_held_frame(tmp_path):
    path = write_clip(tmp_path / "in.mp4", HOLD, beep_at=2.5, audio=(0, 5.4))
    done = mbclass.split(path, tmp_path / "clips", max_length=2, min_length=1, preset="veryfast", threads=1)
    spans = [(clip["start"], clip["end"], clip["start_time"], clip["end_time"]) for clip in done.clips]
    assert spans == [(0, 26, 0, 1.8), (25, 26, 1.8, 3.6), (25, 36, 3.6, 5.4)]
    clips = [tmp_path / "clips" / clip["file"] for clip in done.clips]
    assert [[number_of(luma) for _, luma in decoded(clip)] for clip in clips] == [[*range(a, b)] for a, b, *_ in spans]
    assert [read(clip)[0].duration for clip in clips] == pytest.approx([1.8] * 3)
    assert [beep_times(clip) for clip in clips] == [[], [pytest.approx(0.7, abs=0.01)], []]


def test_packets_that_give_no_picture_do_not_change_the_rate(tmp_path):
    avi = pattern(tmp_path / "in.avi", "-c:v", "mpeg4", "-bf", 2, frames=60)
    # Xvid stores nothing for the frames that its first one is delayed by.
    ffmpeg("-i", avi, "-c", "copy", "-bsf:v", r"setts=dts=N+2*gt(N\,0):pts=N+2*gt(N\,0)", late := tmp_path / "late.avi")
    whole = pattern(tmp_path / "whole.ts", "-c:v", "libx264", "-x264-params", "open-gop=1:keyint=12", frames=60)
    with av.open(str(whole)) as container:
        positions = [packet.pos for packet in container.demux(video=0)]
    joined = [whole.read_bytes()[position:] for position in positions[8:14]]
    for source, pictures in map(read, [late, *joined]):
        assert times_of(source, pictures) == pytest.approx([n / 25 for n in range(len(pictures))])
        assert (source.info.rate, source.info.variable_rate) == (25, False)


def test_an_uneven_start_is_still_a_variable_rate(tmp_path):
    source, _ = read(write_clip(tmp_path / "in.mkv", [0, *range(120, 2400, 40)]))
    assert source.info.variable_rate and source.info.rate < 25 == source.info.nominal_rate
