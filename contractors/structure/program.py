"""The dynamic program: rounds of enclosing new tiles, sweeping messages, and splitting."""

import hashlib
from collections.abc import Callable
from math import inf

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import Floats, Indices
from contractors.structure import tile_lp
from contractors.structure.advice import new_advice
from contractors.structure.cells import Cells
from contractors.structure.facets import MOST_FACETS
from contractors.structure.families import Kinship
from contractors.structure.messages import HIGHS, LOWS, PARTS
from contractors.structure.pieces import Structure
from contractors.structure.planes import enclose_tiles
from contractors.structure.post import Post
from contractors.structure.splitting import halved, plan_splits, settle_tiles
from contractors.structure.sweeps import sweep
from contractors.structure.tiles import Tiles, new_tiles
from contractors.structure.tree import tree_of

_SHRUNK = 0.3  # a tile is enclosed again once a side is left with this share of its width
_BATCH = 8192  # tiles that are enclosed at once
_UNINTERRUPTED_WORK, _ROUND_WORK = 5e7, 6e5


class DynamicProgram:
    """No feasible point of the box has a value under `lower`, which never passes a cutoff."""

    def __init__(self, structure: Structure, box: Boxes, give: float = 0.0) -> None:
        """`box` has a side for each of the structure's variables, within LARGEST_COORDINATE."""
        self._kinship, count = Kinship(structure, give), len(structure.bags)
        self.families, size = self._kinship.families, len(structure.variables)
        lo, hi = box.lo[:size, 0], box.hi[:size, 0]
        self.tree = tree = tree_of(structure, self._kinship.orders, hi - lo)
        tiles = new_tiles(tree, np.arange(count), lo[tree.columns], hi[tree.columns])
        self.start_from(tiles, Cells.roots(len(tree.reach)))
        self._structure = structure
        self._lp, self._simplex = tile_lp.new_program(tree.columns.shape[1], tree.functions.max())
        self.path: Floats = 0.5 * (lo + hi)
        self.lower, self.work, self.message_bytes = -inf, 0.0, 0
        self._totals, self._has_shrunk = np.empty((0, PARTS, 1)), np.zeros(count, dtype=bool)
        self.advice = new_advice(1.0, tree, count, 0, self.path)

    def start_from(self, tiles: Tiles, cells: Cells) -> None:
        self.tiles, self.cells = tiles, cells
        self._new: Indices = np.arange(len(tiles.bag))

    @property
    def has_new_tiles(self) -> bool:
        return len(self._new) > 0

    @property
    def layout(self) -> str:
        """A hash of which variable each side of a tile or a cell stands for."""
        structure, tree = self._structure, self.tree
        column_of = {node: k for k, node in enumerate(structure.variables)}
        graph, sums = structure.graph, []
        for terms, continues in structure.sums:  # terms in the same variables are never parted
            uses = (graph.variables_in([term]) for term in graph.terms_of(terms)[0])
            sums.append((sorted(sorted(map(column_of.__getitem__, u)) for u in uses), continues))
        arrays = tree.columns, tree.first_edges, tree.separators, tree.places
        text = repr(([each.tolist() for each in arrays], sums))
        return hashlib.sha256(text.encode()).hexdigest()

    def bound(self, cutoff: float, usual_error: float, should_stop: Callable[[], bool]) -> bool:
        """Raises `lower`, and sets the path and the advice. False if it was stopped before that."""
        if not self._enclose_new_tiles(should_stop):
            return False
        tree, tiles, cells, numbers = self.tree, self.tiles, self.cells, self._lp.numbers
        settle_tiles(tree, tiles, cells)
        post, turn, widths = self._new_post(), 0, tiles.hi - tiles.lo
        advice = new_advice(usual_error, tree, len(tiles.bag), len(cells.side), self.path)
        while turn < 2 * len(tree.sizes) - 1:
            if should_stop():
                return False
            numbers[tile_lp.WORK] = 0.0
            state = tree, tiles, cells, post, advice, self._lp, self._simplex
            turn = sweep(*state, float(cutoff), turn, _UNINTERRUPTED_WORK)
            self.work += numbers[tile_lp.WORK]
        # Some tile of each bag owns each wanted point, so every bag gives a bound.
        least = np.full(len(tree.sizes), inf)
        has_tiles = np.diff(post.first_tiles) > 0
        least[has_tiles] = np.minimum.reduceat(tiles.bound, post.first_tiles[:-1][has_tiles])
        best = float(least.max())
        self.lower = max(self.lower, min(best, cutoff))
        self.advice = advice
        self._totals = post.totals
        self._has_shrunk = np.asarray((tiles.hi - tiles.lo < _SHRUNK * widths).any(axis=1))
        self.work += _ROUND_WORK + tiles.bytes_used / 2
        return True

    def _enclose_new_tiles(self, should_stop: Callable[[], bool]) -> bool:
        for family, batch, members in self._kinship.batches(self.tiles.bag[self._new], _BATCH):
            if should_stop():
                return False
            self.work += enclose_tiles(self.tree, self.tiles, self._new[batch], family, members)
        self._new = self._new[:0]
        return True

    def _new_post(self) -> Post:
        tree, count, width = self.tree, len(self.cells.side), self.tree.places.shape[1]
        first_cells = np.searchsorted(self.cells.separator, np.arange(len(tree.reach) + 1))
        first_tiles = np.searchsorted(self.tiles.bag, np.arange(len(tree.sizes) + 1))
        lengths = np.diff(first_cells)[tree.separators]
        offsets = np.cumsum(lengths) - lengths - first_cells[tree.separators]
        sent, totals = np.zeros((lengths.sum(), PARTS, width)), np.zeros((count, PARTS, width))
        totals[:, LOWS], totals[:, HIGHS] = -inf, inf
        self.message_bytes = 2 * sent.nbytes + 2 * totals.nbytes
        most_facets = MOST_FACETS * max(1, np.diff(first_tiles).max())
        return Post(
            first_cells=first_cells,
            first_tiles=first_tiles,
            offsets=offsets,
            sent=sent,
            unjoined=np.empty_like(sent),
            homes=np.empty_like(self.tiles.cells),
            slacks=np.empty(self.tiles.cells.shape),
            totals=totals,
            unbounded=np.zeros(count, dtype=np.int64),
            incoming=np.zeros_like(totals),
            spare=np.empty((PARTS, width)),
            trial=np.empty((2, width)),
            facets=np.empty((most_facets, PARTS, width)),
            links=np.empty(most_facets, dtype=np.int64),
            heads=np.empty(count, dtype=np.int64),
            owners=np.empty((most_facets, 2), dtype=np.int64),
            values=np.empty(most_facets),
        )

    def open_tiles(self, cutoff: float) -> np.ndarray:
        """Flags the tiles that may own a point under the cutoff."""
        is_open_cell = np.append(self.cells.bound < cutoff, True)
        return np.asarray((self.tiles.bound < cutoff) & is_open_cell[self.tiles.cells].all(axis=1))

    def refine(self, chosen: Indices, cutoff: float) -> int:
        """Drops what is closed, and splits open tiles as advised, the first ones' cells first.

        It has to follow a completed `bound`. Returns the number of halves.
        """
        is_open = self.open_tiles(cutoff)
        chosen = chosen[is_open[chosen]]
        cells = self.cells.with_room(2 * len(chosen) * self.tiles.cells.shape[1])
        places, cuts = np.empty(len(chosen), dtype=np.int64), np.empty((len(chosen), 2))
        state = self.tree, self.tiles, cells, self._totals, self.advice
        count = plan_splits(*state, chosen, places, cuts)
        is_split = places >= 0
        chosen, is_stale = chosen[is_split], self._has_shrunk.copy()
        tiles, origins = halved(self.tiles, is_open, chosen, places[is_split], cuts[is_split])
        is_stale[chosen] = True
        self._new = np.flatnonzero(is_stale[origins])
        self.cells, numbers = cells.tidied(count, cutoff)
        self.tiles = tiles._replace(cells=numbers[tiles.cells])
        return 2 * len(chosen)
