"""Directed rounding is tightest, also on overflow and underflow. Fractions are the oracle."""

import math
import operator
import sys
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from numba import njit

from contractors.arithmetic import rounding
from contractors.arithmetic.rows import HI, LO, lanewise, new_table, row
from contractors.arithmetic.span import Span

LARGEST = sys.float_info.max
SIZES = (0.0, 5e-324, 1.5e-323, 2.0**-1022, 2.0**-537, 1e-160, 0.1, 1.0, 3.0, 2.0**970, 1e155)
NAMES = ("add", "sub", "mul", "div", "sqrt", "next")


@lanewise
def _round(given, add, sub, mul, div, sqrt, step):
    a, b = given.span.lo, given.span.hi
    add.span = Span(rounding.add_down(a, b), rounding.add_up(a, b))
    sub.span = Span(rounding.sub_down(a, b), rounding.sub_up(a, b))
    mul.span = Span(rounding.mul_down(a, b), rounding.mul_up(a, b))
    div.span = Span(rounding.div_down(a, abs(b)), rounding.div_up(a, abs(b)))
    sqrt.span = Span(rounding.sqrt_down(abs(a)), rounding.sqrt_up(abs(a)))
    step.span = Span(rounding.next_down(a), rounding.next_up(a))


def _round_all(t):
    n = t.shape[2]
    _round(n, n, row(t, 0), row(t, 1), row(t, 2), row(t, 3), row(t, 4), row(t, 5), row(t, 6))


@pytest.fixture(scope="module")
def results():
    """For each operation, the rows `(a, b, rounded down, rounded up)`."""
    sizes = {math.nextafter(x, to) for x in (*SIZES, LARGEST) for to in (0, x, LARGEST)}
    edges = [sign * x for x in sorted(sizes) for sign in (1, -1)]
    random = np.random.default_rng(0)
    pairs = np.array(list(product(edges, repeat=2))).T
    for a, b in [(0, 0), (-1040, 0), (-520, -520), (-1040, -1040), (500, 500), (994, 994)]:
        exponents = random.integers(-30, 30, (2, 500)) + np.array([[a], [b]])
        pairs = np.hstack([pairs, np.ldexp(random.uniform(-2, 2, (2, 500)), exponents)])
    table = new_table(7, -(-pairs.shape[1] // 8) * 8)
    table[0, (LO, HI), : pairs.shape[1]] = pairs
    # The disk cache does not follow the imports of a test, so the kernel is compiled afresh.
    njit(_round_all)(table)
    return {
        name: np.vstack([table[0, :2], table[k, :2]]).T.tolist() for k, name in enumerate(NAMES, 1)
    }


def is_tightest(lo, hi, exact, image=lambda x: x):
    if lo == hi:
        return image(lo) == exact
    return image(lo) < exact < image(hi) and math.nextafter(lo, math.inf) == hi


@pytest.mark.parametrize("name", ["add", "sub", "mul"])
def test_sums_and_products(results, name):
    for a, b, lo, hi in results[name]:
        assert is_tightest(lo, hi, getattr(operator, name)(Fraction(a), Fraction(b))), (a, b)


def test_quotients(results):
    for a, b, lo, hi in results["div"]:
        assert b == 0 or is_tightest(lo, hi, Fraction(a) / abs(Fraction(b))), (a, b)


def test_square_roots(results):
    for a, _, lo, hi in results["sqrt"]:
        assert lo >= 0 and is_tightest(lo, hi, abs(a), lambda x: Fraction(x) ** 2), a


def test_neighbours(results):
    for a, _, lo, hi in results["next"]:
        assert (lo, hi) == (math.nextafter(a, -math.inf), math.nextafter(a, math.inf))
