"""Streams from our own encoder, whose hook knows what the reader has to work out."""

import numpy as np

import mbclass
from clips import run_encoder

WITH_RESIDUAL = mbclass.Analysis(detect=(), residual=True)


def write_stream(path, pictures, **settings):
    """The encoder's frames in display order."""
    frames, _ = run_encoder(pictures, analysis=WITH_RESIDUAL, **settings)
    path.write_bytes(b"".join(frame.data for frame in sorted(frames, key=lambda frame: frame.coding_index)))
    return frames


def read_stream(path, **options):
    frames = []
    return frames, mbclass.analyze(path, from_bitstream=True, on_frame=frames.append, **options)


def stacked(frames):
    return np.stack([frame.macroblocks for frame in frames])


def dimmed(picture, gain):
    result, rows = picture.copy(), len(picture) * 2 // 3
    result[:rows] = 16 + (picture[:rows] - 16.0) * gain
    return result
