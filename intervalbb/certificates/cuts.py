"""Turns the multipliers of the fast linear relaxation into facts that the checker derives again."""

from typing import Any

import numpy as np
from flint import arb

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import Floats
from contractors.expressions.evaluation import evaluate
from contractors.expressions.tape import Tape
from contractors.linear.identities import implied_relations
from contractors.linear.lifting import Lifting
from contractors.linear.relaxation import Relaxation
from contractors.system import System
from intervalbb.certificates.ledger import Ledger
from intervalbb.checker.intervals import Interval
from intervalbb.checker.linear import least_on_piece
from intervalbb.strategy.tuning import MOST_DENSE_COLUMNS

_GRID = np.linspace(0.0, 1.0, 32)
_MAX_PIECES = 60


class Cuts:
    """Writes the linear steps for one system. `goal` is the checker's node `objective - bound`."""

    def __init__(self, ledger: Ledger, system: System, goal: int | None, box: Boxes) -> None:
        self._ledger, self._goal, graph = ledger, goal, system.graph
        implied = implied_relations(system, box, keeps_zeros=True)
        implied = [each for each in implied if each.sense == "=="]
        self._identities = [node for node, _ in implied]
        if not self._prove_identities():
            self._identities = [
                n for n in self._identities if ledger.attempt("identity", ledger.id_of(n))
            ]
        proved = [each for each in implied if each.node in self._identities]
        # The checker has no rule for a norm's tangent.
        self._lifting = lifting = Lifting(system, proved, with_norms=False)
        self._relaxation = Relaxation(system, lifting)
        self._identities += lifting.identities
        self._ids = [ledger.id_of(node) for node in lifting.nodes]
        self._is_sum = [graph[node].op == "linear" for node in lifting.nodes]
        self._arguments = {result: argument for argument, result in lifting.curves}
        self._tapes = {
            r: Tape(graph, [lifting.nodes[a]], [lifting.nodes[r]]) for a, r in lifting.curves
        }
        self.focus_on = self._relaxation.focus_on
        self.is_too_large = len(self._ids) > MOST_DENSE_COLUMNS

    def _prove_identities(self) -> bool:
        ids = map(self._ledger.id_of, self._identities)
        return not self._identities or self._ledger.attempt("identity", *ids)

    def enter(self) -> bool:
        """Proves the relaxation's nodes defined in the current case. Tells whether it did."""
        return (
            not self.is_too_large
            and self._prove_identities()
            and self._ledger.attempt("track", *self._ids)
        )

    def relax(self, box: Boxes, is_worth: Any) -> None:
        """Solves the relaxation, sets the box's notes, and writes a "combine" step if useful."""
        ranges = np.array([self._ledger.case.ranges[k] for k in self._ids], dtype=float).T.copy()
        before, cutoff = box.copy(), box.hi[-1, 0]
        polytope, duals = self._relaxation.explain(ranges, box)
        is_closed, size = bool(box.is_empty()[0]), polytope.size
        reduced = 0.5 * duals.reduced_lo + 0.5 * duals.reduced_hi
        if is_closed:
            box.lo, box.hi = before.lo, before.hi
        elif not (np.abs(reduced) * (ranges[1] - ranges[0]) > 1.5 * (cutoff - box.lo[-1, 0]))[
            : len(box.lo) - 1
        ].any():
            return
        has_goal = not duals.weights[size] and self._goal is not None
        rows = [
            (at, w)
            for at, w in zip(duals.rows.tolist(), duals.weights.tolist(), strict=True)
            if at >= size and w and np.isfinite(w)
        ]
        rows = [
            (at, w) for at, w in rows if np.isfinite((polytope.lo if w > 0 else polytope.hi)[at])
        ]
        ends = np.where(reduced > 0, polytope.lo[:size], polytope.hi[:size])
        margin = sum(w * (polytope.lo if w > 0 else polytope.hi)[at] for at, w in rows)
        margin += np.where(reduced != 0, reduced * ends, 0.0).sum() - (cutoff if has_goal else 0.0)
        allowance = abs(margin) / (2 + len(rows)) if np.isfinite(margin) else 0.0
        self._narrow_curves(polytope, ranges, reduced, [at for at, _ in rows], allowance)
        facts = [["range", -1.0, self._goal]] * has_goal
        facts += filter(None, (self._fact(polytope, at, weight, allowance) for at, weight in rows))
        is_usable = self._is_sum & np.isfinite(ends) & np.isfinite(reduced) & (reduced != 0)
        for column in np.flatnonzero(is_usable):
            facts.append(["range", float(reduced[column]), self._ids[column]])
        self._ledger.attempt("combine", *facts, is_worth=is_worth)

    def _narrow_curves(
        self, polytope: Any, ranges: Floats, reduced: Floats, rows: list[int], allowance: float
    ) -> None:
        """Proves the ranges of univariate terms that the relaxation used but the checker lacks."""
        starts, size = polytope.starts, polytope.size
        cuts = [at for at in rows if polytope.owners[at] >= 0]
        factors = {int(j) for at in cuts for j in polytope.columns[starts[at] + 1 : starts[at + 1]]}
        for sign, found, known in (
            (1, polytope.lo[:size], ranges[0]),
            (-1, polytope.hi[:size], ranges[1]),
        ):
            is_tighter = sign * found > sign * known + 1e-12 * np.abs(found)
            for column in np.flatnonzero(is_tighter).tolist():
                cost = sign * reduced[column]
                if column in self._arguments and (cost > 0 or column in factors):
                    bound = found[column]
                    finite = np.nan_to_num(known[column], posinf=bound + 1, neginf=bound - 1)
                    slack = 0.02 * abs(bound - finite)
                    slack = min(slack, allowance / cost) if cost > 0 else slack
                    marks = self._marks(column, sign, 0.0, sign * found[column] - slack)
                    self._ledger.attempt(
                        "curve", self._ids[self._arguments[column]], self._ids[column], sign, marks
                    )

    def _fact(self, polytope: Any, at: int, weight: float, allowance: float) -> list[Any] | None:
        """The checker's fact for row `at` of the relaxation, or None if it needs none."""
        owner, first = int(polytope.owners[at]), int(polytope.starts[at])
        if at == polytope.size:
            return ["range", weight, self._goal]
        if owner < 0:
            # A row with no origin only defines a sum, which the checker expands by itself.
            origin = self._lifting.origins.get(at - polytope.size - 1)
            return None if origin is None else ["range", weight, self._ledger.id_of(origin)]
        slope = -float(polytope.values[first + 1])
        if owner in self._arguments:
            sign, end = (1, polytope.lo[at]) if weight > 0 else (-1, -polytope.hi[at])
            marks = self._marks(owner, sign, slope, end - allowance / abs(weight))
            argument = self._ids[self._arguments[owner]]
            return ["curve", weight, self._ids[owner], argument, slope, marks]
        y, other = polytope.columns[first + 2], -polytope.values[first + 2]
        x = polytope.columns[first + 1]
        y_is_high = abs(slope - polytope.hi[y]) < abs(slope - polytope.lo[y])
        x_is_high = y_is_high == (weight > 0)
        if polytope.lo[y] == polytope.hi[y]:
            x_is_high = abs(other - polytope.hi[x]) < abs(other - polytope.lo[x])
            y_is_high = x_is_high == (weight > 0)
        return ["product", weight, self._ids[owner], int(x_is_high), int(y_is_high)]

    def _marks(self, column: int, sign: int, slope: float, wanted: float) -> list[float]:
        """Bisects the argument's range until the checker's bound on each piece is `wanted`."""
        argument, result = self._ids[self._arguments[column]], self._ids[column]
        pending, marks, count = [self._ledger.case.ranges[argument]], [], 1
        while pending:
            piece: Interval = pending.pop()
            grid = _spread(float(piece[0]), float(piece[1]))
            centre = self._lowest(column, sign, slope, grid)
            least = least_on_piece(
                self._ledger.proof.graph, argument, result, sign, arb(slope), piece, arb(centre)
            )
            middle = float(grid[len(grid) // 2])
            if least >= wanted or count == _MAX_PIECES or not piece[0] < middle < piece[1]:
                marks += [centre, float(piece[1])]
            else:
                pending += [(arb(middle), piece[1]), (piece[0], arb(middle))]
                count += 1
        return marks[:-1]

    def _lowest(self, column: int, sign: int, slope: float, grid: Floats) -> float:
        """Estimates where `sign * (curve(t) - slope * t)` is least, by refining the grid."""
        for _ in range(3):
            lo, hi, grade = evaluate(self._tapes[column], grid[None], grid[None])
            heights = np.where(grade[0] > 1, sign * ((lo[0] + hi[0]) / 2 - slope * grid), np.inf)
            best = int(np.where(np.isnan(heights), np.inf, heights).argmin())
            found, a, b = grid[best], grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
            grid = a + (b - a) * _GRID
        return float(found)


def _spread(lo: float, hi: float) -> Floats:
    """A finite grid on [lo, hi]: uniform, or roughly logarithmic if the interval is vast."""
    if hi - lo < 1e4 * (1 + abs(min(max(lo, 0.0), hi))):
        return lo + (hi - lo) * _GRID
    reach = 1e12 * (1 + abs(min(max(lo, 0.0), hi)))
    a, b = np.arcsinh(np.clip((lo, hi), -min(reach, 1e300), min(reach, 1e300)))
    return np.sinh(a + (b - a) * _GRID)
