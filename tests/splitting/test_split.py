"""`split` on whole files, read back with FFmpeg."""

import csv
import json
import os
import subprocess
import sys
from pathlib import Path

import av
import numpy as np
import pytest

import mbclass
from clips import busy_clip, decode, decode_pictures, view, write_y4m
from mbclass import Analysis, InputOptions, Transition, UsageError
from programs.finding import passthrough

LOSSLESS = {"preset": "ultrafast", "qp": 0, "threads": 1}
SHOTS = [(0, 25), (25, 30), (30, 70)]
# Its pitch rises steadily, so any stretch of it tells its own time.
CHIRP = "aevalsrc=0.5*sin(2*PI*(300*t+400*t*t)):s=48000:d=2.8"


def ffmpeg(*arguments):
    return subprocess.run(["ffmpeg", "-v", "error", "-xerror", *map(str, arguments)], check=True, stdout=-1).stdout


def probe(path, entries):
    command = ["ffprobe", "-v", "error", "-show_entries", entries, "-of", "json", path]
    return json.loads(subprocess.check_output(command))


def names(folder):
    return sorted(path.name for path in folder.iterdir() if path.name != ".mbclass-written")


@pytest.fixture(scope="module")
def pictures():
    return [view(1 + (t >= 25) + (t >= 30), 20 + 2 * t, 100) for t in range(70)]


@pytest.fixture(scope="module")
def film(tmp_path_factory, pictures):
    return write_y4m(tmp_path_factory.mktemp("film") / "film.y4m", pictures, "25:1")


def with_audio(film, name, *options):
    path = film.with_name(name)
    ffmpeg("-y", "-i", film, "-f", "lavfi", "-i", CHIRP, "-c:v", "libx264", "-preset", "ultrafast", *options, path)
    return path


def test_each_clip_holds_exactly_its_shot(film, pictures, tmp_path):
    done = mbclass.split(film, tmp_path, labels=tmp_path / "labels.json", **LOSSLESS)
    assert names(tmp_path) == [*(f"film-0000{shot}.mp4" for shot in (1, 2, 3)), "labels.json", "shots.csv"]
    with (tmp_path / "shots.csv").open() as table:
        rows = list(csv.DictReader(table))
    assert [(int(row["start"]), int(row["end"])) for row in rows] == SHOTS and rows[0]["move"] == "pan-right"
    for row, (start, end) in zip(rows, SHOTS, strict=True):
        assert np.array_equal(decode_pictures(tmp_path / row["file"]), pictures[start:end])
        assert [frame.time for frame in decode(tmp_path / row["file"])] == pytest.approx(np.arange(end - start) / 25)
    assert [row["file"] for row in done.clips] == [row["file"] for row in rows]
    assert mbclass.Labels.load(tmp_path / "labels.json") == done.labels == mbclass.analyze(film, preset="ultrafast")


def test_a_dissolve_is_in_no_clip(tmp_path):
    def frame(t):
        weight = np.clip((t - 29) / 16, 0, 1)
        return np.uint8(view(1, 20 + t, 100) * (1 - weight) + view(2, 20 + t, 100) * weight + 0.5)

    frames = [frame(t) for t in range(80)]
    done = mbclass.split(write_y4m(tmp_path / "in.y4m", frames), tmp_path / "out", **LOSSLESS)
    (dissolve,) = done.labels.transitions
    first, second = (decode_pictures(tmp_path / "out" / row["file"]) for row in done.clips)
    assert dissolve.end - dissolve.start > 8
    assert np.array_equal(first, frames[: dissolve.start]) and np.array_equal(second, frames[dissolve.end :])


@pytest.mark.filterwarnings("ignore:audio stream 0 .* is converted", "ignore:not carried over.*software")
@pytest.mark.parametrize(
    ("name", "options", "container", "start"),
    [
        ("aac.mp4", "-c:a aac -bf 2", "mp4", None),
        ("aac.mp4", "-c:a aac", "mkv", None),
        ("aac.mp4", "-c:a aac", "mp4", 0.4),
        ("pcm.mov", "-c:a pcm_s16le", "mov", None),
        ("pcm.mov", "-c:a pcm_s16le", "mp4", None),
        ("opus.mkv", "-c:a libopus", "mp4", None),
        ("ac3.ts", "-c:a ac3", "mp4", None),
        ("mp3.avi", "-c:a libmp3lame", "mp4", None),
        ("mp3.avi", "-c:a libmp3lame", "mp4", 0.4),
    ],
)
def test_each_clip_has_its_own_audio_in_sync(film, tmp_path, name, options, container, start):
    def audio(path, *filters):
        placed = "aresample=48000:async=1:min_hard_comp=0.001:first_pts=0"
        return np.frombuffer(ffmpeg("-i", path, "-af", placed, "-ac", 1, "-f", "f32le", "-"), np.float32)

    source = with_audio(film, name, *options.split())
    whole = audio(source)
    starts = [float(stream["start_time"]) for stream in probe(source, "stream=start_time")["streams"]]
    late = starts[0] - float(probe(source, "format=start_time")["format"]["start_time"]) + (start or 0)
    done = mbclass.split(
        source, tmp_path, container=container, preset="veryfast", input_options=InputOptions(start=start)
    )
    assert len(done.clips) == 3
    for row in done.clips:
        heard, length = audio(tmp_path / row["file"]), row["end_time"] - row["start_time"]
        assert decode(tmp_path / row["file"])[0].time == 0
        assert len(heard) / 48000 == pytest.approx(length, abs=0.035)
        found = np.correlate(whole, heard[4000:8000]).argmax() - 4000
        assert found / 48000 == pytest.approx(row["start_time"] + late, abs=0.003)


def test_a_subtitle_across_a_cut_is_in_both_clips(film, tmp_path):
    (tmp_path / "in.srt").write_text("1\n00:00:00,600 --> 00:00:01,600\nacross\n")
    ffmpeg("-i", film, "-i", tmp_path / "in.srt", "-preset", "ultrafast", tmp_path / "in.mkv")
    done = mbclass.split(tmp_path / "in.mkv", tmp_path / "out", container="mkv", **LOSSLESS)
    cues = []
    for row in done.clips:
        with av.open(str(tmp_path / "out" / row["file"])) as clip:
            cues += [(packet.pts, packet.duration) for packet in clip.demux(subtitles=0) if packet.size]
    assert cues == [(600, 400), (0, 200), (0, 400)]


def test_clips_keep_colour_shape_timecode_and_variable_times(film, tmp_path):
    tags = "-colorspace bt709 -color_primaries bt709 -color_trc bt709 -timecode 10:00:00:00"
    uneven = "setsar=4/3,select='not(between(n,40,42))'"
    source = with_audio(film, "tagged.mov", *tags.split(), "-vf", uneven, *passthrough(), "-an")
    done = mbclass.split(source, tmp_path, container="mov", images=1, preset="ultrafast")
    last = tmp_path / done.clips[2]["file"]
    video = probe(last, "stream=color_space,sample_aspect_ratio,duration:stream_tags=timecode")["streams"][0]
    assert (video["color_space"], video["sample_aspect_ratio"], float(video["duration"])) == ("bt709", "4:3", 1.6)
    assert video["tags"]["timecode"] == "10:00:01:05"
    assert [round(frame.time * 25) for frame in decode(last)] == [*range(10), *range(13, 40)]
    (still,) = decode(tmp_path / f"{last.stem}-01.jpg")
    assert (still.width, still.height) == (256, 144)


def test_lengths_and_images(film, pictures, tmp_path):
    done = mbclass.split(film, tmp_path, min_length=0.5, max_length=1, images=2, **LOSSLESS)
    assert [(row["shot"], row["start"], row["end"]) for row in done.clips] == [(1, 0, 25), (3, 30, 50), (3, 50, 70)]
    assert done.left_out == 1 and [row["file"] for row in done.clips] == sorted(p.name for p in tmp_path.glob("*.mp4"))
    assert np.array_equal(decode_pictures(tmp_path / "film-00003-0002.mp4"), pictures[50:])
    assert len(list(tmp_path.glob("*.jpg"))) == 6
    for number, frames in ((1, range(50, 60)), (2, range(60, 70))):
        raw = ["-vf", "scale=out_range=tv", "-pix_fmt", "yuv420p", "-f", "rawvideo", "-"]
        still = ffmpeg("-i", tmp_path / f"film-00003-0002-0{number}.jpg", *raw)
        errors = [np.abs(np.frombuffer(still, np.uint8) - picture.ravel().astype(int)).mean() for picture in pictures]
        assert np.argmin(errors) in frames and min(errors) < 2


def test_edited_labels_decide_the_clips(film, pictures, tmp_path):
    labels = mbclass.analyze(film, input_options=InputOptions(start=0.4))
    labels.transitions = [Transition("other", 30, 45), Transition("fade", 0, 5), Transition("cut", 40, 40)]
    labels.save(tmp_path / "edited.json")
    done = mbclass.split(film, tmp_path, from_labels=tmp_path / "edited.json", **LOSSLESS)
    assert [(row["shot"], row["start"], row["end"]) for row in done.clips] == [(1, 5, 30), (2, 45, 60)]
    assert np.array_equal(decode_pictures(tmp_path / done.clips[1]["file"]), pictures[55:])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda pictures: [picture[:, :96].copy() for picture in pictures], "pixels"),
        (lambda pictures: [picture // 2 + 64 for picture in pictures], "frame 0 is nothing like"),
        (lambda pictures: pictures[:-1], "69 frames, not 70"),
        (lambda pictures: [*pictures, pictures[-1]], "more frames"),
        (lambda pictures: pictures[:50] + [view(4, 20 + 2 * t, 100) for t in range(20)], "frame 50 is nothing like"),
    ],
)
def test_labels_of_another_video_are_refused(film, pictures, tmp_path, change, message):
    other = write_y4m(tmp_path / "other.y4m", change(pictures), "25:1")
    with pytest.raises(mbclass.InputError, match=f"not the labelled video: .*{message}"):
        mbclass.split(other, tmp_path / "out", from_labels=mbclass.analyze(film), **LOSSLESS)
    assert not (tmp_path / "out").exists()


def test_refused_labels_leave_the_earlier_clips(film, pictures, tmp_path):
    longer = mbclass.analyze(write_y4m(tmp_path / "longer.y4m", [*pictures, pictures[-1]], "25:1"))
    mbclass.split(film, tmp_path / "out", **LOSSLESS)
    before = {path: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    with pytest.raises(mbclass.InputError, match="70 frames, not 71"):
        mbclass.split(film, tmp_path / "out", from_labels=longer, preset="ultrafast")
    assert {path: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before
    mbclass.split(film, tmp_path / "out", from_labels=mbclass.analyze(film), min_length=1.5, images=1, **LOSSLESS)
    assert names(tmp_path / "out") == ["film-00003-01.jpg", "film-00003.mp4", "shots.csv"]


def test_an_input_option_replaces_only_its_like_in_the_labels(film, tmp_path):
    labels = mbclass.analyze(film, input_options=InputOptions(crop=(0, 0, 160, 128)))
    done = mbclass.split(film, tmp_path, from_labels=labels, input_options=InputOptions(stream=0), **LOSSLESS)
    assert decode(tmp_path / done.clips[0]["file"])[0].width == 160


def test_images_do_not_go_among_the_frames(film, tmp_path):
    ffmpeg("-i", film, "-frames:v", 3, tmp_path / "%d.png")
    with pytest.raises(UsageError, match="frames of the input"):
        mbclass.split(tmp_path, tmp_path, images=1, input_options=InputOptions(fps=25))
    assert names(tmp_path) == ["1.png", "2.png", "3.png"]


def test_piped_fragments_give_every_clip_its_audio(pictures, tmp_path):
    film = write_y4m(tmp_path / "long.y4m", pictures * 6, "25:1")
    fragments = "-g 999 -sc_threshold 0 -preset ultrafast -movflags frag_keyframe+empty_moov -f mp4 -"
    data = ffmpeg("-i", film, "-f", "lavfi", "-i", "sine=d=16.8", *fragments.split())
    command = [sys.executable, "-m", "mbclass", "split", "-", "-o", tmp_path / "out", "--preset", "ultrafast"]
    assert not subprocess.run(command, input=data, capture_output=True, check=True).stderr
    clips = [probe(clip, "stream=duration")["streams"] for clip in (tmp_path / "out").glob("*.mp4")]
    assert len(clips) >= 12
    for video, audio in clips:
        assert float(audio["duration"]) == pytest.approx(float(video["duration"]), abs=0.05)


def test_a_rerun_replaces_only_its_own_files(film, tmp_path):
    (tmp_path / "film-2.mp4").write_text("mine")
    mbclass.split(film, tmp_path, images=1, **LOSSLESS)
    mbclass.split(film, tmp_path, min_length=1.5, **LOSSLESS)
    assert names(tmp_path) == ["film-00003.mp4", "film-2.mp4", "shots.csv"]
    with pytest.raises(UsageError, match="clips of another video"):
        mbclass.split(write_y4m(tmp_path / "other.y4m", busy_clip()), tmp_path)
    for name in ("shots.csv", "film-00001.mp4", "FILM-00002-01.JPG"):
        folder = tmp_path / name.lower().replace(".", "_")
        mbclass.split(film, folder, min_length=1.5, **LOSSLESS)
        (folder / name).write_text("mine")
        with pytest.raises(UsageError, match="is in the way"):
            mbclass.split(film, folder, **LOSSLESS)
        assert (folder / name).read_text() == "mine" and (folder / "film-00003.mp4").exists()


def test_a_failed_run_leaves_whole_clips_and_no_table(film, pictures, tmp_path):
    class Fails(mbclass.RateController):
        frames = 0

        def feedback(self, frame):
            self.frames += 1
            if self.frames == 40:
                raise OSError("no more")

    mbclass.split(film, tmp_path, images=1, **LOSSLESS)
    with pytest.raises(OSError, match="no more"):
        mbclass.split(film, tmp_path, controller=Fails(), preset="ultrafast")
    assert names(tmp_path) == ["film-00001.mp4", "film-00002.mp4"] and len(decode(tmp_path / "film-00002.mp4")) == 5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"min_length": 3, "max_length": 2}, "max_length"),
        ({"images": -1}, "images"),
        ({"container": "avi"}, "container"),
        ({"x264": "pass=1"}, "split makes many"),
        ({"x264": "ref=many"}, "cannot be"),
        ({"analysis": Analysis(detect=["motion"])}, "needs 'shots'"),
        ({"from_labels": "any.json", "analysis": Analysis(sensitivity=1)}, "have no effect"),
        ({"labels": "out/shots.csv"}, "a name that split needs"),
    ],
)
def test_wrong_choices_leave_nothing(film, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(UsageError, match=message):
        mbclass.split(film, "out", **arguments)
    assert not os.listdir()


def test_the_command_reads_a_pipe_and_makes_safe_names(film, tmp_path):
    def run(source, folder, **more):
        command = [sys.executable, "-m", "mbclass", "split", "-o", folder, "--min-length", "0.5", "--preset", "paper"]
        return subprocess.run([*command, "--", source], cwd=tmp_path, capture_output=True, check=True, **more).stdout

    said = run("-", "piped", input=film.read_bytes()).decode()
    assert said == "wrote 2 clips of 2 shots, and shots.csv, into piped\nleft out 1 shot shorter than 0.5 s\n"
    assert names(tmp_path / "piped") == ["shot-00001.mp4", "shot-00003.mp4", "shots.csv"]
    with pytest.raises(subprocess.CalledProcessError) as second:
        run("-", "piped", input=film.read_bytes())
    assert b"clips of another video" in second.value.stderr
    Path(tmp_path, '-=é "a:b*.y4m').symlink_to(film)
    run('-=é "a:b*.y4m', "named")
    assert names(tmp_path / "named")[1] == "é_a_b-00001.mp4"
