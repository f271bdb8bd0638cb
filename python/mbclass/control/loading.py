"""Finds the controller that a name, a file or an object stands for."""

import ast
import inspect
import os
import re
import sys
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

from mbclass.control.class_aware import ClassAware
from mbclass.control.class_table import ClassTable
from mbclass.control.controller import RateController
from mbclass.control.hook import c_type
from mbclass.errors import InputError, UsageError

BUILT_IN: dict[str, type[RateController]] = {"class-aware": ClassAware, "class-table": ClassTable}

_SPECIFICATION = re.compile(r"(?:(?P<file>.+\.py):)?(?P<name>[\w-]+)(?P<options>(?::[\w-]+=[^:]*)*)", re.DOTALL)


def as_controller(controller: object) -> RateController:
    """Takes an instance, a subclass, a name as on the command line, or a cffi pointer to a macroblock hook."""
    if isinstance(controller, RateController):
        return controller
    if isinstance(controller, str):
        return find_controller(controller)()
    if isinstance(controller, type) and issubclass(controller, RateController):
        return controller()
    if c_type(controller) is None:
        raise UsageError(
            f"controller must be an mbclass.RateController, a name or a cffi function pointer, not {controller!r}"
        )
    hooked = RateController()
    hooked.macroblock_hook = controller
    return hooked


def find_controller(text: str) -> Callable[[], RateController]:
    """Read NAME or FILE.py:CLASS, followed by any `:key=value` arguments. The result makes a new instance."""
    match = _SPECIFICATION.fullmatch(text)
    if not match or not (match["file"] or match["name"] in BUILT_IN):
        raise UsageError(
            f"the controller must be {', '.join(BUILT_IN)} or FILE.py:CLASS, then any :key=value, not {text!r}"
        )
    kind = _class_in(match["file"], match["name"]) if match["file"] else BUILT_IN[match["name"]]
    pairs = (option.split("=", 1) for option in match["options"].split(":")[1:])
    arguments = {key.replace("-", "_"): _value(value) for key, value in pairs}
    try:
        inspect.signature(kind).bind(**arguments)
    except TypeError as error:
        raise UsageError(f"the controller {match['name']} cannot be made: {error}") from None
    return partial(kind, **arguments)


def file_of(controller: object) -> str | None:
    """The file that `as_controller` would run, if any."""
    match = _SPECIFICATION.fullmatch(controller) if isinstance(controller, str) else None
    return match["file"] if match else None


def _value(text: str) -> Any:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text


def _class_in(file: str, name: str) -> type[RateController]:
    names = vars(_run(file))
    found = {key: kind for key, kind in names.items() if isinstance(kind, type) and issubclass(kind, RateController)}
    if name not in found:
        others = ", ".join(key for key, kind in found.items() if kind is not RateController) or "none"
        raise UsageError(f"{file!r} has no subclass of mbclass.RateController named {name}; it has {others}")
    return found[name]


def _run(file: str) -> ModuleType:
    """Run the file afresh as a module that can import its neighbours, as a script can."""
    path = Path(file).absolute()
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the controller {file!r}: {error.strerror}") from None
    try:
        code = compile(source, path, "exec")
    except (SyntaxError, ValueError) as error:
        raise InputError(f"the controller {file!r} is not valid Python: {error}") from error
    # Registered because dataclasses and pickle look a class's module up, under a name that hides no real module.
    module = ModuleType(f"mbclass_controller_{zlib.crc32(os.fsencode(path)):08x}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    sys.path.insert(0, str(path.parent))
    try:
        exec(code, vars(module))
    finally:
        sys.path.remove(str(path.parent))
    return module
