"""Finds a user's class from text such as `FILE.py:CLASS:key=value`."""

import ast
import inspect
import itertools
import os
import re
import sys
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

from mbclass.errors import InputError, UsageError, call_user
from mbclass.settings import Analysis, plugins_of

Base = TypeVar("Base")

_SPECIFICATION = re.compile(r"(?:(?P<file>.+\.py):)?(?P<name>[\w-]+)(?P<options>(?::[\w-]+=[^:]*)*)", re.DOTALL)
_MOST_FILES = 10_000  # of a folder that an argument names, which may be all of a disk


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
    arguments = _arguments_of(text)
    try:
        inspect.signature(kind).bind(**arguments | {key: None for key in later if takes(kind, key)})
    except TypeError as error:
        raise UsageError(f"the {role} {match['name']} cannot be made: {error}") from None
    return partial(kind, **arguments)


def find_function(text: str, role: str) -> tuple[Callable[..., Any], dict[str, Any]]:
    """Read FILE.py:NAME, followed by any `:key=value` arguments. It may name a class too."""
    match = _SPECIFICATION.fullmatch(text)
    assert match is not None
    if not callable(found := vars(_run(match["file"], role)).get(match["name"])):
        raise UsageError(f"{match['file']!r} has no function or class named {match['name']}")
    return found, _arguments_of(text)


def _arguments_of(text: str) -> dict[str, Any]:
    match = _SPECIFICATION.fullmatch(text)
    pairs = (option.split("=", 1) for option in (match["options"].split(":")[1:] if match else ()))
    return {key.replace("-", "_"): value_of(value) for key, value in pairs}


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


def files_behind(plugin: object, more_arguments: object = None) -> list[Path]:
    """What a plugin's results may depend on: its file, then its modules, and the files that its arguments name."""
    if not isinstance(plugin, str):
        return []
    code = files_run_by(plugin)
    folders = [Path.cwd(), *(file.parent for file in code[:1])]
    names = _texts_in([_arguments_of(plugin), more_arguments])
    return list(dict.fromkeys([*code, *(file for name in names for top in folders for file in _files_at(top / name))]))


def _texts_in(value: object) -> Iterator[str]:
    if isinstance(value, str | os.PathLike):
        if text := os.fsdecode(value):
            yield os.path.expanduser(text) if text.startswith("~/") else text
    elif isinstance(value, Mapping | list | tuple | set | frozenset):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _texts_in(item)


def _files_at(path: Path) -> list[Path]:
    def walk() -> Iterator[Path]:
        for folder, subfolders, files in os.walk(path):
            subfolders[:] = sorted(name for name in subfolders if not name.startswith((".", "__pycache__")))
            yield from (Path(folder, name) for name in sorted(files) if not name.startswith("."))

    return list(filter(os.path.isfile, itertools.islice(walk(), _MOST_FILES) if os.path.isdir(path) else [path]))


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
        call_user(exec, code, vars(module))
    finally:
        sys.path.remove(str(path.parent))
    return module
