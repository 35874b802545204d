"""Enclosures with one fault each. Apart from it they are sound, so only that fault can be found."""

import math
from fractions import Fraction
from itertools import product
from math import inf
from typing import Any, NamedTuple

from operator_oracle import LARGEST

from intervalbb import Interval
from intervalbb.testing import evaluate

LINE, NEAR = (None, None), (-9, 9)


class Fault(NamedTuple):
    expression: str
    enclosure: Any
    bounds: dict


def at_corners(text):
    """The hull of the values at the corners, as if the expression were monotone."""

    def enclosure(box):
        hull = Interval.empty()
        for corner in product(*((side.lo, side.hi) for side in box.values())):
            hull |= evaluate(text, dict(zip(box, map(Interval, corner), strict=True)))
        return hull

    return enclosure


def monotone(text, **bounds):
    return Fault(text, at_corners(text), bounds)


def altered(text, change, **bounds):
    """`change` gets the sound result and the sides."""
    return Fault(text, lambda box: change(evaluate(text, box), *box.values()), bounds)


def cos_with_float_pi(box):
    """It knows that the extremes lie at the multiples of pi, but takes pi for a double."""
    x, hull = box["x"], at_corners("cos(x)")(box)
    first, last = (Fraction(end) / Fraction(math.pi) for end in (x.lo, x.hi))
    for k in range(math.ceil(first), math.floor(last) + 1)[:2]:
        hull |= (-1) ** k
    return hull


def tan_with_float_poles(box):
    """It knows that the poles lie at the odd multiples of pi/2, but takes those for doubles."""
    x, half = box["x"], Fraction(math.pi) / 2
    has_pole = any(x.lo < k * half < x.hi for k in range(-7, 8, 2))
    return (-inf, inf) if has_pole else at_corners("tan(x)")(box)


def product_of_three_corners(box):
    x, y = box["x"], box["y"]
    return Interval(x.lo) * y.lo | Interval(x.lo) * y.hi | Interval(x.hi) * y.hi


def product_with_nan(z, x, y):
    return (x.lo * y.lo, z.hi) if math.isnan(x.lo * y.lo) else z


def without_term(text, kept, **bounds):
    """It samples one term at the corners, and so overlooks a narrow feature of that term."""
    term = at_corners(text)
    return Fault(f"{kept} + {text}", lambda box: evaluate(kept, box) + term(box), bounds)


def capped(text, limit, **bounds):
    return altered(text, lambda z, *_: (min(z.lo, limit), min(z.hi, limit)), **bounds)


FAULTS = {
    "no outward rounding of a sum": Fault(
        "x + y",
        lambda box: (box["x"].lo + box["y"].lo, box["x"].hi + box["y"].hi),
        {"x": NEAR, "y": NEAR},
    ),
    "no outward rounding of exp": Fault(
        "exp(x)", lambda box: (math.exp(box["x"].lo), math.exp(box["x"].hi)), {"x": NEAR}
    ),
    "only the upper end is rounded": altered(
        "sqrt(x)", lambda z, x: (math.sqrt(x.lo), z.hi), x=(0, 9)
    ),
    "a decimal taken for a double": Fault("0.1*x", lambda box: box["x"] * 0.1, {"x": NEAR}),
    "pi taken for a double": Fault("x + pi", lambda box: box["x"] + math.pi, {"x": NEAR}),
    "an extremum missed": monotone("cos(x)", x=NEAR),
    "an extremum missed at no special place": monotone("x*exp(x*-0.8125)", x=(0, 9)),
    "a shallow extremum missed": monotone("(x - 0.3125)**3 - x/1000000", x=NEAR),
    "an extremum missed in two variables": altered(
        "(x - 1.375*y)**2 + (y - sin(x))**2 + (x - 1.625)**2",
        lambda z, x, y: (max(z.lo, 0.0626), max(z.hi, 0.0626)) if x.width > 1 else z,
        x=NEAR,
        y=NEAR,
    ),
    "a narrow peak missed": without_term("exp(-1000000000000*(x*7 - 3)**2)", "x", x=NEAR),
    "a kink missed": monotone("abs(x*3 - 1)", x=NEAR),
    "a crossing missed": monotone("min(exp(x), 5 - x)", x=NEAR),
    "a pole ignored": monotone("1/x", x=NEAR),
    "a weak pole ignored": without_term("1/(x*x - 2)/1000000000000", "x*1000", x=(1, 9)),
    "a pole between two doubles ignored": Fault("tan(x)", tan_with_float_poles, {"x": NEAR}),
    "a pole cut off at the largest double": capped("tan(x)", LARGEST, x=NEAR),
    "a logarithmic pole cut off": capped("-log(abs(x*3 - 1))", 700, x=NEAR),
    "a branch cut ignored": monotone("atan2(y, x)", x=(-9, -1), y=NEAR),
    "the edge of the domain ignored": monotone("sqrt(2 - x*x)", x=(0, 9)),
    "reduction by a double's pi": Fault("cos(x)", cos_with_float_pi, {"x": (-1e12, 1e12)}),
    "a corner of a product forgotten": Fault(
        "x*y", product_of_three_corners, {"x": NEAR, "y": NEAR}
    ),
    "zero times infinity": altered("x*y", product_with_nan, x=LINE, y=LINE),
    "overflow to the largest double": capped("exp(x)", LARGEST, x=LINE),
    "overflow to a lower end of infinity": altered(
        "x*x", lambda z, x: (inf, inf) if z.lo == LARGEST else z, x=LINE
    ),
    "underflow to zero": altered(
        "exp(x)", lambda z, x: (z.lo, z.hi if z.hi > 1e-322 else 0), x=(-800, 0)
    ),
    "subnormals flushed": Fault(
        "x", lambda box: box["x"] if box["x"].hi > 1e-310 else 0, {"x": (0, 9)}
    ),
    "sin(x) taken for x near zero": altered(
        "sin(x)", lambda z, x: x if -1e-200 < x.lo <= x.hi < 1e-200 else z, x=NEAR
    ),
    "tanh taken for 1 far out": altered("tanh(x)", lambda z, x: 1 if x.lo > 400 else z, x=LINE),
    "a jump on the wrong side": altered(
        "floor(x/3)", lambda z, x: (z.lo, max(z.lo, math.ceil(x.hi / 3) - 1)), x=(1, 99)
    ),
}
