"""Rechecks the derivation in docs/exponential-functions.md from the constants in the code."""

import numpy as np
import pytest
from operator_oracle import Case, enclose, mp

from contractors.arithmetic import entropy, gaussian, logarithms
from contractors.arithmetic.direct import run_step

U = mp.ldexp(1, -53)
R = mp.mpf("0.347")
SECOND_ORDER = 0.05


def test_constants():
    assert abs(mp.ln2 - logarithms.LOG_TWO_HEAD - logarithms.LOG_TWO_TAIL) < 2.0**-108
    assert enclose(1 / mp.e) == (entropy.TURN_BELOW, entropy.TURN_ABOVE)
    assert mp.exp(-logarithms.LIMIT) < mp.ldexp(1, -1075)


def test_exponential():
    drift = logarithms.LIMIT * (abs(logarithms.OVER_LOG_TWO - 1 / mp.ln2) + 2 * U)
    assert (0.5 + drift) * mp.ln2 + 1e-12 < R
    last = len(logarithms.EXP_SERIES) + 2
    series = R**last / mp.fac(last) / (1 - R / last) / U + sum(
        (1.01 * n * a + abs(a - 1 / mp.fac(n)) / U) * R**n
        for n, a in enumerate(logarithms.EXP_SERIES, 2)
    )
    assert R + series * mp.exp(R) + mp.expm1(R) + 1 < 2.1 < logarithms.EXP_UNITS - 1 - SECOND_ORDER
    assert series / -mp.expm1(-R) + 1 < 1.8 < logarithms.EXPM1_UNITS - 1 - SECOND_ORDER


@pytest.mark.parametrize("significand", [logarithms.SPLIT / 2, logarithms.SPLIT])
def test_logarithm(significand):
    # Each share below grows with the distance from 1, so the two ends are the worst cases.
    f = mp.mpf(significand) - 1
    s, rest = f / (2 + f), mp.log(significand)
    z, last = s * s, len(logarithms.LOG_SERIES) + 1
    series = 2 * z**last / (2 * last + 1) / (1 - z) / U + sum(
        (1.01 * 6 * n * a + abs(a - mp.mpf(2) / (2 * n + 1)) / U) * z**n
        for n, a in enumerate(logarithms.LOG_SERIES, 1)
    )
    product = f - rest
    of_rest = abs(product / rest) * (2 + series / abs(product / s) + 1) + 1
    least_total = mp.ln2 - abs(rest)
    total = (of_rest + 1) * abs(rest) / least_total + 1
    assert total < 3.8 < logarithms.LOG_UNITS - 1 - SECOND_ORDER
    assert total + 1 / least_total < 6.7 < logarithms.LOG1P_UNITS - 1 - SECOND_ORDER


def test_complementary_error_function():
    assert mp.erfc(gaussian.TAIL_END) < mp.ldexp(1, -1075)
    assert Case("erfc").forward([(gaussian.TAIL_END,) * 2])[0] == 0
    assert (gaussian.TAIL_CENTRE - gaussian.TAIL_START) / gaussian.TAIL_CENTRE <= 3 / 4
    assert gaussian.TAIL_START <= 1.25  # where the bracket of the series for erf is bounded
    assert (U * gaussian.TAIL_END**2) ** 2 + mp.ldexp(1, -1074) < gaussian.SQUARE_MARGIN
    # The expansion itself, with the tails as quotients of the repeated integrals of erfc.
    with mp.workprec(300):
        c, t = mp.mpf(gaussian.TAIL_CENTRE), gaussian.TAIL_CENTRE - gaussian.TAIL_START
        tail, bracket = c, 1
        for n in range(2000, 0, -1):
            tail, bracket = c + n / (2 * tail), 1 + t * bracket / tail
        scaled = mp.sqrt(mp.pi) * mp.exp((c - t) ** 2) * mp.erfc(c - t)
        assert abs(bracket / tail - scaled) < 1e-60


@pytest.mark.parametrize("x", [-5.0, -0.3, 1e-3, 0.5, 1.9, 6.0, 15.0, 26.0])
def test_erfc_is_inverted_in_its_tail_too(x):
    case = Case("erfc")
    ((lo, hi),) = case.backward(enclose(case.at(x)), [(-np.inf, np.inf)])
    assert lo <= x <= hi and hi - lo < (1e-2 if x == -5 else 1e-12)


@pytest.mark.parametrize(
    ("name", "units"),
    [
        ("exp", logarithms.EXP_UNITS),
        ("log", logarithms.LOG_UNITS),
        *((name, 32) for name in ("sinh", "cosh", "tanh", "asinh", "acosh", "atanh", "erf")),
        ("log1p", logarithms.LOG1P_UNITS),
        ("expm1", 24),
        ("erfc", 32),
    ],
)
def test_the_compiled_code_meets_the_bound(name, units):
    random = np.random.default_rng(0)
    points = np.concatenate((random.uniform(0, 3, 1500), 2 ** random.uniform(-60, 9.4, 1000)))
    points = np.concatenate((points, -points[::3]))
    lows, highs, _ = run_step(Case(name).operator.forward_address, [(points, points)])[0].tolist()
    with mp.workprec(300):
        for x, lo, hi in zip(points.tolist(), lows, highs, strict=True):
            if (value := Case(name).at(x)) is not None:
                assert lo <= value <= hi
                underflow = 8 * 5e-324 if name == "erfc" else 0
                assert hi - lo <= 2 * (units + 1) * U * abs(value) + underflow
