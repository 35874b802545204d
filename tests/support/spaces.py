"""Search spaces and relaxations of small problems, for tests of single contractors."""

from unittest import mock

import numpy as np

import intervalbb as ibb
from contractors.linear.identities import implied_relations, perspective_expansions
from contractors.linear.lifting import Lifting
from contractors.linear.relaxation import Relaxation
from contractors.linear.sparse.solver import SparseRelaxation
from intervalbb.model.space import SearchSpace


def space_of(*arguments):
    return SearchSpace(ibb.Problem(*arguments)._model)


def relaxation_of(space):
    lifting = Lifting(space.system, implied_relations(space.system, space.root()))
    return Relaxation(space.system, lifting)


def sparse_relaxation_of(space):
    implied = [
        *implied_relations(space.system, space.root()),
        *perspective_expansions(space.system),
    ]
    return SparseRelaxation(space.system, Lifting(space.system, implied))


def every_model_is_large():
    return mock.patch("intervalbb.strategy.tuning.MOST_SMALL_VARIABLES", 0)


def bound_of(contractor, space, focus=None):
    boxes = space.root()
    if focus is not None:
        contractor.focus_on(np.array(focus, dtype=float))
    contractor.contract(boxes)
    return np.inf if boxes.is_empty()[0] else boxes.lo[-1, 0]
