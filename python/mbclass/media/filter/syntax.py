"""Reads the text of a plain filter chain as FFmpeg does. PyAV parses only one filter's arguments."""

import re

from mbclass.errors import UsageError

Step = tuple[str, str | None]
"""A filter's name and its arguments."""

_SPACE = " \n\t\r"
_PIECE = re.compile(r"\\(.)|'([^']*)'?|(.)", re.DOTALL)
_KEY = re.compile(rf"[{_SPACE}]*([A-Za-z0-9_./-]*)[{_SPACE}]*=")


def parse_chain(text: str) -> list[Step]:
    steps: list[Step] = []
    rest = text
    while rest.strip(_SPACE) or not steps:
        name, rest = _token(rest, "=,;[")
        arguments, rest = _token(rest[1:], "[],;") if rest.startswith("=") else ("", rest)
        if rest[:1] not in ("", ","):
            raise UsageError(f"the filters must be a plain chain, without [labels] or semicolons: {text!r}")
        if not name:
            raise UsageError(f"a filter's name is missing in {text!r}")
        steps.append((name.partition("@")[0], arguments or None))
        rest = rest[1:]
    return steps


def options_of(arguments: str | None) -> list[tuple[str | None, str]]:
    """The name and value of each option that is set. One that is told by its position has no name."""
    options: list[tuple[str | None, str]] = []
    rest = arguments or ""
    while rest:
        key = _KEY.match(rest)
        value, rest = _token(rest[key.end() if key else 0 :], ":")
        options.append((key[1] if key else None, value))
        rest = rest[1:]
    return options


def _token(text: str, ends: str) -> tuple[str, str]:
    """FFmpeg's `av_get_token`: the text up to one of `ends` with one level of quoting undone, and what follows."""
    text = text.lstrip(_SPACE)
    token, protected, end = "", 0, len(text)
    for piece in _PIECE.finditer(text):
        if piece[3] is not None and piece[3] in ends:
            end = piece.start()
            break
        token += piece[piece.lastindex or 0]
        if piece[3] is None:
            protected = len(token)
    return token[:protected] + token[protected:].rstrip(_SPACE), text[end:]
