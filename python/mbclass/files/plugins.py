"""Finds a user's class from text such as `FILE.py:CLASS:key=value`."""

import ast
import inspect
import os
import re
import sys
import zlib
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

from mbclass.errors import InputError, UsageError
from mbclass.settings import Analysis, plugins_of

Base = TypeVar("Base")

_SPECIFICATION = re.compile(r"(?:(?P<file>.+\.py):)?(?P<name>[\w-]+)(?P<options>(?::[\w-]+=[^:]*)*)", re.DOTALL)


def find_plugin(
    text: str, base: type[Base], role: str, built_in: Mapping[str, type[Base]], later: Iterable[str] = ()
) -> Callable[..., Base]:
    """Read NAME or FILE.py:CLASS, followed by any `:key=value` arguments. The result makes a new instance.

    The caller will give it those of the arguments named in `later` that it takes.
    """
    match = _SPECIFICATION.fullmatch(text)
    if not match or not (match["file"] or match["name"] in built_in):
        names = f"{', '.join(built_in)} or " if built_in else ""
        raise UsageError(f"the {role} must be {names}FILE.py:CLASS, then any :key=value, not {text!r}")
    kind = _class_in(match["file"], match["name"], base, role) if match["file"] else built_in[match["name"]]
    pairs = (option.split("=", 1) for option in match["options"].split(":")[1:])
    arguments = {key.replace("-", "_"): value_of(value) for key, value in pairs}
    try:
        inspect.signature(kind).bind(**arguments | {key: None for key in later if takes(kind, key)})
    except TypeError as error:
        raise UsageError(f"the {role} {match['name']} cannot be made: {error}") from None
    return partial(kind, **arguments)


def takes(function: Callable[..., object], key: str) -> bool:
    try:
        inspect.signature(function).bind_partial(**{key: None})
    except TypeError:
        return False
    return True


def file_of(plugin: object) -> str | None:
    """The file that `find_plugin` would run, if any."""
    match = _SPECIFICATION.fullmatch(plugin) if isinstance(plugin, str) else None
    return match["file"] if match else None


def with_absolute_path(text: str | None) -> str | None:
    file = file_of(text)
    return os.path.abspath(file) + text.removeprefix(file) if text and file else text


def files_read_by(analysis: Analysis) -> list[str]:
    model = [] if analysis.shot_model is None else [os.fspath(analysis.shot_model)]
    return [*model, *filter(None, map(file_of, plugins_of(analysis)))]


def files_run_by(plugin: str) -> list[Path]:
    """A plugin's file, and those beside or below it that it imports, directly or not."""
    if (file := file_of(plugin)) is None:
        return []
    found = [Path(file).absolute()]
    for path in found:
        try:
            nodes = list(ast.walk(ast.parse(path.read_bytes())))
        except (OSError, SyntaxError, ValueError):
            continue  # running it says what is wrong
        for node in nodes:
            if isinstance(node, ast.Import | ast.ImportFrom):
                found += sorted(_imported(node, found[0].parent, path).difference(found))
    return found


def _imported(node: ast.Import | ast.ImportFrom, top: Path, importer: Path) -> set[Path]:
    package = ""
    if isinstance(node, ast.ImportFrom):
        package, top = node.module or "", importer.parents[node.level - 1] if node.level else top
    names = [Path(*f"{package}.{alias.name}".split(".")) for alias in node.names]
    stems = {top / stem for name in names for stem in (name, *name.parents[:-1])}
    return {path for stem in stems for path in (stem.with_suffix(".py"), stem / "__init__.py") if path.is_file()}


def value_of(text: str) -> Any:
    """A Python literal, or else the text."""
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text


def _class_in(file: str, name: str, base: type[Base], role: str) -> type[Base]:
    names = vars(_run(file, role))
    found = {key: kind for key, kind in names.items() if isinstance(kind, type) and issubclass(kind, base)}
    if name not in found:
        others = ", ".join(key for key, kind in found.items() if kind is not base) or "none"
        raise UsageError(f"{file!r} has no subclass of mbclass.{base.__name__} named {name}; it has {others}")
    return found[name]


def _run(file: str, role: str) -> ModuleType:
    """Run the file afresh as a module that can import its neighbours, as a script can."""
    path = Path(file).absolute()
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the {role} {file!r}: {error.strerror}") from None
    try:
        code = compile(source, path, "exec")
    except (SyntaxError, ValueError) as error:
        raise InputError(f"the {role} {file!r} is not valid Python: {error}") from error
    # Registered because dataclasses and pickle look a class's module up, under a name that hides no real module.
    spec = spec_from_file_location(f"mbclass_plugin_{zlib.crc32(os.fsencode(path)):08x}", path)
    assert spec is not None
    module = module_from_spec(spec)
    sys.modules[module.__name__] = module
    sys.path.insert(0, str(path.parent))
    try:
        exec(code, vars(module))
    finally:
        sys.path.remove(str(path.parent))
    return module
