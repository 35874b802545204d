"""minimize_lipschitz: its bounds, its calls, and what it says when the user's word fails."""

import math
from collections import Counter
from fractions import Fraction

import black_box_hunt
import numpy as np
import pytest
import sympy as sp

import intervalbb as ibb


def waves(x):
    return np.sum(np.sin(3 * x) + x * x / 4)


def slopes(x):
    return 3 * np.cos(3 * x) + x / 2


LEAST = waves(np.array([-0.49597]))  # to 1e-8, for each variable
LINE = [(-2, 2)]


def encloses(result, value):
    return result.lower <= value and value - 1e-7 <= result.upper


def test_no_bound_is_false_where_the_constants_are_tight():
    counts = Counter()
    for seed in range(150):
        black_box_hunt.check(seed, counts)
    kinds = "cones", "gradient", "differences"
    assert all(counts[f"{kind} {end}"] for kind in kinds for end in ("optimal", "limit", "stalled"))
    assert counts["tight bounds"] > 50


@pytest.mark.parametrize("seed", range(6))
def test_the_bounds_hold_the_least_value_on_a_grid(seed):
    random, size = np.random.default_rng(seed), 1 + seed % 2
    rates, shifts = random.uniform(-4, 4, (4, size)), random.uniform(0, 6, 4)
    constant = np.linalg.norm(rates, axis=1).sum()
    grid = np.stack(np.meshgrid(*[np.linspace(-1, 1, 401)] * size), axis=-1)
    least = np.sin(grid @ rates.T + shifts).sum(axis=-1).min()
    found = ibb.minimize_lipschitz(
        lambda x: np.sin(rates @ x + shifts).sum(), [(-1, 1)] * size, constant, abs_tol=0.1
    )
    assert found.status == "optimal" and found.lower <= least <= found.upper + 0.01


def test_the_result_names_its_assumption_and_its_calls():
    seen = []
    found = ibb.minimize_lipschitz(lambda x: seen.append(x) or waves(x), LINE, 4, abs_tol=1e-3)
    assert found.status == "optimal" and encloses(found, LEAST) and found.value == waves(found.x)
    assert "hold if the function has the Lipschitz constant 4.0" in str(found)
    assert found.calls == len(seen) == len({float(x[0]) for x in seen})
    assert np.array_equal(found.points, seen) and found.values.min() == found.value


def test_a_level_stretch_takes_hardly_more_calls_than_any_method_needs():
    found = ibb.minimize_lipschitz(lambda x: 0.0, [(0, 1)], 1, abs_tol=1 / 600)
    assert found.status == "optimal" and 300 <= found.calls < 360  # bisection takes 513


@pytest.mark.parametrize("size", [1, 2, 3])
def test_a_gradient_closes_the_default_gap_in_few_calls(size):
    found = ibb.minimize_lipschitz(waves, LINE * size, gradient=slopes, gradient_lipschitz=9.5)
    assert found.status == "optimal" and encloses(found, size * LEAST)
    assert found.calls < 8 * 4**size


def test_the_gradients_constant_serves_without_the_gradient():
    found = ibb.minimize_lipschitz(waves, LINE * 2, gradient_lipschitz=9.5)
    assert found.status == "optimal" and encloses(found, 2 * LEAST) and found.calls < 500


def test_without_a_constant_no_bound_is_claimed():
    found = ibb.minimize_lipschitz(lambda x: waves(x) if x[0] < 1 else math.nan, LINE * 4)
    assert (found.status, found.lower, found.calls) == ("limit", -math.inf, 2000)
    assert found.value == pytest.approx(4 * LEAST) and "no lower bound" in found.message


def test_noise_keeps_the_gap_open_but_ends_the_run():
    random = np.random.default_rng(0)
    found = ibb.minimize_lipschitz(
        lambda x: waves(x) + random.uniform(-0.01, 0.01), LINE, 4, error=0.01
    )
    assert found.status == "stalled" and encloses(found, LEAST)
    assert 0.02 <= found.upper - found.lower < 0.035 and "error" in found.message


@pytest.mark.parametrize(
    ("keywords", "named"),
    [
        ({"lipschitz": 2.0}, "lipschitz=2.0"),
        ({"gradient": slopes, "gradient_lipschitz": 3}, "gradient_lipschitz=3.0"),
        ({"gradient": lambda x: -slopes(x), "gradient_lipschitz": 9.5}, "gradient_lipschitz=9.5"),
    ],
)
def test_values_that_contradict_a_constant_stop_the_run(keywords, named):
    with pytest.raises(ibb.InputError, match=f"contradict {named}: they need at least"):
        ibb.minimize_lipschitz(waves, LINE, **keywords)


def test_calls_are_not_repeated_after_an_error_or_a_limit():
    seen = []

    def counted(x):
        seen.append(float(x[0]))
        return waves(x)

    with pytest.raises(ibb.InputError) as caught:
        ibb.minimize_lipschitz(counted, LINE, 2)
    first = ibb.minimize_lipschitz(counted, LINE, 4, max_calls=9, resume=caught.value)
    second = ibb.minimize_lipschitz(counted, LINE, 4, abs_tol=1e-3, resume=first)
    assert (first.status, first.calls, second.status) == ("limit", 9, "optimal")
    assert encloses(first, LEAST) and len(set(seen)) == len(seen) == len(second.points)


def test_calls_are_not_lost_to_ctrl_c():
    def interrupted(x):
        if x[0]:
            raise KeyboardInterrupt
        return 1.0

    with pytest.raises(KeyboardInterrupt) as caught:
        ibb.minimize_lipschitz(interrupted, LINE, 4)
    found = ibb.minimize_lipschitz(interrupted, LINE, 4, max_calls=0, resume=caught.value)
    assert found.value == 1


@pytest.mark.parametrize(
    ("function", "bounds", "keywords"),
    [
        (lambda x: math.hypot(*x), [(0, 1e-145)] * 2, {"lipschitz": 1}),
        (lambda x: 1e90 * x.sum(), [(0, 1e-200)] * 2, {"lipschitz": 2e90}),
        (lambda x: 1e90 * x[0], [(0, 1e-200)], {"gradient_lipschitz": 1}),
        (lambda x: 0, LINE, {"lipschitz": 0}),
        (lambda x: 0, LINE * 2, {"lipschitz": 0}),
        (lambda x: x[0] - 1e16, [(1e16, 1e16 + 10)], {}),
    ],
)
def test_a_run_ends_where_doubles_allow_no_further_progress(function, bounds, keywords):
    found = ibb.minimize_lipschitz(function, bounds, abs_tol=0, time_limit=20, **keywords)
    assert found.status == "stalled" and found.lower <= 0 <= found.upper


def test_a_masked_value_is_no_value():
    found = ibb.minimize_lipschitz(lambda x: np.ma.sqrt(x).sum() + 1, LINE, max_calls=30)
    assert found.value >= 1 and found.x[0] >= 0


def test_single_precision_serves_with_its_error():
    found = ibb.minimize_lipschitz(lambda x: np.float32(waves(x)), LINE, 4, error=1e-6, abs_tol=0.1)
    assert found.status == "optimal" and encloses(found, LEAST)


def test_rounding_is_no_contradiction():
    found = ibb.minimize_lipschitz(lambda x: 3 * abs(x[0] - 1000.1), [(999, 1003)], 3, abs_tol=1e-9)
    assert found.status == "optimal" and found.lower <= 0 <= found.upper


@pytest.mark.parametrize("formula", ["x + sin(x)/2", sp.Symbol("x") + sp.sin(sp.Symbol("x")) / 2])
def test_a_formula_is_called_within_exact_bounds(formula):
    found = ibb.minimize_lipschitz(formula, {"x": ("0.1", "pi")}, 1.5)
    assert found.status == "optimal" and Fraction(found.x["x"]) >= Fraction(1, 10)
    assert encloses(found, 0.1 + math.sin(0.1) / 2)


def test_arguments_a_start_and_a_fixed_variable():
    found = ibb.minimize_lipschitz(
        lambda x, shift: abs(x[1] - shift) + x[0], [(2, 2), (0, 9)], 2, args=(4,), x0=[2, 7]
    )
    assert found.points[0].tolist() == [2, 7] and found.x == pytest.approx([2, 4], abs=1e-5)


def test_a_callback_stops_the_run():
    found = ibb.minimize_lipschitz(waves, LINE * 2, 6, callback=lambda progress: True)
    assert found.status == "limit" and encloses(found, 2 * LEAST)


@pytest.mark.parametrize(
    ("function", "bounds", "keywords", "words"),
    [
        (waves, [(0, None)], {}, "finite bounds"),
        (waves, [("0.1", "0.1")], {}, "no double"),
        (lambda x: np.float32(1), LINE, {"lipschitz": 1}, "float32.*give error"),
        (waves, LINE, {"gradient": np.float32, "gradient_lipschitz": 9}, "give gradient_error"),
        (waves, LINE, {"lipschitz": -1}, "lipschitz must be"),
        (waves, LINE, {"error": math.nan}, "error must be"),
        (waves, LINE, {"gradient": slopes}, "gradient_lipschitz"),
        (waves, LINE, {"max_calls": 2.5}, "max_calls"),
        (waves, LINE, {"certificate": "proof"}, "does not take"),
        (waves, LINE, {"resume": "file"}, "resume must be"),
        (lambda x: x, LINE * 2, {}, "one real number"),
        (lambda x: None, LINE, {}, "one real number"),
        (lambda x: math.nan, LINE, {"lipschitz": 1}, "is nan at"),
        (waves, LINE * 2, {"gradient": lambda x: 1, "gradient_lipschitz": 9}, "2 real numbers"),
    ],
)
def test_bad_input_is_named(function, bounds, keywords, words):
    with pytest.raises(ibb.InputError, match=words):
        ibb.minimize_lipschitz(function, bounds, **keywords)
