import numpy as np
import pytest


def _landscape(seed, size=(400, 640), roughness=1.2):
    """Noise whose spectrum falls off like a photograph's."""
    frequency = np.hypot(np.fft.fftfreq(size[0])[:, None], np.fft.rfftfreq(size[1])) + 0.01
    spectrum = np.fft.rfft2(np.random.default_rng(seed).normal(size=size)) / frequency**roughness
    picture = np.fft.irfft2(spectrum * np.exp(-((frequency / 0.3) ** 2)), size)
    return np.clip(125 + 40 * (picture - picture.mean()) / picture.std(), 20, 235).astype(np.uint8)


@pytest.fixture(scope="session")
def landscape():
    return _landscape
