"""What a run does about a test that cannot be run, in a pytest of its own."""

import os
from pathlib import Path

import pytest

from programs.finding import X264_REVISION

SUITE = """
import pytest
from skips import NO_FOOTAGE

@pytest.fixture
def browser():
    pytest.skip("no browser")

def test_passes(): pass
def test_in_a_fixture(browser): pass
def test_in_the_body(): pytest.skip("no browser")
def test_footage(): pytest.skip(NO_FOOTAGE)

@pytest.mark.skipif(True, reason="no filter")
def test_by_a_mark(): pass

@pytest.mark.xfail
def test_known_fault(): assert False
"""
WORKERS = pytest.mark.parametrize("workers", ["-n0", "-n1"])


@pytest.fixture
def run(pytester, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[1]), prepend=os.pathsep)
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    for name in ("CI", "MBCLASS_ABSENT_PEERS"):
        monkeypatch.delenv(name, raising=False)
    pytester.makeconftest('pytest_plugins = ["programs.guard", "peers", "skips"]')
    return lambda *arguments: pytester.runpytest_subprocess("-p", "xdist.plugin", *arguments)


@pytest.fixture
def suite(pytester):
    pytester.makepyfile(test_some=SUITE, test_whole="import pytest; pytest.importorskip('no_such', reason='no peer')")


@WORKERS
def test_a_run_ends_with_what_was_not_checked(run, suite, workers):
    result = run(workers)
    lines = [line for line in result.outlines if line]
    assert result.ret == 0 and "= not checked =" in lines[-10]
    assert lines[-9:-1] == [
        "Because no browser:",
        "  2 in test_some.py",
        "Because no filter:",
        "  1 in test_some.py",
        "Because no peer:",
        "  all in test_whole.py",
        "Because the real clips in ../shared/footage are absent:",
        "  1 in test_some.py",
    ]


@WORKERS
def test_under_ci_only_absent_footage_may_skip(run, suite, workers, monkeypatch):
    monkeypatch.setenv("CI", "true")
    result = run(workers, "--continue-on-collection-errors")
    result.assert_outcomes(passed=1, xfailed=1, skipped=1, failed=1, errors=3)
    result.stdout.fnmatch_lines(["*may skip under CI: no peer"])


@WORKERS
@pytest.mark.parametrize(("selection", "fails"), [("test_some.py::test_footage", False), ("-kfootage", True)])
def test_under_ci_a_skipped_module_alone_fails_the_run(run, suite, workers, monkeypatch, selection, fails):
    monkeypatch.setenv("CI", "true")
    assert bool(run(workers, selection).ret) == fails


@pytest.mark.parametrize(("revision", "skipped"), [(X264_REVISION, 2), ("2991", 3)])
def test_starting_a_missing_or_unfit_program_skips(run, pytester, monkeypatch, revision, skipped):
    pytester.makefile("", x264=f"#!/bin/sh\necho x264 0.164.{revision} abcdef0").chmod(0o755)
    monkeypatch.setenv("PATH", str(pytester.path))
    monkeypatch.setenv("MBCLASS_CACHE", str(pytester.path))
    pytester.makepyfile("""
        import subprocess, pytest

        @pytest.mark.parametrize("program", ["ffmpeg", "ffprobe", "x264", "misspelt"])
        def test_starts(program):
            subprocess.run([program], check=True)
    """)
    run().assert_outcomes(passed=3 - skipped, skipped=skipped, failed=1)


def test_an_absent_peer_skips_by_name_and_under_ci_only_if_foreseen(run, pytester, monkeypatch):
    pytester.makepyfile(more_peers="import peers; peers.PEERS += ('absent', 'json')", test_whole="import absent")
    pytester.makepyfile("""
        import subprocess, sys

        def test_imports(): import absent
        def test_starts():
            done = subprocess.run([sys.executable, "-c", "import absent"], capture_output=True, text=True)
            assert done.returncode == 0, done.stderr
        def test_imports_no_peer(): import misspelt
        def test_misses_what_is_there(): raise ImportError("No module named 'json'")
        def test_fails_otherwise(): assert "absent" == "present"
    """)
    monkeypatch.setenv("CI", "true")
    assert run("-p", "more_peers", "test_whole.py").ret == pytest.ExitCode.INTERRUPTED
    monkeypatch.setenv("MBCLASS_ABSENT_PEERS", "absent json misspelt")
    result = run("-p", "more_peers")
    result.assert_outcomes(skipped=3, failed=3)
    result.stdout.fnmatch_lines(["Because absent is not installed:", "  2 in *", "  all in test_whole.py"])
