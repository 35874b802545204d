"""Reads and checks the data of a fit."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from contractors.arithmetic.rows import Floats
from contractors.errors import InputError
from contractors.expressions.names import describe


@dataclass(frozen=True)
class Data:
    """`columns` is the independent data as [column, row], or None if it has no row for each y.

    `x` is what a Python function is called with. `sigma` has a standard deviation for each row,
    and `whitening` is the matrix that takes its place if the errors are correlated.
    """

    x: Any
    columns: Floats | None
    names: list[Any] | None  # the columns' keys, if they were given as a mapping or a DataFrame
    y: Floats
    sigma: Floats | None
    whitening: Floats | None

    def weighted(self, deviations: Floats) -> Floats:
        if self.whitening is not None:
            return np.asarray(self.whitening @ deviations)
        return deviations if self.sigma is None else deviations / self.sigma


def numbers(name: str, given: Any) -> Floats:
    try:
        if hasattr(given, "to_numpy"):  # pandas has its own marker for a missing value
            is_time = any(each.kind in "mM" for each in _types_of(given))
            given = given.to_numpy() if is_time else given.to_numpy(float, na_value=np.nan)
        if np.asarray(given).dtype.kind in "cmM" or given is None:
            raise TypeError
        return np.asarray(np.ma.filled(np.ma.asarray(given, dtype=float), np.nan))
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must be an array of real numbers, not {describe(given)}"
        ) from None


def _types_of(table: Any) -> list[Any]:
    return list(table.dtypes) if hasattr(table, "columns") else [table.dtype]


def _require_finite(name: str, values: Floats) -> None:
    if len(faults := np.argwhere(~np.isfinite(np.atleast_1d(values)))):
        value, place = np.atleast_1d(values)[tuple(faults[0])], ", ".join(map(str, faults[0]))
        advice = ': remove that row, or pass nan_policy="omit"' * bool(np.isnan(value))
        raise InputError(f"{name}[{place}] is {'NaN' if np.isnan(value) else value}{advice}")


def read_data(xdata: Any, ydata: Any, sigma: Any, nan_policy: str | None) -> Data:
    if nan_policy not in (None, "raise", "omit"):
        raise InputError(f'nan_policy must be None, "raise" or "omit", not {describe(nan_policy)}')
    y = np.atleast_1d(numbers("ydata", ydata))
    if y.ndim > 1:
        raise InputError(f"ydata must have one dimension, not the shape {y.shape}: try ravel()")
    if not len(y):
        raise InputError("ydata is empty")
    names = list(xdata) if isinstance(xdata, Mapping) or hasattr(xdata, "columns") else None
    x = numbers("xdata", xdata) if names is None else _table(xdata, names, len(y))
    if x.ndim == 1 and len(x) != len(y):
        raise InputError(f"xdata has {len(x)} values, but ydata has {len(y)}")
    axis = -1 if x.shape[-1:] == y.shape else 0 if x.shape[:1] == y.shape else None
    is_kept = np.ones(len(y), dtype=bool)
    if nan_policy == "omit" and axis is not None:
        is_kept = ~np.isnan(y) & ~np.isnan(np.moveaxis(x, axis, -1)).reshape(-1, len(y)).any(axis=0)
        if not is_kept.any():
            raise InputError("every row of the data has a NaN")
        x, y = x.compress(is_kept, axis), y[is_kept]
    for k, name in enumerate(names or ()):
        _require_finite(f"xdata[{name!r}]", x[k])
    _require_finite("xdata", x)
    _require_finite("ydata", y)
    columns = None if axis is None else np.moveaxis(x, axis, -1).reshape(-1, len(y))
    given = x if names is None else Table(zip(names, x, strict=True))
    return Data(given, columns, names, y, *_errors(sigma, is_kept))


class Table(dict[Any, Any]):
    """Named columns, which are also attributes, as those of a DataFrame are."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(f"xdata has no column {name}")
        return self[name]


def _table(xdata: Any, names: list[Any], count: int) -> Floats:
    columns = [numbers(f"xdata[{name!r}]", xdata[name]) for name in names]
    for name, column in zip(names, columns, strict=True):
        if column.shape != (count,):
            raise InputError(f"xdata[{name!r}] has {column.size} values, but ydata has {count}")
    if not columns:
        raise InputError("xdata has no column")
    return np.array(columns)


def _errors(given: Any, is_kept: np.ndarray) -> tuple[Floats | None, Floats | None]:
    if given is None:
        return None, None
    sigma, count = numbers("sigma", given), len(is_kept)
    if sigma.size == 1 or sigma.shape == (count,):
        _require_finite("sigma", np.where(is_kept, sigma.ravel(), 1.0))
        sigma = np.broadcast_to(sigma.ravel(), count)[is_kept]
        if not sigma.all():
            raise InputError("sigma has a zero: each row needs an error that it can be divided by")
        return np.abs(sigma), None
    if sigma.shape != (count, count):
        expected = f"one number, {count} numbers, or a {count} by {count} covariance matrix"
        raise InputError(f"sigma must be {expected}, not of the shape {sigma.shape}")
    _require_finite("sigma", sigma := sigma[np.ix_(is_kept, is_kept)])
    try:
        factor = np.linalg.cholesky(sigma)
    except np.linalg.LinAlgError:
        raise InputError("sigma, as a covariance matrix, must be positive definite") from None
    is_diagonal = np.count_nonzero(factor) == len(factor)
    return (factor.diagonal(), None) if is_diagonal else (None, np.tril(np.linalg.inv(factor)))
