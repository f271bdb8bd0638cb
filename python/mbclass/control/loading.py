"""Finds the controller that a name, a file or an object stands for."""

from collections.abc import Callable, Iterable

from mbclass.control.class_aware import ClassAware
from mbclass.control.class_table import ClassTable
from mbclass.control.controller import RateController
from mbclass.control.hook import c_type
from mbclass.control.pattern import QpPattern
from mbclass.errors import UsageError
from mbclass.files.plugins import find_plugin

BUILT_IN: dict[str, type[RateController]] = {
    "class-aware": ClassAware,
    "class-table": ClassTable,
    "qp-pattern": QpPattern,
}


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


def find_controller(text: str, later: Iterable[str] = ()) -> Callable[..., RateController]:
    return find_plugin(text, RateController, "controller", BUILT_IN, later)
