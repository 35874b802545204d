"""For-all and exists over a box of parameters, which is cut into pieces that form a batch."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from contractors.arithmetic.mode import in_standard_mode
from contractors.arithmetic.rows import Flags, Floats, Indices
from contractors.errors import InputError
from contractors.expressions.bounds import Bounded, read_bounds
from contractors.expressions.graph import Graph, Rational
from contractors.expressions.names import describe, is_sympy, spelling
from contractors.expressions.region import Region
from contractors.sets.algebra import relation
from contractors.sets.base import Placed, Set
from contractors.sets.formulas import copied

# Each level cuts a piece in four, so 17 levels per parameter reduce its width to about 1e-10.
_LEVELS = 17
# A piece that would widen the hull by less than this share of the box is not cut again.
_NEGLIGIBLE = 0.01
_MAX_LANES = 2**16
_UNTRACED = "a quantifier over a Python function must be a constraint of a problem by itself"


class Parameters(NamedTuple):
    """A quantifier's variables, with their exact bounds in `graph`, and those as doubles."""

    graph: Graph
    bounded: list[Bounded]
    region: Region

    def placed_in(self, graph: Graph, prefix: str = "") -> list[Bounded]:
        """The same variables and bounds in another graph."""
        placed = []
        for name, _, *ends in self.bounded:
            lower, upper = (None if e is None else copied(self.graph, e, graph, {}) for e in ends)
            placed.append(Bounded(prefix + name, graph.variable(prefix + name), lower, upper))
        return placed


class _Quantifier(Set):
    """Cuts boxes, extended by the parameters, into pieces. Piece k comes from box `owners[k]`."""

    def __init__(self, declared: Parameters, body: Set, pieces: int) -> None:
        self.declared, self.body, self._pieces = declared, body, pieces
        self._parameters = parameters = declared.region
        bound = set(map(spelling, parameters.names))
        self.variables = tuple(name for name in body.variables if spelling(name) not in bound)
        names = (*self.variables, *parameters.names)
        self._holds, self._fails = Placed(body, names), Placed(~body, names)
        self._size = len(self.variables)
        used = np.isin(np.arange(self._size, len(names)), self._holds.rows)
        self._units = (used / (parameters.hi - parameters.lo + 1e-300))[:, None]
        self._levels = _LEVELS * int(used.sum()) + 1

    def _narrow(self, lo: Floats, hi: Floats) -> Flags:
        step = max(_MAX_LANES // self._pieces, 1)
        chunks = [slice(k, k + step) for k in range(0, lo.shape[1], step)]
        return np.concatenate([self._quantify(lo[:, chunk], hi[:, chunk]) for chunk in chunks])

    def _eased(self, margin: Rational) -> Set:
        return type(self)(self.declared, self.body._eased(margin), self._pieces)

    @abstractmethod
    def _quantify(self, box_lo: Floats, box_hi: Floats) -> Flags:
        """As `_narrow`, on few enough boxes for all their pieces to fit in memory."""

    def _whole(self, lo: Floats, hi: Floats) -> tuple[Floats, Floats, Indices]:
        count = lo.shape[1]
        lo = np.vstack((lo, np.tile(self._parameters.lo[:, None], count)))
        hi = np.vstack((hi, np.tile(self._parameters.hi[:, None], count)))
        return lo, hi, np.arange(count)

    def _sampled(self, lo: Floats, hi: Floats, share: float) -> tuple[Floats, Floats, Flags]:
        """Contracts each piece with its parameters fixed at the fraction `share` of each side."""
        lo, hi = lo.copy(), hi.copy()
        outer_lo, inner_lo, inner_hi, outer_hi = self._parameters[1:5]
        point = (1 - share) * lo[self._size :] + share * hi[self._size :]
        point = np.minimum(np.maximum(point, inner_lo[:, None]), inner_hi[:, None])
        has_double = (inner_lo <= inner_hi)[:, None]
        lo[self._size :] = np.where(has_double, point, outer_lo[:, None])
        hi[self._size :] = np.where(has_double, point, outer_hi[:, None])
        is_alive = self._holds.narrow(lo, hi)
        return lo[: self._size], hi[: self._size], is_alive

    def _quartered(self, lo: Floats, hi: Floats, owners: Indices) -> tuple[Floats, Floats, Indices]:
        for _ in range(2):
            sides = self._size + ((hi - lo)[self._size :] * self._units).argmax(axis=0)
            lanes, count = np.arange(len(owners)), len(owners)
            a, b = lo[sides, lanes], hi[sides, lanes]
            lo, hi, owners = np.tile(lo, 2), np.tile(hi, 2), np.tile(owners, 2)
            hi[sides, lanes] = lo[sides, lanes + count] = np.clip(0.5 * a + 0.5 * b, a, b)
        return lo, hi, owners


def _taken(which: Flags, lo: Floats, hi: Floats, owners: Indices) -> tuple[Floats, Floats, Indices]:
    return lo.compress(which, axis=1), hi.compress(which, axis=1), owners[which]


def _is_crowded(owners: Indices, most: float) -> Flags:
    return np.bincount(owners)[owners] > most


class _Exists(_Quantifier):
    """Contracts a box to the hull of its pieces. A piece within the samples' hull is not cut."""

    def _quantify(self, box_lo: Floats, box_hi: Floats) -> Flags:
        if self._parameters.is_empty:
            return np.zeros(box_lo.shape[1], dtype=bool)
        size = self._size
        lo, hi, owners = self._whole(box_lo, box_hi)
        slack = np.nan_to_num(_NEGLIGIBLE * (box_hi - box_lo), posinf=0.0)
        box_lo[:], box_hi[:] = np.inf, -np.inf
        is_alive = np.zeros(len(owners), dtype=bool)

        def include(lo: Floats, hi: Floats, owners: Indices) -> None:
            is_alive[owners] = True
            for i in range(size):
                np.minimum.at(box_lo[i], owners, lo[i])
                np.maximum.at(box_hi[i], owners, hi[i])

        for level in range(self._levels, 0, -1):
            lo, hi, owners = _taken(self._holds.narrow(lo, hi), lo, hi, owners)
            *sample, is_found = self._sampled(lo, hi, 0.5)
            include(*_taken(is_found, sample[0], sample[1], owners))
            is_within = lo[:size] >= (box_lo - slack)[:, owners]
            is_within &= hi[:size] <= (box_hi + slack)[:, owners]
            is_done = (is_within.all(axis=0) & is_alive[owners]) | (level == 1)
            is_done |= _is_crowded(owners, self._pieces / 4)
            include(*_taken(is_done, lo, hi, owners))
            if is_done.all():
                break
            lo, hi, owners = self._quartered(*_taken(~is_done, lo, hi, owners))
        return is_alive

    def _opposite(self) -> Set:
        return ForAll(self.declared, ~self.body, self._pieces)


class ForAll(_Quantifier):
    """Intersects the contractions at sample parameters, taken mostly where the body may fail."""

    def _quantify(self, box_lo: Floats, box_hi: Floats) -> Flags:
        size = self._size
        lo, hi, owners = self._whole(box_lo, box_hi)
        is_alive = np.ones(len(owners), dtype=bool)
        # For-all over an empty range is true, so contract only if the range is proved non-empty.
        for level in range(self._levels if self._parameters.has_points else 0):
            for share in (0.5,) if level else (0.0, 1.0, 0.5):
                sample_lo, sample_hi, is_found = self._sampled(lo, hi, share)
                is_alive[owners[~is_found]] = False
                for i in range(size):
                    np.maximum.at(box_lo[i], owners, sample_lo[i])
                    np.minimum.at(box_hi[i], owners, sample_hi[i])
            is_alive &= (box_lo <= box_hi).all(axis=0)
            lo[:size], hi[:size] = box_lo[:, owners], box_hi[:, owners]
            lo, hi, owners = _taken(self._fails.narrow(lo, hi, is_alive[owners]), lo, hi, owners)
            lo, hi, owners = _taken(~_is_crowded(owners, self._pieces / 16), lo, hi, owners)
            if not len(owners) or not self._units.any():
                break
            lo[:size], hi[:size] = box_lo[:, owners], box_hi[:, owners]
            lo, hi, owners = self._quartered(lo, hi, owners)
        return is_alive

    def _opposite(self) -> Set:
        return _Exists(self.declared, ~self.body, self._pieces)

    def _conjuncts(self) -> Sequence[Set]:
        parts = self.body._conjuncts()
        return (
            [self] if len(parts) == 1 else [ForAll(self.declared, p, self._pieces) for p in parts]
        )


class Untraced(Set):
    """A quantifier over a Python function. Only a problem knows the variables to trace it on."""

    variables = ()

    def __init__(
        self, declared: Parameters, function: Callable[..., object], close: Callable[[Set], Set]
    ) -> None:
        """`close` quantifies the traced body."""
        self.declared, self.function, self.close = declared, function, close

    def _narrow(self, lo: Floats, hi: Floats) -> Flags:
        raise InputError(_UNTRACED)

    def _opposite(self) -> Set:
        raise InputError(_UNTRACED)

    def _eased(self, margin: Rational) -> Set:
        raise InputError(_UNTRACED)


@in_standard_mode
def _quantified(kind: type[_Quantifier], name: str, bounds: Any, body: object, pieces: int) -> Set:
    if isinstance(pieces, bool) or not isinstance(pieces, Integral) or pieces < 16:
        raise InputError(f"pieces must be a whole number, 16 or more, not {describe(pieces)}")
    function = body if callable(body) and not is_sympy(body) else None
    if function and isinstance(bounds, list | tuple | np.ndarray):
        bounds = {f"parameters[{k}]": pair for k, pair in enumerate(bounds)}
    bounded = read_bounds(graph := Graph(), bounds)
    declared = Parameters(graph, bounded, Region.of_variables(graph, bounded).finite(name))
    close = partial(kind, declared, pieces=int(pieces))
    return Untraced(declared, function, close) if function else close(relation(body))


def for_all(parameters: Any, body: object, pieces: int = 256) -> Set:
    """The points at which `body` holds for every value of the parameters within their bounds.

    As a constraint of a problem, `body` may be a Python function `body(x, t)` of two arrays, and
    then the bounds may be a list. For each box that is contracted, at most `pieces` pieces of the
    parameters' box exist at a time.
    """
    return _quantified(ForAll, "for_all", parameters, body, pieces)


def exists(parameters: Any, body: object, pieces: int = 256) -> Set:
    """The points at which `body` holds for some value of the parameters. See `for_all`."""
    return _quantified(_Exists, "exists", parameters, body, pieces)
