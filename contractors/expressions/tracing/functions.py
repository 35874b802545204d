"""Traced versions of the functions that would convert to floats, or branch at each comparison."""

from collections.abc import Callable
from functools import cache, reduce
from itertools import combinations
from typing import Any

import numpy as np

from contractors.expressions.ordering import sorted_nodes
from contractors.expressions.tracing.arrays import (
    TracedArray,
    is_integral,
    of_integers,
    plain_constants,
    wrapped,
)
from contractors.expressions.tracing.entries import (
    as_number,
    each,
    entries_of,
    has_traced,
    is_mask,
    type_of,
)
from contractors.expressions.tracing.operations import call_text_function
from contractors.expressions.tracing.run import active_run, refuse
from contractors.expressions.tracing.scalars import Traced, apply, rounded, where
from contractors.expressions.tracing.values import node_of

_MAX_DETERMINANT = 8


def _array(value: Any) -> Any:
    return entries_of(value).view(TracedArray)


def _numbers(value: Any) -> Any:
    return each(as_number, value).view(TracedArray)


def _exactly(entry: Any) -> Any:
    """A constant as a traced value, so that arithmetic on it does not round."""
    run = active_run()
    return Traced(run, node_of(run, entry))


def _where(test: Any, *sides: Any) -> Any:
    if not sides:
        return np.nonzero(each(bool, test).astype(bool))
    is_whole = all(map(is_integral, sides)) and not all(map(is_mask, sides))
    if any(not is_mask(side) for side in sides):
        sides = tuple(map(_numbers, sides))
    chosen = wrapped(each(where, test, *sides))
    return of_integers(chosen) if is_whole else chosen


def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    for test, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = _where(test, choice, default)
    return default


def _piecewise(x: Any, condlist: Any, funclist: Any, *args: Any, **options: Any) -> Any:
    tests = list(condlist) if isinstance(condlist, list | tuple) else [condlist]
    if len(funclist) == len(tests) + 1:
        tests.append(~reduce(np.logical_or, (_array(test) for test in tests)))
    shape, x = np.shape(x), _numbers(x).ravel()
    result = _array(np.zeros(x.shape))
    for test, piece in zip(tests, funclist, strict=True):  # the last condition that holds wins
        mask = _array(test).ravel()
        result[mask] = piece(x[mask], *args, **options) if callable(piece) else piece
    return result.reshape(shape)[()]


def _clip(a: Any, a_min: Any = None, a_max: Any = None, out: Any = None, **ends: Any) -> Any:
    lo, hi = ends.pop("min", a_min), ends.pop("max", a_max)
    if ends:
        refuse(f"clip with {', '.join(ends)} is not supported")
    a = _array(a) if lo is None else np.maximum(_array(a), _array(lo))
    return np.minimum(_array(a), _array(np.inf if hi is None else hi), out=out)


def _mean(a: Any, axis: Any = None, dtype: Any = None, *, keepdims: bool = False) -> Any:
    total = _array(a).sum(axis, dtype, keepdims=keepdims)
    return total / (np.size(_array(a)) // np.size(total))


def _var(a: Any, axis: Any = None, *, ddof: int = 0, keepdims: bool = False) -> Any:
    total = np.square(_array(a) - _mean(a, axis, keepdims=True)).sum(axis, keepdims=keepdims)
    return total / (np.size(_array(a)) // np.size(total) - ddof)


def _average(a: Any, axis: Any = None, weights: Any = None) -> Any:
    if weights is None:
        return _mean(a, axis)
    a, weights = _numbers(a), _numbers(weights)
    if weights.shape != a.shape:
        a, axis = np.moveaxis(a, axis, -1), -1
    return (a * weights).sum(axis) / weights.sum(axis)


def _norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    x = _numbers(x)
    is_vector = np.size(axis) == 1 if axis is not None else x.ndim == 1
    if ord is None or ord == (2 if is_vector else "fro"):
        return np.sqrt(np.square(x).sum(axis, keepdims=keepdims))
    if not is_vector or not ord:
        refuse(f"this norm of order {ord} is not supported")
    if abs(ord) == np.inf:
        return (np.max if ord > 0 else np.min)(abs(x), axis, keepdims=keepdims)
    total = (abs(x) ** ord).sum(axis, keepdims=keepdims)
    return total ** (1 / _exactly(ord))


def _dot(a: Any, b: Any) -> Any:
    a, b = _array(a), _array(b)
    if not a.ndim or not b.ndim:
        return a * b
    return a @ b if b.ndim <= 2 else wrapped(entries_of(np.dot(entries_of(a), entries_of(b))))


def _det(a: Any) -> Any:
    """Expands by minors, which needs no pivot and so no branch."""
    rows = each(_exactly, a)
    if rows.ndim != 2 or len(rows) != len(rows.T) or len(rows) > _MAX_DETERMINANT:
        refuse(f"det and solve take one square matrix, of at most {_MAX_DETERMINANT} rows")

    @cache
    def minor(columns: tuple[int, ...]) -> Any:
        row, rests = rows[-len(columns)], combinations(columns, len(columns) - 1)
        if len(columns) == 1:
            return row[columns[0]]
        terms = zip(columns, reversed(list(rests)), strict=True)
        return sum((-1) ** k * row[column] * minor(rest) for k, (column, rest) in enumerate(terms))

    return minor(tuple(range(len(rows))))


def _solve(a: Any, b: Any) -> Any:
    """Cramer's rule."""
    if _array(b).shape != _array(a).shape[:1]:
        refuse("solve takes one right side, of the matrix's size")
    columns = list(entries_of(a).T)
    tops = [_det([*columns[:k], entries_of(b), *columns[k + 1 :]]) for k in range(len(columns))]
    return _array(tops) / _det(a)


def _along(function: Callable[[list[int]], list[int]], a: Any, axis: int | None) -> Any:
    """Applies a function of nodes to each line of the array."""
    run, entries = active_run(), entries_of(a)

    def of_line(line: Any) -> Any:
        nodes = function([node_of(run, entry) for entry in line])
        return entries_of([Traced(run, node) for node in nodes])

    lines = entries.ravel() if axis is None else entries
    return np.apply_along_axis(of_line, axis or 0, lines).view(TracedArray)


def _sort(a: Any, axis: int | None = -1, kind: Any = None, *, stable: Any = None) -> Any:
    return _along(lambda nodes: sorted_nodes(active_run().graph, nodes), a, axis)


def _median(a: Any, axis: int | None = None) -> Any:
    ordered = np.moveaxis(_sort(a, axis), axis or 0, 0)
    return (ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2


def _logsumexp(a: Any, axis: int | None = None, *, keepdims: bool = False) -> Any:
    graph = active_run().graph
    found = _along(lambda nodes: [call_text_function(graph, "logsumexp", *nodes)], a, axis)
    if keepdims:
        return found.reshape((1,) * np.ndim(_array(a))) if axis is None else found
    return found.sum(axis)


def _log_softmax(x: Any, axis: int | None = None) -> Any:
    return _array(x) - _logsumexp(x, axis, keepdims=True)


def _interp(x: Any, xp: Any, fp: Any) -> Any:
    knots: Any
    knots, values = np.asarray(plain_constants(xp), dtype=float), _numbers(fp)
    if not np.all(np.diff(knots) > 0):
        refuse("interp needs increasing points")
    knots, values = wrapped(each(_exactly, knots)), wrapped(each(_exactly, values))
    ramps = _clip(_array(x)[..., None], knots[:-1], knots[1:]) - knots[:-1]
    return values[0] + ramps @ (np.diff(values) / np.diff(knots))


def _polyval(p: Any, x: Any) -> Any:
    return reduce(lambda total, c: total * _array(x) + c, _array(p), 0.0 * _array(x))


def _like(value: float | None) -> Callable[..., Any]:
    def build(a: Any, *args: Any, **options: Any) -> Any:
        model = np.zeros(entries_of(a).shape, type_of(a))
        args = args if value is None else (value, *args)
        if args and has_traced(args[0]):
            filled = np.full_like(model, 0, *args[1:], **options)
            return _array(np.full(filled.shape, entries_of(args[0]))).astype(filled.dtype)
        made = np.full_like(model, *args, **options)
        return made.astype(object).view(TracedArray) if made.dtype in (float, bool) else made

    return build


def _of_entries(name: str) -> Callable[[Any], Any]:
    return lambda x: wrapped(each(lambda entry: apply(name, _exactly(entry)), x))


def _in_text(name: str, *operands: Any) -> Any:
    def function(*entries: Any) -> Any:
        run = active_run()
        nodes = [node_of(run, entry) for entry in entries]
        return Traced(run, call_text_function(run.graph, name, *nodes))

    return wrapped(each(function, *operands))


def _isclose(a: Any, b: Any, rtol: float = 1e-5, atol: float = 1e-8) -> Any:
    return abs(_array(a) - _array(b)) <= atol + rtol * abs(_array(b))


def _round(a: Any, decimals: int = 0) -> Any:
    return wrapped(each(lambda entry: rounded(entry, decimals), a))


def _nan_to_num(x: Any, *, nan: float = 0.0) -> Any:
    return _where(np.isnan(_array(x)), nan, x)


FUNCTIONS: dict[str, Callable[..., Any]] = {
    "where": _where,
    "nonzero": _where,
    "select": _select,
    "piecewise": _piecewise,
    "clip": _clip,
    "mean": _mean,
    "average": _average,
    "var": _var,
    "std": lambda *args, **options: np.sqrt(_var(*args, **options)),
    "median": _median,
    "count_nonzero": lambda a, axis=None: (_array(a) != 0).sum(axis),
    "norm": _norm,
    "dot": _dot,
    "vdot": lambda a, b: _array(a).ravel() @ _array(b).ravel(),
    "det": _det,
    "solve": _solve,
    "sort": _sort,
    "interp": _interp,
    "polyval": _polyval,
    "round": _round,
    "around": _round,
    "fix": lambda x: np.trunc(_array(x)),
    "sinc": _of_entries("sinc"),
    "i0": _of_entries("i0"),
    "isclose": _isclose,
    "allclose": lambda *args, **options: np.all(_isclose(*args, **options)),
    "nan_to_num": _nan_to_num,
    "nansum": lambda a, axis=None: np.sum(_nan_to_num(a), axis),
    "real": lambda val: val,
    "iscomplexobj": lambda x: False,
    "isrealobj": lambda x: True,
    "result_type": lambda *given: np.result_type(
        *(type_of(x) if has_traced(x) else x for x in given)
    ),
    "ptp": lambda a, axis=None: _array(a).max(axis) - _array(a).min(axis),
    "factorial": lambda n: _where(_array(n) < 0, 0.0, _in_text("gamma", _array(n) + 1)),
    "zeros_like": _like(0.0),
    "empty_like": _like(0.0),
    "ones_like": _like(1.0),
    "full_like": _like(None),
    "logsumexp": _logsumexp,
    "log_softmax": _log_softmax,
    "softmax": lambda x, axis=None: np.exp(_log_softmax(x, axis)),
    "lambertw": lambda z, k=0: _in_text("LambertW", z, k),
    "polygamma": lambda n, x: _in_text("polygamma", n, x),
}
