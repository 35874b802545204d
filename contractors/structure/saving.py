"""The open tiles and the cells as plain arrays, from which a dynamic program can go on."""

from typing import NamedTuple

import numpy as np

from contractors.arithmetic.rows import Floats
from contractors.structure.cells import LEAF, Cells
from contractors.structure.program import DynamicProgram
from contractors.structure.tiles import new_tiles


class Saved(NamedTuple):
    """Tiles and cells mean the same only in a program with the same `layout`."""

    layout: str
    lower: float
    tiles: Floats  # a row each: bag, open faces, bound, lower ends, upper ends
    cells: Floats  # a row each: separator, side, child, bound, two cuts


def save(program: DynamicProgram, cutoff: float) -> Saved:
    tiles, cells = program.tiles, program.cells
    if program.lower >= cutoff:
        return Saved("", program.lower, np.empty((0, 1)), np.empty((0, 1)))
    return Saved(
        program.layout,
        program.lower,
        np.column_stack((tiles.bag, tiles.open_faces, tiles.bound, tiles.lo, tiles.hi)),
        np.column_stack((cells.separator, cells.side, cells.child, cells.bound, cells.cuts)),
    )


def restore(program: DynamicProgram, saved: Saved) -> None:
    """Takes over what was saved under a cutoff that is no lower than any that it will be given."""
    program.lower = saved.lower
    if saved.layout != program.layout or not _is_well_formed(program, saved):
        return
    bag, faces = saved.tiles[:, :2].T.astype(np.int64)
    tiles = new_tiles(program.tree, bag.copy(), *np.hsplit(saved.tiles[:, 3:], 2))
    separator, side, child = (column.astype(np.int64) for column in saved.cells[:, :3].T)
    cells = Cells(separator, side, child, saved.cells[:, 4:].copy(), saved.cells[:, 3].copy())
    roots = np.append(np.searchsorted(separator, np.arange(len(program.tree.reach))), -1)
    known = {"open_faces": faces.copy(), "bound": saved.tiles[:, 2].copy()}
    program.start_from(tiles._replace(cells=roots[tiles.cells], **known), cells)


def _is_well_formed(program: DynamicProgram, saved: Saved) -> bool:
    """Kernels do not check their indices."""
    tree, tiles, cells = program.tree, saved.tiles, saved.cells
    if tiles.shape[1:] != (3 + 2 * tree.columns.shape[1],) or cells.shape[1:] != (6,):
        return False
    if np.isnan(tiles).any() or np.isnan(cells).any() or not np.isfinite(tiles[:, 3:]).all():
        return False
    bag, (separator, side, child) = tiles[:, 0], cells[:, :3].T
    is_sorted = (np.diff(bag) >= 0).all() and (np.diff(separator) >= 0).all()
    is_complete = np.array_equal(np.unique(separator), np.arange(len(tree.reach)))
    if not (is_sorted and is_complete and np.isin(bag, np.arange(len(tree.sizes))).all()):
        return False
    widths = np.zeros(len(tree.reach))
    widths[tree.separators] = (tree.places >= 0).sum(axis=1)
    parents = np.flatnonzero(side != LEAF)
    owners = separator[parents].astype(np.int64)
    ends = np.searchsorted(separator, owners, side="right")
    has_side = (side[parents] >= 0) & (side[parents] < widths[owners])
    return bool((has_side & (parents < child[parents]) & (child[parents] + 1 < ends)).all())
