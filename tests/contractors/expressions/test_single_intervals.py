"""`Interval` against exact values, and against the kernels, with which it shares no arithmetic."""

import collections
import copy
import dataclasses
import itertools
import math
import operator
import pickle
import subprocess
import sys
from fractions import Fraction

import gmpy2
import mpmath
import numpy as np
import pytest
from flint import arb
from folders import ROOT
from hard_intervals import random_intervals
from operator_oracle import Case, enclose, mp
from scipy import special

from contractors import InputError, Interval, IntervalArray
from contractors.arithmetic.exact import enclose_rational
from contractors.expressions.operators import OPERATORS

NAMES = [name for name in OPERATORS if name in dir(Interval)] + ["divide", "pow", "abs"]
IN_ARB = {"sinc", "xlogx", "expit", "logaddexp", "log_ndtr"}
SHARED_WITH_KERNELS = {"gamma", "loggamma", "lgamma", "digamma", "erfinv", "erfcinv"}
SHARED_WITH_KERNELS |= {"lambertw", "lambertw_lower"}


@pytest.mark.parametrize("operation", [operator.add, operator.sub, operator.mul])
def test_arithmetic_is_tightest(operation):
    left, right = random_intervals(1500, seed=1), random_intervals(1500, seed=2)
    for x, y, in_array in zip(left, right, operation(left, right), strict=True):
        found = operation(x, y)
        assert repr(found) == repr(in_array) and found.defined == in_array.defined
        if math.isfinite(x.width + y.width):
            ends = [(a, b) for a in (x.lo, x.hi) for b in (y.lo, y.hi)]
            values = [operation(gmpy2.mpq(a), gmpy2.mpq(b)) for a, b in ends]
            assert found.lo == enclose_rational(min(values))[0]
            assert found.hi == enclose_rational(max(values))[1]


def test_products_with_zeros_and_near_ties_are_tightest():
    sizes = (0.0, 0.1, math.nextafter(0.1, 1), 0.3, math.nextafter(0.3, 1), 3.0)
    ends = sorted({sign * size for size in sizes for sign in (1, -1)})
    sides = [Interval(*pair) for pair in itertools.combinations_with_replacement(ends, 2)]
    in_array = IntervalArray(sides)[:, None] * IntervalArray(sides)
    assert repr([[x * y for y in sides] for x in sides]) == repr(in_array.tolist())


@pytest.mark.parametrize("kind", [Interval, lambda x: IntervalArray([x])])
def test_a_fraction_is_not_rounded_before_a_power(kind):
    third = Fraction(1, 3)
    assert third in third ** kind(1) and third**40 in third ** kind(40)
    assert 0.25 in 0.5 ** kind(2) and -(third**3) in (-third) ** kind(3)


def test_no_sequence_is_rounded():
    odd = 2**53 + 1
    assert odd in IntervalArray(collections.deque([odd, 0.5]))[0]
    assert 2**63 - 1 in IntervalArray(range(2**63 - 1, 2**63 + 1))[0]


def test_whole_quotients_and_remainders():
    x = Interval(7, 8)
    assert (x // 3, x % 3, 17 // x, 17 % x) == tuple(
        Interval(*ends) for ends in [(2, 2), (1, 2), (2, 2), (1, 3)]
    )


@pytest.mark.parametrize(("ufunc", "power"), [(np.cbrt, 3), (np.hypot, 2)])
def test_roots_are_narrow_at_every_size(ufunc, power):
    args = [random_intervals(150, seed) for seed in range(ufunc.nin)]
    for in_array, *box in zip(ufunc(*args), *args, strict=True):
        for found in (in_array, ufunc(*box)):
            assert found.is_empty != all(box)
            for point in zip(*((x.lo, x.hi) for x in box), strict=True):
                if all(map(math.isfinite, point)):
                    value = sum(gmpy2.mpq(x) ** ufunc.nin for x in point)
                    assert gmpy2.mpq(found.lo) ** power <= value if found.lo > -math.inf else True
                    assert gmpy2.mpq(found.hi) ** power >= value if found.hi < math.inf else True
    found = ufunc(*[IntervalArray(1.7 ** np.arange(-1300, 1300))] * ufunc.nin)
    assert (found.width <= 8 * np.spacing(found.hi)).all()


@pytest.mark.parametrize("name", NAMES)
def test_a_function_lies_within_the_kernel_and_holds_its_values(name):
    case, count = Case(name), 25 if name in SHARED_WITH_KERNELS else 120
    args = [random_intervals(count, seed) for seed in range(case.operator.arity)]
    for wide, *box in zip(args[0]._apply(name, *args[1:]), *args, strict=True):
        found = box[0]._apply(name, *box[1:])
        assert found in wide and found.is_empty == wide.is_empty, box
        assert found.defined == wide.defined or (name == "tan" and abs(box[0]).hi > 2**42), box
        if name in SHARED_WITH_KERNELS or not all(box):
            continue
        for point in zip(*((x.lo, x.midpoint, x.hi) for x in box), strict=True):
            if max(map(abs, point)) < 1e6:
                value = case.at(*point)
                assert not found.defined if value is None else found.lo <= value <= found.hi


@pytest.mark.parametrize("name", sorted(set(NAMES) - SHARED_WITH_KERNELS))
def test_a_function_is_tight_at_points(name):
    case = Case(name)
    for point in np.random.default_rng(0).uniform(-1, 3, (12, case.operator.arity)).tolist():
        if (value := case.at(*point)) is not None:
            found, tightest = Interval(point[0])._apply(name, *point[1:]), enclose(value)
            slack = 2 * Interval(*tightest).width if name in IN_ARB else 0
            assert Interval(*tightest) in found and found.width <= Interval(*tightest).width + slack


def test_the_range_of_sinc_has_its_turning_points():
    for lo, hi in [(0, 4), (4, 5), (4.6, 7), (5, 30), (-20, -9), (1000, 1004), (-1, 99)]:
        values, found = np.sinc(np.linspace(lo, hi, 100_001) / np.pi), Interval(lo, hi).sinc()
        assert (found.lo, found.hi) == pytest.approx((values.min(), values.max()), abs=1e-6)


def test_the_far_tail_of_log_ndtr_is_tight():
    for x in (-1.1 * 2.0**power for power in range(10, 60, 3)):
        found = Interval(x).log_ndtr()
        assert found.lo <= mp.log(mp.ncdf(x)) <= found.hi and found.width <= 2 * math.ulp(found.lo)


def test_huge_arguments_are_reduced():
    for x in (1e22, 6381956970095103 * 2.0**797, sys.float_info.max):
        for name in ("sin", "cos", "tan"):
            assert getattr(Interval(x), name)() == Interval(*enclose(getattr(mp, name)(x)))


def test_first_use_compiles_and_loads_no_kernel():
    script = (
        "import numpy as np; from contractors import Interval;"
        "from contractors.machine.kernels import Code; del Code.address; x = Interval(1, 2);"
        "print(np.sin(x * x / 3 - 1) ** 3 + x.gamma() + x.sinc() + np.maximum(x, x) ** 0.3)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT).startswith(b"[")


def test_users_contexts_change_nothing():
    def compute():
        x = Interval(0.1, 0.7)
        return x.exp(), x / 3, x**0.3, x * 1e-320, (x * 9).sin(), x.width, Interval(800).exp()

    usual = compute()
    with gmpy2.context(precision=5, round=gmpy2.RoundUp, emax=3, emin=-3, trap_inexact=True):
        assert compute() == usual


def test_it_says_where_it_may_have_no_value():
    x = Interval(-1, 4)
    assert x.defined and (x * x + 1).exp().defined and (x**3).defined
    for partial in (x.sqrt(), 1 / x, x**-2, x**0.5, x.tan(), x.atan2(x), Interval.empty()):
        later = (
            partial * 2 + 1,
            -partial,
            partial**0,
            partial.atan() * 3,
            partial | x,
            x.max(partial),
        )
        assert not any(y.defined for y in (*later, Interval(partial), copy.deepcopy(partial)))
    assert x.sqrt() == Interval(0, 2) and hash(x.sqrt()) == hash(Interval(0, 2))


def test_what_version_0_1_wrote_and_did_still_works():
    old = b"ccopy_reg\n_reconstructor\n(ccontractors.expressions.interval\nInterval\n"
    old += b"c__builtin__\nobject\nNtR(lF1.0\naF2.5\nab."
    x = pickle.loads(old)
    assert x == Interval(1, 2.5) and x.defined and hash(x) == hash((1.0, 2.5))
    assert dataclasses.asdict(x) == {"lo": 1, "hi": 2.5} and x.__match_args__ == ("lo", "hi")
    assert dataclasses.replace(x, lo=0) == Interval(0, 2.5) and x != 1 and np.float64(1) != x
    objects = np.array([x, x])
    objects += x
    assert (np.exp(objects) * x).dtype == object and np.sum(objects) == 4 * x == np.sum(4 * x)
    assert np.vectorize(lambda y: y.lo)(x) == 1 and np.dot([1, 2], [x, x]) == 3 * x


def test_it_mixes_with_other_numbers():
    x = Interval(1, 2)
    for two in (Fraction(2), np.int8(2), np.uint64(2), np.float16(2), np.longdouble(2), arb(2)):
        assert x * two == two * x == Interval(2, 4) and two - x == Interval(0, 1)
        assert x**two == Interval(1, 4) and x <= two and type(x / two) is Interval
    assert np.int64(2**53 + 1) + Interval(0) == Interval(2**53, 2**53 + 2)
    assert np.float32(3) > x and not np.float64(1) > x and np.minimum(x, np.inf) == x
    assert np.sin(x) == x.sin() and np.arctan2(1, x) == Interval(1).atan2(x)
    assert special.erf(x) == x.erf() and np.clip(x, 0, 1.5) == Interval(1, 1.5)
    assert 0 in np.sinc(Interval(1)) and np.exp2(x) == Interval(2, 4)
    assert (np.arange(3) * x).hi.tolist() == [0, 2, 4]


@pytest.mark.parametrize(
    ("spec", "text"),
    [
        ("", "[-0.33333333333333338, 0.66666666666666675]"),
        (".3f", "[-0.334, 0.667]"),
        ("+.1e", "[-3.4e-1, +6.7e-1]"),
        (".2", "[-0.34, 0.67]"),
        ("f", "[-0.333334, 0.666667]"),
        ("*<12.0f", "[-1, 1]*****"),
        (".0%", "[-34%, 67%]"),
    ],
)
def test_a_format_rounds_outward(spec, text):
    assert format(Interval("-1/3", "2/3"), spec) == text


def test_formats_of_odd_intervals():
    assert f"{Interval(1e-9, math.inf):.2f} {Interval.empty():.2f}" == "[0.00, inf] [empty]"
    assert f"{Interval(1e-9):.2f} {Interval(-1e-9):.2f}" == "[0.00, 0.01] [-0.01, -0.00]"
    with pytest.raises(InputError, match="not a format"):
        format(Interval(1), "d")


def test_conversions_lose_no_point(monkeypatch):
    monkeypatch.setattr(mpmath.iv, "prec", 10)
    intervals = random_intervals(200, seed=0)
    intervals = intervals[~intervals.is_empty]
    assert np.array_equal(IntervalArray(intervals.to_mpmath()), intervals)
    for x, back in zip(intervals, IntervalArray(intervals.to_arb()), strict=True):
        assert x in back and (x.width > 1e300 or back.width <= 1.001 * x.width + 4 * math.ulp(x.hi))
    assert Interval(arb.pi()) in Interval(3.14159265358979, 3.1415926535898)
    assert Interval(arb(2) ** 10**9).lo == sys.float_info.max == -Interval(-(arb(3) ** 10**9)).hi
    assert Interval(arb(2) ** -(10**9)) == Interval(0, 5e-324)
    for refused in (
        Interval.empty().to_arb,
        Interval.empty().to_mpmath,
        lambda: Interval(arb.nan()),
    ):
        with pytest.raises(InputError):
            refused()


def test_conversions_with_pyinterval():
    pytest.importorskip("interval")
    intervals = random_intervals(50, seed=0)
    theirs = intervals.to_pyinterval()
    assert np.array_equal(IntervalArray(theirs), intervals)
    assert np.array_equal(IntervalArray(theirs.tolist()), intervals)
