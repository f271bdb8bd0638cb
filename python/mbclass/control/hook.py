"""The per-macroblock hook: from a cffi pointer or a Python function to the addresses that the encoder takes."""

import math
import re
import sys
from collections.abc import Callable
from functools import cache
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple
from weakref import WeakSet

from mbclass import _core
from mbclass.control.controller import Decision
from mbclass.control.decisions import MAX_OFFSET, search_limits
from mbclass.errors import UsageError

_SIGNATURE = "int (*)(const mbclass_hook_input *, void *)"


class HookInput(NamedTuple):
    """`mbclass_hook_input` of mbclass.h, for a hook written in Python."""

    frame: int
    column: int
    row: int
    init_cost: int
    mb_class: int
    qp: int
    pmv: tuple[int, int]
    frame_type: str


def get_include() -> str:
    """The folder that holds mbclass.h, for a compiler's include path."""
    return str(Path(_core.__file__).parent / "include")


def c_type(value: object) -> Any:
    """The C type of a cffi object, and None for anything else."""
    if isinstance(value, str | bytes):
        return None
    try:
        return _ffi().typeof(value)
    except TypeError:
        return None


class Hook:
    """Keeps the function and its data alive, so it must outlive the encoder's threads."""

    def __init__(self, function: Any, data: Any) -> None:
        self._failure: BaseException | None = None
        self._given = function, data
        ffi = _ffi()
        signature = c_type(function)
        if signature is not None:
            _check_signature(signature)
        elif not callable(function):
            raise UsageError(f"macroblock_hook must be a cffi function pointer or a Python function, not {function!r}")
        elif data is not None:
            raise UsageError("macroblock_hook_data is only passed to a cffi function pointer")
        else:
            function = self._callback(function)
        if data is not None and getattr(c_type(data), "kind", None) not in ("pointer", "array"):
            raise UsageError(f"macroblock_hook_data must be a cffi pointer, not {type(data).__name__}")
        self._function = function
        self.addresses = int(ffi.cast("uintptr_t", function)), 0 if data is None else int(ffi.cast("uintptr_t", data))
        if not self.addresses[0]:
            raise UsageError("macroblock_hook is a null pointer")
        if signature is not None:
            if not isinstance(sys.unraisablehook, _Listener):
                sys.unraisablehook = _Listener()
            sys.unraisablehook.hooks.add(self)

    def check(self) -> None:
        """Raise, on the caller's thread, what a Python hook raised on one of x264's."""
        if self._failure is not None:
            raise self._failure

    def close(self) -> None:
        if isinstance(listener := sys.unraisablehook, _Listener):
            listener.hooks.discard(self)
            if not listener.hooks:
                sys.unraisablehook = listener.previous

    def claims(self, report: "sys.UnraisableHookArgs") -> bool:
        """Keep an exception that cffi reports for this `ffi.callback`. Both name the Python function by its repr."""
        _, calling, function = repr(self._function).removesuffix(">").partition(" calling ")
        if not calling or function not in (report.err_msg or ""):
            return False
        self._failure = self._failure or report.exc_value
        return True

    def _callback(self, function: Callable[[HookInput], object]) -> Any:
        def call(macroblock: Any, data: Any) -> int:
            return _offset_from(function, macroblock) if self._failure is None else 0

        def keep(kind: object, error: BaseException, traceback: Any) -> None:
            if self._failure is None:
                self._failure = error.with_traceback(traceback)

        return _ffi().callback(_declared_ffi().typeof("mbclass_qp_hook"), call, onerror=keep)


def _check_signature(signature: Any) -> None:
    takes_pointers = signature.kind == "function" and [part.kind for part in signature.args] == ["pointer"] * 2
    if not takes_pointers or signature.ellipsis or signature.result.cname not in ("int", "int32_t"):
        raise UsageError(f"macroblock_hook must have the type {_SIGNATURE}, not {signature.cname}")


class _Listener:
    """cffi hands the exceptions of a user's `ffi.callback` to `sys.unraisablehook`, and to nothing else."""

    def __init__(self) -> None:
        self.hooks: WeakSet[Hook] = WeakSet()
        self.previous = sys.unraisablehook

    def __call__(self, report: "sys.UnraisableHookArgs") -> None:
        if not [hook for hook in list(self.hooks) if hook.claims(report)]:
            self.previous(report)


def _offset_from(function: Callable[[HookInput], object], mb: Any) -> int:
    """Ask a Python hook about a macroblock, and put the limits that it answers into the macroblock's search."""
    pmv, kind = (mb.pmv[0], mb.pmv[1]), mb.frame_type.decode()
    answer = function(HookInput(mb.frame, mb.column, mb.row, mb.init_cost, mb.mb_class, mb.qp, pmv, kind))
    if not isinstance(answer, Decision):
        return _checked_offset(answer)
    if answer.qp is not None or answer.max_bits is not None:
        raise UsageError("the macroblock hook's Decision cannot hold qp or max_bits, which belong to a frame")
    for name, limit in search_limits(answer, (), "the macroblock hook's Decision").items():
        setattr(mb.search, name, int(limit))
    return 0 if answer.offsets is None else _checked_offset(answer.offsets)


def _checked_offset(offset: object) -> int:
    if not isinstance(offset, Real) or not abs(float(offset)) <= MAX_OFFSET:
        raise UsageError(f"the macroblock hook returned {offset!r}, not an offset from -{MAX_OFFSET} to {MAX_OFFSET}")
    return math.floor(float(offset) + 0.5)


@cache
def _ffi() -> Any:
    # Unlike cffi.FFI, this one knows the functions of a compiled module's `lib`.
    from _cffi_backend import FFI

    return FFI()


@cache
def _declared_ffi() -> Any:
    import cffi  # its parser is slow to import

    header = Path(get_include(), "mbclass.h").read_text(encoding="utf-8")
    ffi = cffi.FFI()
    ffi.cdef(re.sub(r"^#.*", "", header, flags=re.MULTILINE))
    return ffi
