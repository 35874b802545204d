"""Tells the user's code from that of libraries, and names its lines in messages."""

import linecache
import sys
from traceback import walk_tb
from typing import Any

from contractors.errors import InputError
from contractors.expressions.names import shorten

_LIBRARIES = frozenset(("numpy", "numba", "llvmlite", "contractors", "intervalbb"))


def is_users(namespace: dict[str, Any]) -> bool:
    """Whether these globals belong to the code that is being traced."""
    package = str(namespace.get("__name__")).partition(".")[0]
    if package in sys.stdlib_module_names:  # a user's module may have such a name, as `code`
        return not str(namespace.get("__file__", sys.base_prefix)).startswith(sys.base_prefix)
    return package not in _LIBRARIES


def explain(error: Exception, call: Any) -> str:
    """The message for an exception in the user's code, with the line at which it was raised."""
    frames = walk_tb(error.__traceback__)
    lines = [
        (frame.f_code.co_filename, line) for frame, line in frames if is_users(frame.f_globals)
    ]
    # The user's own line says more than one deep in a library that it calls.
    own = [each for each in lines if "site-packages" not in each[0]] or lines
    place = _place(*own[-1]) if own else place_of(call)
    if isinstance(error, InputError):
        return f"{place}{error}"
    fault = f"{place}the call raised {type(error).__name__}: {shorten(str(error), 200).rstrip('.')}"
    if own and linecache.getline(*own[-1]).strip().startswith(("raise ", "assert ")):
        return f"{fault}. Every branch that the bounds do not rule out has to return a value"
    return f"{fault}. Compiled code cannot be traced: use the functions that the manual lists"


def place_of(call: Any) -> str:
    """Where the function is defined, as the start of a message."""
    call = getattr(call, "__wrapped__", call)
    code = getattr(call, "__code__", None)
    if code is None or not is_users(getattr(call, "__globals__", {})):
        return ""
    return _place(code.co_filename, code.co_firstlineno)


def _place(file: str, line: int) -> str:
    text = shorten(linecache.getline(file, line).strip())
    return f"{file}, line {line}" + (f", `{text}`: " if text else ": ")
