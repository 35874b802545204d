"""The proof that a piece's objective lies above a paraboloid, at all feasible points of a box.

Take any point p of the box, multipliers m and penalties r >= 0, and let

    A(x) = f(x) + sum of c(x) * (m + r * c(x)) over some constraints c.

At a feasible point, an equality adds zero. An inequality has c(x) <= 0, so it adds nothing
positive if m + r * c(x) >= 0 on the box. Then f(x) >= A(x). If the Hessian of A is at least s > 0
on the box, Taylor's theorem gives, with d = |x - p| and g >= |gradient of A at p|,

    f(x) >= A(p) - g * d + s * d**2 / 2.

This needs no regularity of the constraints, and p, m and r may be anything. It is tight to as many
digits as (p, m) solves the optimality conditions, and the penalties make A convex wherever the
second-order conditions hold.
"""

from collections.abc import Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from gmpy2 import isqrt, mpq

from contractors.arithmetic.rows import DEFINED, Floats
from contractors.expressions.evaluation import evaluate
from contractors.expressions.graph import ZERO, Rational
from contractors.expressions.tape import Tape
from intervalbb.variants.digits.definite import dominance, least_eigenvalue
from intervalbb.variants.digits.equations import ExactBox, box_at, outer_doubles
from intervalbb.variants.digits.lagrangian import Lagrangian
from intervalbb.variants.digits.newton import Guess, linearized
from intervalbb.variants.digits.pieces import Piece
from intervalbb.variants.digits.quadratic import Vector, largest

# Penalties to try, as multiples of one that is as stiff as the Lagrangian is curved.
_STIFFNESSES = np.array([0.0, 1e-3, 1.0, 30.0, 1e3, 1e6])
_ROUGH_BITS = 100
_LEAST_MARGIN = 0.05  # of diagonal dominance, so that the proof survives new multipliers


class Bowl(NamedTuple):
    """`f(x) >= value - slope * d + curvature * d**2 / 2`, where `d = |x - centre|`."""

    centre: Vector
    value: Rational
    slope: Rational
    curvature: Rational

    @property
    def lower(self) -> Rational:
        return self.value - self.slope**2 / (2 * self.curvature)

    def box_under(self, level: Rational) -> ExactBox:
        """Holds the points whose value is at most `level`."""
        square = 2 * max(level - self.value, ZERO) / self.curvature
        root = mpq(isqrt(square.numerator * square.denominator) + 1, square.denominator)
        radius = 2 * self.slope / self.curvature + (root if square else ZERO)
        return [(x - radius, x + radius) for x in self.centre]


class BowlProver:
    """Boxes are given in the piece's own variables, and are stretched to hold the guess."""

    def __init__(self, piece: Piece) -> None:
        self._piece = piece
        self._lagrangian = cache(partial(Lagrangian, piece, is_augmented=True))

    def promising_penalties(self, guess: Guess, lo: Floats, hi: Floats) -> list[Floats | None]:
        """For each box of a batch, penalties with which a proof is likely to succeed, if any."""
        used, (lo, hi) = self._used(guess), self._stretched(guess, lo, hi)
        ceilings, count = self._ceilings(guess, used, lo, hi), lo.shape[1]
        best, best_margins = np.zeros((len(used), count)), np.zeros(count)
        ladder = np.outer(_STIFFNESSES if used else [0.0], self._stiff_penalties(guess, used))
        for wanted in ladder:
            penalties = np.minimum(wanted[:, None], ceilings)
            hessians = self._hessians(guess, used, penalties, lo, hi)
            margins = np.array([dominance(*pair) for pair in zip(*hessians, strict=True)])
            best = np.where(margins > best_margins, penalties, best)
            best_margins = np.fmax(margins, best_margins)
            if best_margins[0] > _LEAST_MARGIN:  # the first box is the largest
                break
        found = np.zeros((len(guess.multipliers), count))
        found[list(used)] = best
        return [found[:, k] if best_margins[k] > _LEAST_MARGIN else None for k in range(count)]

    def bowl(
        self, guess: Guess, penalties: Floats, lo: Floats, hi: Floats, bits: int
    ) -> Bowl | None:
        used, (lo, hi) = self._used(guess), self._stretched(guess, lo[:, None], hi[:, None])
        chosen = np.minimum(penalties[list(used), None], self._ceilings(guess, used, lo, hi))
        multipliers = [guess.multipliers[k] for k in used]
        exact = list(map(mpq, chosen[:, 0].tolist()))
        if not self._is_below_objective(used, multipliers, exact, lo, hi):
            return None
        (least,), (most,) = self._hessians(guess, used, chosen, lo, hi)
        lagrangian, inputs = self._lagrangian(used), [*guess.point, *multipliers, *exact]
        values = lagrangian.at([lagrangian.node, *lagrangian.gradient], inputs, bits)
        if values is None or (curvature := least_eigenvalue(least, most)) is None:
            return None
        return Bowl(guess.point, values[0][0], sum(map(largest, values[1:]), ZERO), curvature)

    def _used(self, guess: Guess) -> tuple[int, ...]:
        graph = self._piece.graph
        pairs = zip(self._piece.constraints, guess.multipliers, strict=True)
        return tuple(
            k
            for k, ((node, sense), multiplier) in enumerate(pairs)
            if (multiplier or sense == "==") and not graph.is_constant[node]
        )

    def _stretched(self, guess: Guess, lo: Floats, hi: Floats) -> tuple[Floats, Floats]:
        lo, hi = self._piece.extended(lo, hi)
        below, above = outer_doubles(box_at(guess.point))
        return np.minimum(lo, below[:, None]), np.maximum(hi, above[:, None])

    def _depths(self, used: Sequence[int], lo: Floats, hi: Floats) -> Floats:
        """How far below zero each constraint's function may be. It is zero for an equality."""
        piece, relations = self._piece, [self._piece.constraints[k] for k in used]
        values = evaluate(Tape(piece.graph, piece.variables, [r.node for r in relations]), lo, hi)
        depths = np.where(values.grade >= DEFINED, np.maximum(-values.lo, 0.0), np.inf)
        depths[[relation.sense == "==" for relation in relations]] = 0.0
        return depths

    def _is_below_objective(
        self, used: Sequence[int], multipliers: Vector, penalties: Vector, lo: Floats, hi: Floats
    ) -> bool:
        """Whether `m + r * c(x) >= 0` on the box, for each inequality."""
        terms = zip(used, multipliers, penalties, self._depths(used, lo, hi)[:, 0], strict=True)
        return all(
            penalty >= 0 and depth < np.inf and multiplier >= penalty * mpq(float(depth))
            for k, multiplier, penalty, depth in terms
            if self._piece.constraints[k].sense != "=="
        )

    def _ceilings(self, guess: Guess, used: Sequence[int], lo: Floats, hi: Floats) -> Floats:
        """Penalties that `_is_below_objective` will accept."""
        multipliers = outer_doubles(box_at([guess.multipliers[k] for k in used]))[0][:, None]
        depths = self._depths(used, lo, hi)
        return np.fmin(np.where(depths > 0, 0.5 * multipliers / depths, np.inf), 1e300)

    def _stiff_penalties(self, guess: Guess, used: tuple[int, ...]) -> Floats:
        *rows, objective = linearized(self._piece, guess.point, _ROUGH_BITS)
        below, above = (end[:, None] for end in outer_doubles(box_at(guess.point)))
        hessian = self._hessians(guess, used, np.zeros((len(used), 1)), below, above)[0]
        chosen = *(rows[k] for k in used), objective
        norms = [largest(row.slopes) if row else ZERO for row in chosen]
        *lengths, steepness = outer_doubles(box_at(norms))[1]
        curvature = np.abs(hessian).max(initial=0.0) or steepness or 1.0
        return np.nan_to_num(curvature / np.array(lengths) ** 2, posinf=0.0)

    def _hessians(
        self, guess: Guess, used: tuple[int, ...], penalties: Floats, lo: Floats, hi: Floats
    ) -> tuple[Floats, Floats]:
        multipliers = outer_doubles(box_at([guess.multipliers[k] for k in used]))
        below, above = (np.broadcast_to(end[:, None], penalties.shape) for end in multipliers)
        inputs = np.vstack((lo, below, penalties)), np.vstack((hi, above, penalties))
        return self._lagrangian(used).curvature(*inputs)
