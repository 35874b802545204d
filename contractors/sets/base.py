"""The base class of all sets, and `Placed`, which applies a set to boxes with more variables."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from contractors.arithmetic.mode import in_standard_mode
from contractors.arithmetic.rows import Flags, Floats, Indices
from contractors.errors import InputError
from contractors.expressions.conditions import Condition
from contractors.expressions.graph import Graph, Rational
from contractors.expressions.interval import Interval
from contractors.expressions.names import spelling
from contractors.expressions.region import Region

# The function behind each of `&`, `|` and `>>`. They build subclasses of `Set`, so algebra.py
# defines them. Importing `contractors` always loads that module, and so fills this table.
JOINS: dict[str, Callable[[object, object], "Set"]] = {}


class Set(ABC):
    """A set of points in named variables, as a contractor: it shrinks boxes and loses no point.

    `~a` is the complement, whose contractor removes only points that are proved to be in `a`.
    `a & b` and `a | b` are the intersection and the union, and `a >> b` is the intersection that
    contracts by `a` and then by `b`. One thread uses a set at a time.
    """

    variables: tuple[str, ...]

    @abstractmethod
    def _narrow(self, lo: Floats, hi: Floats) -> Flags:
        """Contracts non-empty boxes in place, and returns which of them are still non-empty.

        The ends of a box that became empty are arbitrary.
        """

    @abstractmethod
    def _opposite(self) -> "Set":
        """The complement, with the same variables in the same order."""

    @abstractmethod
    def _eased(self, margin: Rational) -> "Set":
        """The set with each relation loosened by `margin`, or tightened if that is negative."""

    def _conjuncts(self) -> Sequence["Set"]:
        """Sets whose intersection is this one."""
        return [self]

    def _condition(self, graph: Graph, nodes: Mapping[str, int]) -> Condition | None:
        """The set as relations in `graph`, if it is one. `nodes` has its variables, by spelling."""
        return None

    @cached_property
    def _complement(self) -> "Set":
        opposite = self._opposite()
        opposite.__dict__["_complement"] = self
        return opposite

    @in_standard_mode
    def contract(self, bounds: Mapping[Any, Any]) -> dict[str, Interval] | None:
        """Shrinks a box without losing a point of the set. None if it is proved to have none."""
        region = Region.of(bounds)
        lo, hi = region.lo[:, None].copy(), region.hi[:, None].copy()
        with np.errstate(all="ignore"):
            if not Placed(self, region.names).narrow(lo, hi)[0] or region.is_empty:
                return None
        return dict(zip(region.names, map(Interval, lo[:, 0], hi[:, 0]), strict=True))

    @in_standard_mode
    def contract_batch(self, lo: ArrayLike, hi: ArrayLike) -> tuple[Floats, Floats]:
        """Contracts many boxes: a row for each of `variables`, and a column for each box.

        An empty box comes back as `lo = inf` and `hi = -inf`.
        """
        try:
            lo, hi = (np.array(end, dtype=float, order="C") for end in (lo, hi))
        except (TypeError, ValueError):
            raise InputError("lo and hi must be arrays of numbers") from None
        if lo.ndim != 2 or lo.shape != hi.shape or len(lo) != len(self.variables):
            raise InputError(
                f"lo and hi need the shape ({len(self.variables)}, boxes), "
                f"not {lo.shape} and {hi.shape}"
            )
        if np.isnan(lo).any() or np.isnan(hi).any():
            raise InputError("a box has an end that is NaN")
        is_alive = ((lo <= hi) & (lo < np.inf) & (hi > -np.inf)).all(axis=0)
        with np.errstate(all="ignore"):
            is_alive = Placed(self, self.variables).narrow(lo, hi, np.asarray(is_alive))
        return np.where(is_alive, lo, np.inf), np.where(is_alive, hi, -np.inf)

    def contains(self, point: Mapping[Any, Any]) -> bool | None:
        """Whether the point is in the set, or None if neither answer can be proved."""
        if not isinstance(point, Mapping):
            raise InputError(f"a point maps variables to numbers, not a {type(point).__name__}")
        box = {name: (value, value) for name, value in point.items()}
        if self.contract(box) is None:
            return False
        return True if (~self).contract(box) is None else None

    def __invert__(self) -> "Set":
        return self._complement

    def __and__(self, other: object) -> "Set":
        return JOINS["&"](self, other)

    def __or__(self, other: object) -> "Set":
        return JOINS["|"](self, other)

    def __rshift__(self, other: object) -> "Set":
        return JOINS[">>"](self, other)

    def __rrshift__(self, other: object) -> "Set":
        return JOINS[">>"](other, self)

    __rand__, __ror__ = __and__, __or__

    def __bool__(self) -> bool:
        raise InputError("a set is neither true nor false: join sets with &, | and ~")

    def __repr__(self) -> str:
        return f"<Set in {', '.join(self.variables) or 'no variable'}>"


class Placed:
    """Applies a set to boxes over the variables `names`, which must include the set's own."""

    def __init__(self, part: Set, names: Sequence[str]) -> None:
        places = {spelling(name): k for k, name in enumerate(names)}
        for name in part.variables:
            if spelling(name) not in places:
                raise InputError(f"the symbol {name} has no bounds")
        self._part = part
        self.rows: Indices = np.array([places[spelling(n)] for n in part.variables], dtype=np.int64)
        self._is_whole = self.rows.tolist() == list(range(len(names)))

    def narrow(self, lo: Floats, hi: Floats, is_alive: Flags | None = None) -> Flags:
        """As `Set._narrow`, but boxes that are not `is_alive` are skipped and count as empty."""
        if is_alive is not None and not is_alive.all():
            lanes, result = np.flatnonzero(is_alive), np.zeros(len(is_alive), dtype=bool)
            part_lo, part_hi = lo.take(lanes, axis=1), hi.take(lanes, axis=1)
            result[lanes] = self.narrow(part_lo, part_hi)
            lo[:, lanes], hi[:, lanes] = part_lo, part_hi
            return result
        if not lo.shape[1]:
            return np.zeros(0, dtype=bool)
        if self._is_whole and len(lo) == len(self.rows) and lo.flags.carray and hi.flags.carray:
            return self._part._narrow(lo, hi)
        part_lo, part_hi = lo.take(self.rows, axis=0), hi.take(self.rows, axis=0)
        result = self._part._narrow(part_lo, part_hi)
        lo[self.rows], hi[self.rows] = part_lo, part_hi
        return result
