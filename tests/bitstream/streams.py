"""Streams from our own encoder, whose hook knows what the reader has to work out."""

import numpy as np

import mbclass
from clips import busy_clip, run_encoder, write_y4m

WITH_RESIDUAL = mbclass.Analysis(detect=(), residual=True)


def write_stream(path, pictures, **settings):
    """The encoder's frames in display order."""
    frames, _ = run_encoder(pictures, analysis=WITH_RESIDUAL, **settings)
    path.write_bytes(b"".join(frame.data for frame in sorted(frames, key=lambda frame: frame.coding_index)))
    return frames


def write_file(path, x264, pictures=None):
    """In the container that the suffix names."""
    source = write_y4m(path.with_suffix(".y4m"), pictures or busy_clip())
    mbclass.encode(source, path, x264=x264, analysis=False, threads=1)
    return path


def turn(path, degrees):
    """Has an MP4 file displayed so far clockwise."""
    data, angle = bytearray(path.read_bytes()), np.radians(degrees)
    matrix = np.array([np.cos(angle), np.sin(angle), 0, -np.sin(angle), np.cos(angle)]) * 65536
    at = data.index(b"tkhd") + 44
    data[at : at + 20] = matrix.round().astype(">i4").tobytes()
    path.write_bytes(data)
    return path


def read_stream(path, **options):
    frames = []
    return frames, mbclass.analyze(path, from_bitstream=True, on_frame=frames.append, **options)


def stacked(frames):
    return np.stack([frame.macroblocks for frame in frames])


def dimmed(picture, gain):
    result, rows = picture.copy(), len(picture) * 2 // 3
    result[:rows] = 16 + (picture[:rows] - 16.0) * gain
    return result
