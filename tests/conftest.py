import pytest

from benchmarks.footage import FOOTAGE
from skips import NO_FOOTAGE

pytest_plugins = ["programs.guard", "peers", "skips", "pytester"]


@pytest.fixture(scope="session")
def footage():
    """The folder of real clips, which is not part of the repository."""
    if not FOOTAGE.is_dir():
        pytest.skip(NO_FOOTAGE)
    return FOOTAGE
