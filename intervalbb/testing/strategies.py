"""Hypothesis strategies for intervals, boxes and points, which favour the hard cases."""

from collections.abc import Iterable, Mapping
from math import copysign, inf
from typing import Any

from hypothesis import strategies as st

from contractors.arithmetic.mode import in_standard_mode
from contractors.errors import InputError
from contractors.expressions.interval import Interval
from contractors.expressions.names import describe, is_sympy, name_of
from intervalbb.testing.doubles import HARD_MAGNITUDES, finite_part, moved, quarter_turns, share_of
from intervalbb.testing.sampling import Side
from intervalbb.testing.subject import Box, limits_of, read_problem

_PLACES = st.sampled_from((0, 0, 1, -1, 2, -2))
_HARD = st.one_of(
    st.builds(copysign, st.sampled_from(HARD_MAGNITUDES), st.sampled_from((1, -1))),
    st.integers(-12, 12).map(float),  # the poles of gamma, and the jumps of floor
    st.integers(-9, 9).map(quarter_turns),
    st.integers(-(2**50), 2**50).map(quarter_turns),
)


def _doubles(side: Side) -> st.SearchStrategy[float]:
    """The finite doubles of a side. They shrink toward small whole numbers."""
    lo, hi = finite_part(*side)
    if lo == hi:
        return st.just(lo)
    # A hard number outside the side gives way to another one, or nearly all would be its ends.
    anywhere = st.floats(lo or -0.0, hi)
    hard = st.builds(moved, _HARD, _PLACES)
    moderate = [st.floats(max(lo, -r), min(hi, r)) for r in (12, 1) if lo < r and -r < hi]
    kinds = st.one_of(
        *moderate,
        anywhere,
        st.tuples(hard, anywhere).map(lambda pair: pair[not lo <= pair[0] <= hi]),
        st.tuples(hard, hard, hard).map(lambda xs: next((x for x in xs if lo <= x <= hi), lo)),
        st.builds(moved, st.sampled_from((lo, hi)), _PLACES).map(lambda x: min(max(x, lo), hi)),
    )
    return kinds.map(lambda x: x + 0.0)


def _intervals(limits: Side, allow_infinite: bool) -> st.SearchStrategy[Interval]:
    least, most = limits if allow_infinite else finite_part(*limits)
    doubles = _doubles(limits)
    gaps = st.one_of(st.floats(0, 7), st.integers(-52, 0).map(lambda k: 2.0**k))
    # Simpler shapes come first, since Hypothesis shrinks toward them.
    ends = st.one_of(
        doubles.map(lambda x: (x, x)),
        st.tuples(doubles, doubles).map(sorted),
        st.builds(lambda x, below, above: (x - below, x + above), doubles, gaps, gaps),
        st.builds(lambda x, gap: (x, x + gap), doubles, gaps),
        doubles.map(lambda x: (x, moved(x, 1))),
        st.builds(lambda x, k: (moved(x, -k), moved(x, k)), doubles, st.integers(1, 3)),
        st.builds(
            lambda x, k: ((x, most), (least, x), (least, most))[k], doubles, st.integers(0, 2)
        ),
    )
    return ends.map(lambda pair: Interval(max(pair[0], least), min(pair[1], most)))


@in_standard_mode
def intervals(
    lo: Any = None, hi: Any = None, *, allow_infinite: bool = True, allow_empty: bool = False
) -> st.SearchStrategy[Interval]:
    """`Interval`s within two bounds: points, one ulp wide, narrow, wide and unbounded ones.

    Their ends favour zero, subnormals, whole numbers, multiples of pi/2 and huge numbers.
    """
    (limits,) = limits_of(read_problem({"the interval": (lo, hi)}, None, ())._model)
    filled = _intervals(limits, allow_infinite)
    if not allow_empty:
        return filled
    return st.builds(lambda x, k: x if k < 9 else Interval.empty(), filled, st.integers(0, 9))


@in_standard_mode
def boxes(bounds: Any, *, allow_infinite: bool = True) -> st.SearchStrategy[dict[str, Interval]]:
    """Dicts from names to `intervals`. `bounds` maps names to pairs, or only lists the names."""
    if not isinstance(bounds, Mapping):
        bounds = dict.fromkeys(names_in(bounds), (-inf, inf))
    problem = read_problem(bounds, None, ())
    sides = (_intervals(limits, allow_infinite) for limits in limits_of(problem._model))
    return st.tuples(*sides).map(lambda drawn: Box(zip(problem.variables, drawn, strict=True)))


@in_standard_mode
def points_in(region: Any) -> st.SearchStrategy[Any]:
    """Finite floats in an interval or a pair, or dicts of them in a box. They favour the ends."""
    if isinstance(region, Mapping):
        sides = {name: points_in(side) for name, side in region.items()}
        return st.tuples(*sides.values()).map(lambda drawn: dict(zip(sides, drawn, strict=True)))
    if isinstance(region, Interval):
        if region.is_empty:
            raise InputError("the empty interval has no point")
        side = region.lo, region.hi
    else:
        exact = read_problem({"the interval": region}, None, ())._model.region()
        side = exact.inner_lo.item() + 0.0, exact.inner_hi.item() + 0.0
        if side[0] > side[1]:
            raise InputError(f"no double lies in {describe(region)}")
    lo, hi = finite_part(*side)
    evenly = st.integers(0, 1024).map(lambda k: share_of(lo, hi, k / 1024))
    return st.one_of(_doubles(side), st.sampled_from((lo, hi)), evenly)


def names_in(variables: Any) -> list[str]:
    """The names of some variables, which are given as names or as SymPy symbols."""
    is_single = isinstance(variables, str) or is_sympy(variables)
    if not is_single and not isinstance(variables, Iterable):
        raise InputError(f'expected variables, such as ["x", "y"], not {describe(variables)}')
    if not (names := list(map(name_of, [variables] if is_single else variables))):
        raise InputError("there must be at least one variable")
    return names
