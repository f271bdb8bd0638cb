"""Reads a page of the manual as the steps that a reader would take. docs/contributing.md gives the rules."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from textwrap import dedent

ROOT = Path(__file__).parents[2]
TUTORIALS = sorted(ROOT.glob("docs/tutorials/*.md"))
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")), ROOT / "benchmarks/clips/README.md"]

PROGRAMS = "mbclass|ffmpeg|ffprobe|x264|scenedetect|av1an"
PIECE = re.compile(
    r"(?:Save this as \[(?P<name>.+?)\]\((?P<link>.+?)\):\n\n)?"
    r"(?:^ *<!-- (?P<mark>not run|part of the output): \S[^\n]* -->\n+)?"
    r"^ *```(?P<language>[^\n]*)\n(?P<text>(?s:.*?))^ *```"
    r"|(?P<comment><!--(?s:.*?)-->)"
    r"|``[^\n]+?``|`(?P<inline>[^`\n]+)`",
    re.MULTILINE,
)
EXCUSE = re.compile(r"^ *<!-- not run `([^`]+)`: \S.* -->", re.MULTILINE)
LIKE_CODE = re.compile(rf"^(\$ )?({PROGRAMS}|python3?|pip|make|import|from \S+ import) ", re.MULTILINE)
NAMES_A_FILE = re.compile(rf"({PROGRAMS}) .*\b[a-z]+(\.[a-z]\w+|/)( |$)")
PLACEHOLDER = re.compile(r" ([A-Z]{2,}|\.\.\.)")


@dataclass(frozen=True)
class Step:
    line: int
    language: str
    """sh or python to run, and text for what the step before prints."""
    text: str
    name: str | None = None
    """The file that the reader is told to save it as."""
    link: str | None = None
    """The project's own copy of that file."""
    whole: bool = True
    """False for a part of the output."""


def steps_of(page: str) -> list[Step]:
    """Raises ValueError for a marker that applies to nothing, and for code that would escape being run."""
    steps = list(_pieces(page))
    for excuse in EXCUSE.findall(page):
        command = re.compile(rf"^{re.escape(excuse)}(?:.*\\\n)*.*\n?", re.MULTILINE)
        if not any(step.language == "sh" and command.search(step.text) for step in steps):
            raise ValueError(f"no command starts with {excuse!r}")
        steps = [Step(s.line, "sh", command.sub("", s.text)) if s.language == "sh" else s for s in steps]
    return [step for step in steps if step.text]


def _pieces(page: str) -> Iterator[Step]:
    for piece in PIECE.finditer(page):
        line = page.count("\n", 0, piece.start()) + 1
        if comment := piece["comment"]:
            if re.match(r"<!--\s*(not run|part of)", comment) and not EXCUSE.fullmatch(comment):
                raise ValueError(f"line {line}: a marker needs its reason, and a block after it")
        elif inline := piece["inline"]:
            if NAMES_A_FILE.match(inline) and not PLACEHOLDER.search(inline):
                yield Step(line, "sh", inline)
        elif piece["language"] is not None and piece["mark"] != "not run":
            language, text = piece["language"], dedent(piece["text"])
            if language not in ("sh", "python") and LIKE_CODE.search(text):
                raise ValueError(f"line {line}: label this block sh or python, or mark it as not run")
            if language in ("sh", "python", "text"):
                heading = re.match(r"# (\w+\.py)\n", text)
                name = piece["name"] or (heading and heading[1])
                yield Step(line, language, text, name, piece["link"], whole=piece["mark"] is None)
