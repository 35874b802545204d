"""Newton's method on a piece's optimality conditions. It only proposes a point and multipliers."""

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

from gmpy2 import mpq

from contractors.expressions.graph import ZERO, Rational
from intervalbb.variants.digits.equations import box_at, middle
from intervalbb.variants.digits.lagrangian import Lagrangian
from intervalbb.variants.digits.pieces import Piece
from intervalbb.variants.digits.quadratic import Row, Vector, largest, solve_quadratic, unit_matrix

_MOST_STEPS = 30
_FARTHEST_STEP = 10  # relative to one plus the point's size; a longer step is taken for divergence


class Guess(NamedTuple):
    point: Vector
    multipliers: Vector
    last_step: Rational  # its length, which tells how far off the point may be

    @property
    def size(self) -> Rational:
        return 1 + largest(self.point)


def working_bits(bits: int) -> int:
    """The precision in which a point is computed that should be right to `bits`."""
    return bits + bits // 4 + 64


def linearized(piece: Piece, point: Vector, bits: int) -> list[Row | None]:
    """A row for each constraint, and then the objective's. None where there is no derivative."""
    box, senses = box_at(point), [*(sense for _, sense in piece.constraints), "<="]
    values, jacobian = piece.functions.values(box, bits), piece.functions.jacobian(box, bits)
    return [
        Row(middle(value), list(map(middle, slopes)), sense == "==") if value and slopes else None
        for value, slopes, sense in zip(values, jacobian, senses, strict=True)
    ]


def moved(point: Vector, step: Vector, bits: int) -> list[Rational]:
    """The sum, on a grid that keeps the rationals short and lets a coordinate reach zero."""
    grid = 2 ** (bits + bits // 4)
    return [mpq(round((x + change) * grid), grid) for x, change in zip(point, step, strict=True)]


class Newton:
    def __init__(self, piece: Piece, should_stop: Callable[[], bool]) -> None:
        self._piece, self._should_stop = piece, should_stop
        self._lagrangian = cache(partial(Lagrangian, piece, is_augmented=False))

    def first_guess(self, point: Vector, reach: Rational, bits: int) -> Guess:
        """Fits the multipliers of the constraints that may be active within `reach`."""
        *rows, objective = linearized(self._piece, point, working_bits(bits))
        near = {
            k: row._replace(value=ZERO)
            for k, row in enumerate(rows)
            if row and (row.is_equality or row.value > -reach * sum(map(abs, row.slopes)))
        }
        fitted = objective and solve_quadratic(
            unit_matrix(len(point)),
            objective.slopes,
            list(near.values()),
            working_bits(bits),
            self._should_stop,
        )
        multipliers = dict(zip(near, fitted[1], strict=True)) if fitted else {}
        return Guess(point, [multipliers.get(k, ZERO) for k in range(len(rows))], reach)

    def polished(self, guess: Guess, bits: int) -> Guess:
        for _ in range(_MOST_STEPS if guess.point else 0):
            if self._should_stop() or not (better := self._step(guess, working_bits(bits))):
                break
            guess = better
            if guess.last_step * 2**bits <= guess.size:
                break
        return guess

    def _step(self, guess: Guess, bits: int) -> Guess | None:
        point, multipliers, _ = guess
        *rows, objective = linearized(self._piece, point, bits)
        lagrangian = self._lagrangian(used := tuple(k for k, m in enumerate(multipliers) if m))
        inputs = [*point, *(multipliers[k] for k in used)]
        entries = lagrangian.at(list(lagrangian.hessian.values()), inputs, bits)
        if objective is None or entries is None:
            return None
        hessian = [[ZERO] * len(point) for _ in point]
        for (i, j), ends in zip(lagrangian.hessian, entries, strict=True):
            hessian[i][j] = hessian[j][i] = middle(ends)
        known = {k: row._replace(multiplier=multipliers[k]) for k, row in enumerate(rows) if row}
        solution = solve_quadratic(
            hessian, objective.slopes, list(known.values()), bits, self._should_stop
        )
        if not solution or (length := largest(solution[0])) > _FARTHEST_STEP * guess.size:
            return None
        new = dict(zip(known, solution[1], strict=True))
        multipliers = [new.get(k, ZERO) for k in range(len(rows))]
        return Guess(moved(point, solution[0], bits), multipliers, length)
