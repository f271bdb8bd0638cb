"""Programs written against a release must keep working. Add to public.txt; never change or remove a line."""

import dataclasses
import inspect
from importlib import import_module
from pathlib import Path

import click

from mbclass.cli import COMMANDS, cli

PINNED = Path(__file__).with_name("public.txt")
MODULES = ("", ".control", ".experiment", ".export", ".overlay", ".report")


def arguments(name, function):
    """A line for each argument, with its position if it has one, and its default."""
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.name != "self" and not parameter.name.startswith("_"):
            place = "" if parameter.kind == parameter.KEYWORD_ONLY else f"{position}:"
            default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
            yield f"{name}({place}{parameter.name}{default})"


def python_names(name, value):
    yield name
    if inspect.isfunction(value) or inspect.ismethod(value):
        yield from arguments(name, value)
    elif inspect.isclass(value) and value.__module__.startswith("mbclass") and not issubclass(value, BaseException):
        if inspect.isfunction(value.__init__):
            yield from arguments(name, value)
        fields = [field.name for field in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
        for member in {*dir(value), *fields}:
            if not member.startswith("_") and not (issubclass(value, tuple) and hasattr(tuple, member)):
                yield from python_names(f"{name}.{member}", getattr(value, member, None))


def flags(name):
    for parameter in cli.get_command(click.Context(cli), name).params:
        for spelling in parameter.opts if isinstance(parameter, click.Option) else ():
            yield f"mbclass {name} {spelling}"
            yield from (f"mbclass {name} {spelling} {choice}" for choice in getattr(parameter.type, "choices", ()))


def public():
    lines = {line for name in COMMANDS for line in flags(name)}
    for module in (import_module(f"mbclass{name}") for name in MODULES):
        for name in module.__all__:
            lines.update(python_names(f"{module.__name__}.{name}", getattr(module, name)))
    return lines


def test_nothing_public_has_gone_or_changed():
    assert set(PINNED.read_text().splitlines()) - public() == set()


def test_nothing_has_become_public_by_accident():
    assert public() - set(PINNED.read_text().splitlines()) == set()
