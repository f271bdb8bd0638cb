"""Labels of a filtered video against those of the same video as it is."""

import pytest

import mbclass
from mbclass import export
from media.clips import pattern

IN_SOURCE = ("edl", "fcpxml", "xmeml", "csv", "chapters")


@pytest.fixture(scope="module")
def film(tmp_path_factory):
    path = tmp_path_factory.mktemp("filtered") / "film.mov"
    return pattern(path, "-timecode", "10:00:00:28", "-preset", "ultrafast", rate=30, frames=90)


def labelled(film, **options):
    """With a cut two seconds into the source, and saved once."""
    options = mbclass.InputOptions(**options)
    labels = mbclass.analyze(film, analysis=mbclass.Analysis(detect=["motion"]), input_options=options)
    cut = round((2 - (labels.video.start or 0)) * labels.video.fps)
    labels.transitions = [mbclass.Transition(kind="cut", start=cut, end=cut)]
    labels.save(film.with_suffix(".json"))
    return mbclass.Labels.load(film.with_suffix(".json"))


@pytest.mark.parametrize(
    ("chain", "same"),
    [
        ("scale=32:48", {}),
        ("fps=12", {}),
        ("separatefields", {}),
        ("trim=1:2.5,setpts=PTS-STARTPTS,fps=24", {"start": 1, "end": 2.5}),
    ],
)
def test_exports_that_point_at_the_source_are_as_without_filters(film, chain, same):
    filtered, plain = labelled(film, filters=chain), labelled(film, **same)
    for name in IN_SOURCE:
        assert export.render(filtered, name) == export.render(plain, name), name


def test_exports_that_count_filtered_frames_say_so(film):
    assert export.render(labelled(film, filters="hflip"), "qpfile") == "0 I -1\n60 I -1\n"
    with pytest.warns(mbclass.MbclassWarning, match="counts the filtered frames"):
        assert export.render(labelled(film, filters="fps=12"), "qpfile") == "0 I -1\n24 I -1\n"


def test_slow_motion_has_no_place_in_the_source(film):
    labels = labelled(film, filters="setpts=2*PTS")
    for name in IN_SOURCE:
        with pytest.raises(mbclass.InputError, match="cannot point into the source"):
            export.render(labels, name)
