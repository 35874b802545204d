"""Search spaces and relaxations of small problems, for tests of single contractors."""

from unittest import mock

import numpy as np

import intervalbb as ibb
from contractors.linear.identities import implied_relations
from contractors.linear.relaxation import Relaxation
from intervalbb.model.space import SearchSpace


def space_of(*arguments):
    return SearchSpace(ibb.Problem(*arguments)._model)


def relaxation_of(space):
    return Relaxation(space.system, implied_relations(space.system, space.root()))


def sparse_relaxation_of(space):
    with mock.patch("contractors.linear.relaxation._MAX_DENSE_COLUMNS", 0):
        return relaxation_of(space)


def bound_of(contractor, space, focus=None):
    boxes = space.root()
    if focus is not None:
        contractor.focus_on(np.array(focus, dtype=float))
    contractor.contract(boxes)
    return np.inf if boxes.is_empty()[0] else boxes.lo[-1, 0]
