"""Tests the intervals of mpmath, and of pyinterval if it is installed.

It needs the extra `testing`. Each miss is proved with Arb, and then computed again with MPFR.
"""

from fractions import Fraction
from functools import partial

import gmpy2
import mpmath

from intervalbb.testing import Counterexample, assert_encloses, evaluate

SHARED = ["x*y", "x/y", "sqrt(x)", "cos(x)", "exp(x)", "log(x)"]
EXPRESSIONS = {"mpmath.iv": [*SHARED, "atan2(y, x)"], "pyinterval": [*SHARED, "sinh(x)"]}


def by_mpmath(text, box):
    sides = {name: mpmath.iv.mpf([side.lo, side.hi]) for name, side in box.items()}
    return evaluate(text, sides, mpmath.iv)


def by_pyinterval(text, box):
    from interval import imath, interval

    return evaluate(text, {name: interval([x.lo, x.hi]) for name, x in box.items()}, imath)


def is_confirmed(text, answer, point):
    """Whether the value that MPFR computes with 4000 bits lies outside the answer."""
    with gmpy2.context(precision=4000), mpmath.workprec(4000):
        exact = {name: gmpy2.mpfr(gmpy2.mpq(Fraction(x))) for name, x in point.items()}
        value = mpmath.mpf(str(evaluate(text, exact, gmpy2)))
        pieces = answer if isinstance(answer, tuple) else [map(mpmath.mpf, answer._mpi_)]
        return not any(lo <= value <= hi for lo, hi in pieces)


def report(library, enclose):
    for text in EXPRESSIONS[library]:
        bounds = {name: (-1000, 1000) for name in "xy" if name in text}
        try:
            summary = assert_encloses(text, partial(enclose, text), bounds, examples=1000)
        except Counterexample as miss:
            agrees = is_confirmed(text, enclose(text, miss.box), miss.point)
            print(f"{library}: {miss}")
            print(f"The miss is proved, and MPFR {'agrees' if agrees else 'DISAGREES'}.")
        else:
            print(f"{library}: {text} held on {summary.judged} boxes")


report("mpmath.iv", by_mpmath)
try:
    report("pyinterval", by_pyinterval)
except ImportError:
    print("pyinterval is not installed")
