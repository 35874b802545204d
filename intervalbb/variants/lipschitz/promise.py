"""What the user states about a black box, and what follows from that and some of its values.

With a constant L for the function, and K for its gradient g, any two points x and y of the domain,
which is convex, have

    |f(y) - f(x)| <= L |y - x|      and      |f(y) - f(x) - g(x) (y - x)| <= K/2 |y - x|**2.

Each bound here is one of these, in doubles. It takes fewer than n + 8 operations on any path, so
`rounding` times the sum of its terms' sizes covers their errors.
"""

from dataclasses import dataclass
from math import inf
from numbers import Real
from typing import NamedTuple

import numpy as np

from contractors.arithmetic.rows import Floats
from contractors.errors import InputError
from contractors.expressions.names import describe

ULP = 2.0**-52
LARGEST = 1e100  # of a coordinate, a value or a constant, so that no bound here can overflow
TINY = 1e-150  # is added to a distance, and covers what underflows in its square
_OWN_ULPS = 16  # the function's own rounding, relative to its value and to its argument's effect


class Samples(NamedTuple):
    """The truth at `points` lies within the radii of `values` and `slopes`. Axes may be added."""

    points: Floats
    values: Floats
    value_radii: Floats
    slopes: Floats
    slope_radii: Floats

    def take(self, chosen: object) -> "Samples":
        return Samples._make(array[chosen] for array in self)  # type: ignore[call-overload]


def length(vectors: Floats) -> Floats:
    return np.asarray(np.sqrt((vectors * vectors).sum(axis=-1)) + TINY)


def rounding(size: int) -> float:
    return (size + 8) * ULP


@dataclass(frozen=True)
class Promise:
    """A constant that is not known is None."""

    lipschitz: float | None
    gradient_lipschitz: float | None
    error: float
    gradient_error: float

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is None and "lipschitz" in name:
                continue
            is_number = isinstance(value, Real) and not isinstance(value, bool)
            if not (is_number and 0 <= value < LARGEST):
                raise InputError(f"{name} must be a number from 0 to 1e100, not {describe(value)}")
            above = float(value) if float(value) >= value else np.nextafter(float(value), inf)
            object.__setattr__(self, name, float(above))

    @property
    def has_constant(self) -> bool:
        return self.lipschitz is not None or self.gradient_lipschitz is not None

    @property
    def least_fall(self) -> float:
        """A bound lies this far under a value, even at its own point, to allow for underflow."""
        return TINY * ((self.lipschitz or 0.0) + (self.gradient_lipschitz is not None) + TINY)

    def __str__(self) -> str:
        clauses = {
            "the function has the Lipschitz constant": self.lipschitz,
            "the gradient has the Lipschitz constant": self.gradient_lipschitz,
            "the gradient's entries err by at most": self.gradient_error or None,
        }
        stated = [f"{words} {value!r}" for words, value in clauses.items() if value is not None]
        beyond = f"at most {self.error!r} beyond" if self.error else "no more than"
        return " and ".join([*stated, f"the values err by {beyond} rounding"])

    def value_radius(self, value: float, reach: float, slope: float) -> float:
        """`reach` is the length of the point, and `slope` an estimate of the gradient's."""
        return (self.error + _OWN_ULPS * ULP * (abs(value) + slope * reach)) * (1 + ULP)

    def slope_radii(self, slopes: Floats, reach: float) -> Floats:
        effect = (self.gradient_lipschitz or 0.0) * reach
        return (self.gradient_error + _OWN_ULPS * ULP * (np.abs(slopes) + effect)) * (1 + ULP)

    def lower_bounds(self, known: Samples, lo: Floats, hi: Floats) -> Floats:
        """What each sample proves of the least value on a box. The arrays are broadcast."""
        offsets = lo - known.points, hi - known.points
        far, slack = np.maximum(-offsets[0], offsets[1]), rounding(lo.shape[-1])
        fall = np.full(far.shape[:-1], inf)
        if self.lipschitz is not None:
            fall = self.lipschitz * length(far) * (1 + slack)
        if self.gradient_lipschitz is not None:
            # The minorant is a sum of concave terms in one coordinate, each least at an end.
            half, slopes, radii = self.gradient_lipschitz / 2, known.slopes, known.slope_radii
            at_lo, at_hi = (np.abs(d) * (radii + half * np.abs(d)) - slopes * d for d in offsets)
            sizes = far * (np.abs(slopes) + radii + half * far)
            curved = (np.maximum(at_lo, at_hi) + slack * sizes).sum(axis=-1) + TINY
            fall = np.fmin(fall, curved)
        sizes = np.abs(known.values) + known.value_radii + np.abs(fall)
        return np.asarray(known.values - known.value_radii - fall - 4 * ULP * sizes)

    def contradiction(self, new: Samples, old: Samples) -> tuple[int, str] | None:
        """An old sample that cannot be true beside the new one, and the constant that fails."""
        steps, slack = old.points - new.points, 1 + 4 * rounding(len(new.points))
        distances, rises = length(steps), old.values - new.values
        doubts = old.value_radii + new.value_radii
        needs = {}  # what each pair asks of a constant
        if self.lipschitz is not None:
            needs["lipschitz"] = (np.abs(rises) - slack * doubts) / distances
        if self.gradient_lipschitz is not None:
            turns = np.abs(old.slopes - new.slopes) - slack * (old.slope_radii + new.slope_radii)
            needed = (length(np.maximum(turns, 0.0)) - TINY) / distances
            for _, _, _, slopes, radii in (old, new):
                miss = np.abs(rises - (slopes * steps).sum(axis=-1))
                allowed = doubts + (np.abs(steps) * (radii + (slack - 1) * np.abs(slopes))).sum(-1)
                needed = np.fmax(needed, 2 * (miss - slack * allowed) / distances**2)
            needs["gradient_lipschitz"] = needed
        for name, needed in needs.items():
            if needed[worst := int(needed.argmax())] > slack * (stated := getattr(self, name)):
                return worst, f"{name}={stated!r}: they need at least {needed[worst]:.6g}"
        return None
