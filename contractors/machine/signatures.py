"""The types of a kernel's arguments, as plain data that can be written as JSON.

A number is "bool", "int" or "float". An array is such as "float64 2 C", with its dimensions, C if
it is contiguous or else A, and "locked" if it is read-only. A tuple is a list that starts with the
module and the name of its class.
"""

from importlib import import_module
from typing import Any, TypeAlias

import numpy as np

Signature: TypeAlias = "str | list[Signature]"


def signature_of(value: object) -> Signature:
    if isinstance(value, tuple):
        kind = type(value)
        return [f"{kind.__module__}:{kind.__qualname__}", *map(signature_of, value)]
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf" and value.dtype.isnative:
        layout = "C" if value.flags.c_contiguous else "A"
        return (
            f"{value.dtype.name} {value.ndim} {layout}{'' if value.flags.writeable else ' locked'}"
        )
    for name, kinds in (("bool", bool | np.bool_), ("int", int | np.integer), ("float", float)):
        if isinstance(value, kinds):
            return name
    raise TypeError(f"a kernel cannot take a {type(value).__name__}")


def named(path: str) -> Any:
    """What a path such as "module:name" stands for."""
    module, _, name = path.partition(":")
    return getattr(import_module(module), name)
