"""The functions `enclose` and `prepare`."""

import warnings
from collections.abc import Mapping
from math import inf
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from contractors import Interval, IntervalArray
from contractors.errors import InputError
from contractors.expressions.bounds import MAX_PLAIN_BOUNDS, plain_bounds
from contractors.expressions.evaluation import Values
from contractors.expressions.names import describe, is_sympy
from intervalbb.model.options import Options
from intervalbb.model.problem import listed
from intervalbb.search.limits import Limits, solving
from intervalbb.solving.entry import entry_point
from intervalbb.variants.enclosures.boxes import Batch, by_variable, hull_of_all, sides_of
from intervalbb.variants.enclosures.formulas import Formulas, leaves_of, read_formulas
from intervalbb.variants.enclosures.outputs import Outputs, check_form
from intervalbb.variants.enclosures.prepared import Prepared, outputs_of, presented
from intervalbb.variants.enclosures.ranges import RangeFinder

_SEARCH_OPTIONS = ("time_limit", "node_limit", "memory_limit", "threads", "seed")
_MOST_VARIABLES = 1_000_000


class _Enclosed(NamedTuple):
    """The work on bounds without unions."""

    formulas: Formulas
    has_many: list[bool]
    batch: Batch
    outputs: Outputs
    values: Values


@entry_point()
def enclose(
    expression: Any,
    bounds: Any,
    form: str = "best",
    *,
    args: Any = (),
    derivative: int = 0,
    tol: float | None = None,
    **options: Any,
) -> Any:
    """An interval that holds the expression's value wherever it is defined within the bounds.

    `form` is "natural", "mean_value", "monotone", "taylor", or "best" for their intersection.
    `derivative` is 1 for the gradient or the Jacobian, and 2 for the Hessian.

    The expression may be a list or a matrix, and a variable's bounds an `IntervalArray` or a pair
    of arrays. The result is then an `IntervalArray`, with the expression's axes, one axis for each
    order of derivative, and the axes of the boxes.

    With `tol`, each end is within that of the true range, or else a `RuntimeWarning` tells why
    not. That takes a search, whose limits, `threads` and `seed` are the `options`.
    """
    check_form(form)
    if not (_is_whole(derivative) and 0 <= derivative <= 2):
        raise InputError(f"derivative must be 0, 1 or 2, not {describe(derivative)}")
    settings = _settings(tol, options)
    pieces = plain_bounds(by_variable(bounds, leaves_of(expression)))
    found = [_enclosed(expression, piece, form, args, int(derivative)) for piece in pieces]
    if settings:
        with solving(settings) as limits:
            misses = [miss for each in found for miss in _narrowed(each, settings, limits)]
        if misses:
            ends = f" at {len(misses)} ends" if len(misses) > 1 else ""
            message = f"tol={tol:g} is not reached{ends}, though the enclosure holds: {misses[0]}"
            warnings.warn(message, RuntimeWarning, stacklevel=3)
    return presented(_hull(found), found[0].outputs.nodes.shape, _widest_batch(found))


@entry_point()
def prepare(expression: Any, variables: Any, *, args: Any = ()) -> Prepared:
    """Reads an expression once, to enclose it and its derivatives on many boxes later.

    `variables` lists names or symbols, or is their number if a function takes an array. It may
    also be bounds, and then all later boxes have to lie within those.
    """
    if _is_whole(variables) and 0 < variables <= _MOST_VARIABLES:
        variables = {f"x[{k}]": (None, None) for k in range(variables)}
    elif not isinstance(variables, Mapping | IntervalArray) and all(
        map(_is_name, names := listed(variables))
    ):
        if len(set(names)) < len(names):
            raise InputError(f"a variable is listed twice in {describe(names)}")
        variables = dict.fromkeys(names, (None, None))
    if not isinstance(bounds := by_variable(variables, leaves_of(expression)), Mapping):
        raise InputError(f"variables must be names, symbols or bounds, not {describe(variables)}")
    return Prepared(read_formulas(expression, _as_one_box(bounds), args, for_derivatives=True))


def _is_whole(number: object) -> bool:
    return isinstance(number, Integral) and not isinstance(number, bool)


def _is_name(key: object) -> bool:
    return isinstance(key, str) or (is_sympy(key) and not hasattr(key, "boundary"))


def _settings(tol: Any, options: dict[str, Any]) -> Options | None:
    for name in (name for name in options if name not in _SEARCH_OPTIONS):
        raise InputError(f"enclose has no option {name}: use tol, {', '.join(_SEARCH_OPTIONS)}")
    if tol is None:
        for name in options:
            raise InputError(f"{name} is for the search that tol asks for, and no tol was given")
        return None
    if not isinstance(tol, Real) or isinstance(tol, bool) or not 0 < float(tol) < inf:
        raise InputError(f"tol must be a finite number above zero, not {describe(tol)}")
    return Options(abs_tol=float(tol), **options)


def _as_one_box(bounds: Any) -> Any:
    if not isinstance(bounds, Mapping):
        return bounds  # reading it will tell what is wrong
    return {k: hull_of_all(s) if isinstance(s, IntervalArray) else s for k, s in bounds.items()}


def _enclosed(expression: Any, bounds: Any, form: str, args: Any, order: int) -> _Enclosed:
    formulas = read_formulas(expression, _as_one_box(bounds), args, for_derivatives=order > 0)
    has_many = [isinstance(given, IntervalArray) for given in bounds.values()]
    sides = zip(bounds.values(), sides_of(formulas.model.region()), strict=True)
    batch = Batch.of(
        [old if isinstance(old, IntervalArray | Interval) else new for old, new in sides]
    )
    outputs = outputs_of(formulas, order)
    return _Enclosed(formulas, has_many, batch, outputs, outputs.enclose(batch.lo, batch.hi, form))


def _narrowed(found: _Enclosed, options: Options, limits: Limits) -> list[str]:
    if found.formulas.has_unions:
        raise InputError(f"with tol, the bounds may have at most {MAX_PLAIN_BOUNDS} pieces")
    finder = RangeFinder(found.formulas.model, found.has_many, options, limits)
    finder.narrow(found.values, found.outputs, found.batch)
    return finder.misses


def _hull(found: list[_Enclosed]) -> Values:
    if len(found) == 1:
        return found[0].values
    if len({each.outputs.nodes.shape for each in found}) > 1:
        raise InputError("the expression's shape is not the same on all pieces of the bounds")
    lo, hi, grade = np.array([each.values for each in found]).swapaxes(0, 1)
    counts = np.array([each.batch.has_points for each in found])[:, None] & (lo <= hi)
    least, most = (
        lo.min(axis=0, where=counts, initial=inf),
        hi.max(axis=0, where=counts, initial=-inf),
    )
    return Values(least, most, grade.min(axis=0))


def _widest_batch(found: list[_Enclosed]) -> Batch:
    return found[0].batch._replace(
        has_points=np.any([each.batch.has_points for each in found], axis=0)
    )
