"""Each operator of the table in high precision, and a way to run its compiled steps on boxes."""

import math
import sys
from fractions import Fraction
from typing import NamedTuple

import mpmath
from gmpy2 import mpq
from special_oracle import function_of, is_special

from contractors.arithmetic.direct import run_step
from contractors.arithmetic.exact import enclose_rational
from contractors.expressions.operators import OPERATORS

# Enough to tell sin(x) from x for the smallest double.
mp = mpmath.mp.clone()
mp.prec = 2400
_SPECIAL_BITS = 360  # enough for a difference quotient with a step of 2**-200

LARGEST = sys.float_info.max


def _power(x, y):
    if x < 0 or (x == 0 and y <= 0):
        return None
    return mp.exp(y * mp.log(x)) if x else x


def _short_of_one(function):
    """These never reach their limits, though any precision rounds them there."""
    return lambda x: max(min(function(x), 1 - mp.eps), mp.eps - 1)


def sinc_derivative(x, n):
    """By the Taylor series near 0, and by Leibniz's rule for sin(x) * (1/x) elsewhere."""
    if abs(x) < 2.0**-20:
        powers = range(n % 2, 130, 2)
        return sum((-1) ** ((m + n) // 2) * x**m / (mp.fac(m) * (m + n + 1)) for m in powers)
    waves = mp.sin(x), mp.cos(x), -mp.sin(x), -mp.cos(x)
    return sum(
        waves[(n - k) % 4] * (-1) ** k * math.perm(n, k) / x ** (k + 1) for k in range(n + 1)
    )


# None means undefined. An operator that is missing here has mpmath's function of its name.
_REFERENCES = {
    "multiply": lambda x, y: x * y,
    "divide": lambda x, y: x / y if y else None,
    "square": lambda x: x * x,
    "integer_power": lambda x, n: x ** int(n) if x or n > 0 else None,
    "real_power": _power,
    "pow": _power,
    "xlogx": lambda x: x * mp.log(x) if x > 0 else None,
    "tan": lambda x: mp.tan(x) if abs(mp.cos(x)) > 2**100 * mp.eps else None,
    "atan2": lambda y, x: mp.atan2(y, x) if x or y else None,
    "tanh": _short_of_one(mp.tanh),
    "erf": _short_of_one(mp.erf),
    "expm1": lambda x: max(mp.expm1(x), mp.eps - 1),
    # No double lies between the values at 30 and beyond, where mpmath is slow or overflows.
    "erfc": lambda x: mp.erfc(max(min(x, 30), -30)),
    "sinc_slope": lambda x: sinc_derivative(x, 1),
    "sinc_bend": lambda x: sinc_derivative(x, 2),
    "abs": abs,
    "max": max,
    "min": min,
    "select": lambda test, a, b: a if test <= 0 else b,
    "one_sided": lambda test, a, b: a if test < 0 else b if test > 0 else (a + b) / 2,
}

_EXPONENTS = {
    "integer_power": (3, 4, 7, 30, -1, -2, -3),
    "real_power": ("1/3", "3/2", "5/2", "-1/2", "-7/3"),
}


class Case(NamedTuple):
    """An operator, with an exponent if it takes one."""

    name: str
    exponent: Fraction | None = None

    def __str__(self):
        return self.name if self.exponent is None else f"{self.name}({self.exponent})"

    @property
    def operator(self):
        return OPERATORS[self.name]

    def at(self, *point, may_hurry=True):
        """The value in high precision, or None where there is none."""
        args = [mp.mpf(x) for x in point]
        if self.exponent is not None:
            args.append(mp.mpf(self.exponent.numerator) / self.exponent.denominator)
        is_slow = is_special(self.name) and self.name not in ("expit", "logaddexp")
        with mp.workprec(_SPECIAL_BITS if is_slow and may_hurry else mp.prec):
            value = (_REFERENCES.get(self.name) or function_of(mp, self.name))(*args)
        return value if isinstance(value, mp.mpf) and mp.isfinite(value) else None

    def forward(self, box):
        """`(lo, hi, grade)` on a box, which is a `(lo, hi)` pair for each argument."""
        return tuple(self._run(self.operator.forward_address, box, (0.0, 0.0))[0].tolist())

    def backward(self, result, box):
        """The narrowed box."""
        table = self._run(self.operator.backward_address, box, result)
        return [(lo, hi) for lo, hi, _ in table[1 : 1 + len(box)].tolist()]

    def _run(self, address, box, result):
        return run_step(address, box, result, enclose_rational(mpq(self.exponent or 0)))[:, :, 0]


# "between" is an unknown constant, and "meet" joins two forms of one function. Neither is a
# function of its arguments.
CASES = [
    Case(name, exponent and Fraction(exponent))
    for name, operator in OPERATORS.items()
    if name not in ("between", "meet")
    for exponent in (_EXPONENTS[name] if operator.has_exponent else [None])
]
# test_special_ranges.py has further orders.
CASES += map(Case, ("polygamma_1", "besselj_3", "besseli_2"))


def enclose(value):
    """The tightest doubles around a number of high precision."""
    near = min(max(float(value), -LARGEST), LARGEST)
    return (
        near if near <= value else math.nextafter(near, -math.inf),
        near if near >= value else math.nextafter(near, math.inf),
    )


def moved(x, places):
    """The double that is so many places above `x`."""
    for _ in range(abs(places)):
        x = math.nextafter(x, math.copysign(math.inf, places))
    return x


def is_empty(box):
    return any(lo > hi for lo, hi in box)
