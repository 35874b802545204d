"""Tells whether a system is sparse, and finds the orders in which its steps take the equations."""

from typing import NamedTuple

import numpy as np

from contractors.arithmetic.rows import Flags, Floats
from contractors.banded.differences import Extension, extended, with_differences
from contractors.banded.inverse import Entries
from contractors.banded.ordering import Ordering, ordering_of
from contractors.banded.recurrence import Recurrence, recurrence_of
from contractors.propagation import Propagator
from contractors.system import System
from intervalbb.model.space import SearchSpace
from intervalbb.strategy import sparse_roots

_SAMPLES, _SPREAD = 5, 0.1


class Structure(NamedTuple):
    """Threads share it, and only read it."""

    ordering: Ordering
    shooting: tuple[Extension, Recurrence] | None


def entries_of_equations(system: System) -> tuple[Flags, Entries]:
    """Which entries of the Jacobian belong to equations, and their places in that square part."""
    rows, columns, _ = system.jacobian
    is_kept = np.append(system.is_equality, False)[rows]
    return is_kept, ((np.cumsum(system.is_equality) - 1)[rows[is_kept]], columns[is_kept])


def structure_of(space: SearchSpace) -> Structure | None:
    """None for a system that is better served by dense matrices."""
    system, size = space.system, space.size
    if size < sparse_roots.LEAST_VARIABLES or system.is_equality.sum() != size:
        return None
    is_kept, entries = entries_of_equations(system)
    if is_kept.sum() > sparse_roots.most_entries(size):
        return None
    slopes = _typical_slopes(space)[is_kept]
    ordering = ordering_of(*entries, slopes, size, sparse_roots.most_products(size))
    return None if ordering is None else Structure(ordering, _shooting(space))


def _typical_slopes(space: SearchSpace) -> Floats:
    """Taken near zero, where nonlinear terms do not hide a discretized problem's differences."""
    noise = np.random.default_rng(0).normal(0.0, _SPREAD, (_SAMPLES, space.size))
    points = np.clip(np.clip(0.0, space.lo, space.hi) + noise, space.lo, space.hi).T
    slopes = np.abs(space.system.values_and_slopes(points, points)[1].lo)
    return np.asarray(np.median(np.where(np.isfinite(slopes), slopes, 1.0), axis=1))


def _shooting(space: SearchSpace) -> tuple[Extension, Recurrence] | None:
    box = space.root()
    Propagator(space.system).contract(box)
    if box.is_empty()[0]:
        return None
    plain, most = Extension(space.system, space.size, []), sparse_roots.MOST_SEEDS
    finer, ends = with_differences(space.system), list[int]()
    if finer:
        # The sums hide where the band ends, so the seeds come from the pattern without them.
        is_solvable = np.ones(len(space.system.jacobian.nodes), dtype=bool)
        rough = recurrence_of(space.system, is_solvable, most, space.size)
        ends = rough.seeds.tolist() if rough else []
    for extension in filter(None, (finer, plain)):
        system, sides = extension.system, extended(box, extension.tape_of_sums())
        slopes = system.values_and_slopes(sides.lo, sides.hi)[1]
        is_monotone = ((slopes.lo > 0) | (slopes.hi < 0))[:, 0]
        if recurrence := recurrence_of(system, is_monotone, most, space.size, ends):
            return extension, recurrence
    return None
