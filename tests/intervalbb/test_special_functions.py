"""The special functions as users meet them: in text and SymPy, in solves and in certificates."""

import math

import mpmath
import numpy as np
import pytest
import sympy as sp
from scipy import optimize, special

import intervalbb as ibb
from intervalbb.certificates.matching import difference
from intervalbb.checker.proof import check

mp = mpmath.mp.clone()
mp.dps = 60
x, y = sp.symbols("x y")


def natural(text, **sides):
    box = {name: side if isinstance(side, tuple) else (side, side) for name, side in sides.items()}
    return ibb.enclose(text, box, form="natural")


@pytest.mark.parametrize(
    ("text", "at", "value"),
    [
        ("gammaln(x)", -2.5, mp.log(abs(mp.gamma(-2.5)))),
        ("psi(x)", -0.25, mp.psi(0, -0.25)),
        ("polygamma(0, x) + trigamma(x)", 3.0, mp.psi(0, 3) + mp.psi(1, 3)),
        ("polygamma(100, x)", 1.5, mp.psi(100, 1.5)),
        ("factorial(x) + factorial(1/2)", 4.0, 24 + mp.gamma(1.5)),
        ("beta(x, 300)", 200.0, mp.beta(200, 300)),
        ("beta(x, 3/4)", -0.5, mp.beta(-0.5, 0.75)),
        ("beta(x, -9/4)", -1.5, mp.beta(-1.5, -2.25)),
        ("betaln(x, 4000)", 3000.0, mp.log(mp.beta(3000, 4000))),
        ("ndtr(x)", -30.0, mp.ncdf(-30)),
        ("ndtr(x)", 0.5, mp.ncdf(0.5)),
        ("log_ndtr(x)", -50.0, mp.log(mp.ncdf(-50))),
        ("log_ndtr(x)", 20.0, mp.log1p(-mp.ncdf(-20))),
        ("ndtri(x)", 0.975, mp.sqrt(2) * mp.erfinv(2 * mp.mpf(0.975) - 1)),
        ("log_ndtr(ndtri(x))", 1e-200, mp.log(1e-200)),
        (
            "LambertW(x, -1) + 2*lambertw(x, 0)",
            -0.25,
            mp.lambertw(-0.25, -1).real + 2 * mp.lambertw(-0.25),
        ),
        ("besselj(-3, x)", 2.0, mp.besselj(-3, 2)),
        ("besselj(100, x)", 120.0, mp.besselj(100, 120)),
        ("besseli(-3, x)", -2.0, mp.besseli(3, -2)),
        ("expit(x)", -700.0, 1 / (1 + mp.exp(700))),
        ("log_expit(x)", -1000.0, -1000 - mp.exp(-100)),
        ("logit(x)", 0.25, -mp.log(3)),
        ("logsumexp(x, 1000)", 1000.0, 1000 + mp.log(2)),
        ("logsumexp(x, x, x, x, -2000) + logsumexp(x)", -1000.0, mp.log(4) - 2000),
        ("xlogy(x, 3) + xlogy(x, x) + xlog1py(x, 4)", 2.0, 2 * mp.log(30)),
        ("xlogy(x, x) + xlogy(x, x - 1) + xlogy(0, x) + xlog1py(x, x - 1)", 0.0, 0),
    ],
)
def test_values_are_enclosed_tightly(text, at, value):
    found = natural(text, x=at)
    assert found.lo <= value <= found.hi and found.width <= 1e-11 * abs(value)


def test_the_range_of_logsumexp_is_that_at_the_corners():
    found = natural("logsumexp(x, y, z)", x=(-900, 900), y=(0, 800), z=(1, 900))
    assert (found.lo, found.hi) == pytest.approx(
        (math.log(1 + math.e), 900 + math.log(2)), rel=1e-14
    )


@pytest.mark.parametrize(
    "tree",
    [
        sp.gamma(x) * sp.loggamma(y) + sp.factorial(x),
        sp.digamma(x) + sp.trigamma(y) + sp.polygamma(4, y),
        sp.beta(x, y) + sp.beta(y),
        sp.erfinv(x) + sp.erfcinv(y),
        sp.LambertW(x) + sp.LambertW(x, -1),
        sp.besselj(2, x) + sp.besselj(-1, y) + sp.besseli(1, x),
    ],
    ids=str,
)
def test_sympys_classes_and_their_printed_forms(tree):
    # SymPy cannot evaluate erfcinv.
    plain = tree.replace(sp.erfcinv, lambda p: sp.erfinv(1 - p))
    value = float(plain.subs({x: sp.Rational(-1, 4), y: sp.Rational(3, 2)}).evalf(30))
    for given in (tree, str(tree)):
        found = natural(given, x=-0.25, y=1.5)
        assert (found.lo, found.hi) == pytest.approx((value, value), rel=1e-12)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("besselj(1/2, x)", "plain integer from -100 to 100"),
        ("besseli(x, x)", "plain integer"),
        ("polygamma(-1, x)", "plain integer from 0 to 100"),
        ("LambertW(x, 1)", "0 or -1"),
        ("x + gamma(-2)", "not a real number"),
        ("x + xlogy(1, 0)", "not a real number"),
        ("logsumexp()", "1 or more"),
    ],
)
def test_bad_calls_are_refused(text, complaint):
    with pytest.raises(ibb.InputError, match=complaint):
        ibb.Problem(text, {"x": (0, 1)})


@pytest.mark.parametrize(
    ("text", "side", "least"),
    [
        ("gamma(x)", (0.1, 5), 0.8856031944108887),
        ("gamma(x)", (0, None), 0.8856031944108887),
        ("-gamma(x)", (-1, 0), 3.544643611155005),
        ("gammaln(x)", (-1.5, 0.25), math.lgamma(-1.5)),
        ("polygamma(1, x)", (-0.9, -0.5), 4 + math.pi**2 / 2),
        ("besselj(0, x)", (0, 50), -0.402759395702553),
        ("besselj(0, x)", (None, None), -0.402759395702553),
        ("besseli(0, x - 1)", (-9, 9), 1),
        ("LambertW(x) + LambertW(x, -1)**2", (-1, 0), 0),
        ("ndtri(x)**2 + erfinv(2*x - 1)**2", (0, 1), 0),
        ("xlogy(x, x) + xlogy(1 - x, 1 - x)", (0, 1), -math.log(2)),
        ("logsumexp(1000 + x, 1000 - x)", (-5, 7), 1000 + math.log(2)),
        ("-log_ndtr(x) - log_ndtr(-100 - x)", (-60, -30), -2 * special.log_ndtr(-50)),
        ("-expit(x)*ndtr(0*x)*expit(-x)", (-3, 4), -1 / 8),
    ],
)
def test_minima_are_proved_and_certified(text, side, least, tmp_path):
    problem = ibb.Problem(text, {"x": side})
    result = ibb.solve(problem, certificate=tmp_path / "proof", time_limit=60)
    margin = 1e-14 * abs(least)
    assert result.status == "optimal" and result.lower <= least + margin
    assert least - margin <= result.upper
    assert difference(check(result.certificate), problem._model) is None


def test_a_quotient_by_the_argument_is_bounded_at_zero():
    result = ibb.maximize("besselj(1, x)/x", {"x": (-5, 5)}, node_limit=2000)
    assert result.status == "optimal" and result.lower <= 0.5 <= result.upper


DATA = [(k / 4, 1 if k % 5 > 1 or k > 6 else -1) for k in range(-10, 11)]


@pytest.mark.parametrize(
    ("text", "function", "side"),
    [
        (
            " + ".join(f"log_ndtr({sign}*(a + b*{t}))" for t, sign in DATA),
            lambda a, b: sum(special.log_ndtr(sign * (a + b * t)) for t, sign in DATA),
            (-30, 30),
        ),
        (
            "-50*betaln(a, b) - 61*(a - 1) - 22*(b - 1)",
            lambda a, b: -50 * special.betaln(a, b) - 61 * (a - 1) - 22 * (b - 1),
            (0.1, 50),
        ),
    ],
    ids=["probit", "beta"],
)
def test_likelihoods_close_in_few_boxes(text, function, side):
    result = ibb.maximize(text, {"a": side, "b": side}, node_limit=1000)
    best = -optimize.minimize(lambda p: -function(*p), np.ones(2), bounds=[side] * 2).fun
    assert result.status == "optimal" and result.lower - 1e-4 <= best <= result.upper


def test_the_functions_names_are_still_free_for_variables(tmp_path):
    bounds = {"gamma": (1, 2), "beta": (2, 3), "psi": (3, 4)}
    for objective in (
        "gamma + beta*psi",
        sp.Symbol("gamma") + sp.Symbol("beta") * sp.Symbol("psi"),
    ):
        result = ibb.minimize(objective, bounds, certificate=tmp_path / "proof")
        assert result.lower <= 7 <= result.upper
        assert "\n  gamma in [1, 2]" in check(result.certificate).theorem()
    result = ibb.maximize("gamma(gamma + 2)", bounds, certificate=tmp_path / "proof")
    assert result.lower <= 6 <= result.upper
    assert "\n  'gamma' in [1, 2]" in check(result.certificate).theorem()


def test_the_derivative_of_a_kink_gets_a_warning_for_a_certificate(tmp_path):
    path = tmp_path / "kink.bch"
    path.write_text("variables x in [1, 2]; minimize x + diff(abs(x), x);")
    with pytest.warns(RuntimeWarning, match="no certificate was written.*derivative of abs"):
        result = ibb.solve(ibb.read(path), certificate=tmp_path / "proof")
    assert result.status == "optimal" and result.certificate is None
    assert not (tmp_path / "proof").exists()
