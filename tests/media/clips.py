"""Makes small clips, and reads them back with FFmpeg's own programs."""

import json
import subprocess
import warnings
from contextlib import closing
from dataclasses import replace
from fractions import Fraction

import av
import numpy as np

from mbclass.errors import MbclassWarning
from mbclass.media.mux.destinations import Destination
from mbclass.media.mux.muxing import Muxer
from mbclass.media.options import InputOptions
from mbclass.media.pyav import AAC_OPTIONS, open_input
from mbclass.media.scheduling import Scheduler
from mbclass.media.source import open_source
from mbclass.model.picture import CodedStream

MILLISECOND = Fraction(1, 1000)


def ffmpeg(*arguments, program="ffmpeg"):
    return subprocess.run([program, "-v", "error", *map(str, arguments)], check=True, capture_output=True).stdout


def probe(path):
    shown = ["-show_streams", "-show_format", "-show_chapters"]
    return json.loads(ffmpeg("-of", "json", *shown, f"file:{path}", program="ffprobe"))


def pattern(path, *arguments, size="64x48", rate=25, frames=10):
    """FFmpeg's moving test pattern, written with the given output arguments."""
    ffmpeg("-f", "lavfi", "-i", f"testsrc2=s={size}:r={rate}", *arguments, "-frames:v", frames, f"file:{path}")
    return path


def tagged(levels, matrix, primaries, transfer):
    """Output arguments that state a colour and convert nothing. FFmpeg 7 and later take the tags from the frames."""
    frames = f"setparams=range={levels}:colorspace={matrix}:color_primaries={primaries}:color_trc={transfer}"
    stream = f"-color_range {levels} -colorspace {matrix} -color_primaries {primaries} -color_trc {transfer}"
    return ["-vf", frames, *stream.split()]


def numbered_frame(number, width=64, height=48):
    """A textured frame whose top rows spell its number in binary."""
    array = np.full((height * 3 // 2, width), 128, np.uint8)
    array[:height] = np.roll(np.random.default_rng(0).integers(60, 200, (height, width)), number, axis=1)
    array[:16] = np.repeat([30 + 190 * (number >> bit & 1) for bit in range(8)], width // 8)
    return av.VideoFrame.from_ndarray(array, format="yuv420p")


def number_of(luma):
    return sum(int(block.mean() > 125) << bit for bit, block in enumerate(np.hsplit(luma[:16], 8)))


def write_clip(
    path, timestamps, unit=MILLISECOND, *, codec="libx264", rate=25, options=None, beep_at=None, audio=(0, 0)
):
    """Numbered frames at the given timestamps; with `beep_at`, also AAC or PCM audio over the seconds in `audio`."""
    with av.open(f"file:{path}", "w") as output:
        video = output.add_stream(codec, rate, width=64, height=48, time_base=unit, options=options or {})
        video.codec_context.thread_count = 1
        if beep_at is not None:
            audio_codec, audio_options = ("pcm_s16le", {}) if path.suffix == ".nut" else ("aac", AAC_OPTIONS)
            track = output.add_stream(audio_codec, 16000, layout="mono", options=audio_options)
            times = np.arange(round(audio[0] * 16000), round(audio[1] * 16000)) / 16000
            wave = np.sin(times * 2 * np.pi * 1000) * ((times >= beep_at) & (times < beep_at + 0.1)) * 20000
            samples = av.AudioFrame.from_ndarray(wave.astype(np.int16)[None], "s16", "mono")
            samples.sample_rate, samples.time_base, samples.pts = 16000, Fraction(1, 16000), round(audio[0] * 16000)
        packets = []
        for number, timestamp in enumerate(timestamps):
            frame = numbered_frame(number % 256)
            frame.pts, frame.time_base = timestamp, unit
            packets += video.encode(frame)
        packets += video.encode(None)
        if beep_at is not None:
            packets += track.encode(samples) + track.encode(None)
        output.mux(sorted(packets, key=lambda packet: packet.dts * packet.time_base))
    return path


def read(source, *, side_streams=False, threads=1, **options):
    """The source, closed, and all its pictures."""
    with (
        warnings.catch_warnings(action="ignore", category=MbclassWarning),
        open_source(source, InputOptions(**options), threads=threads, side_streams=side_streams) as opened,
    ):
        return opened, list(opened)


def times_of(source, pictures):
    return [float(picture.pts * source.info.time_base) for picture in pictures]


def decoded(path):
    """The time and luma of every frame, as plain PyAV sees them."""
    with open_input(f"file:{path}") as container:
        return [(frame.time, frame.to_ndarray()[: frame.height]) for frame in container.decode(video=0)]


def beep_times(path, track=0):
    """When each beep starts, on the file's own clock."""
    loud = []
    with av.open(f"file:{path}") as container:
        for frame in container.decode(audio=track):
            samples = frame.to_ndarray()[0]
            level = np.abs(samples / (32768 if samples.dtype == np.int16 else 1))
            loud += list(frame.time + np.flatnonzero(level > 0.2) / frame.sample_rate)
    return [time for time, before in zip(loud, [-1, *loud], strict=False) if time - before > 0.2]


def transcode(source, target, *, scratch=None, **options):
    """Source to muxer through PyAV's libx264, with B-frames, so that both are tested apart from our encoder."""
    with (
        warnings.catch_warnings(action="ignore", category=MbclassWarning),
        open_source(source, InputOptions(**options), threads=1, side_streams=True) as opened,
    ):
        info = opened.info
        codec = av.CodecContext.create("libx264", "w")
        codec.width, codec.height = info.width + info.width % 2, info.height + info.height % 2
        codec.pix_fmt, codec.time_base, codec.framerate, codec.thread_count = "yuv420p", info.time_base, info.rate, 1
        codec.flags |= av.codec.context.Flags.global_header
        codec.options = {"preset": "superfast", "x264-params": "repeat-headers=1:b-adapt=0:bframes=3:scenecut=0"}
        codec.open()
        shown = replace(info, width=codec.width, height=codec.height)
        muxer = Muxer(
            Destination(scratch or target, target), info, [CodedStream(shown, codec.extradata)], opened.notices
        )
        with closing(muxer):
            scheduler = Scheduler(opened)
            scheduler.start([muxer])
            for picture in opened:
                luma = np.pad(picture.y, ((0, info.height % 2), (0, info.width % 2)), "edge")
                planes = np.concatenate([luma.ravel(), picture.u.ravel(), picture.v.ravel()])
                frame = av.VideoFrame.from_ndarray(planes.reshape(-1, codec.width), format="yuv420p")
                frame.pts = picture.pts
                for packet in codec.encode(frame):
                    scheduler.write(0, bytes(packet), packet.pts, packet.dts, packet.is_keyframe)
            for packet in codec.encode(None):
                scheduler.write(0, bytes(packet), packet.pts, packet.dts, packet.is_keyframe)
            scheduler.finish()
    return opened
