"""Finds a tree decomposition: bags of variables, joined by the few variables that they share.

The bounds rest on one property of the result: each term of the objective, and each constraint,
belongs to exactly one bag, which has all its variables. The shape of the tree only affects speed.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from heapq import heapify, heappop, heappush
from typing import NamedTuple

from contractors.expressions.graph import Rational
from contractors.expressions.relations import Relation
from contractors.interruption import spend

MOST_VARIABLES, MOST_ROWS = 24, 32  # of one bag
MOST_SHARED = 6  # variables in one separator
_MOST_SEPARATORS = 8  # of one bag
_MOST_SPLIT = 14  # variables of one bag that have to be split


class Piece(NamedTuple):
    """A term of the objective, with its weight, or else a constraint. Variables go by column."""

    columns: frozenset[int]
    nonlinear: frozenset[int]  # those in a nonlinear term, and the integers
    term: tuple[Rational, int] | None = None
    relation: Relation | None = None


@dataclass(eq=False)
class Bag:
    """`shared` is its separator: what it shares with its parent, and with all beyond that."""

    columns: set[int]
    shared: frozenset[int]
    pieces: list[Piece] = field(default_factory=list)
    children: list["Bag"] = field(default_factory=list)

    def split_columns(self, without: "Bag | None" = None) -> set[int]:
        """The variables that an LP cannot settle, if the child `without` is left out."""
        separators = {child.shared for child in self.children if child is not without}
        return set(self.shared).union(*separators, *(piece.nonlinear for piece in self.pieces))

    @property
    def rows(self) -> int:
        return sum(piece.relation is not None for piece in self.pieces)


def decompose(pieces: Sequence[Piece], size: int) -> list[Bag] | None:
    """The bags, each before its parent, or None if some would be too large."""
    eliminated = _eliminate(pieces, size)
    if eliminated is None:
        return None
    root, rank = Bag(set(), frozenset()), {column: k for k, column in enumerate(eliminated)}
    bags = [Bag({column, *others}, others) for column, others in eliminated.items()]

    def first_bag_of(columns: Iterable[int]) -> Bag:
        # When the first of some linked variables is eliminated, the others are its neighbours.
        first = min(map(rank.__getitem__, columns), default=None)
        return root if first is None else bags[first]

    for piece in pieces:
        first_bag_of(piece.columns).pieces.append(piece)
    for bag in bags:
        first_bag_of(bag.shared).children.append(bag)
    width = max(len(bag.split_columns()) for bag in bags)
    for bag in (*bags, root):
        _absorb_children(bag, width)
    found = children_first(root)
    return found if all(map(_is_small, found)) else None


def _eliminate(pieces: Sequence[Piece], size: int) -> dict[int, frozenset[int]] | None:
    """The minimum-degree order, with each variable's neighbours when its turn comes."""
    neighbours: list[set[int]] = [set() for _ in range(size)]
    for columns in {piece.columns for piece in pieces}:
        if len(columns) > MOST_VARIABLES:
            return None
        for column in columns:
            neighbours[column] |= columns - {column}
    at_first = list(map(len, neighbours))  # this breaks ties, so that a star's hub comes last
    heapify(waiting := [(degree, degree, column) for column, degree in enumerate(at_first)])
    eliminated: dict[int, frozenset[int]] = {}
    while waiting:
        degree, _, column = heappop(waiting)
        if column in eliminated or degree != len(neighbours[column]):
            continue
        if degree >= MOST_VARIABLES:
            return None
        spend(1 + degree)
        eliminated[column] = others = frozenset(neighbours[column])
        for other in others:
            neighbours[other] |= others
            neighbours[other] -= {other, column}
            heappush(waiting, (len(neighbours[other]), at_first[other], other))
    return eliminated


def _absorb_children(bag: Bag, width: int) -> None:
    """Merges bags where that adds nothing to split: one LP is tighter than two with a message."""
    siblings = Counter(child.shared for child in bag.children)
    for child in list(bag.children):
        if siblings[child.shared] > 2 and len(child.shared) <= MOST_SHARED:
            continue  # the leaves of a star stay alike
        own = {c.shared for c in child.children}
        split = bag.split_columns(child).union(*own, *(p.nonlinear for p in child.pieces))
        is_free = len(split) <= max(len(child.split_columns()), len(bag.split_columns()))
        is_cheap = is_free or (len(split) < width and len(child.shared) > 1)
        # Cells in three variables cost more than one further side of a tile.
        is_cheap |= len(child.shared) > 2 and not child.children
        fits = len(bag.columns | child.columns) <= MOST_VARIABLES // 2
        fits &= bag.rows + child.rows <= MOST_ROWS // 2
        if (is_cheap and fits) or bag.columns <= child.columns or len(child.shared) > MOST_SHARED:
            bag.children.remove(child)
            bag.columns |= child.columns
            bag.pieces += child.pieces
            bag.children += child.children


def _is_small(bag: Bag) -> bool:
    return (
        len(bag.columns) <= MOST_VARIABLES
        and bag.rows <= MOST_ROWS
        and len(bag.shared) <= MOST_SHARED
        and len(bag.split_columns()) <= _MOST_SPLIT
        and len({child.shared for child in bag.children}) < _MOST_SEPARATORS
    )


def children_first(root: Bag) -> list[Bag]:
    """In the reverse of a depth-first order, so that the bags of each subtree are adjacent."""
    found, waiting = [], [root]
    while waiting:
        found.append(bag := waiting.pop())
        waiting += bag.children
    return found[::-1]


def children_by_separator(bag: Bag) -> dict[frozenset[int], list[Bag]]:
    groups = defaultdict[frozenset[int], list[Bag]](list)
    for child in bag.children:
        groups[child.shared].append(child)
    return groups
