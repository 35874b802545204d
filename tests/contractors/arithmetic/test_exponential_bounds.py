"""Rechecks the derivation in docs/exponential-functions.md from the constants in the code."""

import numpy as np
import pytest
from operator_oracle import Case, enclose, mp
from series_bounds import BUDGET, U, as_mp, distance, doubles_between, largest_value, series_error

from contractors.arithmetic import entropy, gaussian, logarithms, narrow_power, normal
from contractors.arithmetic.direct import run_step

R = mp.mpf("0.347")
# The absolute error of the exponential's series, in roundoffs.
OF_SERIES = 0.17


def test_constants():
    assert abs(mp.ln2 - logarithms.LOG_TWO_HEAD - logarithms.LOG_TWO_TAIL) < 2.0**-108
    assert enclose(1 / mp.e) == (entropy.TURN_BELOW, entropy.TURN_ABOVE)
    assert mp.exp(-logarithms.LIMIT) < mp.ldexp(1, -1075)


def test_exponential():
    drift = logarithms.LIMIT * (abs(logarithms.OVER_LOG_TWO - 1 / mp.ln2) + 2 * U)
    assert (0.5 + drift) * mp.ln2 + 1e-12 < R
    series = R**2 * distance(logarithms.EXP_SERIES, lambda n: 1 / mp.fac(n + 2), -R, R)
    series += sum(1.01 * n * a * R**n for n, a in enumerate(logarithms.EXP_SERIES, 2))
    assert series < OF_SERIES
    assert R + OF_SERIES * mp.exp(R) + mp.expm1(R) < 1.01 < BUDGET
    # What is added to r is so small that its square is lost.
    assert (1100 * abs(logarithms.LOG_TWO_TAIL) + 2.0**-42) ** 2 < 2.0**-30 * U


def test_exponential_minus_one():
    # The worst cases for k = 0, for k = 1 and beyond, and from where 1 - 2**-k is rounded.
    least = mp.exp(-R)
    assert OF_SERIES / (1 - least) < 0.6 and OF_SERIES / (least - 0.5) < 0.83
    assert (OF_SERIES + 0.5) / (least - 2.0**-54) < 0.95 < BUDGET
    assert round(logarithms.EXPM1_FLOOR / mp.ln2) == -53
    assert Case("expm1").forward([(logarithms.EXPM1_FLOOR,) * 2])[0] == -1
    assert Case("tanh").forward([(30.0, 30.0)])[1] == 1


@pytest.mark.parametrize("significand", [logarithms.SPLIT / 2, logarithms.SPLIT])
def test_logarithm(significand):
    # Each share below grows with the distance from 1, so the two ends are the worst cases.
    f = mp.mpf(significand) - 1
    s, rest = f / (2 + f), mp.log(significand)
    series = series_error(logarithms.LOG_SERIES, lambda n: mp.mpf(2) / (2 * n + 1), s * s, 0)
    # z has five roundings, of which E counts only one in each power but the first.
    series += sum(
        1.01 * (4 * n + 1) * a * s ** (2 * n) for n, a in enumerate(logarithms.LOG_SERIES, 1)
    )
    product = abs(f - rest)
    error = product * (2 + series / abs(product / s) + 1 + 1)
    assert error / abs(rest) < 0.92 < BUDGET
    # If e is not 0, one more sum is rounded, and the doubles are at least half a roundoff apart.
    assert abs(rest) < 0.35 and mp.ln2 - abs(rest) > 0.34 and (error + 0.25) / 0.5 < 1.14 < BUDGET


def test_logarithm_for_powers():
    s, terms = (logarithms.SPLIT - 1) / mp.mpf(logarithms.SPLIT + 1), len(narrow_power.ATANH_SERIES)
    assert 1.001 * s > (2 - logarithms.SPLIT) / (2 + logarithms.SPLIT)
    remainder = (1.001 * s) ** (2 * terms) / (2 * terms + 1) / (1 - s * s)
    assert logarithms.LIMIT * (remainder + 2.0**-88) / U < 0.01


def test_error_function():
    end, slope = mp.mpf(gaussian.SERIES_END), 2 / mp.sqrt(mp.pi)
    assert abs(2 * as_mp(gaussian.OVER_ROOT_PI) - slope) < 2.0**-190

    def coefficient(n):
        return slope * (-1) ** n / (mp.fac(n) * (2 * n + 1))

    assert series_error(gaussian.ERF_SERIES, coefficient, end**2, 3) * end / mp.erf(end) < 0.45
    assert mp.erfc(end) < mp.erf(end)  # so 1 - erfc magnifies no error


def test_complementary_error_function():
    assert (
        mp.erfc(gaussian.TAIL_END) < mp.ldexp(1, -1075) and gaussian.TAIL_END**2 < logarithms.LIMIT
    )
    assert Case("erfc").forward([(gaussian.TAIL_END,) * 2])[0] == 0
    # The residual of the differential equation, by the powers of v.
    g, shift = [0, 0, *map(as_mp, gaussian.tail_polynomial()), 0, 0], gaussian.SHIFT
    residual = [2 * g[n + 2] - 2 * shift * g[n + 1] + (n - 1) * g[n] for n in range(len(g) - 2)]
    residual[0] -= 2 / mp.sqrt(mp.pi)
    of_equation = largest_value(residual, 0, 1 / mp.mpf(shift)) * mp.sqrt(mp.pi) / 2
    # Each term passes through fewer than 128 operations on pairs, and G is above 1/sqrt(pi).
    sizes = sum(abs(a) / mp.mpf(shift) ** n for n, a in enumerate(g[2:]))
    of_pairs = 128 * 2.0**-96 * sizes * mp.sqrt(mp.pi)
    assert (of_equation + of_pairs) / U < 0.2 and 0.2 + OF_SERIES * mp.exp(R) < BUDGET


def test_the_margin_of_the_normal_density():
    assert (U * normal._DENSITY_END**2) ** 2 + mp.ldexp(1, -1074) < normal.SQUARE_MARGIN


@pytest.mark.parametrize("x", [-5.0, -0.3, 1e-3, 0.5, 1.9, 6.0, 15.0, 26.0])
def test_erfc_is_inverted_in_its_tail_too(x):
    case = Case("erfc")
    ((lo, hi),) = case.backward(enclose(case.at(x)), [(-np.inf, np.inf)])
    assert lo <= x <= hi and hi - lo < (1e-2 if x == -5 else 1e-12)


NAMES = "exp expm1 log log1p sinh cosh tanh asinh acosh atanh erf erfc expit"


@pytest.mark.parametrize("name", NAMES.split())
def test_the_compiled_code_meets_the_bound(name):
    random = np.random.default_rng(0)
    points = np.concatenate((random.uniform(0, 3, 1500), 2 ** random.uniform(-60, 9.6, 1000)))
    points = np.concatenate((points, 2 ** random.uniform(-1074, -60, 99), [5e-324, 1e-323]))
    points = np.concatenate((points, -points[::3], 1 + points[1500::9], 1 - points[1500::9]))
    lows, highs, _ = run_step(Case(name).operator.forward_address, [(points, points)])[0].tolist()
    with mp.workprec(300):
        for x, lo, hi in zip(points.tolist(), lows, highs, strict=True):
            if (value := Case(name).at(x)) is not None:
                assert lo <= value <= hi and doubles_between(lo, hi) <= 4
