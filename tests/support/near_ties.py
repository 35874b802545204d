"""Random problems with two minima that are almost tied, and their answers from mpmath.

Each is an even function of x, tilted very slightly, and then disguised. So the answer needs only
a search in one variable, which shares nothing with the solver.
"""

import random
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from mpmath import mp

KINDS = "coupled", "equality", "epigraph", "hole", "disjunction", "kink", "integer", "root"
_GRID = 150


class Case(NamedTuple):
    arguments: tuple
    integers: list
    minimum: Fraction
    minimizer: Fraction  # its coordinate x


def _real(number):
    return mp.mpf(number.numerator) / number.denominator


def _fraction(number):
    sign, mantissa, exponent, _ = number._mpf_
    return (-1) ** sign * int(mantissa) * Fraction(2) ** int(exponent)


def _turning_points(slope, lo, hi):
    grid = mp.linspace(lo, hi, _GRID)
    for (a, at_a), (b, at_b) in pairwise(zip(grid, map(slope, grid), strict=True)):
        if at_a < 0 <= at_b:
            yield mp.findroot(slope, (a, b), solver="anderson", verify=False, maxsteps=200)


def random_case(seed, kind, tilt):
    """The answer is good to about 140 digits."""
    draw = random.Random(seed)
    a, b, c, r = (
        Fraction(draw.randint(lo, hi), 21) for lo, hi in ((2, 12), (15, 70), (5, 40), (9, 36))
    )
    k, tilt = draw.randint(2, 5), tilt * draw.choice((-1, 1))
    edge = draw.choice(("19/10", "pi", "sqrt(5)"))
    wave = f"{c}*cos({k}*x) + ({tilt})*x"
    even, side = f"{a}*x**4 - {b}*x**2 + {wave}", (f"-{edge}", edge)
    arguments = {
        "coupled": (f"{even} + (y - sin(x))**2", {"x": side, "y": (-2, 2)}, []),
        "equality": (f"{a}*y**2 - {b}*y + {wave}", {"x": side, "y": (-1, 11)}, ["y == x**2"]),
        "epigraph": ("y", {"x": side, "y": (-99, 99)}, [f"y >= {even}"]),
        "hole": (even, {"x": side}, [f"x**2 >= ({r})**2"]),
        "disjunction": (even, {"x": side}, [f"x <= -{r} or x >= {r}"]),
        "kink": (f"{even} + 3*abs(x**2 - ({r})**2)", {"x": side}, []),
        "integer": (even, {"x": side, "n": (0, 1)}, [f"(2*n - 1)*x >= {r}"]),
        "root": (f"{even} + 40*sqrt(x**2 - ({r})**2)", {"x": side}, []),
    }[kind]
    with mp.workdps(160):
        a, b, c, r, tilt = map(_real, (a, b, c, r, tilt))
        end = {"19/10": mp.mpf(19) / 10, "pi": +mp.pi, "sqrt(5)": mp.sqrt(5)}[edge]
        kink, root = 3 * (kind == "kink"), 40 * (kind == "root")

        def value(x):
            rough = kink * abs(x * x - r * r) + root * mp.sqrt(abs(x * x - r * r))
            return a * x**4 - b * x * x + c * mp.cos(k * x) + tilt * x + rough

        def slope(x):
            rough = 2 * x * kink * mp.sign(x * x - r * r) + root * x / mp.sqrt(abs(x * x - r * r))
            return 4 * a * x**3 - 2 * b * x - c * k * mp.sin(k * x) + tilt + rough

        has_hole = kind in ("hole", "disjunction", "integer", "root")
        pieces = [(-end, -r), (r, end)] + [(-r, r)] * (not has_hole)
        points = [x for piece in pieces for x in piece]
        for lo, hi in pieces:
            points += _turning_points(slope, lo + mp.mpf("1e-9"), hi - mp.mpf("1e-9"))
        best = min(points, key=value)
        return Case(arguments, ["n"] * (kind == "integer"), _fraction(value(best)), _fraction(best))
