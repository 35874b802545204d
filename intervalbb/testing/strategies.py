"""Hypothesis strategies for intervals, boxes and points, which favour the hard cases."""

from collections.abc import Iterable, Mapping
from math import copysign, inf
from typing import Any

from hypothesis import strategies as st

from contractors.arithmetic.mode import in_standard_mode
from contractors.errors import InputError
from contractors.expressions.interval import Interval
from contractors.expressions.names import describe, is_sympy, name_of
from intervalbb.testing.doubles import (
    HARD_MAGNITUDES,
    LARGEST,
    finite_part,
    moved,
    quarter_turns,
    share_of,
)
from intervalbb.testing.sampling import Side
from intervalbb.testing.subject import Box, limits_of, read_problem

_EVEN_STEPS = 2**20
_PLACES = st.sampled_from((0, 0, 0, 1, -1, 2, -2))
# Most kinds of doubles come from a whole number with their sign. So an example of any kind can
# shrink to the first kind and stay on its side of zero.
_COUNTS = {
    kind: st.integers(-most, most)
    for kind, most in {
        "whole": 12,  # the poles of gamma, and the jumps of floor
        "hard": len(HARD_MAGNITUDES) - 1,
        "turns": 9,
        "many turns": 2**50,
        "end": 12,
        "even": _EVEN_STEPS,
    }.items()
}
_FLOATS = {
    kind: st.floats(-most, most)
    for kind, most in {"moderate": 12, "small": 1, "any": LARGEST}.items()
}
_GAPS = st.floats(0, 7), st.integers(-52, 0).map(lambda k: 2.0**k)
# In both lists the simpler choices come first, since Hypothesis shrinks toward them.
_KINDS = st.sampled_from(
    ("whole", "moderate", "small", "any", "hard", "hard", "turns", "many turns", "end", "even")
)
_SHAPES = st.sampled_from(
    ("point", "two ends", "two ends", "around", "around", "tight", "one ulp", "ulps", "to a bound")
)


def _counted(kind: str, count: int, places: int, lo: float, hi: float) -> float:
    match kind:
        case "whole":
            return moved(float(count), places)
        case "hard":
            return moved(copysign(HARD_MAGNITUDES[abs(count)], count), places)
        case "end":
            return moved(lo, abs(places)) if count <= 0 else moved(hi, -abs(places))
        case "even":
            return share_of(lo, hi, (1 + count / _EVEN_STEPS) / 2)
    return moved(quarter_turns(count), places)


def _draw_double(draw: st.DrawFn, side: Side) -> float:
    """A finite double of a side. It shrinks toward a small whole number."""
    lo, hi = finite_part(*side)
    if lo == hi:
        return lo
    if (kind := draw(_KINDS)) in _FLOATS:
        x = moved(draw(_FLOATS[kind]), draw(_PLACES))
    else:
        x = _counted(kind, draw(_COUNTS[kind]), draw(_PLACES), lo, hi)
    # Clamping a number that lies outside would make nearly all draws the side's ends.
    return (x if lo <= x <= hi else draw(st.floats(lo, hi))) + 0.0


@st.composite
def _intervals(draw: st.DrawFn, limits: Side, allow_infinite: bool) -> Interval:
    least, most = limits if allow_infinite else finite_part(*limits)
    shape = draw(_SHAPES)
    lo = hi = x = _draw_double(draw, limits)
    match shape:
        case "two ends":
            lo, hi = sorted((x, _draw_double(draw, limits)))
        case "around" | "tight":
            gaps = _GAPS[shape == "tight"]
            lo, hi = x - draw(gaps), x + draw(gaps)
        case "one ulp":
            hi = moved(x, 1)
        case "ulps":
            lo, hi = moved(x, -abs(draw(_PLACES)) - 1), moved(x, abs(draw(_PLACES)))
        case "to a bound":
            lo, hi = draw(st.sampled_from(((x, most), (least, x), (least, most))))
    return Interval(max(lo, least), min(hi, most))


@st.composite
def _points(draw: st.DrawFn, side: Side) -> float:
    return _draw_double(draw, side)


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
    """Finite floats in an interval or a pair, or dicts of them in a box. They favour hard cases."""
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
    return _points(side)


def names_in(variables: Any) -> list[str]:
    """The names of some variables, which are given as names or as SymPy symbols."""
    is_single = isinstance(variables, str) or is_sympy(variables)
    if not is_single and not isinstance(variables, Iterable):
        raise InputError(f'expected variables, such as ["x", "y"], not {describe(variables)}')
    if not (names := list(map(name_of, [variables] if is_single else variables))):
        raise InputError("there must be at least one variable")
    return names
