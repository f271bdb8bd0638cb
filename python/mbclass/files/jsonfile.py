"""Reading JSON that people may have edited, with errors that say what is wrong and where."""

import json
import math
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn, TypeVar

from mbclass.errors import InputError
from mbclass.files.staging import StrPath

T = TypeVar("T")

LARGEST_INTEGER = 2**53  # beyond it JSON readers disagree
_SNIFFED_BYTES = 4096
_SHOWN_CHARACTERS = 40


@dataclass(slots=True)
class Node:
    """A value that knows its place in its file."""

    value: Any
    file: str
    place: str = ""

    def fail(self, problem: str) -> NoReturn:
        raise InputError(f"{self.file!r}: {self.place or 'the file'} {problem}")

    def reject(self, expected: str) -> NoReturn:
        shown = json.dumps(self.value)
        if len(shown) > _SHOWN_CHARACTERS:
            shown = shown[:_SHOWN_CHARACTERS] + "..."
        self.fail(f"must be {expected}, not {shown}")

    def mapping(self) -> dict[str, Any]:
        if not isinstance(self.value, dict):
            self.reject("an object")
        return self.value

    def __getitem__(self, key: str) -> "Node":
        if key not in self.mapping():
            self.fail(f'lacks "{key}"')
        return self.get(key)

    def get(self, key: str) -> "Node":
        """The member `key`, which reads as null when absent."""
        name = key if key.isidentifier() else json.dumps(key)
        return Node(self.mapping().get(key), self.file, f"{self.place}.{name}" if self.place else name)

    def items(self) -> Iterator["Node"]:
        if not isinstance(self.value, list):
            self.reject("a list")
        return (Node(item, self.file, f"{self.place}[{index}]") for index, item in enumerate(self.value))

    def unless_null(self, read: Callable[["Node"], T]) -> T | None:
        return None if self.value is None else read(self)

    def each(self, read: Callable[["Node"], T]) -> list[T]:
        """Read every item of a list, which may be absent."""
        return [] if self.value is None else [read(item) for item in self.items()]

    def integer(self, minimum: int = 0) -> int:
        value = self.value
        # Tools that know only floats write 12 back as 12.0.
        if type(value) not in (int, float) or not minimum <= value <= LARGEST_INTEGER or value != int(value):
            self.reject(f"a whole number from {minimum} up")
        return int(value)

    def number(self) -> float:
        if type(self.value) not in (int, float) or not abs(self.value) <= LARGEST_INTEGER:
            self.reject("a finite number")
        return float(self.value)

    def text(self) -> str:
        if not isinstance(self.value, str):
            self.reject("a string")
        return self.value

    def flag(self) -> bool:
        if not isinstance(self.value, bool):
            self.reject("true or false")
        return self.value

    def choice(self, choices: Sequence[T]) -> T:
        """One of some lower-case words, which may have been typed in any case or with spaces around."""
        word = str(self.value).strip().lower()
        for choice in choices:
            if choice == word:
                return choice
        self.reject("one of " + ", ".join(map(str, choices)))

    def refuse_nan(self) -> None:
        """Check a free-form value, since Python's parser lets NaN and Infinity through."""
        pending = [self]
        while pending:
            node = pending.pop()
            if isinstance(node.value, dict):
                pending.extend(map(node.get, node.value))
            elif isinstance(node.value, list):
                pending.extend(node.items())
            elif isinstance(node.value, float) and not math.isfinite(node.value):
                node.reject("a finite number")


def read_json(path: StrPath, kind: str) -> Node:
    """Parse a file that holds one JSON object. `kind` says in messages what the file should be."""
    name = os.fspath(path)

    def unique_members(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members: dict[str, Any] = {}
        for key, value in pairs:
            if key in members:
                raise InputError(f"{name!r}: the key {json.dumps(key)} appears twice in one object; remove one")
            members[key] = value
        return members

    text = _read_text(name, kind)
    try:
        return Node(json.loads(text, object_pairs_hook=unique_members), name)
    except json.JSONDecodeError as error:
        raise InputError(f"{name!r}: line {error.lineno}, column {error.colno}: {_explain(error)}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{name!r} is not a {kind}: it nests too deeply or holds an enormous number") from None


def _read_text(name: str, kind: str) -> str:
    try:
        with open(name, "rb") as file:
            head = file.read(_SNIFFED_BYTES)
            encoding = json.detect_encoding(head)
            # Look before reading on: the wrong file may be a film of many gigabytes.
            opening = head.decode(encoding, "replace").lstrip()
            if opening[:1] not in ("", "{"):
                raise InputError(f"{name!r} is not a {kind}: it starts with {opening[:12]!r}, not with '{{'")
            data = head + file.read()
    except OSError as error:
        raise InputError(f"cannot read {name!r}: {error.strerror}") from None
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = error.object[: error.start].decode(encoding, "replace").count("\n") + 1
        expected = encoding.upper().removesuffix("-SIG")
        raise InputError(f"{name!r}: line {line} is not valid {expected}; save the file as UTF-8") from None
    if not text or text.isspace():
        raise InputError(f"{name!r} is not a {kind}: it is empty")
    return text


def _explain(error: json.JSONDecodeError) -> str:
    before, found = error.doc[: error.pos].rstrip(), error.doc[error.pos : error.pos + 12]
    if not found:
        return "the file ends too early"
    if found.startswith(("//", "/*", "#")):
        return "JSON allows no comments; remove this one"
    if (before.endswith(",") and found[0] in "]}") or "trailing comma" in error.msg:
        return "JSON allows no comma before a closing bracket; remove it"
    return f"not valid JSON ({error.msg.removesuffix(' at').lower()}) at {found!r}"
