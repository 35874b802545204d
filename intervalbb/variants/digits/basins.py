"""A box around a local minimizer, on which the least value can be had to any precision."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf

import numpy as np
from gmpy2 import mpq

from contractors.arithmetic.boxes import centre_of
from contractors.arithmetic.rows import Floats
from contractors.expressions.graph import Rational
from contractors.expressions.precise import precise_ends
from intervalbb.model.space import SearchSpace
from intervalbb.variants.digits.bowls import Bowl, BowlProver
from intervalbb.variants.digits.equations import ExactBox, box_at, outer_doubles
from intervalbb.variants.digits.goal import Unproved
from intervalbb.variants.digits.newton import Guess, Newton, working_bits
from intervalbb.variants.digits.pieces import Piece, smooth_pieces
from intervalbb.variants.digits.witness import feasible_values

FIRST_BITS = 96
_RADII = 4.0 ** -np.arange(1, 23)  # to try for the box, as shares of each variable's scale
_REACH = 4  # constraints and kinks within this many widths of the seed may be active
_ZERO = 1e-20  # a coordinate this small, for its variable's scale, has no size of its own
_LOOSE = mpq(1, 2**60)  # the relative gap under a bowl's centre that shows a poor guess
_NOT_CONVEX = "the minimum is flat, singular, not isolated or not attained"


@dataclass
class _Bottom:
    """What is known of the least value of one piece."""

    piece: Piece
    newton: Newton
    prover: BowlProver
    guess: Guess
    proof: tuple[Floats, Bowl] | None = None  # the penalties, and the best bowl so far


class Basin:
    """It starts from a small box, the seed, in which the integers have one value each.

    `upper` bounds the value at some feasible point. Once `prove` has succeeded, no feasible point
    from `lo` to `hi` has a value under `lower`.
    """

    def __init__(
        self, space: SearchSpace, lo: Floats, hi: Floats, should_stop: Callable[[], bool]
    ) -> None:
        self._space, self._should_stop = space, should_stop
        self.lo, self.hi = lo.copy(), hi.copy()
        self.upper: Rational = inf
        self._fixed: dict[int, int] = {}
        for k, variable in enumerate(space.model.variables):
            if variable.is_integer:
                assert lo[k] == hi[k] == round(lo[k])
                self._fixed[variable.node] = space.model.graph.number(float(lo[k]))
            elif variable.lower is not None and variable.lower == variable.upper:
                self._fixed[variable.node] = variable.lower
                self.lo[k], self.hi[k] = space.lo[k], space.hi[k]
        self._is_free = np.array([v.node not in self._fixed for v in space.model.variables], bool)
        self._whole = Piece.of(space.model).replaced(self._fixed)
        reach = _REACH * (hi - lo)
        seed = np.maximum(lo - reach, space.lo), np.minimum(hi + reach, space.hi)
        pieces = smooth_pieces(self._whole, *(end[self._is_free] for end in seed))
        pieces = [piece for piece in pieces if not piece.is_empty(working_bits(FIRST_BITS))]
        self._bottoms = [self._descend(piece, lo, hi) for piece in pieces]

    def _descend(self, piece: Piece, lo: Floats, hi: Floats) -> _Bottom:
        lo, hi = piece.extended(lo[self._is_free, None], hi[self._is_free, None])
        point = list(map(mpq, np.nan_to_num(centre_of(lo, hi))[:, 0].tolist()))
        reach = _REACH * mpq(float(np.nan_to_num(hi - lo).max(initial=0.0)))
        newton = Newton(piece, self._should_stop)
        guess = newton.polished(newton.first_guess(point, reach, FIRST_BITS), FIRST_BITS)
        self._look_for_point(bottom := _Bottom(piece, newton, BowlProver(piece), guess), FIRST_BITS)
        return bottom

    def _look_for_point(self, bottom: _Bottom, bits: int) -> None:
        values = feasible_values(self._whole, bottom.piece, bottom.guess, bits, self._should_stop)
        for value, box in values:
            lo, hi = outer_doubles(self._in_all_variables(box, bits))
            if value < self.upper and self._space.is_in_sets(lo[:, None], hi[:, None])[0]:
                self.upper = value

    def prove(self, cutoff: float) -> None:
        """Finds the largest box on which each piece has a bowl. Raises `Unproved` without one."""
        if not self._bottoms:
            self.lo[self._is_free], self.hi[self._is_free] = -inf, inf
            return
        lo, hi = self._candidates()
        options = [each.prover.promising_penalties(each.guess, lo, hi) for each in self._bottoms]
        usable = [k for k in range(lo.shape[1]) if all(o[k] is not None for o in options)]
        if not usable:
            raise Unproved(_NOT_CONVEX)
        box, bits = (lo[:, usable[0]], hi[:, usable[0]]), working_bits(FIRST_BITS)
        for bottom, choices in zip(self._bottoms, options, strict=True):
            penalties = np.asarray(choices[usable[0]])
            if not (bowl := bottom.prover.bowl(bottom.guess, penalties, *box, bits)):
                raise Unproved(_NOT_CONVEX)
            # A loose bound would be true, but would hide the box from seeds that might do better.
            if bowl.lower <= cutoff and bowl.value - bowl.lower > _LOOSE * (1 + abs(bowl.value)):
                raise Unproved("Newton's method does not converge")
            bottom.proof = penalties, bowl
        self.lo[self._is_free], self.hi[self._is_free] = box

    def _candidates(self) -> tuple[Floats, Floats]:
        """Ever smaller boxes around the guesses. Every other one suits coordinates near zero."""
        least, most = (end[self._is_free, None] for end in (self._space.lo, self._space.hi))
        ends = np.array([outer_doubles(box_at(b.guess.point[: len(least)])) for b in self._bottoms])
        lo, hi = ends[:, 0].min(axis=0)[:, None], ends[:, 1].max(axis=0)[:, None]
        scale = np.minimum(1 + np.abs(lo), most - least)
        own_size = np.where(np.abs(lo) > _ZERO * scale, np.minimum(np.abs(lo), scale), scale)
        radii = np.kron(_RADII, np.hstack((scale, own_size)))
        return np.maximum(lo - radii, least), np.minimum(hi + radii, most)

    def _bowls(self) -> list[Bowl]:
        proofs = [bottom.proof for bottom in self._bottoms]
        assert all(proofs)
        return [proof[1] for proof in proofs if proof]

    @property
    def lower(self) -> Rational:
        return min((bowl.lower for bowl in self._bowls()), default=inf)

    def tighten(self, bits: int, level: Rational) -> None:
        """Works on the pieces that may still have a value at or under `level`."""
        box = self.lo[self._is_free], self.hi[self._is_free]
        for bottom in self._bottoms:
            if bottom.proof and bottom.proof[1].lower > level:
                continue
            bottom.guess = bottom.newton.polished(bottom.guess, bits)
            self._look_for_point(bottom, bits)
            if bottom.proof:
                penalties, old = bottom.proof
                new = bottom.prover.bowl(bottom.guess, penalties, *box, working_bits(bits))
                bottom.proof = penalties, new if new and new.lower >= old.lower else old

    def boxes_under(self, level: Rational, bits: int) -> list[ExactBox]:
        """They hold all feasible points of the basin whose value is at most `level`."""
        boxes = (bowl.box_under(level) for bowl in self._bowls() if bowl.lower <= level)
        return [self._in_all_variables(box, bits) for box in boxes]

    def _in_all_variables(self, box: ExactBox, bits: int) -> ExactBox:
        """Adds the fixed variables, and drops those that a piece has brought in."""
        model = self._space.model
        constants = precise_ends(model.graph, list(self._fixed.values()), {}, working_bits(bits))
        sides = dict(zip(self._whole.variables, box, strict=False))
        for variable, ends in zip(self._fixed, constants, strict=True):
            if ends is None:
                raise Unproved("a bound cannot be computed precisely")
            sides[variable] = ends
        return [sides[variable.node] for variable in model.variables]
