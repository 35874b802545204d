"""Calls the black box, keeps all that it has returned, and checks that against the promise."""

from collections.abc import Callable, Sequence
from math import inf, isfinite, nextafter
from typing import NamedTuple

import numpy as np

from contractors.arithmetic.rows import Floats, Indices
from contractors.errors import InputError
from intervalbb.feasibility.incumbent import Incumbent
from intervalbb.model.space import Candidate, SearchSpace
from intervalbb.search.limits import Limits
from intervalbb.variants.lipschitz.promise import LARGEST, ULP, Promise, Samples, length

# A function gives a value, and how far from it the truth may be besides the promised error.
Function = Callable[[Floats], tuple[float, float]]
Gradient = Callable[[Floats], Floats]
# A new sample is checked against this many of the first, which are spread out, and the near ones.
_ALWAYS_CHECKED = 2000
_DIFFERENCE_STEP = 0.02  # as a share of the distance over which a slope is to be used


class NoMoreCalls(Exception):
    """A limit has been reached."""


class Calls(NamedTuple):
    """What was returned at each point. A later run can take it over, whatever its constants."""

    values: dict[tuple[float, ...], tuple[float, float]]
    slopes: dict[tuple[float, ...], Floats]


class BlackBox(NamedTuple):
    function: Function
    gradient: Gradient | None
    promise: Promise
    most_calls: float
    calls: Calls


class Oracle:
    def __init__(
        self, box: BlackBox, space: SearchSpace, incumbent: Incumbent, limits: Limits
    ) -> None:
        self._function, self._gradient, self.promise, self._most_calls, self._calls = box
        self.space, self.incumbent, self._limits, self.call_count = space, incumbent, limits, 0
        self.count, self.best = 0, -1  # of the samples, and the index of the least
        self._places: dict[tuple[float, ...], int] = {}
        self._stored = Samples._make(np.zeros((0, *[space.size] * k)) for k in (1, 0, 0, 1, 1))

    @property
    def samples(self) -> Samples:
        return self._stored.take(slice(self.count))

    def take_in_earlier_calls(self) -> None:
        """Earlier calls cost nothing. Those within the bounds become samples."""
        earlier, needs_slopes = self._calls, self.promise.gradient_lipschitz is not None
        for key in earlier.values:
            if len(key) != self.space.size:
                raise InputError("resume is from a function with another number of variables")
            point = np.array(key)
            is_inside = (self.space.inner_lo <= point) & (point <= self.space.inner_hi)
            if is_inside.all() and (key in earlier.slopes or not needs_slopes):
                self.sample(point, 0.0)

    def sample(self, point: Floats, reach: float, near: Indices | Sequence[int] = ()) -> int:
        """Returns the index of the sample at the nearest point within the bounds.

        `reach` is about the distance to the other samples, and `near` has some close ones.
        """
        point = np.minimum(np.maximum(point, self.space.inner_lo), self.space.inner_hi) + 0.0
        if (key := tuple(point.tolist())) not in self._places:
            value, radius = self._value_at(point)
            slopes = radii = np.zeros(len(point))
            if self.promise.gradient_lipschitz is not None:
                slopes, radii = self._slopes_at(point, value, radius, reach)
            self._add(Samples(point, np.array(value), np.array(radius), slopes, radii), near)
            self._places[key] = self.count - 1
        return self._places[key]

    def _value_at(self, point: Floats) -> tuple[float, float]:
        """A value and its radius. Without a constant, a point that has no value gets infinity."""
        key, promise = tuple(point.tolist()), self.promise
        if key not in self._calls.values:
            if self.call_count >= self._most_calls:
                self._limits.stop("the limit on calls was reached")
            if self._limits.reached():
                raise NoMoreCalls
            self._calls.values[key] = self._function(point.copy())
            self.call_count += 1
            self._limits.count(1, 0)
        value, doubt = self._calls.values[key]
        if not abs(value) + doubt < LARGEST:
            if promise.has_constant:
                fault = f"the function is {value!r} at {list(key)}, but must be under 1e100 in size"
                raise InputError(f"{fault} wherever the constant is to hold")
            return (value, 0.0) if isfinite(value) and not doubt else (inf, 0.0)
        reach = float(length(point))
        slope = promise.lipschitz or (promise.gradient_lipschitz or 0.0) * reach
        return value, nextafter(promise.value_radius(value, reach, slope) + doubt, inf)

    def _slopes_at(
        self, point: Floats, value: float, radius: float, reach: float
    ) -> tuple[Floats, Floats]:
        key = tuple(point.tolist())
        if key not in self._calls.slopes and self._gradient:
            self._calls.slopes[key] = self._gradient(point.copy())
        if (slopes := self._calls.slopes.get(key)) is None:
            return self._differences(point, value, radius, reach)
        if not (np.abs(slopes) < LARGEST).all():
            raise InputError(
                f"the gradient is {slopes.tolist()} at {list(key)}, which is too large"
            )
        return slopes, self.promise.slope_radii(slopes, float(length(point)))

    def _differences(
        self, point: Floats, value: float, radius: float, reach: float
    ) -> tuple[Floats, Floats]:
        """A quotient over the step h is within K*h/2 of the slope, besides its values' errors."""
        lo, hi, constant = self.space.inner_lo, self.space.inner_hi, self.promise.gradient_lipschitz
        assert constant is not None
        wanted = max(_DIFFERENCE_STEP * reach, 2 * (radius / (constant + 1e-100)) ** 0.5)
        slopes, radii = np.zeros(len(point)), np.where(self.space.lo < self.space.hi, LARGEST, 0.0)
        for j in np.flatnonzero(lo < hi):
            moved, size = point.copy(), max(wanted, 4 * ULP * abs(point[j]), 1e-100)
            goes_up = hi[j] - point[j] >= point[j] - lo[j]
            moved[j] = min(point[j] + size, hi[j]) if goes_up else max(point[j] - size, lo[j])
            other, other_radius = self._value_at(moved)
            step = moved[j] - point[j]
            slopes[j] = (other - value) / step
            doubt = (radius + other_radius) / abs(step) + constant * abs(step) / 2
            radii[j] = (doubt + 4 * ULP * abs(slopes[j])) * (1 + 8 * ULP) + 1e-300
        return slopes, radii

    def _add(self, new: Samples, near: Indices | Sequence[int]) -> None:
        if self.count and self.promise.has_constant:
            self._check(new, self._stored.take(slice(min(self.count, _ALWAYS_CHECKED))))
            if self.count > _ALWAYS_CHECKED:
                self._check(new, self._stored.take(np.append(near, self.best).astype(int)))
        if self.count == len(self._stored.values):
            self._stored = Samples._make(
                np.resize(each, (2 * self.count + 16, *each.shape[1:])) for each in self._stored
            )
        for array, entry in zip(self._stored, new, strict=True):
            array[self.count] = entry
        upper = nextafter(float(new.values + new.value_radii), inf)
        self.count += 1
        if upper < self.incumbent.upper:
            self.best = self.count - 1
            self.incumbent.record(Candidate(new.points, upper, (new.points, new.points)))

    def _check(self, new: Samples, old: Samples) -> None:
        if found := self.promise.contradiction(new, old):
            pair = old.take(found[0]), new
            one, other = (f"{float(each.values)!r} at {each.points.tolist()}" for each in pair)
            raise InputError(
                f"the values {one} and {other} contradict {found[1]}, or else a larger error"
            )
