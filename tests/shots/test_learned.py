"""The shipped detector on clips made here and by FFmpeg, with none of the training generator's code."""

from fractions import Fraction
from functools import cache
from pathlib import Path

import av
import numpy as np
import pytest

from benchmarks.shots.sources import DEVELOPMENT
from benchmarks.shots.splicing import xfade
from mbclass.errors import UsageError
from mbclass.model.picture import Picture, VideoInfo
from mbclass.records.scout import Scout
from mbclass.shots.learned import LearnedDetector

WIDTH, HEIGHT = 192, 108
Y, X = np.mgrid[:HEIGHT, :WIDTH]


def detect(frames, rate=25, sensitivity=0.5, timestamps=None):
    """Also checks the promises of order, delay and `settled` on every clip."""
    height, width = frames[0].shape[:2]
    scout = Scout(VideoInfo(width, height, Fraction(rate), 1 / Fraction(rate)))
    detector, found = LearnedDetector(Fraction(rate), sensitivity), []
    converter = av.video.reformatter.VideoReformatter()
    for index, image in enumerate(frames):
        frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(np.clip(image, 0, 255), np.uint8))
        planes = converter.reformat(frame, format="yuv420p", threads=1).to_ndarray()
        timestamp = timestamps[index] if timestamps else index
        picture = Picture(planes[:height], *planes[height:].reshape(2, height // 2, width // 2), timestamp)
        settled = detector.settled
        for transition in detector.push(scout.push(picture)):
            assert settled <= transition.start and index <= transition.end + detector.delay
            found.append(transition)
    found += detector.flush()
    edges = [edge for transition in found for edge in (transition.start, transition.end)]
    assert edges == sorted(edges) and all(0 <= edge < len(frames) for edge in edges)
    assert all(0 < transition.confidence <= 1 for transition in found)
    return [(transition.kind, transition.start, transition.end) for transition in found]


def cuts(*frames):
    return [("cut", frame, frame) for frame in frames]


def assert_ranges(found, *expected):
    assert [kind for kind, _, _ in found] == [kind for kind, _, _ in expected], found
    for (_, start, end), (_, true_start, true_end) in zip(found, expected, strict=True):
        shared = min(end, true_end) - max(start, true_start)
        assert shared >= 0.65 * (max(end, true_end) - min(start, true_start)), found


@cache
def world(seed):
    """A landscape that wraps round, with the falling spectrum of a photograph and some hard edges."""
    rng = np.random.default_rng(seed)
    frequency = np.hypot(np.fft.fftfreq(256)[:, None], np.fft.rfftfreq(1024)) + 0.004
    fields = np.fft.irfft2(np.fft.rfft2(rng.standard_normal((3, 256, 1024))) / frequency**1.5).transpose(1, 2, 0)
    fields = (fields - fields.mean(axis=(0, 1))) / fields.std(axis=(0, 1))
    image = (
        rng.uniform(80, 150, 3)
        + 28 * fields[..., :1]
        + 22 * np.sign(fields[..., 1:2])
        + fields @ rng.normal(0, 9, (3, 3))
    )
    return image.clip(0, 255).astype(np.float32)


def view(seed, x=0.0, y=0.0, angle=0.0, zoom=1.0):
    across, down = (X - WIDTH / 2) / zoom, (Y - HEIGHT / 2) / zoom
    columns = np.floor(x + across * np.cos(angle) - down * np.sin(angle)).astype(int)
    rows = np.floor(y + across * np.sin(angle) + down * np.cos(angle)).astype(int)
    return world(seed).reshape(-1, 3).take(rows % 256 * 1024 + columns % 1024, 0)


def generated(number, length):
    return [view(number, x=index * (1, 0, -2)[number % 3]) for index in range(length)]


@cache
def decoded(path):
    with av.open(str(path)) as container:
        frames = zip(range(130), container.decode(video=0), strict=False)
        return [frame.to_ndarray(width=WIDTH, height=HEIGHT, format="rgb24", threads=1) for _, frame in frames]


@pytest.fixture(params=["generated", "filmed"])
def shot(request):
    """shot(number, length) gives a continuous take. The filmed ones were kept out of training."""
    if request.param == "generated":
        return generated
    names = ("single/shaky_sculpture.m4v", "classic/silent_cif.mp4", "classic/soccer_cif.mp4")
    assert {Path(name).stem for name in names} <= set(DEVELOPMENT)
    folder = request.getfixturevalue("footage")
    return lambda number, length: [frame.astype(np.float32) for frame in decoded(folder / names[number % 3])[:length]]


def joined(effect, old, new, length):
    mixed = xfade(effect, *([frame.astype(np.uint8) for frame in part] for part in (old[-length:], new[:length])))
    return old[:-length] + mixed + new[length:]


def lettering(seed, rows, columns):
    """Lines of blocky glyphs, as a mask."""
    dots = np.random.default_rng(seed).random((rows // 2, columns // 2)) < 0.55
    dots[np.arange(rows // 2) % 8 > 4] = dots[:, np.arange(columns // 2) % 4 == 3] = False
    return dots.repeat(2, 0).repeat(2, 1)[..., None]


def flashes(index, frame):
    return frame * 2.2 + 70 if index in (15, 30, 31, 44, 47) else frame


def explosion(index, frame):
    age = index - 19
    if age <= 0:
        return frame
    turbulence = view(9, y=3 * age)[..., :1] / 128
    fire = np.exp(-((np.hypot(X - 110, Y - 60) / (35 * age**0.4)) ** 2))[..., None] * turbulence * np.exp(-age / 9)
    return frame * (1 + np.exp(-age / 3)) + fire * (700, 420, 150)


def strobe(index, frame):
    return frame * (1.5 if index % 4 == 0 else 0.35)


def passer_by(index, frame):
    centre = (index - 30) * 35 + WIDTH / 2
    cover = np.clip((110 - np.abs(X - centre + 0.2 * Y)) / 12, 0, 1)[..., None]
    return frame * (1 - cover) + view(8, x=-centre / 4, zoom=4) * 0.3 * cover


def exposure_jumps(index, frame):
    return frame * (1 if index < 20 else 1.6 if index < 40 else 0.7)


def shadow_falls(index, frame):
    return frame * (1 - np.clip((index - 10) / 40, 0, 1) * 0.5 * X[..., None] / WIDTH)


def title(index, frame):
    words = (
        np.pad(lettering(1, 32, 140), ((38, 38), (26, 26), (0, 0))) * np.clip((50 - index) / 10, 0, 1) * (index >= 15)
    )
    return frame * (1 - words) + 255 * words


def logo_and_banner(index, frame):
    frame = frame.copy()
    if index >= 20:
        frame[6:26, 150:186] = 230, 30, 30
    if 30 <= index < 50:
        frame[76:100, 8:184] = np.where(lettering(2, 24, 176), 255, (10, 30, 140))
    return frame


def picture_in_picture(index, frame):
    frame = frame.copy()
    frame[8:62, 88:184] = view(4 + index // 20, x=index)[::2, ::2]
    return frame


@pytest.mark.parametrize(
    "disturb",
    [flashes, explosion, strobe, passer_by, exposure_jumps, shadow_falls, title, logo_and_banner, picture_in_picture],
)
def test_a_disturbance_within_a_shot_is_no_transition(shot, disturb):
    assert detect([disturb(index, frame) for index, frame in enumerate(shot(0, 60))]) == []


def test_a_whip_pan_is_no_transition():
    x = 250 * np.tanh((np.arange(60) - 30) / 4)
    blurred = [np.mean([view(0, x=at) for at in np.linspace(x[i], (x[i] + x[i + 1]) / 2, 8)], 0) for i in range(59)]
    assert detect(blurred) == []


def test_violent_roll_is_no_transition():
    assert detect([view(1, angle=1.3 * np.sin(max(index - 15, 0) / 5)) for index in range(60)]) == []


def test_scrolling_is_no_transition():
    page = np.where(lettering(3, 600, WIDTH), 20, (240, 240, 240))
    tops = np.cumsum([0] * 10 + [2] * 20 + [0] * 10 + [16] * 8 + [0] * 10 + [30, 0, 0, 0] * 3)
    assert detect([page[top : top + HEIGHT] for top in tops]) == []


@pytest.mark.parametrize("repeats", [2, 5])
def test_repeated_frames_hide_no_cut_and_make_none(shot, repeats):
    frames = [frame for frame in shot(2, 45)[::3] + shot(0, 45)[::3] for _ in range(repeats)]
    assert detect(frames, 60) == cuts(15 * repeats)


def test_telecine(shot):
    film = shot(2, 32) + shot(0, 32)
    fields = [frame for index, frame in enumerate(film) for _ in range(2 + index % 2)]
    woven = [np.where(Y[..., None] % 2, bottom, top) for top, bottom in zip(fields[::2], fields[1::2], strict=True)]
    assert detect(woven, Fraction(30000, 1001)) == cuts(40)


LOOKS = {
    "plain": lambda frame: frame,
    "dark": lambda frame: frame * 0.1,
    "flat": lambda frame: 120 + frame * 0.08,
    "monochrome": lambda frame: frame.mean(2, keepdims=True).repeat(3, 2),
    "letterboxed": lambda frame: frame * (np.abs(Y - 54) < 32)[..., None],
    "pillarboxed": lambda frame: frame * (np.abs(X - 96) < 31)[..., None],
    "portrait": lambda frame: frame.transpose(1, 0, 2),
}


@pytest.mark.parametrize("look", LOOKS)
def test_cuts_fall_on_the_exact_frame(shot, look):
    assert detect([LOOKS[look](frame) for frame in shot(0, 20) + shot(1, 20) + shot(2, 20)]) == cuts(20, 40)


def test_cuts_between_views_of_one_scene(shot):
    frames = shot(1, 60)
    close = [frame[20:74, 70:166].repeat(2, 0).repeat(2, 1) for frame in frames[20:40]]
    assert detect(frames[:20] + close + frames[40:]) == cuts(20, 40)


def test_jump_cuts_before_one_background():
    def frame(time):
        x, y = 96 + 35 * np.sin(time / 25), 70 + 8 * np.sin(time / 9)
        body = np.clip((1 - np.hypot((X - x) / 28, (Y - y) / 45)) * 12, 0, 1)[..., None]
        return view(1) * (1 - body) + view(7, x=-x, y=-y) * body

    assert detect([frame(time) for time in [*range(30), *range(90, 120), *range(170, 200)]]) == cuts(30, 60)
    assert detect([frame(time) for time in range(90)]) == []


def test_jump_cuts_of_a_seated_presenter(footage):
    frames = decoded(footage / "classic/silent_cif.mp4")
    assert detect(frames[:30] + frames[60:80] + frames[110:]) == cuts(30, 50)


def slide(seed, lines):
    """A heading and some lines of random lengths."""
    page, rng = np.full((HEIGHT, WIDTH, 3), 255), np.random.default_rng(seed)
    for line in range(1 + lines):
        width = 2 * int(rng.integers(35, 80))
        page[8 + 16 * line :][:10, 14 : 14 + width] = np.where(lettering(10 * seed + line, 10, width), 20, 255)
    return page


def test_slides_on_which_only_the_text_changes():
    assert detect([slide(seed, 3 + seed % 2) for seed in range(4) for _ in range(30)]) == cuts(30, 60, 90)


def test_a_point_that_appears_on_a_slide_is_no_transition():
    assert detect([slide(0, lines) for lines in (3, 4, 5) for _ in range(30)]) == []


def smeared(frame, width):
    return np.mean([np.roll(frame, shift, 1) for shift in range(-int(width), int(width) + 1)], 0)


def glitched(frame, strength):
    rng = np.random.default_rng(int(100 * abs(strength)))
    bands = [np.roll(band, int(rng.normal(0, 30 * abs(strength))), 1) for band in np.split(frame, 9)]
    return np.dstack([np.roll(np.vstack(bands)[..., n], int(8 * strength * (n - 1)), 1) for n in range(3)])


def turned(frame, angle, zoom):
    across, down = (X - WIDTH / 2) / zoom, (Y - HEIGHT / 2) / zoom
    columns = WIDTH / 2 + across * np.cos(angle) - down * np.sin(angle)
    rows = HEIGHT / 2 + across * np.sin(angle) + down * np.cos(angle)
    return frame[rows.astype(int).clip(0, HEIGHT - 1), columns.astype(int).clip(0, WIDTH - 1)]


QUICK_EFFECTS = {
    "whip": lambda frame, at: smeared(np.roll(frame, int(90 * at), 1), 25 * abs(at)),
    "spin": lambda frame, at: np.mean([turned(frame, 1.4 * at * part, 1.2) for part in (0.8, 0.9, 1)], 0),
    "zoom": lambda frame, at: np.mean([turned(frame, 0, 1 + 1.5 * abs(at) * part) for part in (0.7, 0.85, 1)], 0),
    "flash": lambda frame, at: frame * (1 + abs(at)) + 130 * abs(at),
    "glitch": glitched,
}


@pytest.mark.parametrize("effect", QUICK_EFFECTS)
def test_a_quick_effect_that_hides_a_cut_is_one_transition(shot, effect):
    frames = shot(0, 30) + shot(1, 30)
    for index, strength in enumerate([0.15, 0.5, 1, -1, -0.5, -0.15], 27):
        frames[index] = QUICK_EFFECTS[effect](frames[index], strength)
    ((_, start, end),) = detect(frames)
    assert 25 <= start <= 30 <= end <= 35


def test_short_shots_under_one_overlay(shot):
    words = np.pad(lettering(1, 16, 40).repeat(3, 0).repeat(3, 1), ((30, 30), (36, 36), (0, 0)))
    frames = shot(0, 20) + shot(1, 4) + shot(2, 3) + shot(0, 55)[50:] + shot(1, 60)[40:]
    assert detect([np.where(words, (40, 230, 220), frame) for frame in frames]) == cuts(20, 24, 27, 32)


def test_cuts_between_plain_colours():
    colours = [(200, 0, 0), (0, 160, 0), (0, 0, 220), (128, 128, 128)]
    assert detect([np.full((HEIGHT, WIDTH, 3), colour) for colour in colours for _ in range(12)]) == cuts(12, 24, 36)


def test_a_shot_of_two_frames(shot):
    assert detect(shot(0, 20) + shot(1, 2) + shot(2, 20)) == cuts(20, 22)


@pytest.mark.parametrize("rate", [10, 25])
def test_cuts_on_the_second_and_the_last_frame(shot, rate):
    assert detect(shot(0, 1) + shot(1, 30) + shot(2, 1), rate) == cuts(1, 31)


@pytest.mark.parametrize(
    ("effect", "kind"),
    [
        ("fade", "dissolve"),
        ("fadeblack", "fade"),
        ("fadewhite", "fade"),
        ("wiperight", "other"),
        ("circleopen", "other"),
        ("slideleft", "other"),
        ("slidedown", "other"),
    ],
)
def test_gradual_transitions(shot, effect, kind):
    old, new = shot(0, 45), shot(1, 45)
    # A slow push between two of the generated landscapes, which are much alike, passes for a pan.
    first = 35 if shot is generated and effect.startswith("slide") else 25
    frames = joined(effect, old, new, 45 - first)
    # FFmpeg's circle changes nothing at first and at last, so the truth is the frames that are unlike both shots.
    mixed = [i for i in range(first, 45) if min(np.abs(frames[i] - x).mean() for x in (old[i], new[i - first])) > 1.5]
    assert_ranges(detect(frames), (kind, mixed[0], mixed[-1] + 1))


def test_a_cartoon_dissolve():
    old, new = ([view(seed, x=index // 2, zoom=3) // 64 * 80 for index in range(45)] for seed in (5, 6))
    assert_ranges(detect(joined("fade", old, new, 18), 24), ("dissolve", 27, 45))


@pytest.mark.parametrize(("rate", "length"), [(60, 90), (12, 10)])
def test_a_dissolve_at_other_frame_rates(shot, rate, length):
    frames = joined("fade", shot(0, length + 30), shot(1, length + 30), length)
    assert_ranges(detect(frames, rate), ("dissolve", 30, 30 + length))


def through_black(shot, blank):
    levels = np.r_[np.ones(20), np.linspace(1, 0, 14)[1:-1]]
    out, back = (
        [frame * level for frame, level in zip(shot(n, 32), way, strict=True)]
        for n, way in enumerate([levels, levels[::-1]])
    )
    return out + [out[0] * 0] * blank + back


def test_a_short_blank_is_part_of_one_fade(shot):
    assert_ranges(detect(through_black(shot, 15)), ("fade", 20, 59))


def test_a_long_blank_is_a_shot(shot):
    assert_ranges(detect(through_black(shot, 40)), ("fade", 20, 32), ("fade", 72, 84))
    assert detect(shot(0, 20) + [np.zeros((HEIGHT, WIDTH, 3))] * 30 + shot(1, 20)) == cuts(20, 50)


def test_a_long_blank_with_noise_is_a_shot(shot):
    noise = np.random.default_rng(0).normal(14, 5, (60, HEIGHT, WIDTH, 1)).repeat(3, 3)
    assert detect(shot(0, 20) + list(noise) + shot(1, 20)) == cuts(20, 80)


@pytest.mark.parametrize("length", [1, 2, 80])
@pytest.mark.parametrize("level", [0, 128, 255])
def test_a_featureless_video_has_no_transitions(level, length):
    assert detect([np.full((HEIGHT, WIDTH, 3), level, np.uint8)] * length) == []


def test_sensitivity_trades_misses_for_false_alarms():
    """Ever larger jumps of the camera, from a nudge to a new view."""
    frames = [view(0, x=1.5**jump, zoom=1 + jump % 2 * 0.02 * jump) for jump in range(14) for _ in range(8)]
    low, default, high = (len(detect(frames, sensitivity=sensitivity)) for sensitivity in (0, 0.5, 1))
    assert low <= default <= high and low < high


@pytest.mark.parametrize("rate", [10, 12, 15, 20, 22, Fraction(24000, 1001), 25, 30, 50, 60, 120, 1000])
def test_the_delay_is_at_most_two_seconds(rate):
    assert LearnedDetector(Fraction(rate)).delay <= 2 * rate


@pytest.mark.parametrize("sensitivity", [-0.1, 1.1, float("nan")])
def test_a_sensitivity_out_of_range_is_refused(sensitivity):
    with pytest.raises(UsageError, match="from 0 to 1"):
        LearnedDetector(Fraction(25), sensitivity)


def test_a_jump_that_the_timestamps_explain_is_no_cut():
    def walked_past(timestamp):
        """A pan alone would explain the jump, so there is a subject too."""
        body = np.hypot((X - 96 - 70 * np.sin((timestamp - 43) / 9)) / 26, (Y - 60) / 45)[..., None] < 1
        return np.where(body, view(9, x=-70 * np.sin((timestamp - 43) / 9), zoom=2), view(1 + (timestamp > 75)))

    timestamps = [*range(40), *range(47, 75), *range(82, 110)]
    frames = list(map(walked_past, timestamps))
    assert detect(frames) == cuts(40, 68)
    assert detect(frames, timestamps=timestamps) == cuts(68)
