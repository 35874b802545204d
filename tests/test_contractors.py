"""Each contractor keeps what it must, and really contracts."""

from random import Random

import numpy as np
import pytest
from random_models import RandomModel, value_of

import intervalbb as ibb
from contractors.arithmetic.boxes import Boxes
from contractors.mean_value import MeanValue
from contractors.monotonicity import Monotonicity
from contractors.newton import Linearization, newton_step
from contractors.propagation import Propagator
from contractors.stationarity import Stationarity
from intervalbb.instance import Instance

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

SET_CONTRACTORS = {
    "propagator": lambda instance: Propagator(instance.system),
    "mean value": lambda instance: MeanValue(instance.system),
}


def instance_of(*arguments):
    return Instance(ibb.Problem(*arguments)._model)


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
        instance = instance_of(*model.arguments())
        point = np.array([[float(value)] for value in model.planted.values()])
        value = float(value_of(model.objective, model.planted))
        reach = np.reshape([10 ** random.uniform(-7, 1) for _ in range(24)], (2, 1, 12))
        reach = reach * np.random.default_rng(seed).uniform(0.1, 1, (2, len(point), 12))
        cutoffs = value + reach[0, 0] ** 2 + 1e-15 * abs(value)
        boxes = Boxes(
            np.vstack((np.maximum(point - reach[0], instance.domain.lo), np.full(12, -np.inf))),
            np.vstack((np.minimum(point + reach[1], instance.domain.hi), cutoffs)),
        )
        before = boxes.copy()
        SET_CONTRACTORS[name](instance).contract(boxes)
        kept = np.vstack((point, [value]))
        assert ((boxes.lo <= kept) & (kept <= boxes.hi)).all(), seed
        assert ((boxes.lo >= before.lo) & (boxes.hi <= before.hi)).all(), seed
        shrunk += ((boxes.lo > before.lo) | (boxes.hi < before.hi))[:-1].any()
    assert shrunk > 60


def test_propagation_chains_constraints_and_the_cutoff():
    instance = instance_of("z", dict.fromkeys("xyz", (0, 100)), ["x**2 <= y", "y == z + 1"])
    boxes = box((0, 100), (0, 100), (0, 100), cutoff=3)
    Propagator(instance.system).contract(boxes)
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
    instance, boxes = instance_of("exp(x)", {"x": (0, 3)}, constraints), box(side)
    slopes = instance.system.values_and_slopes(boxes.lo, boxes.hi)
    Monotonicity(instance.system, instance.domain).contract_with(boxes, *slopes)
    assert sides_of(boxes) == expected


@pytest.mark.parametrize(
    ("constraints", "side", "expected"),
    [([], (-1, 1), None), ([], (-1, 3), [(3, 3)]), (["x**2 <= 1"], (-1, 1), [(-1, 1)])],
)
def test_concavity_leaves_only_bounds(constraints, side, expected):
    instance, boxes = instance_of("-x**2", {"x": (-3, 3)}, constraints), box(side)
    Stationarity(instance.system, instance.domain).contract(boxes)
    assert sides_of(boxes) == expected


def test_newton_on_the_gradient_closes_in_on_the_minimizer():
    instance = instance_of("(x - 1)**2 + (y - 2)**2 + x*y", dict.fromkeys("xy", (-9, 9)))
    boxes = box((-1, 2), (0, 3))
    Stationarity(instance.system, instance.domain).contract(boxes)
    assert np.allclose(sides_of(boxes), [(0, 0), (2, 2)], rtol=0, atol=1e-13)


@pytest.mark.parametrize(("lo", "hi", "is_proved"), [(1.3, 1.6, True), (1.42, 1.6, False)])
def test_newton_proves_only_a_zero_that_is_there(lo, hi, is_proved):
    forms = Linearization(
        np.array([[[2 * lo, 0.25]]]), np.array([[[2 * hi, 0.25]]]), np.array([[1.5]])
    )
    lo, hi = np.array([[lo]]), np.array([[hi]])
    assert newton_step(forms, lo, hi)[0] == is_proved
    assert not is_proved or lo[0, 0] <= 2**0.5 <= hi[0, 0] < 1.43
