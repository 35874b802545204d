"""Finds the names, the bounds and the start of a fit's parameters."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from contractors.errors import InputError
from contractors.expressions.graph import Graph
from contractors.expressions.names import describe, is_sympy, name_of
from contractors.expressions.reader import Reader, reading
from intervalbb.variants.fitting.data import Data, numbers


def _count(p0: Any, bounds: Any) -> int | None:
    ends = [] if isinstance(bounds, Mapping) else [e for e in _ends(bounds) if np.ndim(e)]
    return next((int(np.size(each)) for each in ([] if p0 is None else [p0]) + ends), None)


def of_function(function: Callable[..., Any], p0: Any, bounds: Any) -> list[str]:
    """The arguments after the first. As in SciPy, `p0` may leave out those with defaults."""
    try:
        arguments = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        arguments = []
    names = [each.name for each in arguments if each.kind <= each.POSITIONAL_OR_KEYWORD][1:]
    takes_more = not arguments or any(each.kind == each.VAR_POSITIONAL for each in arguments)
    needed = sum(each.default is each.empty for each in arguments[1 : len(names) + 1])
    count = len(p0) if isinstance(p0, Mapping) else _count(p0, bounds)
    if count is None or (isinstance(p0, Mapping) and not takes_more):
        count = len(names)
    if not count:
        raise InputError("the model has no parameters after xdata; if it takes *args, give p0")
    if count < needed or (count > len(names) and not takes_more):
        given = "p0 has" if p0 is not None else "the bounds have"
        raise InputError(f"the model takes the parameters {', '.join(names)}, but {given} {count}")
    return (names + [f"p[{k}]" for k in range(len(names), count)])[:count]


def of_formula(formula: Any, data: Data, p0: Any, bounds: Any) -> tuple[list[str], list[str]]:
    """The names of the data's columns, and those of the parameters."""
    if data.columns is None:
        raise InputError(f"xdata has the shape {data.x.shape}, but ydata has {len(data.y)} values")
    if is_sympy(formula) and type(formula).__name__ == "Lambda":
        names = list(map(name_of, formula.variables))
        return names[: len(data.columns)], names[len(data.columns) :]
    with reading("the model"):
        (reader := Reader(Graph(), None)).expression(formula)
    used = sorted(reader.names.nodes)
    listed = [name_of(key) for each in (bounds, p0) if isinstance(each, Mapping) for key in each]
    rest = [name for name in used if name not in listed]
    if data.names is not None:
        columns = [name_of(each) if is_sympy(each) else str(each) for each in data.names]
    else:
        columns = rest if listed and len(rest) == 1 else sorted({"x", "t"} & set(rest))[-1:]
    if len(columns) != len(data.columns):
        raise InputError(
            f"it is not clear which of the symbols {', '.join(used)} take the data: "
            'name them, as in xdata={"t": times}'
        )
    parameters = list(dict.fromkeys(listed + [name for name in rest if name not in columns]))
    if not parameters or set(parameters) & set(columns):
        raise InputError("the model needs parameters, and none may be a column of xdata")
    return columns, parameters


def _ends(bounds: Any) -> Sequence[Any]:
    if bounds is None:
        return -np.inf, np.inf
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        return [
            end.item() if np.size(end) == 1 else end
            for end in map(np.asarray, (bounds.lb, bounds.ub))
        ]
    if isinstance(bounds, str) or not hasattr(bounds, "__len__") or len(bounds) != 2:
        raise InputError(
            f"bounds must be (lows, highs), as in SciPy's curve_fit, or map each parameter to a "
            f"pair, not be {describe(bounds)}"
        )
    return list(bounds)


def bounds_by_name(names: list[str], bounds: Any) -> dict[str, Any]:
    if isinstance(bounds, Mapping):
        given = {name_of(key): pair for key, pair in bounds.items()}
        if unknown := [name for name in given if name not in names]:
            raise InputError(
                f"bounds names {unknown[0]}, but the parameters are {', '.join(names)}"
            )
        return {name: given.get(name, (None, None)) for name in names}
    ends = [list(end) if np.ndim(end) else [end] * len(names) for end in _ends(bounds)]
    if any(len(end) != len(names) for end in ends):
        sizes = f"{len(ends[0])} lower and {len(ends[1])} upper bounds"
        raise InputError(f"there are {sizes} for the parameters {', '.join(names)}")
    return dict(zip(names, zip(*ends, strict=True), strict=True))


def start_by_name(names: list[str], p0: Any) -> Mapping[Any, float] | None:
    if p0 is None or isinstance(p0, Mapping):
        return p0
    start = numbers("p0", p0).ravel()
    if len(start) != len(names) or not np.isfinite(start).all():
        raise InputError(f"p0 must have a finite number for each of {', '.join(names)}")
    return dict(zip(names, start.tolist(), strict=True))
