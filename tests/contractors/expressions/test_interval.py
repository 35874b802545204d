"""The public Interval type, and outward decimal printing."""

import math
import operator
import pickle
import re
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from folders import ROOT
from hypothesis import given, settings
from hypothesis import strategies as st
from operator_oracle import LARGEST, Case

from contractors.arithmetic.printing import format_down, format_up
from contractors.errors import InputError
from contractors.expressions.interval import Interval
from contractors.expressions.operators import OPERATORS

quick = settings(max_examples=200, derandomize=True, deadline=None, database=None)
doubles = st.floats(allow_nan=False, allow_infinity=False)

EMPTY = Interval.empty()
THIRD = (0.3333333333333333, 0.33333333333333337)
TENTH = (0.09999999999999999, 0.1)
INTERNAL = {"sinc_slope", "sinc_bend", "select", "one_sided", "between", "meet"}
INTERNAL |= {"log_ndtr_slope", "log_ndtr_bend"}
BY_SYMBOL = {"multiply", "divide", "abs", "integer_power", "real_power", "pow"}


@pytest.mark.parametrize(
    ("given", "ends"),
    [
        ((0.1,), (0.1, 0.1)),
        (("0.1",), TENTH),
        ((Decimal("0.1"),), TENTH),
        ((" 1 / 3 ",), THIRD),
        ((Fraction(1, 3),), THIRD),
        ((2**53 + 1,), (2**53, 2**53 + 2)),
        ((10**400,), (LARGEST, math.inf)),
        (("-1e-400", ".5"), (-5e-324, 0.5)),
        (("-inf", math.inf), (-math.inf, math.inf)),
        ((np.int64(1), np.float32(1.5)), (1, 1.5)),
        ((mpmath.mpf(1), mpmath.inf), (1, math.inf)),
        ((mpmath.iv.mpf(["-inf", "0.1"]),), (-math.inf, 0.1)),
        ((mpmath.iv.mpf(["1e-99999", "1e99999"]),), (0, math.inf)),
        ((mpmath.iv.pi,), (math.pi, math.nextafter(math.pi, 4))),
        ((Interval(1, 2), Interval(3, 4)), (1, 4)),
        ((EMPTY,), (math.inf, -math.inf)),
    ],
)
def test_constructor_gives_the_tightest_enclosure(given, ends):
    x = Interval(*given)
    assert (x.lo, x.hi) == ends
    assert type(x.lo) is type(x.hi) is float


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ((2, 1), "reversed"),
        (("0.10000000000000000001", "0.1"), "reversed"),
        ((math.inf, -math.inf), "reversed"),
        ((math.nan, 1), "NaN"),
        ((0, math.nan), "NaN"),
        ((math.inf,), "no real number"),
        (("pi",), "not a decimal"),
        (("1/0",), "division by zero"),
        (("1e999999999",), "too large"),
        ((None,), "expected a number"),
        ((True,), "expected a number"),
        ((1j,), "expected a number"),
        ((mpmath.pi,), "expected a number"),
    ],
)
def test_constructor_refuses(given, message):
    with pytest.raises(InputError, match=message):
        Interval(*given)


def test_is_an_immutable_value():
    x = Interval(-0.0, 2)
    with pytest.raises(AttributeError):
        x.lo = 1
    assert {x, Interval(0, "2"), pickle.loads(pickle.dumps(x))} == {x}
    assert (repr(x), repr(EMPTY)) == ("Interval(0.0, 2.0)", "Interval.empty()")
    assert (str(Interval(0.1)), str(EMPTY)) == ("[0.1, 0.10000000000000001]", "[empty]")


def test_arithmetic_takes_numbers_on_either_side():
    x = Interval(1, 2)
    assert x + 1 == 1 + x == Interval(2, 3)
    assert 1 - x == -(x - 1) == Interval(-1, 0)
    assert np.float64(2) * x == x * "2" == x / Fraction(1, 2) == Interval(2, 4)
    assert 1 / x == x**-1 == Interval(0.5, 1)
    assert Interval(2, 4) in 2**x in Interval(1.999, 4.001)
    with pytest.raises(TypeError):
        x + None


def test_powers():
    x = Interval(-2, 4)
    assert x**2 == x ** Interval(2) == Interval(0, 16)
    assert (x**0, x**1, x**3.0, x**0.5) == (Interval(1), x, Interval(-8, 64), Interval(0, 2))
    assert 2 in Interval(8) ** "1/3" in Interval(1.999, 2.001)
    assert EMPTY**0 == x**EMPTY == Interval(-8) ** "1/3" == EMPTY


def test_sets():
    x = Interval(1, 2)
    assert x & Interval(3, 4) == Interval(-1).sqrt() == x / 0 == x + EMPTY == -EMPTY == EMPTY
    assert (x & 2, 4 | x, x | EMPTY) == (Interval(2), Interval(1, 4), x)
    assert x and not EMPTY
    assert "1/3" in Interval("1/3") and EMPTY in x and x in x
    assert "0.1" not in Interval(0.1) and math.inf not in Interval(0, math.inf)
    assert (x.width, x.midpoint) == (1, 1.5)
    assert Interval(-1e-30, 1).width > 1


def test_comparisons_answer_only_when_certain():
    x = Interval(1, 2)
    assert x < 3 and x <= 2 and x > 0 and x >= Interval(0, 1) and Interval(0.1) > "0.1"
    assert not (x < 1 or x > 2 or x >= 3 or x <= 0)
    for other in (2, Interval(0, 3), EMPTY):
        with pytest.raises(InputError, match="precedes"):
            operator.lt(x, other)
    assert x.precedes(2) and not x.precedes(2, strict=True)


@pytest.mark.parametrize("name", sorted(OPERATORS.keys() - INTERNAL - BY_SYMBOL))
def test_every_function_is_a_method(name):
    box = [(0.25, 1.5), (-1.0, 0.75)][: OPERATORS[name].arity]
    found = getattr(Interval, name)(*(Interval(*side) for side in box))
    lo, hi, _ = Case(name).forward(box)
    assert (
        lo <= found.lo and found.hi <= hi and (found.lo, found.hi) == pytest.approx((lo, hi), 1e-14)
    )


def test_the_documented_table_matches_the_records():
    page = (ROOT / "docs" / "arithmetic.md").read_text(encoding="utf-8")
    section = page.split("## Operators")[1].split("\n## ")[0]
    rows = re.findall(r"^\| `(\w+)` \|([^|]*)\|([^|]*)\|", section, flags=re.MULTILINE)
    documented = {
        name: (domain.strip(" `"), tuple(re.findall(r"`(\w+)`", names)))
        for name, domain, names in rows
    }
    assert documented == {name: (op.domain, op.spellings) for name, op in OPERATORS.items()}


@quick
@given(doubles, st.integers(1, 20))
def test_printing_rounds_outward_by_less_than_the_last_digit(x, digits):
    below, above = format_down(x, digits), format_up(x, digits)
    assert Fraction(below) <= x <= Fraction(above)
    assert Fraction(above) - Fraction(below) <= abs(Fraction(x)) / 10 ** (digits - 1)
    assert len(below.split("e")[0].replace(".", "").strip("-0")) <= digits


def test_printing_is_short():
    values = (-0.0, 100.0, 2.5, 1e22, 2.0**-20, -math.inf)
    texts = ["0", "100", "2.5", "1e+22", "9.5367431640625e-7", "-inf"]
    assert list(map(format_down, values)) == list(map(format_up, values)) == texts


def test_reads_pyinterval():
    interval = pytest.importorskip("interval").interval
    assert Interval(interval([1, 2], [4, math.inf])) == Interval(1, math.inf)
    assert Interval(interval()) == EMPTY


@quick
@given(st.lists(st.floats(-50, 50), min_size=4, max_size=4))
def test_agrees_with_pyinterval(ends):
    peer = pytest.importorskip("interval")
    imath = pytest.importorskip("interval.imath")
    a, b = peer.interval(ends[:2]), peer.interval(ends[2:])
    x, y = Interval(a), Interval(b)
    for operation in (operator.add, operator.sub, operator.mul):
        assert operation(x, y) == Interval(operation(a, b))
    # It multiplies by the reciprocal, which rounds twice.
    assert 0 in y or x / y in Interval(a / b)
    # Only these are rounded correctly there, and so must lie inside ours.
    for name in ("exp", "atan", "sinh", "cosh", "log"):
        if name != "log" or x.lo > 0:
            ours, theirs = getattr(x, name)(), Interval(getattr(imath, name)(a))
            assert theirs in ours
            assert (ours.lo, ours.hi) == pytest.approx((theirs.lo, theirs.hi), rel=1e-14)
    for name in ("sin", "cos"):
        ours, theirs = getattr(x, name)(), Interval(getattr(imath, name)(a))
        assert (ours.lo, ours.hi) == pytest.approx((theirs.lo, theirs.hi), abs=1e-13)
