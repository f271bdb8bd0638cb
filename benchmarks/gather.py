"""Gather the benchmarks' clips and their truth into a folder: python -m benchmarks.gather FOLDER [NAME...]

Each NAME is the start of a clip's name in benchmarks/clips/sources.tsv, such as `classic` or `edited/bikes`.
It needs git and ffmpeg. The clips belong to others: see benchmarks/clips/README.md.
"""

import csv
import hashlib
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

import av
import click

CLIPS = Path(__file__).with_name("clips")

Row = dict[str, str]


class NotGathered(Exception):
    pass


def paths_of(row: Row) -> Iterator[str]:
    """The files that make the clip when joined: `|` separates them, and `{01..12}` counts."""
    for path in row["path"].split("|"):
        if counted := re.search(r"\{(\d+)\.\.(\d+)\}", path):
            numbers = range(int(counted[1]), int(counted[2]) + 1)
            yield from (path.replace(counted[0], str(number).zfill(len(counted[1]))) for number in numbers)
        else:
            yield path


def run(*command: str | Path, folder: Path, given: str = "") -> None:
    environment = os.environ | {"GIT_TERMINAL_PROMPT": "0", "GIT_LITERAL_PATHSPECS": "1"}
    try:
        done = subprocess.run(command, cwd=folder, env=environment, input=given, capture_output=True, text=True)
    except FileNotFoundError:
        raise NotGathered(f"{command[0]} is not installed") from None
    if done.returncode:
        raise NotGathered(f"{command[0]}: {(done.stderr.strip().splitlines() or ['failed'])[0]}")


def fetch(url: str, commit: str, checkout: Path) -> None:
    """The commit without its files, which come as they are asked for."""
    run("git", "init", "--quiet", folder=checkout)
    run("git", "remote", "add", "--", "origin", url, folder=checkout)
    run("git", "fetch", "--quiet", "--depth=1", "--filter=blob:none", "origin", commit, folder=checkout)


def make(row: Row, checkout: Path, target: Path) -> None:
    paths = list(paths_of(row))
    run("git", "checkout", row["commit"], "--pathspec-from-file=-", folder=checkout, given="\n".join(paths))
    made = checkout / ".git" / "joined"
    with made.open("wb") as joined:
        joined.writelines((checkout / path).read_bytes() for path in paths)
    if row["copy"] != "exact":
        made = shrunk(made, row)
    if problem := fault(made, row):
        raise NotGathered(problem)
    target.parent.mkdir(parents=True, exist_ok=True)
    Path(shutil.copyfile(made, target.with_name(f".{target.name}"))).replace(target)


def shrunk(source: Path, row: Row) -> Path:
    result = source.with_name("smaller.mp4")
    frames = ("-frames:v", row["frames"], "-fps_mode", "passthrough", "-s", row["size"], "-pix_fmt", "yuv420p")
    run("ffmpeg", "-v", "error", "-y", "-i", source, "-an", *frames, "-crf", "23", result, folder=source.parent)
    return result


def fault(path: Path, row: Row) -> str | None:
    """A smaller copy differs with the encoder that made it, so only its size and length are checked."""
    if hashlib.sha256(path.read_bytes()).hexdigest() == row["sha256"]:
        return None
    if row["copy"] == "exact":
        return "its checksum is wrong"
    try:
        with av.open(str(path)) as container:
            video = container.streams.video[0]
            found = f"{video.frames} frames of {video.codec_context.width}x{video.codec_context.height}"
    except (av.FFmpegError, IndexError):
        return "it is not a video"
    wanted = f"{row['frames']} frames of {row['size']}"
    return None if found == wanted else f"it has {found}, not {wanted}"


def gather(rows: list[Row], folder: Path, host: str) -> Iterator[tuple[str, str | None]]:
    """Each clip, and what went wrong with it. A file that is there already is checked and left as it is."""
    missing = [row for row in rows if not (folder / row["file"]).exists()]
    yield from ((row["file"], fault(folder / row["file"], row)) for row in rows if row not in missing)
    missing.sort(key=lambda row: (row["github_repo"], row["commit"]))
    for (repository, commit), group in groupby(missing, lambda row: (row["github_repo"], row["commit"])):
        with tempfile.TemporaryDirectory() as checkout:
            try:
                fetch(f"{host.rstrip('/')}/{repository}", commit, Path(checkout))
            except NotGathered as error:
                yield from ((row["file"], str(error)) for row in group)
                continue
            for row in group:
                try:
                    make(row, Path(checkout), folder / row["file"])
                    yield row["file"], None
                except NotGathered as error:
                    yield row["file"], str(error)


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(file_okay=False, resolve_path=True, path_type=Path))
@click.argument("names", nargs=-1)
@click.option("--host", default="https://github.com", show_default=True, help="The git URL above the repositories.")
@click.option("--clips", type=click.Path(exists=True, path_type=Path), default=CLIPS, help="Another list and truth.")
def main(folder: Path, names: tuple[str, ...], host: str, clips: Path) -> None:
    with (clips / "sources.tsv").open(newline="", encoding="utf-8") as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    if unknown := [name for name in names if not any(row["file"].startswith(name) for row in rows)]:
        raise click.UsageError(f"no clip's name starts with {unknown[0]!r}")
    beside = {path.relative_to(clips / "truth"): path for path in (clips / "truth").rglob("*.json")}
    for name, path in (beside | {Path("sources.tsv"): clips / "sources.tsv"}).items():
        if not (folder / name).exists():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, folder / name)
    failed = 0
    for name, problem in gather([row for row in rows if row["file"].startswith(names or "")], folder, host):
        click.echo(f"{name}: {problem or 'ok'}", err=bool(problem))
        failed += bool(problem)
    if failed:
        raise click.ClickException(f"{failed} of the clips could not be gathered")
    click.echo(f"Set MBCLASS_FOOTAGE to {folder} for the benchmarks.")


if __name__ == "__main__":
    main()
