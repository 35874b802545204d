"""Turns the findings of a search into distinct proved roots, and merged undecided boxes."""

from collections.abc import Callable

import numpy as np

from contractors.arithmetic.boxes import Boxes, centre_of
from contractors.arithmetic.rows import DEFINED, Flags, Floats, Indices
from contractors.clusters import group_boxes, hulls
from contractors.propagation import Propagator
from intervalbb.feasibility.exact import prove_exactly
from intervalbb.feasibility.incumbent import Incumbent
from intervalbb.model.space import Candidate, SearchSpace
from intervalbb.variants.roots.equations import Equations
from intervalbb.variants.roots.steps import Findings

Ends = tuple[Floats, Floats]


def judge(
    space: SearchSpace, equations: Equations, findings: Findings, should_stop: Callable[[], bool]
) -> tuple[list[Ends], list[Ends]]:
    """Returns the boxes with exactly one solution each, and the boxes that hold all others."""
    nothing = Boxes(*np.empty((2, space.size, 0)))
    outer, inner = (Boxes.joined([nothing, *(p[k] for p in findings.isolated)]) for k in (0, 1))
    alive = np.flatnonzero(~inner.is_empty())
    outer, inner = outer.take(alive), inner.take(alive)
    groups = group_boxes(inner.lo, inner.hi)
    lo, hi = hulls(inner.lo, inner.hi, groups)
    is_single = _are_single(equations, outer, groups, lo, hi)
    far = np.full(len(groups), np.inf)
    left = Boxes(
        np.vstack((np.maximum(lo, space.lo[:, None]), -far)),
        np.vstack((np.minimum(hi, space.hi[:, None]), far)),
    )
    Propagator(space.system).contract(left)
    is_open, left = ~left.is_empty(), Boxes(left.lo[:-1], left.hi[:-1])
    is_proved = is_open & is_single & _are_solutions(space, equations, lo, hi)
    unique = list(zip(left.lo.T[is_proved], left.hi.T[is_proved], strict=True))
    for k in np.flatnonzero(is_open & is_single & ~is_proved):
        if should_stop():
            break
        if found := _exact_solution(space, equations, lo[:, k], hi[:, k], should_stop):
            unique.append(found)
            is_proved[k] = True
    undecided = [*findings.undecided, left.take(np.flatnonzero(is_open & ~is_proved))]
    rest = Boxes.joined([nothing, *undecided])
    lo, hi = rest.lo, rest.hi
    for _ in range(3):
        # Rounding scatters small boxes around a multiple root, so nearby boxes are merged too.
        reach = np.clip(hi - lo, 1e-7, 1e-4) * (1 + np.abs(np.clip(0.0, lo, hi)))
        lo, hi = hulls(lo, hi, group_boxes(lo, hi, reach))
    return sorted(unique, key=lambda box: box[0].tolist()), list(zip(lo.T, hi.T, strict=True))


def _are_single(
    equations: Equations, outer: Boxes, groups: list[Indices], lo: Floats, hi: Floats
) -> Flags:
    """Tells which hulls, from `lo` to `hi`, lie in a box that has only one zero."""
    members = np.concatenate([np.zeros(0, dtype=np.int64), *groups])
    owners = np.repeat(np.arange(len(groups)), list(map(len, groups)))
    around = (outer.lo[:, members] <= lo[:, owners]) & (hi[:, owners] <= outer.hi[:, members])
    is_single = np.isin(np.arange(len(groups)), owners[around.all(axis=0)])
    if not is_single.all():
        is_single[~is_single] = equations.inflate(lo[:, ~is_single], hi[:, ~is_single])[0]
    return is_single


def _are_solutions(space: SearchSpace, equations: Equations, lo: Floats, hi: Floats) -> Flags:
    """Tells in which boxes the zero of a square system meets the bounds and the inequalities."""
    system = space.system
    _, most, grade = (end[:-1] for end in system.values(lo, hi))
    is_met = system.is_equality[:, None] | np.where(system.is_strict[:, None], most < 0, most <= 0)
    is_inside = (space.inner_lo[:, None] <= lo) & (hi <= space.inner_hi[:, None])
    is_square = len(equations.rows) == equations.size and not space.is_pinned.any()
    return np.asarray(is_square & is_inside.all(axis=0) & (is_met & (grade >= DEFINED)).all(axis=0))


def _exact_solution(
    space: SearchSpace,
    equations: Equations,
    lo: Floats,
    hi: Floats,
    should_stop: Callable[[], bool],
) -> Ends | None:
    """Proves a solution by exact arithmetic, as needed on a bound or with surplus equations."""
    incumbent = Incumbent(lambda _: 1.0)
    point = np.clip(centre_of(lo, hi), space.inner_lo, space.inner_hi)
    incumbent.record(Candidate(point, 0.0, None))
    prove_exactly(space, incumbent, should_stop)
    witness = incumbent.proved and incumbent.proved.witness
    if not witness:
        return None
    both = np.minimum(lo, witness[0])[:, None], np.maximum(hi, witness[1])[:, None]
    is_same = equations.inflate(*both)[0][0]
    return (np.maximum(lo, witness[0]), np.minimum(hi, witness[1])) if is_same else None
