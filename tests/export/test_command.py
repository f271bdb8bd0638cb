import pytest
from click.testing import CliRunner

from label_samples import MINIMAL, make_labels
from mbclass import export
from mbclass.cli.export import command
from mbclass.errors import InputError, MbclassWarning, UsageError


@pytest.fixture
def invoke(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "minimal.json").write_text(MINIMAL)
    return lambda arguments: CliRunner().invoke(command, arguments, catch_exceptions=False)


@pytest.mark.parametrize("name", export.FORMATS)
def test_the_minimal_file_exports_to_a_file_or_standard_output(invoke, tmp_path, name):
    assert invoke(f"minimal.json --format {name} -o out").stdout == "Wrote out\n"
    assert invoke(f"minimal.json --format {name} -o -").stdout == (tmp_path / "out").read_text() != ""


@pytest.mark.parametrize("target", ["labels.json", "clip.mp4"])
def test_an_export_replaces_neither_the_labels_nor_their_video(invoke, tmp_path, target):
    make_labels().save("labels.json")
    (tmp_path / "clip.mp4").write_text("film")
    before = (tmp_path / target).read_bytes()
    with pytest.raises(UsageError, match="also the input"):
        invoke(f"labels.json --format csv -o ./{target}")
    assert (tmp_path / target).read_bytes() == before


def test_timecode_carries_into_hours():
    labels = make_labels(2, [], settings={"input": {"start": 3661}})
    assert " 01:01:01:00 01:01:01:02 00:00:00:00 00:00:00:02\n" in export.render(labels, "edl")


def test_an_unknown_format_and_empty_labels_are_refused():
    with pytest.raises(UsageError, match="choose from csv, edl"):
        export.render(make_labels(), "scenes")
    with pytest.raises(InputError, match="no frames"):
        export.render(make_labels(0, []), "csv")


def test_labels_of_an_excerpt_say_where_they_count_from():
    with pytest.warns(MbclassWarning, match="start 2.5 s into"):
        export.render(make_labels(settings={"input": {"start": 2.5}}), "qpfile")
