"""One decode and one analysis feed several encodes, each of which is what it would have been alone."""

import av
import pytest

import mbclass
from clips import view, write_y4m
from media.clips import ffmpeg

pytestmark = pytest.mark.filterwarnings("ignore::mbclass.MbclassWarning")

FRAMES, CUT = 40, 22
SOURCES = {
    "copied.mp4": "-c:a aac -c:s mov_text",
    "converted.mov": "-c:a nellymoser -c:s mov_text",
    "broadcast.ts": "-c:a mp2 -sn",
}


class Cutter(mbclass.Application):
    """Finds the cut, and counts the frames that it is shown."""

    def __init__(self):
        self.seen = []

    def push(self, frame):
        self.seen.append(frame.index)
        return [mbclass.Transition("cut", CUT, CUT)] if frame.index == CUT else []


@pytest.fixture
def source(tmp_path, request):
    """Its audio starts before its pictures, so that each container has a delay of its own to round."""
    pictures = write_y4m(tmp_path / "in.y4m", [view(1, 30 + t, 90) for t in range(FRAMES)])
    (cues := tmp_path / "in.srt").write_text("1\n00:00:00,400 --> 00:00:01,100\nHello\n")
    inputs = ["-itsoffset", 0.2, "-i", pictures, "-f", "lavfi", "-i", "anoisesrc=d=1.6:r=44100:seed=1", "-i", cues]
    coding = ["-fps_mode", "passthrough", "-c:v", "libx264", "-preset", "ultrafast", *SOURCES[request.param].split()]
    ffmpeg(*inputs, *coding, tmp_path / request.param)
    return tmp_path / request.param


def packets_of(path):
    with av.open(str(path)) as container:
        return [(p.stream.type, p.pts, p.is_keyframe, bytes(p)) for p in container.demux() if p.size]


def encode_together_and_alone(source, outputs):
    """The packets of each output, once they have proved to be those of an encode of its own."""
    detector, folder = Cutter(), source.parent
    together = [mbclass.Output(folder / name, **settings) for name, settings in outputs.items()]
    labels = mbclass.encode(source, together, threads=1, analysis=mbclass.Analysis(shot_method=detector))
    assert detector.seen == list(range(FRAMES))
    for number, (name, settings) in enumerate(outputs.items()):
        alone, analysis = (folder / name).with_stem("alone"), mbclass.Analysis(shot_method=Cutter())
        own = mbclass.encode(source, alone, threads=1, x264="scenecut=0", analysis=analysis, **settings)
        assert packets_of(folder / name) == packets_of(alone)
        assert number or list(own.bits) == list(labels.bits)
    return [packets_of(folder / name) for name in outputs]


@pytest.mark.parametrize("source", SOURCES, indirect=True)
def test_each_output_gets_the_audio_and_the_keyframes(source):
    outputs = {
        "high.mp4": {"preset": "veryfast", "qp": 20},
        "low.mkv": {"preset": "ultrafast", "qp": 36, "controller": "qp-pattern"},
        "middle.mov": {"preset": "superfast", "qp": 28},
    }
    for packets in encode_together_and_alone(source, outputs):
        shown = sorted((pts, keyframe) for kind, pts, keyframe, _ in packets if kind == "video")
        assert [index for index, (_, keyframe) in enumerate(shown) if keyframe] == [0, CUT]
        assert sum(kind == "audio" for kind, *_ in packets) > 30


@pytest.mark.parametrize("source", SOURCES, indirect=True)
def test_a_raw_stream_does_not_cost_another_output_its_audio(source):
    rendition = {"preset": "ultrafast", "qp": 30}
    _, packets = encode_together_and_alone(source, {"first.264": rendition, "second.mp4": rendition})
    assert any(kind == "audio" for kind, *_ in packets)


@pytest.mark.parametrize("source", ["copied.mp4"], indirect=True)
def test_the_papers_labeller_follows_the_first_output(source):
    outputs = {
        "paper.mp4": {"preset": "paper", "qp": 28},
        "other.mkv": {"preset": "paper", "qp": 40, "controller": "qp-pattern"},
    }
    for packets in encode_together_and_alone(source, outputs):
        assert sum(kind == "audio" for kind, *_ in packets) > 30
