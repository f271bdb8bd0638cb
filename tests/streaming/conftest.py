import pytest

from streaming.helpers import film


@pytest.fixture(scope="session")
def source(tmp_path_factory):
    """75 frames at 25 a second, with audio."""
    return film(tmp_path_factory.mktemp("streaming") / "in.mp4")
