"""Small generated clips, and short ways to encode and decode them."""

import io
from functools import cache

import av
import numpy as np

import mbclass
from mbclass._core.encoder import cpu_features
from mbclass.demo.scenery import draw_ball, sample, town
from mbclass.model.frame import FrameRecords

RECORDS_ONLY = mbclass.Analysis(detect=())
# With AVX-512, stock x264 reads memory that it has not set, so comparisons with it stop at AVX2.
STOCK_ASM = "AVX2" if "AVX2" in cpu_features() else "auto"


@cache
def scene(seed):
    tint = np.random.default_rng(seed).uniform(-30, 30, 3)
    return town(seed, 640, 320, sky=np.add((170, 128, 128), tint), walls=np.subtract((110, 128, 128), tint))


def view(seed, x, y, width=192, height=144, ball=None):
    """An I420 array of a scene, seen from (x, y)."""
    image = sample(scene(seed), x + np.arange(width), y + np.arange(height))
    if ball is not None:
        draw_ball(image, *ball, 22)
    luma, u, v = np.clip(image + 0.5, 16, 235).astype(np.uint8)
    return np.concatenate([luma.ravel(), u[::2, ::2].ravel(), v[::2, ::2].ravel()]).reshape(-1, width)


@cache
def busy_clip(count=24, cut=15):
    """A pan of changing speed, a ball, noise and a cut: enough to bring out every kind of macroblock."""
    random = np.random.default_rng(0)
    frames = []
    for t in range(count):
        frame = view(1 + (t >= cut), 20 + 2.3 * t + 6 * np.sin(t / 2), 90 + 1.4 * t, ball=(170 - 7 * t, 30 + 4 * t))
        frame[:40] += random.integers(0, 12, frame[:40].shape, np.uint8)
        frames.append(frame)
    return frames


def luma(frame):
    return frame[: frame.shape[0] * 2 // 3]


def run_encoder(pictures, *, analysis=RECORDS_ONLY, threads=1, **settings):
    """The frames in display order, and the stream."""
    height, width = luma(pictures[0]).shape
    with mbclass.Encoder(width, height, analysis=analysis, threads=threads, **settings) as encoder:
        frames = [frame for picture in pictures for frame in encoder.push(picture)] + encoder.flush()
    return sorted(frames, key=lambda frame: frame.index), b"".join(frame.data for frame in frames)


def decode(stream, export=None):
    """FFmpeg's frames of a stream or a file, with the side data named by `export`."""
    raw = isinstance(stream, bytes)
    with av.open(io.BytesIO(stream) if raw else str(stream), format="h264" if raw else None) as container:
        if export:
            container.streams.video[0].codec_context.options = {"export_side_data": export}
        return list(container.decode(video=0))


def decode_pictures(stream):
    return np.stack([frame.to_ndarray(format="yuv420p") for frame in decode(stream)])


def write_y4m(path, pictures, rate="30:1"):
    height, width = luma(pictures[0]).shape
    header = f"YUV4MPEG2 W{width} H{height} F{rate} Ip C420mpeg2\n".encode()
    path.write_bytes(header + b"".join(b"FRAME\n" + picture.tobytes() for picture in pictures))
    return path


def records_of(index, classes, intra=0, refreshed=0):
    """A made-up predicted frame with these class counts. Intra, refreshed and Class 1 macroblocks come first."""
    records = np.zeros(sum(classes), mbclass.MACROBLOCK_DTYPE)
    records["mb_class"] = np.repeat((1, 2, 3), classes)
    records["intra"][:intra] = records["intra_refresh"][:refreshed] = True
    records["type"], records["ref_distance"] = np.where(records["intra"], 0, 4), ~records["intra"]
    return FrameRecords(index=index, time=index / 30, macroblocks=records.reshape(10, -1), class_counts=tuple(classes))


def decoded_qps(frame, shape):
    """FFmpeg's QP of each macroblock, for a frame decoded with `export="venc_params"`."""
    params = frame.side_data["VIDEO_ENC_PARAMS"]
    qps = [params.qp + params.block_params(index).delta_qp for index in range(shape[0] * shape[1])]
    return np.reshape(qps, shape)
