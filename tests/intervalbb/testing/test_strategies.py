"""The strategies stay within their bounds, reach the hard cases, and shrink to plain examples."""

import math
import sys
from fractions import Fraction
from random import Random

import mpmath
import pytest
import sympy as sp
from hypothesis import Phase, find, given, settings
from hypothesis import strategies as st

from intervalbb import InputError, Interval
from intervalbb.testing import boxes, evaluate, expressions, intervals, points_in

quick = settings(max_examples=40, derandomize=True, deadline=None, database=None)
thorough = settings(quick, max_examples=2000, derandomize=False)


def test_a_few_hundred_intervals_have_all_the_hard_cases():
    drawn = []

    @settings(quick, max_examples=400, phases=[Phase.generate])
    @given(intervals(allow_empty=True))
    def collect(x):
        drawn.append(x)

    collect()
    ends = {abs(end) for x in drawn if x for end in (x.lo, x.hi)}
    finite = ends - {math.inf}
    assert Interval.empty() in drawn and {0.0, 1.0, math.inf} <= ends
    assert any(0 < end < sys.float_info.min for end in ends) and max(finite) > 1e300
    assert any(abs(math.cos(end)) < 1e-14 for end in finite)
    assert any(x.lo == x.hi for x in drawn) and any(x.lo < 0 < x.hi for x in drawn)
    assert any(x.hi == math.nextafter(x.lo, math.inf) for x in drawn if x)


@pytest.mark.parametrize(
    "ends", [("0.1", "1/3"), (0, "inf"), (-1e-320, 0), (1e300, "inf"), (2, 2), ("-inf", "inf")]
)
@quick
@given(data=st.data())
def test_boxes_and_points_stay_within_their_bounds(ends, data):
    lo, hi = (float(end) if "inf" in str(end) else Fraction(end) for end in ends)
    box = data.draw(boxes({sp.Symbol("x"): ends, "y": (0, 1)}))
    point = data.draw(points_in(box))
    assert lo <= box["x"].lo <= point["x"] <= box["x"].hi <= hi and math.isfinite(point["x"])
    assert point["y"] in box["y"] and box["y"] in Interval(0, 1)


@quick
@given(intervals(allow_infinite=False), boxes(["x"], allow_infinite=False), points_in(("0.1", 1)))
def test_infinite_ends_can_be_ruled_out(x, box, point):
    assert all(map(math.isfinite, (x.lo, x.hi, box["x"].lo, box["x"].hi)))
    assert Fraction(1, 10) <= point <= 1


@pytest.mark.parametrize(
    ("strategy", "condition", "simplest"),
    [
        (intervals(), lambda x: True, Interval(0)),
        (intervals(), lambda x: x.lo > 2.5, Interval(3)),
        (intervals(), lambda x: x.width > 0.5, Interval(0, 1)),
        (boxes("x"), lambda box: box["x"].hi < 0, {"x": Interval(-1)}),
        (points_in(Interval(-5, 5)), lambda x: x > 1.5, 2),
        (expressions(["x", "y"]), lambda text: True, "x"),
        (expressions(["x", "y"]), lambda text: "cos" in text, "cos(x)"),
    ],
)
def test_examples_shrink(strategy, condition, simplest):
    # Shrinking may stop early, and what a seed draws depends on the version of Hypothesis.
    found = (find(strategy, condition, settings=thorough, random=Random(k)) for k in range(8))
    assert simplest in found


def test_text_is_evaluated_in_any_library():
    assert evaluate("(x - 1)**-2 * -abs(y)", {"x": Fraction(3), "y": -2}) == -0.5
    assert evaluate("max(x, 2)", {"x": Interval(1, 3)}) == Interval(2, 3)
    assert evaluate("sqrt(x)", {"x": mpmath.iv.mpf([4, 9])}, mpmath.iv) == mpmath.iv.mpf([2, 3])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: intervals(1, 0), "reversed"),
        (lambda: boxes(3), "expected variables"),
        (lambda: boxes([]), "at least one"),
        (lambda: points_in(Interval.empty()), "no point"),
        (lambda: points_in(("0.1", "0.1")), "no double"),
        (lambda: points_in(3), "expected a pair"),
        (lambda: expressions(functions=["sine"]), "'sine' is not among"),
        (lambda: expressions("a b"), "cannot be a variable"),
        (lambda: expressions(max_depth=-1), "max_depth"),
        (lambda: evaluate("x.real", {"x": 1}), "cannot evaluate 'x.real'"),
        (lambda: evaluate("print(x)", {"x": 1}), "cannot evaluate"),
        (lambda: evaluate("x +", {"x": 1}), "not the text"),
        (lambda: evaluate("sin(x)", {"x": 1}), "has sin"),
    ],
)
def test_bad_input_names_the_cause(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
