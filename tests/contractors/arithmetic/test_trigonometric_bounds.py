"""Rechecks the derivation in docs/trigonometric-functions.md from the constants in the code."""

import math

import numpy as np
import pytest
from operator_oracle import Case, enclose, moved, mp

from contractors.arithmetic import angles, arcs, circular
from contractors.arithmetic.direct import run_step

U = mp.ldexp(1, -53)
# The bounds of the derivation: on the reduced argument, and on errors in roundoffs.
LARGEST_REST, SMALLEST_REST = mp.mpf("0.79"), mp.ldexp(1, -62)
REDUCTION = 2.05
LARGEST_SHARE = 0.32
SECOND_ORDER = 0.05


def as_mp(rational):
    return mp.mpf(int(rational.numerator)) / int(rational.denominator)


def series_error(stored, exact, z, extra):
    """E, in roundoffs. `exact(n)` is the coefficient of z**n."""
    rounding = sum(
        (1.01 * (2 * n - 1 + extra) * abs(a) + abs(a - exact(n)) / U) * z**n
        for n, a in enumerate(stored, 1)
    )
    return rounding + abs(exact(len(stored) + 1)) * z ** (len(stored) + 1) / U


def closest_approaches():
    """For each binade, the multiple of its spacing that comes closest to a multiple of pi/2."""
    for exponent in range(-1, int(math.log2(circular.LIMIT)) + 1):
        spacing = mp.ldexp(1, exponent - 52)
        rest, before, best = mp.pi / 2 / spacing, (0, 1), (1, 0)
        # No fraction with a denominator below that of the next convergent does better.
        while True:
            whole = int(rest)
            following = (whole * best[0] + before[0], whole * best[1] + before[1])
            if following[1] > 2 ** (exponent + 1):
                break
            rest, before, best = 1 / (rest - whole), best, following
        yield best[0] * spacing, best[1]


def test_constants():
    assert abs(as_mp(angles.HALF_PI) - mp.pi / 2) < 2.0**-198
    assert enclose(mp.pi / 2) == (angles.HALF_PI_BELOW, angles.HALF_PI_ABOVE)
    for stored, true in [
        (angles.HALF_PI, mp.pi / 2),
        (angles.HALF_PI / 2, mp.pi / 4),
        (angles.ATAN_HALF, mp.atan(0.5)),
    ]:
        head, tail = arcs.split_angle(stored)
        assert (head * 2**50).is_integer() and abs(tail) <= 2.0**-50
        assert abs(true - head - tail) < 2.0**-103


def test_reduction():
    first, second, third = map(mp.mpf, circular.HALF_PI_PARTS)
    drift = circular.LIMIT * (abs(circular.TWO_OVER_PI - 2 / mp.pi) + U * circular.TWO_OVER_PI)
    assert (0.5 + drift) * mp.pi / 2 * (1 + 3 * U) < LARGEST_REST
    assert LARGEST_REST + circular.LIMIT * abs(mp.pi / 2 - first) < 1
    assert min(abs(x - k * mp.pi / 2) for x, k in closest_approaches()) > SMALLEST_REST
    beyond = mp.pi / 2 - first - second
    lost = (1 + U) * circular.LIMIT * (U * abs(beyond) + abs(beyond - third))
    assert 2 + U + lost / SMALLEST_REST / U < REDUCTION


def test_sine_cosine_and_tangent():
    r, z = LARGEST_REST, LARGEST_REST**2
    of_sine = series_error(circular.SINE_SERIES, lambda n: (-1) ** n / mp.fac(2 * n + 1), z, 2)
    of_cosine = series_error(circular.COSINE_SERIES, lambda n: (-1) ** n / mp.fac(2 * n), z, 1)
    sine, cosine = 1 + of_sine * r / mp.sin(r), 1 + of_cosine / mp.cos(r)
    worst = max(sine + REDUCTION, cosine + REDUCTION * r * mp.tan(r))
    tangent = sine + cosine + 1 + REDUCTION * 2 * r / mp.sin(2 * r)
    assert worst + SECOND_ORDER < circular.SINE_UNITS - 1
    assert tangent + SECOND_ORDER < circular.TANGENT_UNITS - 1


def test_polar_angle():
    low, high = map(mp.mpf, arcs.BREAKS)
    assert 0.25 <= low < 0.5 < high < 1  # so that subtracting the centre is exact
    assert low / (mp.pi / 2 - low) < LARGEST_SHARE
    for slope, centre in [(low, 0.5), (high, 0.5), (high, 1)]:
        t = abs(slope - centre) / (1 + slope * centre)
        assert t < low and t / mp.atan(slope) < LARGEST_SHARE
    series = series_error(
        arcs.ARCTANGENT_SERIES, lambda n: mp.mpf(-1) ** n / (2 * n + 1), low**2, 2
    )
    arc = 1 + series * low / mp.atan(low)
    angle = max(arc, (arc + 2 + 1) * LARGEST_SHARE + 1)
    assert angle + 1 + 1.5 + SECOND_ORDER < arcs.ANGLE_UNITS - 1


def samples(name):
    random = np.random.default_rng(0)
    if name in ("asin", "acos"):
        return [*random.uniform(-1, 1, 1500), *(1 - 0.5 ** random.uniform(1, 53, 200))]
    hard = [moved(float(x), n) for x, _ in closest_approaches() for n in (-1, 0, 1)]
    large = random.uniform(-1, 1, 500) * 2 ** random.uniform(0, 42, 500)
    return [*random.uniform(-3, 3, 1000), *large, *(x for x in hard if x <= circular.LIMIT)]


@pytest.mark.parametrize(
    ("name", "units"),
    [
        *((name, circular.SINE_UNITS) for name in ("sin", "cos")),
        ("tan", circular.TANGENT_UNITS),
        *((name, arcs.ANGLE_UNITS) for name in ("asin", "acos", "atan")),
    ],
)
def test_the_compiled_code_meets_the_bound(name, units):
    points = np.array(samples(name))
    lows, highs, _ = run_step(Case(name).operator.forward_address, [(points, points)])[0].tolist()
    with mp.workprec(200):
        for x, lo, hi in zip(points.tolist(), lows, highs, strict=True):
            value = getattr(mp, name)(x)
            assert lo <= value <= hi
            assert hi - lo <= 2 * (units + 1) * U * abs(value)
