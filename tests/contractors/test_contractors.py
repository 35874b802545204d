"""Each contractor keeps what it must, and really contracts."""

from random import Random

import numpy as np
import pytest
from random_models import RandomModel, value_of
from scipy.optimize import linprog
from spaces import bound_of, relaxation_of, space_of, sparse_relaxation_of

from contractors.arithmetic.boxes import Boxes
from contractors.lagrangian import Lagrangian
from contractors.mean_value import MeanValue
from contractors.monotonicity import Monotonicity
from contractors.newton import Linearization, newton_step
from contractors.polynomial_bounds import PolynomialBounds
from contractors.propagation import Propagator
from contractors.shaving import Shaving
from contractors.stationarity import Stationarity
from contractors.taylor import TaylorModels

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


SET_CONTRACTORS = {
    "relaxation": relaxation_of,
    "sparse relaxation": sparse_relaxation_of,
    "lagrangian": lambda space: Lagrangian(space.system),
    "taylor models": lambda space: TaylorModels(space.system),
    "shaving": lambda space: Shaving(Propagator(space.system), space.size),
    "propagator": lambda space: Propagator(space.system),
    "mean value": lambda space: MeanValue(space.system),
}


def box(*sides, cutoff=np.inf):
    return Boxes.single(*zip(*sides, (-np.inf, cutoff), strict=True))


def sides_of(boxes):
    return (
        None if boxes.is_empty()[0] else list(zip(boxes.lo[:-1, 0], boxes.hi[:-1, 0], strict=True))
    )


@pytest.mark.parametrize("name", SET_CONTRACTORS)
def test_a_feasible_point_under_the_cutoff_is_never_lost(name):
    shrunk = 0
    for seed in range(150):
        model, random = RandomModel.from_seed(seed), Random(seed)
        space = space_of(*model.arguments())
        point = np.array([[float(value)] for value in model.planted.values()])
        value = float(value_of(model.objective, model.planted))
        reach = np.reshape([10 ** random.uniform(-7, 1) for _ in range(24)], (2, 1, 12))
        reach = reach * np.random.default_rng(seed).uniform(0.1, 1, (2, len(point), 12))
        cutoffs = value + reach[0, 0] ** 2 + 1e-15 * abs(value)
        boxes = Boxes(
            np.vstack((np.maximum(point - reach[0], space.domain.lo), np.full(12, -np.inf))),
            np.vstack((np.minimum(point + reach[1], space.domain.hi), cutoffs)),
        )
        before = boxes.copy()
        SET_CONTRACTORS[name](space).contract(boxes)
        kept = np.vstack((point, [value]))
        assert ((boxes.lo <= kept) & (kept <= boxes.hi)).all(), seed
        assert ((boxes.lo >= before.lo) & (boxes.hi <= before.hi)).all(), seed
        shrunk += ((boxes.lo > before.lo) | (boxes.hi < before.hi))[:-1].any()
    assert shrunk > 40


def test_propagation_chains_constraints_and_the_cutoff():
    space = space_of("z", dict.fromkeys("xyz", (0, 100)), ["x**2 <= y", "y == z + 1"])
    boxes = box((0, 100), (0, 100), (0, 100), cutoff=3)
    Propagator(space.system).contract(boxes)
    assert sides_of(boxes) == [(0, 2), (1, 4), (0, 3)]


@pytest.mark.parametrize(
    ("constraints", "side", "expected"),
    [
        ([], (1, 2), None),
        ([], (0, 2), [(0, 0)]),
        (["x**2 >= 1"], (1, 2), [(1, 2)]),
        (["x**2 >= 1"], (1.5, 2), None),
        (["x**2 <= 3"], (1, 2), None),
        (["x**2 == 3"], (1, 2), [(1, 2)]),
        (["sqrt(x - 1) <= 5"], (1, 2), [(1, 2)]),
    ],
)
def test_monotonicity_respects_bounds_and_constraints(constraints, side, expected):
    space, boxes = space_of("exp(x)", {"x": (0, 3)}, constraints), box(side)
    slopes = space.system.values_and_slopes(boxes.lo, boxes.hi)
    Monotonicity(space.system, space.domain).contract_with(boxes, *slopes)
    assert sides_of(boxes) == expected


@pytest.mark.parametrize(
    ("constraints", "side", "expected"),
    [([], (-1, 1), None), ([], (-1, 3), [(3, 3)]), (["x**2 <= 1"], (-1, 1), [(-1, 1)])],
)
def test_concavity_leaves_only_bounds(constraints, side, expected):
    space, boxes = space_of("-x**2", {"x": (-3, 3)}, constraints), box(side)
    Stationarity(space.system, space.domain).contract(boxes)
    assert sides_of(boxes) == expected


def test_newton_on_the_gradient_closes_in_on_the_minimizer():
    space = space_of("(x - 1)**2 + (y - 2)**2 + x*y", dict.fromkeys("xy", (-9, 9)))
    boxes = box((-1, 2), (0, 3))
    Stationarity(space.system, space.domain).contract(boxes)
    assert np.allclose(sides_of(boxes), [(0, 0), (2, 2)], rtol=0, atol=1e-13)


@pytest.mark.parametrize(("lo", "hi", "is_proved"), [(1.3, 1.6, True), (1.42, 1.6, False)])
def test_newton_proves_only_a_zero_that_is_there(lo, hi, is_proved):
    forms = Linearization(
        np.array([[[2 * lo, 0.25]]]), np.array([[[2 * hi, 0.25]]]), np.array([[1.5]])
    )
    lo, hi = np.array([[lo]]), np.array([[hi]])
    assert newton_step(forms, lo, hi)[0] == is_proved
    assert not is_proved or lo[0, 0] <= 2**0.5 <= hi[0, 0] < 1.43


@pytest.mark.parametrize("build", [relaxation_of, sparse_relaxation_of])
@pytest.mark.parametrize("seed", range(20))
def test_safe_bound_of_a_linear_program_is_its_optimum(build, seed):
    random = np.random.default_rng(seed)
    matrix, costs = random.integers(-5, 6, (12, 8)), random.integers(-5, 6, 8)
    limits = matrix @ random.integers(-1, 2, 8) + random.integers(-3, 4, 12) * (np.arange(12) > 1)
    forms = [" + ".join(f"{a}*x{k}" for k, a in enumerate(row)) for row in (costs, *matrix)]
    senses = ["=="] * 2 + ["<="] * 10
    rows = [f"{form} {sense} {b}" for form, sense, b in zip(forms[1:], senses, limits, strict=True)]
    space = space_of(forms[0], {f"x{k}": (-3, 3) for k in range(8)}, rows)
    solved = linprog(costs, matrix[2:], limits[2:], matrix[:2], limits[:2], bounds=(-3, 3))
    expected = solved.fun if solved.success else np.inf
    assert bound_of(build(space), space) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("objective", "bounds", "constraints", "least", "loss"),
    [
        ("x*y - x - y", {"x": (0, 3), "y": (0, 2)}, [], -3, 1e-12),  # McCormick is exact at corners
        ("sqrt(x) - x/2", {"x": (0, 9)}, [], -1.5, 1e-12),
        ("x**4 - 3*x**3 - 1.5*x**2 + 10*x", {"x": (-2, 3)}, [], -7.5, 1.5),  # natural: -114.5
        ("x**2 - 2*x", {"x": (0, None)}, [], -1, 1e-3),
        ("x*y + x*z", dict.fromkeys("xyz", (0, 1)), ["y + z == 1", "x >= 0.5"], 0.5, 1e-12),
    ],
)
def test_relaxation_is_tight(objective, bounds, constraints, least, loss):
    space = space_of(objective, bounds, constraints)
    assert least - loss <= bound_of(relaxation_of(space), space) <= least


def test_relaxation_of_a_convex_problem_is_exact_at_the_focus():
    space = space_of("exp(x) + exp(y)", dict.fromkeys("xy", (-9, 9)), ["x + y >= 0"])
    assert 2 - 1e-9 <= bound_of(relaxation_of(space), space, focus=(0, 0)) <= 2


@pytest.mark.parametrize(
    ("objective", "constraints", "focus", "least"),
    [
        ("x**2 + x*y + y**2 - 3*x", [], (0, 0), -3),
        ("x + y", ["x**2 + y**2 <= 2"], (-1, -1), -2),
        ("-x*y", ["x + y == 2"], (1, 1), -1),  # convex only along the constraint
    ],
)
def test_lagrangian_closes_a_convex_box_at_once(objective, constraints, focus, least):
    space = space_of(objective, dict.fromkeys("xy", (-3, 3)), constraints)
    assert least - 1e-7 <= bound_of(Lagrangian(space.system), space, focus) <= least


def test_shaving_refutes_what_propagation_cannot():
    space = space_of("0", dict.fromkeys("xy", (-1, 1)), ["x*y >= 0.2", "x + y == 0"])
    plain, shaved = space.root(), space.root()
    Propagator(space.system).contract(plain)
    Shaving(Propagator(space.system), 2).contract(shaved)
    assert shaved.is_empty()[0]
    assert sides_of(plain) is None or sides_of(plain)[0][1] > 0


def test_a_polynomial_bounds_its_free_variable():
    space = space_of("x**4 - 9*x**3 + x*y", {"x": (None, None), "y": (-1, 1)})
    boxes = box((-np.inf, np.inf), (-1, 1), cutoff=0)
    PolynomialBounds(space.system, boxes).contract(boxes)
    (lo, hi), _ = sides_of(boxes)
    assert -30 < lo < -0.33 and 9.02 < hi < 30
