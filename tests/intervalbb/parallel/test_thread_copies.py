"""A further thread's copy of the contractors computes the same, and shares no scratch space."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import intervalbb as ibb
from contractors.arithmetic.boxes import Boxes
from intervalbb.feasibility.incumbent import Incumbent
from intervalbb.model.options import Options
from intervalbb.model.space import SearchSpace
from intervalbb.search.limits import Limits
from intervalbb.search.recipe import Recipe

NAMES = ["first order", "polynomial", "stationarity", "lagrangian", "shaving", "relaxation"]
NAMES += ["taylor models"]
PROBLEM = ibb.Problem(
    "sin(3*x*y) + exp(z/2)*x + y**4 - 2*y*z + w**2 - w*x",
    dict.fromkeys("wxyz", (-2, 2)),
    ["x**2 + y*z + w <= 3", "cos(x + z) + y**3 >= -1"],
)


def random_boxes(size, seed):
    random = np.random.default_rng(seed)
    lo = random.uniform(-2, 1.5, (size + 1, 600))
    hi = lo + random.uniform(0, 0.5, lo.shape)
    lo[-1], hi[-1] = -50, 1
    return Boxes(lo, hi)


def contracted(contractor, boxes):
    boxes = boxes.copy()
    with np.errstate(all="ignore"):
        contractor.contract(boxes)
    is_kept = ~boxes.is_empty()
    return is_kept.tolist(), boxes.lo[:, is_kept].tolist(), boxes.hi[:, is_kept].tolist()


@pytest.mark.parametrize("name", NAMES)
def test_copies_at_work_together_agree_with_one_alone(name):
    def step_of(worker):
        return next(step for step in worker.pruner.steps if step.name == name)

    options, space = Options(), SearchSpace(PROBLEM._model)
    search = Recipe().search(space, Incumbent(options.tolerance), options, Limits(options))
    batches = [random_boxes(space.size, seed) for seed in range(6)]
    contracted(lead := step_of(search.worker).contractor, batches[0])
    steps = [step_of(search.new_worker(number)) for number in (1, 2, 3)]
    assert all("contractor" in vars(step) for step in steps)

    def through_all(contractor):
        return [contracted(contractor, boxes) for boxes in batches]

    alone, *others = (step.contractor for step in steps)
    expected = through_all(alone)
    with ThreadPoolExecutor(3) as pool:
        assert all(found == expected for found in pool.map(through_all, [lead, *others]))
