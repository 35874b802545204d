"""Hunts for false bounds on black boxes whose constants are tight, and whose minimum is known.

A function is the least of some cones, or of some parabolas less a common one. Values are computed
in fractions, and then moved by as much error as is promised.
"""

import math
import random
from fractions import Fraction

import numpy as np

import intervalbb as ibb
from intervalbb.variants.lipschitz.promise import Promise, Samples


def _squared(a, b):
    return sum((Fraction(p) - Fraction(q)) ** 2 for p, q in zip(a, b, strict=True))


def _root(value):
    """Under the square root of a fraction by a relative 2**-100 at most."""
    shift = 2 ** (300 + value.denominator.bit_length())
    return Fraction(math.isqrt(int(value * shift**2)), shift)


class Case:
    def __init__(self, seed):
        self.chance = chance = random.Random(seed)
        size, width = chance.choice((1, 1, 2, 3)), 10.0 ** chance.randint(-6, 6)
        starts = [width * chance.choice((0, -0.5, 1e3, chance.random())) for _ in range(size)]
        self.bounds = [(lo, lo + width * chance.choice((1, 1, 1, 0.01, 0))) for lo in starts]
        self.height = height = 10.0 ** chance.randint(-6, 6)
        base = height * chance.choice((0, -1, 1e3))
        self.wells = [
            (self.point(), Fraction(base + height * chance.random() * chance.choice((1, 1e-3))))
            for _ in range(chance.randint(1, 5))
        ]
        self.least = min(depth for _, depth in self.wells)
        self.error = height * chance.choice((0, 0, 1e-9, 1e-3))
        self.kind = chance.choice(("cones", "gradient", "differences"))
        self.constant = height * chance.choice((1, 30)) / width ** (1 + (self.kind != "cones"))
        self.gradient_error = chance.choice((0, 1e-4)) * height / width

    def point(self):
        pick = self.chance.choice
        return [
            pick((lo, hi, *[min(self.chance.uniform(lo, hi), hi)] * 4)) for lo, hi in self.bounds
        ]

    def exact(self, x):
        """A cone has the constant as its slope. So has a smooth well as its greatest curvature."""
        if self.kind == "cones":
            slope = Fraction(self.constant)
            return min(depth + slope * _root(_squared(x, at)) for at, depth in self.wells), None
        # One well, with a parabola inside a radius, and one that opens downward outside it.
        (at, _), reach = self.wells[0], Fraction(max(hi - lo for lo, hi in self.bounds)) / 7
        value, slopes, bend = self.least, [], Fraction(self.constant)
        for offset in (Fraction(p) - Fraction(q) for p, q in zip(x, at, strict=True)):
            left = max(2 * reach - abs(offset), 0)
            is_inner = abs(offset) <= reach
            value += bend * (offset**2 / 2 if is_inner else reach**2 - left**2 / 2)
            slopes.append(bend * (offset if is_inner else left if offset > 0 else -left))
        return value, slopes

    def function(self, x):
        assert all(lo <= p <= hi for p, (lo, hi) in zip(x, self.bounds, strict=True))
        return float(self.exact(x)[0] + self.chance.choice((-1, 1)) * Fraction(self.error))

    def gradient(self, x):
        error = Fraction(self.gradient_error)
        return [float(slope + self.chance.choice((-1, 1)) * error) for slope in self.exact(x)[1]]

    def keywords(self):
        if self.kind == "cones":
            return {"lipschitz": self.constant}
        given = {"gradient": self.gradient, "gradient_error": self.gradient_error}
        return {"gradient_lipschitz": self.constant} | (given if self.kind == "gradient" else {})


def _check_one_bound(case, counts):
    """The bound of one sample on one box must lie under the exact value at points of the box."""
    is_cone, at = case.kind == "cones", np.array(case.point())
    constants = (case.constant, None) if is_cone else (None, case.constant)
    promise = Promise(*constants, case.error, case.gradient_error)
    value, reach = case.function(at), float(np.linalg.norm(at))
    slopes = np.zeros(len(at)) if is_cone else np.array(case.gradient(at))
    radius = promise.value_radius(value, 0.0, 0.0)
    sample = Samples(at, np.array(value), radius, slopes, promise.slope_radii(slopes, reach))
    for planted in (case.point(), case.wells[0][0]):
        other = case.chance.choice((planted, case.point()))
        bound = promise.lower_bounds(sample, np.minimum(planted, other), np.maximum(planted, other))
        room = case.exact(planted)[0] - Fraction(float(bound))
        assert room >= 0
        counts["tight bounds"] += room < 1e-9 * case.height


def check(seed, counts):
    case = Case(seed)
    for _ in range(5):
        _check_one_bound(case, counts)
    calls, tolerance = case.chance.choice((1, 4, 30, 150)), case.chance.choice((0, 1e-6, 0.05))
    found = ibb.minimize_lipschitz(
        case.function,
        case.bounds,
        error=case.error,
        max_calls=calls,
        abs_tol=tolerance * case.height,
        rel_tol=0,
        **case.keywords(),
    )
    assert found.lower <= case.least <= found.upper and found.calls <= calls
    assert found.x is None or case.exact(found.x)[0] <= found.upper
    counts[f"{case.kind} {found.status}"] += 1
