"""Sequences of images, bytes and file objects."""

import gzip
import io
import os
import subprocess

import numpy as np
import pytest

import mbclass
from clips import busy_clip, decode, decode_pictures, write_y4m
from mbclass import InputError, InputOptions, MbclassWarning, UsageError
from mbclass.media.source import open_source

AT_24 = InputOptions(fps=24)


def image(path, level, size="32x24"):
    colour = f"color=0x{level:02x}{level:02x}{level:02x}:s={size},format=rgb24"
    subprocess.run(["ffmpeg", "-v", "error", "-y", "-f", "lavfi", "-i", colour, "-frames:v", "1", "-f", "image2",
                    "-update", "1", path], check=True)  # fmt: skip
    return path.read_bytes()


@pytest.fixture(scope="module")
def greys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("greys")
    return [image(folder / "grey.png", level) for level in (0, 60, 120, 180)]


def write(folder, names, contents):
    for name, content in zip(names.split(), contents, strict=False):
        (folder / name).write_bytes(content)


def shown(source, options=AT_24):
    """Each picture's place in time, and which of the greys it is."""
    with open_source(source, options) as pictures:
        return [(picture.pts, round((picture.y.mean() - 16) / 51.5)) for picture in pictures]


def test_a_folder_is_read_in_natural_order(tmp_path, greys):
    write(tmp_path, "f8.png F9.PNG f10.png f11.png .hidden.png notes.txt", [*greys, *greys])
    assert shown(tmp_path) == [(0, 0), (1, 1), (2, 2), (3, 3)]
    assert shown(tmp_path, InputOptions(fps=1, start=1, end=3)) == [(0, 1), (1, 2)]


@pytest.mark.parametrize(
    ("pattern", "names"),
    [
        ("a%02d.png", "a98.png a99.png a100.png b01.png a7.png a097.png"),
        ("%d.png", "9.png 10.png 11.png x12.png"),
        ("[5%%]%03d.png", "[5%]000.png [5%]001.png [5%]002.png 5003.png"),
    ],
)
def test_a_pattern_takes_the_images_that_fit_it(tmp_path, greys, pattern, names):
    write(tmp_path, names, greys * 2)
    assert shown(tmp_path / pattern) == [(0, 0), (1, 1), (2, 2)]


def test_a_pattern_that_nothing_fits_is_an_error(tmp_path):
    with pytest.raises(InputError, match="nor do any images fit it"):
        shown(tmp_path / "%04d.png")


def test_a_gap_and_a_missing_rate_warn(tmp_path, greys):
    write(tmp_path, "v2_1.png v2_2.png v2_5.png", greys)
    with pytest.warns(MbclassWarning) as caught:
        labels = mbclass.analyze(tmp_path)
    assert (labels.times, len(caught)) == ([0, 0.04, 0.08], 2)
    assert "25 a second" in labels.warnings[0] and "between 'v2_2.png' and 'v2_5.png'" in labels.warnings[1]


@pytest.mark.parametrize("damage", [b"", b"not an image", "cut"])
@pytest.mark.parametrize("place", [0, 1])
def test_an_unreadable_image_warns_and_keeps_its_time(tmp_path, greys, damage, place):
    write(tmp_path, "0.png 1.png 2.png", greys)
    (tmp_path / f"{place}.png").write_bytes(greys[0][:45] if damage == "cut" else damage)
    with pytest.warns(MbclassWarning, match=f"1 image could not be read whole, the first being '{place}.png'"):
        assert shown(tmp_path) == ([(0, 0), (2, 2)] if place else [(0, 1), (1, 2)])


def test_no_readable_image_is_an_error(tmp_path):
    write(tmp_path, "0.png 1.png", [b"a", b"b"])
    with pytest.raises(InputError, match="none of its images"):
        shown(tmp_path)


def test_images_of_other_formats_and_sizes_become_like_the_first(tmp_path, greys):
    write(tmp_path, "1.png", greys)
    image(tmp_path / "2.jpg", 60, "64x48")
    image(tmp_path / "3.bmp", 120)
    with pytest.warns(MbclassWarning, match="changes from 32x24 to 64x48"):
        assert shown(tmp_path) == [(0, 0), (1, 1), (2, 2)]


def test_images_encode_at_their_rate_and_are_never_replaced(tmp_path, greys):
    write(tmp_path, "1.png 2.png 3.png", greys)
    with pytest.warns(MbclassWarning, match="RGB"):
        mbclass.encode(tmp_path / "%d.png", tmp_path / "out.mp4", input_options=AT_24)
    assert [frame.time for frame in decode(tmp_path / "out.mp4")] == pytest.approx([0, 1 / 24, 2 / 24])
    with pytest.raises(UsageError, match="also the input"):
        mbclass.analyze(tmp_path, labels=tmp_path / "2.png", input_options=AT_24)


@pytest.fixture(scope="module")
def film(tmp_path_factory):
    """With audio, and with its index last, so that reading it takes seeks."""
    folder = tmp_path_factory.mktemp("film")
    source = write_y4m(folder / "in.y4m", busy_clip())
    arguments = ["-i", source, "-f", "lavfi", "-i", "sine=d=0.8", "-preset", "ultrafast", folder / "in.mp4"]
    subprocess.run(["ffmpeg", "-v", "error", *arguments], check=True)
    return folder / "in.mp4"


def after_a_preamble(data):
    file = io.BytesIO(b"preamble" + data)
    file.seek(8)
    return file


@pytest.mark.parametrize(
    "wrap",
    [
        bytes,
        bytearray,
        memoryview,
        io.BytesIO,
        after_a_preamble,
        lambda data: gzip.GzipFile(fileobj=io.BytesIO(gzip.compress(data))),
    ],
)
def test_data_gives_what_its_file_gives(film, tmp_path, wrap):
    given = wrap(film.read_bytes())
    expected, found = (
        mbclass.encode(source, tmp_path / name, preset="ultrafast", threads=1)
        for source, name in ((film, "path.mp4"), (given, "data.mp4"))
    )
    assert (tmp_path / "data.mp4").read_bytes() == (tmp_path / "path.mp4").read_bytes()
    assert found.transitions == expected.transitions != [] and found.video.path is None
    assert not getattr(given, "closed", False)


def test_bytes_are_still_a_path_where_they_look_like_one(film):
    assert mbclass.analyze(os.fsencode(film), from_bitstream=True).video.path == str(film)
    assert mbclass.analyze(film.read_bytes(), from_bitstream=True).video.frames == 24
    with pytest.raises(InputError, match="No such file"):
        mbclass.analyze(b"missing.mp4")


class Download:
    """Has nothing but `read`, and gives little at a time."""

    def __init__(self, data, fails_at=None):
        self.file, self.fails_at = io.BytesIO(data), fails_at

    def read(self, size):
        if self.fails_at is not None and self.file.tell() >= self.fails_at:
            raise ConnectionResetError("the line went down")
        return self.file.read(min(size, 5000))


def test_an_object_that_cannot_seek_is_a_pipe(film, tmp_path):
    mbclass.encode(Download(film.with_suffix(".y4m").read_bytes()), tmp_path / "out.264", qp=0, preset="ultrafast")
    assert np.array_equal(decode_pictures(tmp_path / "out.264"), busy_clip())


@pytest.mark.parametrize("fails_at", [0, 400_000])
def test_a_failing_object_fails_the_job(film, tmp_path, fails_at):
    with pytest.raises(InputError, match="the line went down"):
        mbclass.encode(Download(film.with_suffix(".y4m").read_bytes(), fails_at), tmp_path / "out.mp4")
    assert not list(tmp_path.iterdir())


def test_wrong_objects_name_the_cause(film):
    with film.open("rb") as file, pytest.raises(UsageError, match="also the input"):
        mbclass.encode(file, film)
    with pytest.raises(InputError, match="closed file"):
        mbclass.analyze(file)
    with pytest.raises(UsageError, match="mode 'rb'"):
        mbclass.analyze(io.StringIO("text"))
    with pytest.raises(InputError, match="is empty"):
        mbclass.analyze(io.BytesIO())
    with pytest.raises(InputError, match="not a video file"):
        mbclass.analyze(bytes(range(256)))
