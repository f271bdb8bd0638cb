"""Pictures travel in batches, which must neither lose nor delay any."""

import os
import threading

import pytest

from mbclass.api import running
from mbclass.media.source import open_source
from mbclass.threads import batches
from media.clips import number_of, write_clip


def test_an_error_follows_the_items_before_it():
    def failing():
        yield from range(6)
        raise KeyError

    received = []
    with pytest.raises(KeyError):
        for batch in batches(failing(), 4):
            received.append(batch)
    assert received == [[0, 1, 2, 3], [4, 5]]


@pytest.mark.parametrize("cores", [1, 2])
@pytest.mark.parametrize("count", [1, 8, 45])
def test_every_picture_arrives_in_order(tmp_path, monkeypatch, cores, count):
    monkeypatch.setattr(running, "usable_cores", lambda: cores)
    path = write_clip(tmp_path / "in.mp4", range(0, 40 * count, 40))
    with open_source(path) as source, running.prefetched(source, source) as pictures:
        assert [number_of(picture.y) for picture in pictures] == list(range(count))


def test_a_picture_from_a_pipe_does_not_wait_for_the_next():
    reading, writing = os.pipe()
    frame = b"FRAME\n" + bytes(16 * 16 * 3 // 2)
    os.write(writing, b"YUV4MPEG2 W16 H16 F25:1 Ip C420\n" + frame * 7)
    giving_up = threading.Timer(60, os.close, [writing])
    giving_up.start()
    with (
        open(reading, "rb", buffering=0) as pipe,
        open_source(pipe, threads=1) as source,
        running.prefetched(source, source) as pictures,
    ):
        assert [next(pictures).pts for _ in range(7)] == list(range(7))
        assert giving_up.is_alive()
        giving_up.cancel()
        os.close(writing)
