"""A star's open cells as plain arrays, from which its search can go on."""

import hashlib
from collections.abc import Sequence

import numpy as np

from contractors.star.cells import Cell
from contractors.star.leaves import Leaves
from contractors.star.tiles import GROUP, SIDE
from contractors.structure.saving import Saved


def _layout_of(leaves: Leaves) -> str:
    """A hash of which variable each side stands for."""
    text = repr(("star", leaves.hub, leaves.columns.tolist(), leaves.lifted))
    return hashlib.sha256(text.encode()).hexdigest()


def saved_cells(leaves: Leaves, cells: Sequence[Cell], lower: float) -> Saved:
    """A cell's row has its bound, its number of tiles, and its box."""
    is_identified = not any(text.endswith("...") for text in leaves.lifted)
    if not (cells and is_identified):
        return Saved("", lower, np.empty((0, 1)), np.empty((0, 1)))
    rows = np.array([(cell.lower, len(cell.tiles), *cell.box.flat) for cell in cells])
    return Saved(_layout_of(leaves), lower, np.concatenate([cell.tiles for cell in cells]), rows)


def restored_cells(leaves: Leaves, saved: Saved) -> list[Cell]:
    """None at all, if they were saved for other leaves."""
    if saved.layout != _layout_of(leaves) or not _is_well_formed(leaves, saved):
        return []
    whole, tiles = Cell.whole(leaves), saved.tiles.copy()
    tiles[:, SIDE] = -1.0
    parts = np.split(tiles, np.cumsum(saved.cells[:-1, 1]).astype(np.int64))
    if any((np.diff(part[:, GROUP]) < 0).any() for part in parts):
        return []
    return [
        Cell(float(row[0]), row[2:].reshape(2, -1), part, whole.guesses)
        for row, part in zip(saved.cells, parts, strict=True)
    ]


def _is_well_formed(leaves: Leaves, saved: Saved) -> bool:
    """Kernels do not check their indices."""
    layout, tiles, cells = leaves.layout, saved.tiles, saved.cells
    if tiles.shape[1:] != (layout.width,) or cells.shape[1:] != (2 + 2 * layout.hub,):
        return False
    is_finite = np.isfinite(tiles[:, layout.lo :]).all() and np.isfinite(cells[:, 1:]).all()
    has_numbers = not (np.isnan(tiles).any() or np.isnan(cells).any())
    has_leaves = np.isin(tiles[:, GROUP], np.arange(leaves.count)).all()
    is_counted = len(cells) and cells[:, 1].min() >= 0 and cells[:, 1].sum() == len(tiles)
    return bool(is_finite and has_numbers and has_leaves and is_counted)
