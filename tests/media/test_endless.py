import io
import tracemalloc

import pytest

from mbclass.media.source import open_source
from mbclass.media.source.side_streams import SideStreams
from media.clips import ffmpeg, number_of, read, write_clip


class Unseekable:
    def __init__(self, data):
        self._file = io.BytesIO(data)

    def read(self, size):
        return self._file.read(min(size, 1 << 16))


@pytest.mark.parametrize("muxer", ["mpegts", "flv"])
def test_a_long_stream_takes_no_more_memory_as_it_goes_on(tmp_path, muxer):
    clip = write_clip(tmp_path / "a.mkv", range(0, 4000, 40), options={"qp": "0", "g": "1"}, beep_at=1, audio=(0, 4))
    stream = Unseekable(data := ffmpeg("-stream_loop", 19, "-i", clip, "-c", "copy", "-f", muxer, "-"))
    assert len(data) > 5 << 20
    used = []
    with open_source(stream, threads=1, side_streams=True) as source:
        others = SideStreams(source.feed, source.offset, False)
        others.contents()
        tracemalloc.start()
        try:
            for number, picture in enumerate(source):
                if number % 200 == 0:
                    list(others.packets(float(picture.pts * source.info.time_base)))
                    used.append(tracemalloc.get_traced_memory()[0])
        finally:
            tracemalloc.stop()
    assert used[-1] - used[5] < 300_000  # the bytes between them are several times that


def test_what_is_kept_is_enough_to_follow_a_late_stream(tmp_path):
    clip = write_clip(tmp_path / "a.mkv", range(0, 4000, 40), options={"qp": "0", "g": "1"})
    first = ffmpeg("-stream_loop", 11, "-i", clip, "-c", "copy", "-f", "mpegts", "-")
    second = ffmpeg("-i", clip, "-c", "copy", "-streamid", "0:300", "-f", "mpegts", "-")
    source, pictures = read(Unseekable(first + second))
    assert source.feed.file.earliest > 0
    assert [number_of(picture.y) for picture in pictures] == list(range(100)) * 13
