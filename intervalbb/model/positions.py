"""Points as arrays and boxes as lists, for a problem whose bounds were given as a list."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from contractors.errors import InputError
from contractors.expressions.array_bounds import with_entries
from contractors.expressions.names import describe, is_array_symbol

_Outcome = TypeVar("_Outcome")
_POINTS, _BOXES = ("x", "counterexample"), ("witness",)
_LISTS_OF_BOXES = "minimizers", "unique", "undecided", "remaining", "precise_minimizers"


def by_position(outcome: _Outcome) -> _Outcome:
    """The same `Result`, `Roots` or `Proof` without the variables' names."""
    changes: dict[str, Any] = {}
    for name, value in vars(outcome).items():
        if value is None:
            continue
        if name in _POINTS:
            changes[name] = np.array(list(value.values()))
        elif name in _BOXES:
            changes[name] = list(value.values())
        elif name in _LISTS_OF_BOXES:
            changes[name] = [list(box.values()) for box in value]
        elif name == "precise" and isinstance(value, list):  # a box, or None, for each root
            changes[name] = [box and list(box.values()) for box in value]
        elif name == "worst_cases":
            changes[name] = [np.array(list(case.values())) for case in value]
    return replace(outcome, **changes)  # type: ignore[type-var]


def with_named_start(
    options: Mapping[str, Any], names: Sequence[str], is_positional: bool
) -> Mapping[str, Any]:
    """The options, with `x0` as a mapping from single variables."""
    start = options.get("x0")
    if isinstance(start, Mapping) and any(map(is_array_symbol, start)):
        pairs = with_entries({key: (value, value) for key, value in start.items()}, names)
        return {**options, "x0": {key: pair[0] for key, pair in pairs.items()}}
    if start is None or isinstance(start, Mapping) or not is_positional:
        return options
    values = np.atleast_1d(np.array(start, dtype=object))
    if values.shape != (len(names),):
        raise InputError(f"x0 must have {len(names)} numbers, not be {describe(start)}")
    return {**options, "x0": dict(zip(names, values, strict=True))}
