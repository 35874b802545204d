"""Intersection, union, composition, fixpoint and the relaxed intersection."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real

import numpy as np

from contractors.arithmetic.mode import in_standard_mode
from contractors.arithmetic.rows import Flags, Floats
from contractors.errors import InputError
from contractors.expressions.conditions import All, Any, Condition
from contractors.expressions.graph import Graph, Rational
from contractors.expressions.names import describe, spelling
from contractors.expressions.reader import Reader
from contractors.expressions.relations import Relation
from contractors.sets.base import JOINS, Placed, Set
from contractors.sets.relations import RelationSet

_MAX_PASSES = 1000


class _Join(Set):
    """A set that combines several parts. Their variables are matched by name."""

    def __init__(self, parts: Iterable[Set]) -> None:
        self._parts = [each for part in parts for each in self._flattened(part)]
        names = (name for part in self._parts for name in part.variables)
        self.variables = tuple({spelling(name): name for name in names}.values())
        self._placed = [Placed(part, self.variables) for part in self._parts]

    def _flattened(self, part: Set) -> Sequence[Set]:
        """Unpacks a part of this same class, so that `a & b & c & ...` does not nest."""
        return part._parts if isinstance(part, _Join) and type(part) is type(self) else [part]

    def _eased(self, margin: Rational) -> Set:
        return type(self)(part._eased(margin) for part in self._parts)

    def _joined(
        self, kind: type[All | Any], graph: Graph, nodes: Mapping[str, int]
    ) -> Condition | None:
        parts = [part._condition(graph, nodes) for part in self._parts]
        return None if None in parts else kind(tuple(filter(None, parts)))

    def _each(self, lo: Floats, hi: Floats) -> Iterable[tuple[Floats, Floats]]:
        """Yields the boxes as each part alone contracts them; an empty one is `(inf, -inf)`."""
        for part in self._placed:
            new_lo, new_hi = lo.copy(), hi.copy()
            is_alive = part.narrow(new_lo, new_hi)
            # An extra row records emptiness, which a box with no sides could not otherwise show.
            extra = np.zeros(len(is_alive))
            new_lo, new_hi = np.vstack((new_lo, extra)), np.vstack((new_hi, extra))
            yield np.where(is_alive, new_lo, np.inf), np.where(is_alive, new_hi, -np.inf)


def _store(lo: Floats, hi: Floats, new_lo: Floats, new_hi: Floats) -> Flags:
    lo[:], hi[:] = new_lo[:-1], new_hi[:-1]
    return np.asarray((new_lo <= new_hi).all(axis=0))


class Composition(_Join):
    def _narrow(self, lo: Floats, hi: Floats) -> Flags:
        is_alive = np.ones(lo.shape[1], dtype=bool)
        for part in self._placed:
            is_alive = part.narrow(lo, hi, is_alive)
        return is_alive

    def _opposite(self) -> Set:
        return Union(~part for part in self._parts)

    def _conjuncts(self) -> Sequence[Set]:
        return [each for part in self._parts for each in part._conjuncts()]

    def _condition(self, graph: Graph, nodes: Mapping[str, int]) -> Condition | None:
        return self._joined(All, graph, nodes)


class Intersection(Composition):
    def _narrow(self, lo: Floats, hi: Floats) -> Flags:
        new_lo, new_hi = np.full((2, len(lo) + 1, 1), np.inf) * np.array([-1, 1])[:, None, None]
        for part_lo, part_hi in self._each(lo, hi):
            new_lo, new_hi = np.maximum(new_lo, part_lo), np.minimum(new_hi, part_hi)
        return _store(lo, hi, new_lo, new_hi)


class Union(_Join):
    def _narrow(self, lo: Floats, hi: Floats) -> Flags:
        new_lo = np.full((len(lo) + 1, lo.shape[1]), np.inf)
        new_hi = -new_lo
        for part_lo, part_hi in self._each(lo, hi):
            np.minimum(new_lo, part_lo, out=new_lo)
            np.maximum(new_hi, part_hi, out=new_hi)
        return _store(lo, hi, new_lo, new_hi)

    def _opposite(self) -> Set:
        return Composition(~part for part in self._parts)

    def _condition(self, graph: Graph, nodes: Mapping[str, int]) -> Condition | None:
        return self._joined(Any, graph, nodes)


class _AtLeast(_Join):
    """Keeps on each side the values that `count` parts allow. The exact hull is NP-hard."""

    def __init__(self, count: int, parts: Iterable[Set]) -> None:
        super().__init__(parts)
        self._count = count

    def _flattened(self, part: Set) -> Sequence[Set]:
        return [part]

    def _narrow(self, lo: Floats, hi: Floats) -> Flags:
        los, his = (np.stack(ends, axis=-1) for ends in zip(*self._each(lo, hi), strict=True))
        for _ in range(2):
            new_lo, new_hi = self._first_covered(los, his), -self._first_covered(-his, -los)
            # A part that misses the result on one side cannot count on any other side.
            misses = ((los > new_hi[..., None]) | (his < new_lo[..., None])).any(axis=0)
            los, his = np.where(misses, np.inf, los), np.where(misses, -np.inf, his)
        return _store(lo, hi, new_lo, new_hi)

    def _first_covered(self, los: Floats, his: Floats) -> Floats:
        """Returns the least value that lies in `count` of the intervals, or inf if none does."""
        ends = np.concatenate((los, np.where(los <= his, his, np.inf)), axis=-1)
        changes = np.concatenate((los <= his, -1 * (los <= his)), axis=-1)
        # Intervals are closed, so of equal ends the lower ones must come first.
        order = np.argsort(ends, axis=-1, kind="stable")
        is_covered = np.take_along_axis(changes, order, -1).cumsum(axis=-1) >= self._count
        return np.where(is_covered, np.take_along_axis(ends, order, -1), np.inf).min(axis=-1)

    def _opposite(self) -> Set:
        return _AtLeast(len(self._parts) - self._count + 1, (~part for part in self._parts))

    def _eased(self, margin: Rational) -> Set:
        return _AtLeast(self._count, (part._eased(margin) for part in self._parts))


class _Fixpoint(Set):
    def __init__(self, part: Set, progress: float) -> None:
        self._part, self._progress, self.variables = part, progress, part.variables

    def _narrow(self, lo: Floats, hi: Floats) -> Flags:
        placed = Placed(self._part, self.variables)
        is_alive = np.ones(lo.shape[1], dtype=bool)
        is_moving = is_alive.copy()
        for _ in range(_MAX_PASSES):
            widths = hi - lo
            infinities = np.isinf(lo).sum(axis=0) + np.isinf(hi).sum(axis=0)
            is_kept = placed.narrow(lo, hi, is_moving)
            is_alive &= is_kept | ~is_moving
            is_moving[:] = (hi - lo < (1 - self._progress) * widths).any(axis=0)
            is_moving |= np.isinf(lo).sum(axis=0) + np.isinf(hi).sum(axis=0) < infinities
            if not (is_moving := is_moving & is_kept).any():
                break
        return is_alive

    def _opposite(self) -> Set:
        return _Fixpoint(~self._part, self._progress)

    def _eased(self, margin: Rational) -> Set:
        return _Fixpoint(self._part._eased(margin), self._progress)


JOINS["&"] = lambda left, right: Intersection([relation(left), relation(right)])
JOINS["|"] = lambda left, right: Union([relation(left), relation(right)])
JOINS[">>"] = lambda left, right: Composition([relation(left), relation(right)])


def set_of(graph: Graph, condition: Condition) -> Set:
    if isinstance(condition, Relation):
        return RelationSet(graph, condition)
    assert isinstance(condition, All | Any)
    parts = [set_of(graph, part) for part in condition.parts]
    return Composition(parts) if isinstance(condition, All) else Union(parts)


@in_standard_mode
def relation(source: object) -> Set:
    """Returns the set of points that satisfy a constraint, given as text or from SymPy.

    Every name in the constraint that is not a known constant or function is a variable.
    """
    if isinstance(source, Set):
        return source
    if isinstance(source, list | tuple):
        return Composition(map(relation, source))
    reader = Reader(Graph(), None)
    return set_of(reader.graph, reader.condition(source))


def at_least(count: int, *parts: object) -> Set:
    """The points that lie in `count` or more of the sets: their q-relaxed intersection."""
    if len(parts) == 1 and np.iterable(parts[0]) and not isinstance(parts[0], str):
        parts = tuple(parts[0])  # the sets were given as one list
    sets = list(map(relation, parts))
    if isinstance(count, bool) or not isinstance(count, Integral) or not 0 <= count <= len(sets):
        raise InputError(
            f"at_least needs a whole number from 0 to {len(sets)}, the number of its sets, "
            f"not {describe(count)}"
        )
    return _AtLeast(int(count), sets) if count else Composition([])


def fixpoint(part: object, progress: float = 0.01) -> Set:
    """The same set, contracted repeatedly while a side loses over `progress` of its width."""
    if not (isinstance(progress, Real) and 0 <= float(progress) < 1):
        raise InputError(f"progress must be at least 0 and below 1, not {describe(progress)}")
    return _Fixpoint(relation(part), float(progress))
