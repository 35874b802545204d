"""Finds a hub: a few variables without which the model falls into small parts, the leaves.

The bounds rest on one property of the result: each term of the objective, and each constraint,
belongs to exactly one leaf, which has all its variables. The choice of the hub only affects speed.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence

from contractors.interruption import spend
from contractors.structure.decomposition import MOST_ROWS, MOST_SHARED, MOST_VARIABLES, Bag, Piece
from contractors.structure.pieces import Builder, Structure
from contractors.system import System

_MOST_SIDES = 18  # of a leaf, with the hub's
_FEWEST_LEAVES = 3  # that each variable of the hub must meet
_LEAST_GAIN = 1.7  # the variables of the whole model, over those of the hub and the largest leaf


def find_star(system: System, may_lift: bool = True) -> Structure | None:
    """Each bag of the result is a leaf, and shares the whole hub. One has the hub's own pieces.

    With `may_lift`, kinks and residuals become further variables of the leaves.
    """
    assert system.objective is not None
    builder = Builder(system)
    pieces = builder.terms_of(system.objective) + list(map(builder.row, system.constraints))
    if any(len(piece.columns) > MOST_VARIABLES for piece in pieces):
        return None
    if not (hub := _best_hub(pieces, len(system.variables))):
        return None
    if may_lift:
        smooth = [part for piece in pieces for part in builder.without_kinks(piece)]
        leaves = _leaves(builder.with_residuals(smooth), hub)
        if all(map(_is_small, leaves)):
            return builder.structure(leaves)
    return builder.restarted().structure(_leaves(pieces, hub))


def _best_hub(pieces: Sequence[Piece], size: int) -> frozenset[int] | None:
    """Tries the variables that have the most neighbours."""
    neighbours = defaultdict[int, set[int]](set)
    for columns in {piece.columns for piece in pieces}:
        for column in columns:
            neighbours[column] |= columns
    ranked = sorted(neighbours, key=lambda column: (-len(neighbours[column]), column))
    best, narrowest = None, size / _LEAST_GAIN
    for count, last in enumerate(ranked[:MOST_SHARED], 1):
        if len(neighbours[last]) <= _FEWEST_LEAVES or count >= narrowest:
            break
        leaves = _leaves(pieces, hub := frozenset(ranked[:count]))
        width = max(len(leaf.columns) for leaf in leaves)
        met = Counter(
            column
            for leaf in leaves
            if leaf.columns != hub
            for column in hub & frozenset().union(*(piece.columns for piece in leaf.pieces))
        )
        is_central = min(met[column] for column in hub) >= _FEWEST_LEAVES
        if width < narrowest and is_central and all(map(_is_small, leaves)):
            best, narrowest = hub, width
    return best


def _leaves(pieces: Sequence[Piece], hub: frozenset[int]) -> list[Bag]:
    """The connected parts that are left without the hub."""
    spend(len(pieces))
    parents: dict[int, int] = {}

    def root_of(column: int) -> int:
        while (parent := parents.setdefault(column, column)) != column:
            parents[column] = parents[parent]
            column = parent
        return column

    for piece in pieces:
        roots = [root_of(column) for column in piece.columns - hub]
        parents.update((root, min(roots)) for root in roots)
    leaves = defaultdict[int, Bag](lambda: Bag(set(hub), hub))
    for piece in pieces:
        if not piece.columns and piece.term and not piece.term[0]:
            continue  # a constant term of zero needs no leaf
        leaf = leaves[min(map(root_of, piece.columns - hub), default=-1)]
        leaf.columns |= piece.columns
        leaf.pieces.append(piece)
    return list(leaves.values())


def _is_small(leaf: Bag) -> bool:
    return len(leaf.columns) <= _MOST_SIDES and leaf.rows <= MOST_ROWS
