from pathlib import Path

import pytest

FOOTAGE = Path(__file__).resolve().parents[2] / "shared" / "footage"


@pytest.fixture(scope="session")
def footage():
    """The folder of real clips, which is not part of the repository."""
    if not FOOTAGE.is_dir():
        pytest.skip("the real clips in ../shared/footage are absent")
    return FOOTAGE
