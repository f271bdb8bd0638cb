"""A pytest plugin that ends a run by saying what was not checked, and under CI fails every skip not foreseen.

PYTEST_DONT_REWRITE: conftest.py imports it before pytest does.
"""

import os
from collections import Counter, defaultdict
from collections.abc import Generator
from typing import TypeVar

import pytest

NO_FOOTAGE = "the real clips in ../shared/footage are absent"

Report = TypeVar("Report", pytest.TestReport, pytest.CollectReport)


def absence_of(peer: str) -> str:
    return f"{peer} is not installed"


def reason_of(report: Report) -> str:
    assert isinstance(report.longrepr, tuple)
    _file, _line, message = report.longrepr
    return message.removeprefix("Skipped: ")


def judged(report: Report) -> Report:
    under_ci = os.environ.get("CI", "").lower() in ("true", "1")
    foreseen = [NO_FOOTAGE, *map(absence_of, os.environ.get("MBCLASS_ABSENT_PEERS", "").split())]
    # pytest reports an expected failure as skipped too, though it ran.
    if under_ci and report.skipped and not hasattr(report, "wasxfail") and reason_of(report) not in foreseen:
        report.outcome, report.longrepr = "failed", f"Only what is foreseen may skip under CI: {reason_of(report)}"
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport() -> Generator[None, pytest.TestReport, pytest.TestReport]:
    return judged((yield))


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report() -> Generator[None, pytest.CollectReport, pytest.CollectReport]:
    return judged((yield))


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_terminal_summary(terminalreporter: pytest.TerminalReporter) -> Generator[None, None, None]:
    yield  # pytest's own summary comes first
    places: dict[str, Counter[str]] = defaultdict(Counter)
    for report in terminalreporter.stats.get("skipped", []):
        places[reason_of(report)][report.fspath] += "::" in report.nodeid  # a skipped module counts no tests
    if places:
        terminalreporter.section("not checked", yellow=True)
    for reason, files in sorted(places.items()):
        terminalreporter.line(f"Because {reason}:")
        for file, count in sorted(files.items()):
            terminalreporter.line(f"  {count or 'all'} in {file}")
