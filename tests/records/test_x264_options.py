"""Every option of x264's either shows in the output, or is warned of."""

import re
import warnings
from fractions import Fraction
from functools import cache

import av
import numpy as np
import pytest

import mbclass
from clips import busy_clip, decode, decode_pictures, decoded_qps, run_encoder, write_y4m
from folders import two_shots
from mbclass import MbclassWarning, UsageError
from mbclass._core.encoder import cpu_features
from mbclass.model.picture import VideoInfo
from mbclass.records.x264 import X264
from mbclass.records.x264_config import PAPER_OPTIONS
from mbclass.settings import Coding, parse_x264_options

ABR, VBV = "bitrate=200", "vbv-maxrate=60:vbv-bufsize=20"
CQM4, CQM8 = ",".join(["40"] * 16), ",".join(["40"] * 64)
# By the settings under which they matter.
EFFECTIVE = {
    "": f"""level=5.1 bluray-compat=1 sar=4:3 overscan=crop videoformat=pal fullrange=on colorprim=bt709 transfer=bt709
        colormatrix=bt709 chromaloc=2 cll=1000,400 alternative-transfer=arib-std-b67 fps=50 ref=1 dpb-size=9 keyint=4
        mastering-display=G(1,2)B(3,4)R(5,6)WP(7,8)L(9000,1) scenecut=99 bframes=0 b-adapt=0 b-bias=-90 nf=1 deblock=3,3
        slice-max-size=200 slice-max-mbs=20 slices=2 cabac=0 cabac-idc=2 interlaced=1 tff=1 bff=1 constrained-intra=1
        cqm=jvt cqm4={CQM4} cqm4i={CQM4} cqm4p={CQM4} cqm4iy={CQM4} cqm4ic={CQM4} cqm4py={CQM4} cqm4pc={CQM4}
        cqm8={CQM8} cqm8i={CQM8} cqm8p={CQM8} partitions=none 8x8dct=0 weightb=0 weightp=0 chroma-qp-offset=6 me=dia
        merange=4 mvrange=32 subme=2 psy-rd=2,1 psy=0 chroma-me=0 mixed-refs=0 trellis=0 fast-pskip=0 dct-decimate=0
        nr=5000 {ABR} qp=30 crf=30 rc-lookahead=2 qpmin=35 qpmax=15 aq-mode=2 aq-strength=2 qcomp=0.9 mbtree=0
        zones=2,6,q=45 crop-rect=0,0,16,16 aud=1 sps-id=3 global-header=1 repeat-headers=0 force-cfr=0 pic-struct=1
        fake-interlaced=1 frame-packing=3 stitchable=1 intra-refresh=1 tune=grain profile=main""",
    "b-adapt=0:scenecut=0": "b-pyramid=none direct=temporal",
    "b-adapt=0:keyint=6:scenecut=0": "open-gop=1",
    "keyint=60": "min-keyint=30",
    "mbtree=0:b-adapt=0": "pbratio=3",
    "trellis=0": "deadzone-inter=2 deadzone-intra=2",
    "slice-max-size=200": "slices-max=2 slice-min-mbs=12",
    "qp=28": "ipratio=3 zones=2,6,q=45 qpmin=28 qpmax=28",
    f"{ABR}:rc-lookahead=2": "ratetol=0.01 qpstep=2",
    "vbv-maxrate=60": "vbv-bufsize=20",
    "vbv-bufsize=20": "vbv-maxrate=60",
    VBV: "vbv-init=0.3 crf-max=24 nal-hrd=vbr",
    "bitrate=4000:vbv-maxrate=4000:vbv-bufsize=200": "filler=1",
    "threads=2": "sliced-threads=1",
}
REFUSED = {"avcintra-class=100": "10-bit", "annexb=0": "annexb", "zones=5": "invalid zone.*failed to parse"}
IDLE = {
    "log=3": "always shown",
    "opencl-device=1": "without OpenCL",
    "opencl-clbin=kernels": "without OpenCL",
    "avcintra-flavor=sony": "10-bit",
    "tune=film,grain": "one tune",
    "crf=20:bitrate=100": "only one",
    "partitions=p16x16": "must be a list",
    "partitions=p4x4": "needs p8x8",
    "psy-rd=strong": "numbers",
    "pass=-1": "from 0 to 3",
    "chroma-qp-offset=20": "from -12 to 12",
    "cqm=my-flat-matrices.cfg": "cqmfile",
    "zones=0,5,q=20,cabac=0": "cabac=0 has no effect: a zone cannot change it",
    "zones=0,5,sar=4:3": "the headers state it once",
    "zones=0,5,merange=32": "zone 0,5, .*me=umh",
    "zones=0,1,q=20/2,5,me=esa": "zone 2,5, .*cannot change to esa",
    "zones=0,5,ref=9": "cannot raise it",
    "zones=0,5,vbv-maxrate=20": "cannot turn VBV on",
    "qp=20:zones=0,5,crf=30": "needs crf",
    "qp=20:qpmin=30": "constant QP between them",
    "qp=0:qpmin=10": "constant QP between them",
    "qpmin=30:qpmax=20": "in order",
    "qp=0:zones=2,4,q=30": "lossy",
    "qp=28:mbtree=1": "crf or bitrate",
    "qp=28:aq-mode=1": "crf or bitrate",
    "aq-mode=0:aq-strength=1.5": "an aq-mode",
    "bframes=0:b-pyramid=normal": "B-frames",
    "pbratio=1.6": "mbtree=0",
    "ratetol=2": "needs bitrate",
    "crf-max=30": "vbv-maxrate",
    "filler=1": "vbv-maxrate",
    "stats=first.log": "needs pass",
    "cplxblur=5": "second pass",
    "qblur=2": "second pass",
    "cabac=0:cabac-idc=1": "CABAC",
    "merange=32": "me=umh",
    "me-range=32": "me=umh",
    "subme=10": "trellis=2",
    "subme=2:psy-rd=1": "subme=6",
    "ref=17": "out of range",
    "sps-id=32": "out of range",
    "deblock=9,9": "out of range",
    "keyint=10:min-keyint=30": "at least min-keyint",
    "slices=2:slice-max-size=500": "take its place",
    "profile=baseline:cabac=1": "profile",
    "profile=baseline:no-cabac=0": "profile",
    "profile=main:cqm=jvt": "profile",
    "bluray-compat=1:bframes=8": "another setting",
}


def quietly(function, *arguments, **keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MbclassWarning)
        return function(*arguments, **keywords)


@cache
def stream_of(options):
    """Without the message in which x264 lists its options."""
    _, stream = quietly(run_encoder, busy_clip()[6:20], x264=options, analysis=False)
    return b"\0\0\1".join(unit for unit in stream.split(b"\0\0\1") if b"x264 - core" not in unit)


@pytest.fixture
def encode(tmp_path):
    source = write_y4m(tmp_path / "in.y4m", busy_clip()[:12])

    def encode(name, options, **settings):
        settings = {"preset": "veryfast", "analysis": False, "threads": 1, **settings}
        mbclass.encode(settings.pop("source", source), tmp_path / name, x264=options, **settings)
        return tmp_path / name

    return encode


def test_the_list_of_options_is_left_out_of_the_comparison():
    assert stream_of("") == stream_of("lookahead-threads=1") and b"x264 - core" not in stream_of("")


@pytest.mark.parametrize(
    ("context", "option"),
    [(context, option) for context, options in EFFECTIVE.items() for option in options.split()],
    ids=lambda text: text[:30],
)
def test_an_option_changes_the_stream_and_it_still_plays(context, option):
    if "header" in option:  # they differ from the second keyframe on
        context = "keyint=5"
    stream = stream_of(f"{context}:{option}")
    assert stream != stream_of(context)
    assert len(decode(stream)) == 14


@pytest.mark.parametrize("options", REFUSED)
def test_an_option_that_cannot_run_is_refused(options):
    with pytest.raises(UsageError, match=REFUSED[options]):
        mbclass.Encoder(192, 144, x264=options)


@pytest.mark.parametrize("options", IDLE)
def test_an_option_that_does_not_take_effect_runs_with_one_warning(options):
    with pytest.warns(MbclassWarning) as caught:
        _, stream = run_encoder(busy_clip()[:3], x264=options)
    (ours,) = (text for warning in caught if "x264's option" in (text := str(warning.message)))
    assert re.search(IDLE[options], ours) and len(decode(stream)) == 3


def test_a_split_warns_once_and_keeps_it_in_the_labels(tmp_path):
    with pytest.warns(MbclassWarning, match="merange=32") as caught:
        done = mbclass.split(two_shots(tmp_path / "in.y4m"), tmp_path, preset="veryfast", x264="merange=32")
    assert len(done.clips) == 2 and done.labels.warnings == [str(caught.pop().message)] and not caught


@pytest.mark.parametrize(
    "options",
    [
        "bframes=0:b-adapt=0:b-pyramid=none:weightb=0:no-open-gop=1",
        "qp=20:mbtree=0:aq-mode=0",
        "weightp=0:aq-mode=0:min-keyint=0:mvrange=-1:qpmax=81:rc-lookahead=300",
        "no-deblock=1:no-psy=1:sar=8:6:sliced-threads=1",
        "zones=0,3,b=0.5,ref=1,partitions=i4x4/4,5,q=30,no-deblock",
        "me=umh:merange=32:subme=10:trellis=2",
        "zones=0,3,me=umh,merange=32,crf=30",
    ],
)
def test_options_that_hold_pass_in_silence(options):
    with warnings.catch_warnings(action="error"):
        assert len(run_encoder(busy_clip()[:6], x264=options)[0]) == 6


def test_an_option_that_x264_only_comes_near_to_warns():
    with pytest.warns(MbclassWarning, match="min-keyint=16, the nearest to 30"):
        mbclass.Encoder(64, 64, x264="keyint=30:min-keyint=30").close()


def test_a_zone_has_its_qp_at_a_constant_qp():
    frames, stream = run_encoder(busy_clip()[:6], preset="paper", x264="zones=2,3,q=45")
    shape = frames[0].macroblocks.shape
    assert [decoded_qps(frame, shape).max() for frame in decode(stream, "venc_params")] == [28, 28, 45, 45, 28, 28]


def stated(path):
    """What the container alone says: FFmpeg may not look into the packets."""
    with av.open(str(path), options={"codec_whitelist": "none"}) as container:
        stream = container.streams.video[0]
        codec = stream.codec_context
        return {
            "size": (codec.width, codec.height),
            "aspect": float(stream.sample_aspect_ratio or 0),
            "colour": (codec.color_primaries, codec.color_trc, codec.colorspace, codec.color_range),
            "fields": {2: "tff", 3: "bff", 4: "tff", 5: "bff"}.get(codec.field_order),
        }


@pytest.mark.parametrize("suffix", ["mkv", "mov"])
@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("crop-rect=0,0,16,32", {"size": (176, 112)}),
        ("tff=1:weightp=0", {"fields": "tff"}),
        ("bff=1:weightp=0", {"fields": "bff"}),
        ("fake-interlaced=1", {"fields": None}),
    ],
)
def test_the_container_agrees_with_the_options(encode, suffix, options, expected):
    assert stated(encode(f"out.{suffix}", options)).items() >= expected.items()


def test_mp4_has_the_aspect_of_the_options_and_matroska_leaves_it_to_the_stream(encode):
    assert [stated(encode(name, "sar=4:3"))["aspect"] for name in ("out.mp4", "out.mkv")] == [4 / 3, 0]


@pytest.mark.parametrize("suffix", ["mkv", "mp4"])
def test_the_container_has_the_colour_of_the_options(encode, suffix):
    path = encode(f"out.{suffix}", "fullrange=on:colorprim=bt2020:transfer=smpte2084:colormatrix=bt2020nc")
    assert stated(path)["colour"] == (9, 16, 9, 2)


@pytest.mark.parametrize("preset", ["paper", "veryfast"])
@pytest.mark.parametrize(
    ("options", "fields"), [("", "bff"), ("interlaced=1", "bff"), ("tff=1", "tff"), ("interlaced=0", None)]
)
def test_field_options_over_an_interlaced_input(encode, preset, options, fields):
    source = encode("fields.mkv", "bff=1:weightp=0")
    path = encode("out.mkv", options, source=source, preset=preset)
    assert stated(path)["fields"] == fields
    assert decode(path)[3].interlaced_frame == (fields is not None)


def test_a_rate_that_the_timestamps_contradict_warns(encode):
    with pytest.warns(MbclassWarning, match="use the input option fps"):
        assert decode(encode("out.mp4", "fps=50"))[3].time == pytest.approx(0.1)
    assert len(decode(encode("out.mp4", "fps=30"))) == 12
    with av.open(str(encode("out.264", "fps=50"))) as container:
        assert container.streams.video[0].codec_context.framerate == 50


@pytest.mark.parametrize("options", ["repeat-headers=0", "global-header=1:aud=1"])
def test_headers_stand_once_where_they_are_not_repeated(encode, options):
    raw, mp4 = (encode(f"out.{suffix}", f"{options}:keyint=4") for suffix in ("264", "mp4"))
    assert np.array_equal(decode_pictures(raw), decode_pictures(mp4)) and len(decode(raw)) == 12
    sps = re.search(rb"\0\0\x01(\x67.{8})", raw.read_bytes(), re.DOTALL)[1]
    assert raw.read_bytes().count(sps) == mp4.read_bytes().count(sps) == 1
    assert raw.read_bytes().startswith(b"\0\0\0\1\x09") == ("aud" in options)


def test_an_error_after_which_x264_carries_on_reaches_the_user_and_the_labels(encode, tmp_path):
    options = {"pass": 1, "stats": tmp_path / "first.log", "qblur": 1, "cplxblur": 5}
    encode("first.mp4", options, bitrate=100, preset="superfast")
    with pytest.warns(MbclassWarning) as caught:
        labels = mbclass.encode(
            write_y4m(tmp_path / "long.y4m", busy_clip()),
            tmp_path / "second.mp4",
            preset="superfast",
            bitrate=100,
            threads=1,
            x264=options | {"pass": 2},
        )
    assert "x264: 2nd pass has more frames than 1st pass (12)" in labels.warnings
    assert [str(warning.message) for warning in caught] == labels.warnings


def test_an_error_as_x264_closes_reaches_the_user(encode, tmp_path):
    (tmp_path / "first.log").mkdir()
    with pytest.warns(MbclassWarning, match="failed to rename"):
        encode("first.mp4", {"pass": 1, "stats": tmp_path / "first.log"}, bitrate=100)


@pytest.mark.parametrize(
    "options",
    [
        *("intra-refresh=0", "no-intra-refresh=1", "intra-refresh=1:keyint=30", "crf=20", "bitrate=300", "keyint=15"),
        *("me=umh:merange=24", "ref=2", "subme=7", "tune=animation", "tune=grain", "tune=zerolatency", "profile=main"),
    ],
)
def test_an_option_leaves_the_rest_of_the_paper_preset_alone(options):
    def used(options):
        info = VideoInfo(192, 144, Fraction(30), Fraction(1, 30))
        return X264(info, Coding(preset="paper", x264=options), None).effective["options"]

    plain, changed = used(None), used(options)
    named = {*parse_x264_options(options), *(["qp"] if re.match("crf|bitrate", options) else [])}
    kept = (PAPER_OPTIONS.keys() & plain.keys()) - named
    assert "scenecut" in kept and {name: changed[name] for name in kept} == {name: plain[name] for name in kept}


def test_an_experiment_takes_an_option_that_only_some_of_its_methods_can_use(tmp_path):
    from mbclass.experiment import run_experiment

    clip = write_y4m(tmp_path / "in.y4m", busy_clip()[:6])
    assert quietly(run_experiment, clip, controllers=[], x264="qcomp=0.8").runs
    with pytest.warns(MbclassWarning, match="needs B-frames") as caught:
        assert run_experiment(clip, baselines=(), qps=(30, 40), vmaf=False, x264="b-adapt=2").runs
    assert len(caught) == 1


@pytest.mark.parametrize("preset", ["paper", "medium"])
def test_cpu_independent_gives_one_stream_at_every_instruction_set(preset):
    sets = ("0", "SSE2", "AVX2", "auto") if "SSE2" in cpu_features() else ("0", "auto")
    streams = {run_encoder(busy_clip(), preset=preset, x264=f"cpu-independent=1:asm={name}")[1] for name in sets}
    assert len(streams) == 1
