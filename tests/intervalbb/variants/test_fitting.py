"""`curve_fit`."""

import json

import numpy as np
import pandas as pd
import pytest
import sympy as sp
from folders import SHARED
from scipy import optimize

import intervalbb as ibb

T = np.linspace(0, 4, 50)
NOISE = np.random.default_rng(1).normal(size=50)
Y = 2.5 * np.exp(-1.3 * T) + 0.5 + 0.1 * NOISE
BOUNDS = [0, 0.1, -5], [10, 5, 5]
BY_NAME = dict(zip("abc", zip(*BOUNDS, strict=True), strict=True))
EXACT = {"xtol": 1e-15, "ftol": 1e-15, "gtol": 1e-15}


def decay(t, a, b, c):
    return a * np.exp(-b * t) + c


def assert_as_scipy(result, *arguments, **keywords):
    popt, pcov, details, *_ = optimize.curve_fit(
        *arguments, result.popt * 1.01, full_output=True, method="trf", **keywords, **EXACT
    )
    assert result.status == "optimal"
    assert (
        result.lower <= details["fvec"] @ details["fvec"] == pytest.approx(result.upper, rel=1e-9)
    )
    assert result.popt == pytest.approx(popt, rel=1e-6)
    assert result.pcov == pytest.approx(pcov, rel=1e-4, abs=1e-6 * pcov.diagonal().min())


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"sigma": 0.1, "absolute_sigma": True},
        {"sigma": 0.1 + T / 10},
        {"sigma": np.diag(0.1 + T / 10), "absolute_sigma": True},
    ],
)
def test_it_agrees_with_scipy_where_that_is_right(keywords):
    result = ibb.curve_fit(decay, T, Y, bounds=BOUNDS, maxfev=100, **keywords)
    assert_as_scipy(result, decay, T, Y, **keywords)
    popt, pcov = result
    assert list(popt) == [result.x[name] for name in "abc"] and pcov is result[1]


def test_correlated_errors():
    t, y = T[::7], Y[::7]
    sigma = 0.5 ** np.abs(np.subtract.outer(range(8), range(8)))
    result = ibb.curve_fit(decay, t, y, sigma=sigma, bounds=([2, 1, 0], [3, 2, 1]))
    assert_as_scipy(result, decay, t, y, sigma=sigma)


def test_it_finds_the_frequency_that_a_local_fit_misses():
    def wave(t, a, w, phase):
        return a * np.sin(w * t + phase)

    y, bounds = wave(T, 2, 17, 1) + 0.3 * NOISE, ([0, 0, -3.2], [5, 30, 3.2])
    result = ibb.curve_fit(wave, T, y, p0=[1, 1, 0], bounds=bounds)
    assert result.status == "optimal" and result.x["w"] == pytest.approx(17, abs=0.1)
    assert optimize.curve_fit(wave, T, y, p0=[1, 1, 0], bounds=bounds)[0][1] < 10


a, b, c, t = sp.symbols("a b c t")
FRAME = pd.DataFrame({"t": T, "y": Y}, index=range(100, 150))


@pytest.mark.parametrize(
    ("model", "xdata", "bounds"),
    [
        (a * sp.exp(-b * t) + c, T, BOUNDS),
        (a * sp.exp(-b * t) + c, {t: T}, {sp.Symbol(k): v for k, v in BY_NAME.items()}),
        (sp.Lambda((t, a, b, c), a * sp.exp(-b * t) + c), list(T), BOUNDS),
        ("a*exp(-b*time) + c", T, BY_NAME),
        ("a*exp(-b*t) + c", FRAME[["t"]], optimize.Bounds(*BOUNDS)),
        (decay, FRAME["t"], BY_NAME),
        (lambda frame, *p: decay(frame.t, *p), FRAME[["t"]], BOUNDS),
        (lambda x, a, b, c: decay(x[0] + x[1], a, b, c), (T / 2, T / 2), BOUNDS),
        (lambda x, a, b, c: decay(x[:, 0] + x[:, 1], a, b, c), np.c_[T / 2, T / 2], BOUNDS),
    ],
)
def test_the_forms_of_models_and_data(model, xdata, bounds):
    assert_as_scipy(ibb.curve_fit(model, xdata, FRAME["y"], bounds=bounds), decay, T, Y)


@pytest.mark.parametrize(
    "model",
    [
        lambda x, a, b: a * (x - x.mean()) + b,
        lambda x, a, b: a * np.cumsum(x) + b,
        lambda x, a, b: a * x / len(x) + b,
        lambda x, a, b: a * x * (len(x) > 5) + b,
        lambda _, a, b: a * T + b,
    ],
)
def test_a_model_whose_rows_are_not_independent(model):
    assert_as_scipy(ibb.curve_fit(model, T, Y, bounds=(-99, 99)), model, T, Y)


def test_linear_parameters_need_no_bounds():
    result = ibb.curve_fit(lambda x, a, b, c: a * x**2 + b * x + c, T, Y, node_limit=10)
    assert result.status == "optimal" and result.popt == pytest.approx(
        np.polyfit(T, Y, 2), rel=1e-12
    )
    bounds = [-np.inf, 0.1, -np.inf], [np.inf, 5, np.inf]
    assert_as_scipy(ibb.curve_fit(decay, T, Y, bounds=bounds, node_limit=999), decay, T, Y)


def test_a_fit_that_is_not_proved_says_so_when_unpacked():
    result = ibb.curve_fit(decay, T, Y, node_limit=20)
    assert result.status == "limit" and "finite bounds on a, b, c" in result.message
    with pytest.warns(RuntimeWarning, match="not proved"):
        popt, _ = result
    assert popt == pytest.approx(optimize.curve_fit(decay, T, Y)[0], rel=1e-5)


def test_data_in_tiny_units_are_fitted_as_well():
    result = ibb.curve_fit(decay, T, 1e-9 * Y, bounds=BOUNDS)
    assert result.status == "optimal" and result.lower > 0.99 * result.upper


def test_an_optimum_on_a_bound_and_two_threads():
    result = ibb.curve_fit(decay, T, Y, bounds=([0, 2, -5], [10, 5, 5]), threads=2)
    assert result.status == "optimal" and result.x["b"] == 2


def test_rows_with_nan_can_be_left_out():
    y = np.where(np.arange(50) == 7, np.nan, Y)
    result = ibb.curve_fit(decay, T, y, bounds=BOUNDS, nan_policy="omit", full_output=True)
    assert_as_scipy(result, decay, np.delete(T, 7), np.delete(Y, 7))
    assert len(result) == 5 and len(result[2]["fvec"]) == 49


def test_a_model_that_is_defined_nowhere_has_no_parameters():
    result = ibb.curve_fit("a*log(x - b)", T, Y, bounds=(1, 2))
    assert result.status == "infeasible"
    with pytest.raises(RuntimeError, match="no parameters"):
        _, _ = result


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"ydata": np.r_[Y[:3], np.nan, Y[4:]]}, r"ydata\[3\] is NaN"),
        ({"ydata": pd.Series([None, *Y[1:]], dtype="Float64")}, r"ydata\[0\] is NaN"),
        ({"xdata": np.r_[np.inf, T[1:]]}, r"xdata\[0\] is inf"),
        ({"xdata": T[:-1]}, "xdata has 49 values, but ydata has 50"),
        ({"xdata": [], "ydata": []}, "ydata is empty"),
        ({"ydata": ["one"] * 50}, "real numbers"),
        ({"ydata": Y + 1j}, "real numbers"),
        ({"xdata": pd.Series(pd.date_range("2020", periods=50))}, "real numbers"),
        ({"sigma": np.zeros(50)}, "sigma has a zero"),
        ({"sigma": [1, 2]}, "sigma must be"),
        ({"sigma": -np.eye(50)}, "positive definite"),
        ({"p0": [1, 1]}, "takes the parameters a, b, c, but p0 has 2"),
        ({"bounds": [(0, 1)] * 3}, r"\(lows, highs\)"),
        ({"bounds": {"d": (0, 1)}}, "bounds names d"),
        ({"bounds": (1, 0)}, "reversed"),
        ({"loss": "huber"}, "plain sum of squares"),
        ({"f": "a*u + b*v"}, "which of the symbols"),
        ({"f": lambda x, a, b, c: a * x + np.random.rand()}, "random"),
        ({"f": lambda x, a, b, c: a * x[1:]}, "shape"),
        ({"f": lambda x, a, b, c: a * np.exp(-b / x)}, "row 0|division by zero"),
    ],
)
def test_bad_input_names_its_cause(changes, words):
    with pytest.raises(ibb.InputError, match=words):
        ibb.curve_fit(**{"f": decay, "xdata": T, "ydata": Y, "bounds": BOUNDS} | changes)


def test_the_plot_has_the_data_and_the_curve():
    pytest.importorskip("matplotlib").use("agg")
    result = ibb.curve_fit(decay, T, Y, bounds=BOUNDS)
    data, curve = ibb.plot_fit(result).lines
    assert list(data.get_ydata()) == list(Y)
    assert curve.get_ydata() == pytest.approx(decay(curve.get_xdata(), *result.popt))


def test_certified_regressions_to_nine_digits():
    if not (path := SHARED / "benchmarks" / "fits.json").exists():
        pytest.skip("the shared folder with fits.json is absent")
    for fit in (each for each in json.loads(path.read_text()) if len(each["bounds"]) <= 4):
        result = ibb.curve_fit(
            fit["model"], fit["data"]["x"], fit["data"]["y"], bounds=fit["bounds"]
        )
        assert result.status == "optimal" and result.lower <= fit["expect"], fit["name"]
        assert dict(result.x) == pytest.approx(fit["certified"], rel=1e-9), fit["name"]


def test_a_model_that_treats_later_rows_differently():
    def with_peak(t, level, place):
        y = level + 0 * t
        y[40:] += np.exp(-(((t[40:] - place) / 0.1) ** 2))
        return y

    result = ibb.curve_fit(with_peak, T, with_peak(T, 1, 3.6), bounds=([0, 0], [2, 100]))
    assert result.status == "optimal" and result.lower <= 1e-20
    assert result.popt == pytest.approx([1, 3.6])


def test_a_line_through_timestamps():
    k = np.arange(10.0)
    result = ibb.curve_fit(lambda t, a, b: a * t + b, 1.7e9 + k, 2 * k + np.sin(k), node_limit=5)
    assert result.lower <= 4.31084 and result.upper == pytest.approx(4.31083, rel=1e-4)
