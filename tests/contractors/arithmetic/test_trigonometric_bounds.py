"""Rechecks the derivation in docs/trigonometric-functions.md from the constants in the code."""

import math

import numpy as np
import pytest
from operator_oracle import Case, enclose, moved, mp
from series_bounds import BUDGET, U, as_mp, doubles_between, series_error

from contractors.arithmetic import angles, arcs, circular
from contractors.arithmetic.direct import run_step

# The bounds of the derivation: on the reduced argument, and on the arctangent's share of an angle.
LARGEST_REST, SMALLEST_REST = mp.mpf("0.79"), mp.ldexp(1, -62)
LARGEST_SHARE = 0.32
# On the third part of the multiple of pi/2, and on the error that it brings, in roundoffs.
LARGEST_THIRD, OF_THIRD = mp.ldexp(1, -67), 0.1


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
    assert circular.LIMIT * abs(third) < LARGEST_THIRD
    # The third product is rounded once, and then once more as part of a sum.
    lost = circular.LIMIT * abs(mp.pi / 2 - first - second - third) + 2 * U * LARGEST_THIRD
    assert lost / SMALLEST_REST / U < OF_THIRD
    # The tangent's small part also has the rounding error of the second product.
    small = U * circular.LIMIT * abs(second) + LARGEST_THIRD
    assert small < SMALLEST_REST / 4 and (lost + 4 * U * small) / SMALLEST_REST / U < 1


def errors_of_series(r):
    """E for the sine, relative to r and with the rounding of its small terms; E for the cosine."""
    sine = series_error(circular.SINE_SERIES, lambda n: (-1) ** n / mp.fac(2 * n + 1), r * r, 3)
    return sine, series_error(circular.COSINE_SERIES, lambda n: (-1) ** n / mp.fac(2 * n), r * r, 1)


def test_sine_and_cosine():
    # E grows with r and r/tan(r) falls, so each is taken at its worse end of a piece.
    for k in range(8):
        near, far = LARGEST_REST * k / 8, LARGEST_REST * (k + 1) / 8
        of_reduction = near / mp.tan(near) if k else 1 + OF_THIRD
        assert errors_of_series(far)[0] * far / mp.sin(far) + of_reduction < 1.42 < BUDGET
    # The cosine's error is absolute, since the doubles above 1/2 are at least a roundoff apart.
    r = LARGEST_REST
    assert errors_of_series(r)[1] + r * mp.sin(r) + LARGEST_THIRD / U < 1.3 and mp.cos(r) > 0.7


def test_tangent():
    r = LARGEST_REST
    of_sine, of_cosine = errors_of_series(r)
    # The cosine's last product is not rounded, and the square's error is taken back but for z**2.
    of_cosine += r**4 / 12 - r * r / 2
    assert of_sine * r / mp.sin(r) + of_cosine / mp.cos(r) < 1.25 < BUDGET
    # The small part matters only to a tiny rest, for which the series have no error to speak of.
    assert sum(errors_of_series(mp.mpf(2) ** -6)) + 1 < BUDGET


def test_polar_angle():
    low, high = map(mp.mpf, arcs.BREAKS)
    assert 0.25 <= low < 0.5 < high < 1  # so that subtracting the centre is exact
    assert low / (mp.pi / 2 - low) < LARGEST_SHARE
    for slope, centre in [(low, 0.5), (high, 0.5), (high, 1)]:
        t = abs(slope - centre) / (1 + slope * centre)
        assert t < low and t / mp.atan(slope) < LARGEST_SHARE
    series = series_error(
        arcs.ARCTANGENT_SERIES, lambda n: mp.mpf(-1) ** n / (2 * n + 1), low**2, 3
    )
    arc = series * low / mp.atan(low)
    assert 1 + arc < 1.3 < BUDGET and (2 + arc + 1) * LARGEST_SHARE < 1.1


def samples(name):
    random = np.random.default_rng(0)
    if name in ("asin", "acos"):
        return [*random.uniform(-1, 1, 1500), *(1 - 0.5 ** random.uniform(1, 53, 200))]
    hard = [moved(float(x), n) for x, _ in closest_approaches() for n in (-1, 0, 1)]
    large = random.uniform(-1, 1, 500) * 2 ** random.uniform(0, 42, 500)
    return [
        *random.uniform(-3, 3, 1000),
        *large,
        *(2 ** random.uniform(-1074, -1, 99)),
        *(x for x in hard if x <= circular.LIMIT),
    ]


@pytest.mark.parametrize("name", ["sin", "cos", "tan", "asin", "acos", "atan"])
def test_the_compiled_code_meets_the_bound(name):
    points = np.array(samples(name))
    lows, highs, _ = run_step(Case(name).operator.forward_address, [(points, points)])[0].tolist()
    with mp.workprec(200):
        for x, lo, hi in zip(points.tolist(), lows, highs, strict=True):
            value = getattr(mp, name)(x)
            assert lo <= value <= hi
            assert doubles_between(lo, hi) <= 4


def test_the_polar_angle_of_a_point_of_any_size():
    random = np.random.default_rng(0)
    sizes = 2.0 ** random.choice([-1072, -1022, -900, 0, 1000, 1023], 1500)
    y, x = random.uniform(-1.99, 1.99, (2, 1500)) * sizes
    y[::5] = random.permutation(y[::5])
    lows, highs, _ = run_step(Case("atan2").operator.forward_address, [(y, y), (x, x)])[0].tolist()
    with mp.workprec(200):
        for *point, lo, hi in zip(y.tolist(), x.tolist(), lows, highs, strict=True):
            if any(point):
                assert lo <= mp.atan2(*point) <= hi and doubles_between(lo, hi) <= 4
