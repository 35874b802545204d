"""Turns the findings of a search into distinct proved roots, and merged undecided boxes."""

from collections.abc import Callable

import numpy as np

from contractors.arithmetic.boxes import Boxes, centre_of
from contractors.arithmetic.rows import DEFINED, Floats
from contractors.clusters import group_boxes, hulls
from contractors.propagation import Propagator
from intervalbb.incumbent import Candidate, Incumbent
from intervalbb.incumbents.exact import prove_exactly
from intervalbb.instance import Instance
from intervalbb.variants.roots.equations import Equations
from intervalbb.variants.roots.steps import Findings

_Box = tuple[Floats, Floats]


def judge(
    instance: Instance, findings: Findings, should_stop: Callable[[], bool]
) -> tuple[list[_Box], list[_Box]]:
    """The boxes with exactly one solution each, and those that may hold any others."""
    nothing = Boxes(*np.empty((2, instance.size, 0)))
    outer, inner = (Boxes.joined([nothing, *(p[k] for p in findings.isolated)]) for k in (0, 1))
    alive = np.flatnonzero(~inner.is_empty())
    outer, inner, equations = outer.take(alive), inner.take(alive), Equations(instance.system)
    unique, undecided, propagator = [], list(findings.undecided), Propagator(instance.system)
    groups = group_boxes(inner.lo, inner.hi)
    for group, lo, hi in zip(
        groups, *(end.T for end in hulls(inner.lo, inner.hi, groups)), strict=True
    ):
        around = (outer.lo[:, group] <= lo[:, None]) & (hi[:, None] <= outer.hi[:, group])
        is_single = around.all(axis=0).any() or equations.inflate(lo[:, None], hi[:, None])[0][0]
        box = Boxes.single(
            [*np.maximum(lo, instance.lo), -np.inf], [*np.minimum(hi, instance.hi), np.inf]
        )
        if not box.is_empty()[0]:
            propagator.contract(box)
        if box.is_empty()[0]:
            continue
        left = Boxes(box.lo[:-1], box.hi[:-1])
        if is_single and _is_solution(instance, equations, lo, hi):
            unique.append((left.lo[:, 0], left.hi[:, 0]))
        elif is_single and (found := _exact_solution(instance, equations, lo, hi, should_stop)):
            unique.append(found)
        else:
            undecided.append(left)
    rest = Boxes.joined([nothing, *undecided])
    lo, hi = rest.lo, rest.hi
    for _ in range(3):
        # Rounding frays the edge of a multiple root, so a wide box also gathers its neighbours.
        reach = np.clip(hi - lo, 1e-7, 1e-4) * (1 + np.abs(np.clip(0.0, lo, hi)))
        lo, hi = hulls(lo, hi, group_boxes(lo, hi, reach))
    return sorted(unique, key=lambda box: box[0].tolist()), list(zip(lo.T, hi.T, strict=True))


def _is_solution(instance: Instance, equations: Equations, lo: Floats, hi: Floats) -> bool:
    """The zero in this box of a square system meets the bounds and the inequalities."""
    system = instance.system
    _, most, grade = (end[:-1, 0] for end in system.values(lo[:, None], hi[:, None]))
    is_met = system.is_equality | np.where(system.is_strict, most < 0, most <= 0)
    is_inside = (instance.inner_lo <= lo) & (hi <= instance.inner_hi) & ~instance.is_pinned
    is_square = len(equations.rows) == equations.size
    return bool(is_square and is_inside.all() and (is_met & (grade >= DEFINED)).all())


def _exact_solution(
    instance: Instance,
    equations: Equations,
    lo: Floats,
    hi: Floats,
    should_stop: Callable[[], bool],
) -> _Box | None:
    """On a bound, or with spare equations, exact arithmetic has to show that there is one."""
    incumbent = Incumbent(lambda _: 1.0)
    point = np.clip(centre_of(lo, hi), instance.inner_lo, instance.inner_hi)
    incumbent.record(Candidate(point, 0.0, None))
    prove_exactly(instance, incumbent, should_stop)
    witness = incumbent.proved and incumbent.proved.witness
    if not witness:
        return None
    both = np.minimum(lo, witness[0])[:, None], np.maximum(hi, witness[1])[:, None]
    is_same = equations.inflate(*both)[0][0]
    return (np.maximum(lo, witness[0]), np.minimum(hi, witness[1])) if is_same else None
