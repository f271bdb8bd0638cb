"""The routes to x264's source. They use the tarball that the build cached, and no network."""

import os
import shutil
import subprocess
import tarfile
from pathlib import Path

import pytest

from programs.finding import CACHE, CMAKE

SCRIPT = Path(__file__).parents[2] / "third_party" / "x264" / "obtain.cmake"
TARBALLS = sorted(CACHE.glob("x264_*.orig.tar.gz"))

pytestmark = pytest.mark.skipif(not (CMAKE and TARBALLS), reason="needs cmake and an x264 tarball in the cache")


def obtain(folder, **settings):
    settings = {"CACHE": folder / "a cache", "X264_ROUTES": "cache", **settings}
    flags = [f"-DMBCLASS_{name}={value}" for name, value in settings.items()]
    environment = {name: value for name, value in os.environ.items() if not name.startswith("MBCLASS_")}
    shutil.rmtree(folder / "out", ignore_errors=True)
    command = [CMAKE, f"-DOUTPUT={folder / 'out'}", *flags, "-P", SCRIPT]
    result = subprocess.run(command, capture_output=True, text=True, env=environment)
    patched = result.returncode == 0 and "hook_mb_end" in (folder / "out" / "encoder" / "encoder.c").read_text()
    return patched, " ".join((result.stdout + result.stderr).split())


@pytest.fixture
def unpacked(tmp_path):
    with tarfile.open(TARBALLS[0]) as archive:
        archive.extractall(tmp_path / "upstream", filter="data")
    return next((tmp_path / "upstream").iterdir())


@pytest.mark.parametrize("tarball", TARBALLS, ids=lambda path: path.name)
def test_a_users_tarball_comes_first(tarball, tmp_path):
    patched, log = obtain(tmp_path, X264_SOURCE=tarball)
    assert patched and "(user)" in log


def test_a_users_folder_is_left_untouched(unpacked, tmp_path):
    assert obtain(tmp_path, X264_SOURCE=unpacked)[0]
    assert not (unpacked / "x264_hook.h").exists()


def test_a_wrong_checksum_is_refused(tmp_path):
    (tmp_path / "a cache").mkdir()
    cached = Path(shutil.copy(TARBALLS[0], tmp_path / "a cache"))
    assert obtain(tmp_path)[0]
    cached.write_bytes(cached.read_bytes() + b"\0")
    for settings in ({}, {"X264_SOURCE": cached}):
        patched, log = obtain(tmp_path, **settings)
        assert not patched and "checksum" in log


def test_git_gives_the_pinned_commit_and_then_the_cache_does(unpacked, tmp_path):
    def git(*arguments):
        command = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid", *arguments]
        return subprocess.run(command, cwd=unpacked, check=True, capture_output=True, text=True).stdout.strip()

    git("init")
    git("add", ".")
    git("commit", "-m", "pinned")
    pinned = git("rev-parse", "HEAD")
    git("rm", "encoder/encoder.c")
    git("commit", "-m", "later")
    settings = {"X264_ROUTES": "cache,git", "X264_GIT_URL": unpacked.as_uri()}

    patched, log = obtain(tmp_path, **settings)
    assert not patched and "31e19f92f00c" in log  # this repository lacks VideoLAN's commit
    for route in ("(git)", "(cache)"):
        patched, log = obtain(tmp_path, **settings, X264_GIT_COMMIT=pinned)
        assert patched and route in log
