"""NumPy's functions that compute, in terms of ufuncs. Each has NumPy's names for its arguments."""

from collections.abc import Callable
from math import inf, prod
from typing import Any

import numpy as np

from contractors.arrays.array import IntervalArray, array_between, as_array
from contractors.arrays.comparisons import Undecided, choose
from contractors.arrays.reductions import axes_of
from contractors.arrays.ufuncs import PI, matmul
from contractors.errors import InputError
from contractors.expressions.interval import Interval


def _total(ufunc: np.ufunc) -> Callable[..., Any]:
    return lambda a, axis=None, **options: ufunc.reduce(as_array(a), axis=axis, **options)


def _running(ufunc: Any) -> Callable[..., Any]:
    return lambda a, axis=None: ufunc.accumulate(a.ravel() if axis is None else a, axis=axis or 0)


def _count(a: Any, axis: Any) -> int:
    return prod(a.shape[k] for k in axes_of(a, axis))


def _mean(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    return a.sum(axis, keepdims=keepdims) / _count(a, axis)


def _average(a: Any, axis: Any = None, weights: Any = None, *, keepdims: bool = False) -> Any:
    a = as_array(a)
    if weights is None:
        return _mean(a, axis, keepdims=keepdims)
    weights = as_array(weights)
    if weights.shape != a.shape:
        axes = axes_of(a, axis)
        if len(axes) != 1 or weights.shape != (a.shape[axes[0]],):
            raise InputError(f"weights of shape {weights.shape} do not fit the shape {a.shape}")
        weights = weights.reshape([-1 if k in axes else 1 for k in range(a.ndim)])
    return (a * weights).sum(axis, keepdims=keepdims) / weights.sum(axis, keepdims=keepdims)


def _var(a: Any, axis: Any = None, *, ddof: int = 0, keepdims: bool = False) -> Any:
    squares = np.square(a - _mean(a, axis, keepdims=True))
    return np.sum(squares, axis, keepdims=keepdims) / max(_count(a, axis) - ddof, 0)


def _sort(a: Any, axis: Any = -1) -> IntervalArray:
    """The k-th smallest value rises with each entry, so the ends are sorted apart."""
    a, axis = (a.ravel(), 0) if axis is None else (a, axis)
    lo = np.where(a.is_empty.any(axis, keepdims=True), np.nan, np.sort(a.lo, axis))
    return array_between(lo, np.sort(a.hi, axis), a.defined.all(axis, keepdims=True))


def _median(a: Any, axis: int | None = None) -> Any:
    ordered, count = _sort(a, axis), _count(a, axis)
    return (ordered.take((count - 1) // 2, axis) + ordered.take(count // 2, axis)) / 2


def _diff(a: Any, n: int = 1, axis: int = -1, prepend: Any = None, append: Any = None) -> Any:
    if n < 0:
        raise InputError(f"the order of np.diff must not be negative: {n}")
    a = as_array(a).swapaxes(0, axis)
    if n and (prepend is not None or append is not None):
        pieces = [as_array(v) for v in (prepend, a.swapaxes(0, axis), append) if v is not None]
        edge = (1, *a.shape[1:])
        a = np.concatenate(
            [v.swapaxes(0, axis) if v.ndim else np.broadcast_to(v, edge) for v in pieces]
        )
    for _ in range(n):
        a = a[1:] - a[:-1]
    return a.swapaxes(0, axis)


def _trapezoid(y: Any, x: Any = None, dx: Any = 1.0, axis: int = -1) -> Any:
    y = as_array(y)
    y = np.moveaxis(y, axis, -1)
    if x is not None:
        x = as_array(x)
        dx = _diff(x if x.ndim == 1 else np.moveaxis(x, axis, -1))
    return ((y[..., 1:] + y[..., :-1]) * dx).sum(-1) / 2


def _tensordot(a: Any, b: Any, axes: Any = 2) -> Any:
    a, b = as_array(a), as_array(b)
    pair = (range(-axes, 0), range(axes)) if isinstance(axes, int | np.integer) else axes
    of_a, of_b = (
        axes_of(v, tuple(np.ravel(k).tolist())) for v, k in zip((a, b), pair, strict=True)
    )
    if [a.shape[k] for k in of_a] != [b.shape[k] for k in of_b]:
        raise InputError(f"the shapes {a.shape} and {b.shape} do not fit this product")
    left = a.transpose(*(k for k in range(a.ndim) if k not in of_a), *of_a)
    right = b.transpose(*of_b, *(k for k in range(b.ndim) if k not in of_b))
    rows, columns, inner = (
        left.shape[: a.ndim - len(of_a)],
        right.shape[len(of_b) :],
        _count(a, of_a),
    )
    product = matmul(left.reshape(prod(rows), inner), right.reshape(inner, prod(columns)))
    return product.reshape(rows + columns)[()]


def _dot(a: Any, b: Any) -> Any:
    a, b = as_array(a), as_array(b)
    return _tensordot(a, b, (-1, -min(b.ndim, 2))) if a.ndim and b.ndim else a * b


def _inner(a: Any, b: Any) -> Any:
    a, b = as_array(a), as_array(b)
    return _tensordot(a, b, (-1, -1)) if a.ndim and b.ndim else a * b


def _norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    axes = axes_of(x, axis)
    if ord is None or (ord, len(axes)) in ((2, 1), ("fro", 2)):
        return x.square().sum(axes, keepdims=keepdims).sqrt()
    if len(axes) == 2 and ord in (1, -1, inf, -inf):
        sums = abs(x).sum(axes[abs(ord) == inf], keepdims=True)
        return (sums.max if ord > 0 else sums.min)(axes, keepdims=keepdims)
    if len(axes) != 1 or isinstance(ord, str) or not (ord > 0 or ord == -inf):
        raise InputError(f"np.linalg.norm of order {ord!r} is not offered for {len(axes)} axes")
    if abs(ord) == inf:
        return (np.max if ord > 0 else np.min)(abs(x), axes, keepdims=keepdims)
    return (abs(x) ** ord).sum(axes, keepdims=keepdims) ** (1 / Interval(ord))


def _polyval(p: Any, x: Any) -> Any:
    x = as_array(x)
    total = 0 * x
    for coefficient in as_array(p):
        total = total * x + coefficient
    return total


def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    least, most = a_min if min is None else min, a_max if max is None else max
    a = +a if least is None else np.maximum(a, least)
    return a if most is None else np.minimum(a, most)


def _round(a: Any, decimals: int = 0) -> Any:
    scale = Interval(10) ** decimals
    return np.rint(a * scale) / scale


def _where(condition: Any, *branches: Any) -> Any:
    return choose(condition, *branches) if branches else np.nonzero(np.asarray(_truth(condition)))


def _truth(a: Any) -> Any:
    return a if isinstance(a, Undecided) else a != 0


def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    for condition, choice in reversed([*zip(condlist, choicelist, strict=True)]):
        default = choose(condition, choice, default)
    return default


def _full_like(a: Any, fill_value: Any, *, shape: Any = None) -> Any:
    return np.broadcast_to(as_array(fill_value), a.shape if shape is None else shape).copy()


def _array_equal(a1: Any, a2: Any) -> bool:
    a1, a2 = as_array(a1), as_array(a2)
    return bool(a1.shape == a2.shape and a1.equals(a2).all())


def _on_objects(function: Callable[..., Any], count: int | None) -> Callable[..., Any]:
    """NumPy's own code, which only adds and multiplies the entries of its first arguments."""

    def call(*args: Any, **options: Any) -> Any:
        arrays = [v if isinstance(v, str) else np.asarray(as_array(v)) for v in args[:count]]
        return as_array(function(*arrays, *args[len(arrays) :], **options))[()]

    return call


def _einsum(subscripts: str, *operands: Any, optimize: Any = False) -> Any:
    if not isinstance(subscripts, str):
        raise InputError("np.einsum on intervals needs its subscripts as text")
    return _on_objects(np.einsum, None)(subscripts, *operands)


# These also take an `Interval`.
ELEMENTWISE: dict[str, Callable[..., Any]] = {
    "clip": _clip,
    "sinc": lambda x: (x * PI).sinc(),
    "i0": lambda x: x._apply("besseli_0"),
    "round": _round,
    "around": _round,
}
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **ELEMENTWISE,
    **dict.fromkeys(("max", "amax"), _total(np.maximum)),
    **dict.fromkeys(("min", "amin"), _total(np.minimum)),
    **dict.fromkeys(("zeros_like", "empty_like"), lambda a, **k: _full_like(a, 0, **k)),
    **{f.__name__: _on_objects(f, 2) for f in (np.kron, np.cross, np.convolve, np.correlate)},
    "sum": _total(np.add),
    "prod": _total(np.multiply),
    "cumsum": _running(np.add),
    "cumprod": _running(np.multiply),
    "mean": _mean,
    "average": _average,
    "var": _var,
    "std": lambda a, axis=None, **options: _var(a, axis, **options).sqrt(),
    "ptp": lambda a, axis=None, **k: np.maximum(a.max(axis, **k) - a.min(axis, **k), 0),
    "sort": _sort,
    "median": _median,
    "diff": _diff,
    "trapezoid": _trapezoid,
    "dot": _dot,
    "inner": _inner,
    "vdot": lambda a, b: _dot(as_array(a).ravel(), as_array(b).ravel()),
    "outer": lambda a, b: as_array(a).reshape(-1, 1) * as_array(b).ravel(),
    "tensordot": _tensordot,
    "einsum": _einsum,
    "trace": lambda a, offset=0, axis1=0, axis2=1: a.diagonal(offset, axis1, axis2).sum(-1),
    "linalg.norm": _norm,
    "polyval": _polyval,
    "where": _where,
    "select": _select,
    "full_like": _full_like,
    "ones_like": lambda a, **options: _full_like(a, 1, **options),
    "array_equal": _array_equal,
    "all": lambda a, axis=None, keepdims=False: _truth(a).all(axis=axis, keepdims=keepdims),
    "any": lambda a, axis=None, keepdims=False: _truth(a).any(axis=axis, keepdims=keepdims),
    "shape": lambda a: a.shape,
    "ndim": lambda a: len(a.shape),
    "size": lambda a, axis=None: _count(as_array(a), axis),
}
