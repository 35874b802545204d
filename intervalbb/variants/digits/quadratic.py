"""A small quadratic program in many bits. It only proposes, so its errors cannot reach a bound."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from gmpy2 import mpq

from contractors.arithmetic.balls import working_precision
from contractors.expressions.graph import ZERO, Rational
from contractors.expressions.precise import ball_of, ends_of

Vector = Sequence[Rational]

_NOISY_BITS = 32  # the last bits of a solution, whose sign means nothing
_BLOCK_EXCHANGES = 3


class Row(NamedTuple):
    """The constraint `value + slopes @ step <= 0`, or `== 0`, and a guess of its multiplier."""

    value: Rational
    slopes: Vector
    is_equality: bool
    multiplier: Rational = ZERO


def largest(numbers: Vector) -> Rational:
    return max(map(abs, numbers), default=ZERO)


def unit_matrix(size: int) -> list[Vector]:
    return [[mpq(i == j) for j in range(size)] for i in range(size)]


def solve_quadratic(
    hessian: Sequence[Vector],
    gradient: Vector,
    rows: Sequence[Row],
    bits: int,
    should_stop: Callable[[], bool],
) -> tuple[list[Rational], list[Rational]] | None:
    """The step that minimizes `gradient @ step + step @ hessian @ step / 2`, and the multipliers.

    Constraints give way very slightly as their multipliers change, so dependent ones do no harm.
    """
    with working_precision(bits):
        program = _Program(hessian, gradient, rows, bits)
        active = {k for k, row in enumerate(rows) if row.is_equality or row.multiplier}
        tried: set[frozenset[int]] = set()
        for done in range(3 * len(rows) + 10):
            if frozenset(active) in tried or should_stop():
                break
            if done >= _BLOCK_EXCHANGES:
                tried.add(frozenset(active))
            try:
                step, multipliers = program.solve(sorted(active))
            except ZeroDivisionError:
                return None
            if not (wrong := program.misplaced(step, multipliers)):
                exact = [ZERO] * len(rows)
                for k, multiplier in multipliers.items():
                    value = ends_of(multiplier)[0]
                    exact[k] = value if rows[k].is_equality else max(value, ZERO)
                return [ends_of(entry)[0] for entry in step], exact
            # Exchanging all is fast but may cycle. Exchanging only the first ends if it is convex.
            active ^= set(wrong if done < _BLOCK_EXCHANGES else wrong[:1])
    return None


def _floats(numbers: Vector) -> list[Any]:
    return [ball_of(number).mid() for number in numbers]


class _Program:
    """Its numbers are Arb's, and only their midpoints count."""

    def __init__(
        self, hessian: Sequence[Vector], gradient: Vector, rows: Sequence[Row], bits: int
    ) -> None:
        self._rows, self._size = rows, len(gradient)
        self._hessian, self._gradient = list(map(_floats, hessian)), _floats(gradient)
        self._slopes = [_floats(row.slopes) for row in rows]
        self._values = _floats([row.value for row in rows])
        self._guesses = _floats([row.multiplier for row in rows])
        self._norms = _floats([largest(row.slopes) or mpq(1) for row in rows])
        scale = largest([*gradient, *map(largest, hessian)]) or mpq(1)
        self._scale, softness, self._noise = _floats(
            [scale, mpq(1, 2 ** (bits // 2)), mpq(2**_NOISY_BITS, 2**bits)]
        )
        self._gives = [softness * norm * norm / self._scale for norm in self._norms]
        for k, line in enumerate(self._hessian):
            line[k] += softness * self._scale

    def solve(self, active: list[int]) -> tuple[list[Any], dict[int, Any]]:
        """Takes the active constraints as equalities, and leaves out the others."""
        from flint import arb_mat

        size, slopes = self._size, [self._slopes[k] for k in active]
        matrix = [[*line, *(row[i] for row in slopes)] for i, line in enumerate(self._hessian)]
        matrix += [
            [*self._slopes[k], *(-self._gives[k] * (j == k) for j in active)] for k in active
        ]
        residual = [
            sum((self._guesses[k] * self._slopes[k][i] for k in active), self._gradient[i])
            for i in range(size)
        ]
        right = [[-entry] for entry in (*residual, *(self._values[k] for k in active))]
        found = arb_mat(matrix).solve(arb_mat(right), algorithm="approx").entries()
        if not all(entry.is_finite() for entry in found):
            raise ZeroDivisionError
        changes = zip(active, found[size:], strict=True)
        multipliers = {k: (self._guesses[k] + change).mid() for k, change in changes}
        return [entry.mid() for entry in found[:size]], multipliers

    def misplaced(self, step: list[Any], multipliers: dict[int, Any]) -> list[int]:
        """The active inequalities that pull the wrong way, and the others that the step breaks."""

        def is_misplaced(k: int) -> bool:
            if k in multipliers:
                return bool(multipliers[k] * self._norms[k] < -self._noise * self._scale)
            value = self._values[k] + self._gives[k] * self._guesses[k]
            value = sum((a * b for a, b in zip(self._slopes[k], step, strict=True)), value)
            return bool(value > self._noise * self._norms[k])

        return [k for k, row in enumerate(self._rows) if not row.is_equality and is_misplaced(k)]
