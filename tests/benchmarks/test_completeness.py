import re
from pathlib import Path

from benchmarks.footage import ROOT

# It has no use for drawn clips: test_gather.py gives it a repository.
TESTED_OTHERWISE = {"benchmarks.gather"}


def sources(folder):
    """The text of each module, by its dotted name."""
    paths = (ROOT / folder).rglob("*.py")
    return {".".join(path.relative_to(ROOT).with_suffix("").parts): path.read_text(encoding="utf-8") for path in paths}


def test_every_command_is_started():
    commands = {
        name.removesuffix(".__main__")
        for name, text in (sources("benchmarks") | sources("training")).items()
        if "__main__" in name or re.search(r"^(if __name__|def main\()", text, re.MULTILINE)
    }
    tests = "".join(path.read_text(encoding="utf-8") for path in Path(__file__).parent.glob("test_*.py"))
    assert commands == set(re.findall(r'\bstart\(\s*"([\w.]+)"', tests)) | TESTED_OTHERWISE


def test_no_benchmark_imports_the_training():
    importing = re.compile(r"^\s*(from|import) training\b", re.MULTILINE)
    assert [name for name, text in sources("benchmarks").items() if importing.search(text)] == []
