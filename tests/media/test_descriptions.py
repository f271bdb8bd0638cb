"""Streams whose sample description changes part-way, read from after the change."""

from fractions import Fraction

import av
import pytest

import mbclass
from label_samples import cuts
from media.clips import beep_times, decoded, ffmpeg, read, transcode

SECONDS = 6


def joined(path, *parts):
    """Without coding again. The muxer is told of each part's description, and stores it."""
    with av.open(str(path), "w") as output, av.open(str(parts[0])) as first:
        streams, packets = [output.add_stream_from_template(stream) for stream in first.streams], []
        for number, part in enumerate(parts):
            with av.open(str(part)) as container:
                told = set() if number else set(container.streams)
                for packet in (packet for packet in container.demux() if packet.size and packet.pts >= 0):
                    if packet.stream not in told:
                        told.add(packet.stream)
                        data = packet.stream.codec_context.extradata
                        side = av.packet.PacketSideData(
                            av.packet.packet_sidedata_type_from_literal("new_extradata"), len(data)
                        )
                        side.update(data)
                        packet.set_sidedata(side)
                    packet.pts = packet.dts = packet.pts + int(number * SECONDS / Fraction(str(packet.time_base)))
                    packet.stream = streams[packet.stream.index]
                    packets.append(packet)
        output.mux(sorted(packets, key=lambda packet: float(packet.dts * packet.time_base)))
    return path


@pytest.fixture(scope="module")
def parts(tmp_path_factory):
    folder = tmp_path_factory.mktemp("parts")
    for name, qp, rate in (("a.mp4", 40, 32000), ("b.mp4", 20, 16000)):
        beep = f"aevalsrc='between(t,5.5,5.6)*0.7*sin(2*PI*1000*t)':s={rate}"
        inputs = ["-f", "lavfi", "-i", "testsrc2=s=64x48:r=25", "-f", "lavfi", "-i", beep, "-t", SECONDS - 0.08]
        ffmpeg(*inputs, "-c:v", "libx264", "-preset", "ultrafast", "-g", 25, "-qp", qp, folder / name)
    return folder / "a.mp4", folder / "b.mp4"


@pytest.mark.parametrize("suffix", ["mp4", "flv"])
@pytest.mark.parametrize("start", [6.4, 7.4, 11])
def test_a_range_is_decoded_with_the_description_in_force(tmp_path, parts, suffix, start):
    path = joined(tmp_path / f"in.{suffix}", *parts)
    source, pictures = read(path, start=start)
    expected = [luma.tobytes() for time, luma in decoded(parts[1]) if time > start - SECONDS - 0.01]
    assert ([picture.y.tobytes() for picture in pictures], source.warnings) == (expected, [])
    transcode(path, tmp_path / "out.mp4", start=start)
    assert beep_times(tmp_path / "out.mp4") == [pytest.approx(11.5 - start, abs=0.01)]


@pytest.mark.filterwarnings("ignore:.*audio stream 0 .aac. changes from")
def test_so_are_clips(tmp_path, parts):
    labels = mbclass.analyze(path := joined(tmp_path / "in.mp4", *parts), threads=1)
    labels.transitions = cuts(198, 248)
    done = mbclass.split(path, tmp_path / "clips", from_labels=labels, preset="ultrafast")
    assert beep_times(tmp_path / "clips" / done.clips[2]["file"]) == [pytest.approx(1.5, abs=0.01)]
