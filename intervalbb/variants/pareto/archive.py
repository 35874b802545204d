"""The proved points of a front, and the cutoffs that they justify."""

import threading
from copy import deepcopy
from math import inf

import numpy as np

from contractors.arithmetic.rows import DEFINED, Floats
from contractors.expressions.evaluation import evaluate
from contractors.expressions.precise import enclose_tightly
from contractors.expressions.tape import Tape
from intervalbb.feasibility.exact import exact_attempts
from intervalbb.feasibility.gate import Gate
from intervalbb.feasibility.incumbent import Incumbent
from intervalbb.model.space import Candidate, SearchSpace
from intervalbb.variants.pareto.corners import Corners, Staircase
from intervalbb.variants.pareto.statement import Statement

_SLACK = 0.99  # a cutoff lies this share of the tolerance under its point
_COARSE = 1e-3  # a value that is only known to this share of the tolerance gets more digits
_EXACT_WORK, _EXACT_SHARE = 5e6, 3  # an exact proof's work; failures may take a third of all


class Archive:
    """The search drops every value that is at or above a cutoff. That is sound for any cutoffs.

    Entry k of `cutoffs`, `values` and `found` belongs to one point. Threads share an archive.
    """

    def __init__(self, tol: Floats) -> None:
        self.tol, self._corners, self._lock = tol, Corners(tol), threading.Lock()
        self.cutoffs, self.values, self.found = list[Floats](), list[Floats](), list[Candidate]()
        self._staircase: Staircase | None = None
        self.least = inf  # of all the values

    def first_cutoff(self) -> Floats:
        return self.cutoffs[0] if self.cutoffs else np.full(len(self.tol), inf)

    def staircase(self) -> Staircase:
        """Every value that is not at or above a cutoff is strictly under one of its corners."""
        with self._lock:
            self._staircase = self._staircase or self._corners.staircase()
            return self._staircase

    def gains(self, value: Floats, least: float) -> bool:
        """Whether the value beats each point, in some objective, by `least` tolerances."""
        with self._lock:
            return self._corners.is_open(value + (least - _SLACK) * self.tol)

    def gains_of(self, values: Floats, least: float) -> Floats:
        """For each column, the most tolerances for which `gains` is true, or zero under `least`."""
        depths = self.staircase().depths(values, least - _SLACK)
        return np.where(depths > least - _SLACK, depths + _SLACK, 0.0)

    def record(self, value: Floats, found: Candidate) -> bool:
        cutoff = np.minimum(np.nextafter(value - _SLACK * self.tol, inf), value)
        with self._lock:
            if is_new := self._corners.is_open(cutoff):
                self.cutoffs.append(cutoff)
                self.values.append(value)
                self.found.append(found)
                self._corners.rule_out(cutoff)
                self._staircase, self.least = None, min(self.least, float(value.min()))
        return is_new


class Prover:
    """Takes points through the gate, and bounds the objectives on their witnesses.

    It has its own copy of the statement, so each thread needs one.
    """

    def __init__(self, statement: Statement, tol: Floats) -> None:
        self.statement, self._tol = deepcopy(statement), tol
        self.space = SearchSpace(model := self.statement.model)
        # With a tolerance, the gate tells of nearly feasible points, which get an exact proof.
        self.gate = Gate(self.space, Incumbent(lambda _: 0.0), feas_tol=1e-8)
        self._tape = Tape(model.graph, self.space.system.variables, statement.objectives)
        self._exact_work = self._wasted = 0.0

    @property
    def work(self) -> float:
        return self.gate.work + self._exact_work

    def prove(self, point: Floats) -> tuple[Floats, Candidate] | None:
        """A proved point near this one, after the values that it reaches or betters."""
        candidates = self.gate.candidates(point, inf) if np.isfinite(point).all() else []
        found = candidates[-1] if candidates else None
        if found and not found.witness:
            found = self._exactly(found.point)
        if not (found and found.witness):
            return None
        lo, hi = (end[:, None] for end in found.witness)
        least, most, grade = (part[:, 0] for part in evaluate(self._tape, lo, hi))
        if not ((most - least <= _COARSE * self._tol) & (grade >= DEFINED)).all():
            (model, nodes), inputs = self.statement, self.space.system.variables
            _, most, grade = enclose_tightly(model.graph, inputs, nodes, *found.witness)
        is_proved = ((grade >= DEFINED) & np.isfinite(most)).all()
        return (most, found) if is_proved and self.space.is_in_sets(lo, hi)[0] else None

    def _exactly(self, point: Floats) -> Candidate | None:
        if _EXACT_SHARE * self._wasted > self.work + 20 * _EXACT_WORK:
            return None
        self._exact_work += _EXACT_WORK
        for reduction, found in exact_attempts(self.space, point):
            return reduction.restore(found)
        self._wasted += 5 * _EXACT_WORK
        return None
