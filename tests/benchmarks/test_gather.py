"""The command that gathers the benchmarks' clips, against a local repository."""

import csv
import hashlib
import subprocess

import pytest
from click.testing import CliRunner

from benchmarks import gather
from clips import busy_clip, decode, run_encoder


@pytest.fixture
def gathered(tmp_path):
    stream = run_encoder(busy_clip(), preset="ultrafast")[1]
    files = {"videos/a [1].264": stream, "init": stream[:99], "part09": stream[99:999], "part10": stream[999:]}
    repository = tmp_path / "host" / "someone" / "films"
    (repository / "videos").mkdir(parents=True)
    for name, data in files.items():
        (repository / name).write_bytes(data)

    def git(*arguments):
        identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        return subprocess.run(["git", *identity, *arguments], cwd=repository, check=True, capture_output=True).stdout

    git("init"), git("add", "."), git("commit", "-m", "clips")
    commit = git("rev-parse", "HEAD").decode().strip()
    git("rm", "-r", "videos"), git("commit", "-m", "gone since")
    usual = {"size": "96x72", "frames": 24, "github_repo": "someone/films", "commit": commit, "copy": "exact"}
    usual |= {"path": "videos/a [1].264", "sha256": hashlib.sha256(stream).hexdigest()}
    rows = {
        "good/whole.264": {},
        "good/small.mp4": {"copy": "smaller", "path": "init|part{09..10}", "sha256": "0"},
        "bad/changed.264": {"sha256": "0"},
        "bad/short.mp4": {"copy": "smaller", "frames": 99, "sha256": "0"},
        "bad/absent.264": {"path": "nothing"},
        "bad/lost.264": {"github_repo": "someone/else"},
    }
    (tmp_path / "list" / "truth" / "good").mkdir(parents=True)
    (tmp_path / "list" / "truth" / "good" / "whole.json").write_text("{}")
    with (tmp_path / "list" / "sources.tsv").open("w") as file:
        writer = csv.DictWriter(file, ["file", *usual], delimiter="\t")
        writer.writeheader()
        writer.writerows({"file": name, **usual, **changes} for name, changes in rows.items())

    def run(*names):
        options = ["--host", (tmp_path / "host").as_uri(), "--clips", str(tmp_path / "list")]
        return CliRunner().invoke(gather.main, [str(tmp_path / "out"), *names, *options])

    return run, tmp_path / "out", stream


def test_clips_come_with_their_truth(gathered):
    run, folder, stream = gathered
    assert run("good").exit_code == 0
    assert (folder / "good" / "whole.264").read_bytes() == stream
    assert [(frame.width, frame.height) for frame in decode(folder / "good" / "small.mp4")] == [(96, 72)] * 24
    assert sorted(path.name for path in (folder / "good").iterdir()) == ["small.mp4", "whole.264", "whole.json"]


def test_each_failure_is_named_and_costs_only_its_clip(gathered):
    run, folder, _ = gathered
    result = run()
    assert result.exit_code == 1
    for message in ("changed.264: its checksum", "has 24 frames of 96x72, not 99", "absent.264: git", "lost.264: git"):
        assert message in result.stderr
    assert (folder / "good" / "whole.264").exists() and not (folder / "bad").exists()
    assert run("other").exit_code == 2


def test_a_file_that_is_there_is_not_replaced(gathered):
    run, folder, _ = gathered
    (folder / "good").mkdir(parents=True)
    (folder / "good" / "whole.264").write_text("mine")
    assert "whole.264: its checksum is wrong" in run("good").stderr
    assert (folder / "good" / "whole.264").read_text() == "mine"


def test_the_list_describes_the_clips_that_were_measured(footage):
    with (gather.CLIPS / "sources.tsv").open(newline="") as table:
        for row in csv.DictReader(table, delimiter="\t"):
            assert gather.fault(footage / row["file"], row) is None, row["file"]
