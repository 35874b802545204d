"""Groups boxes that touch or lie close together, and computes the hull of each group."""

import numpy as np

from contractors.arithmetic.rows import Floats, Indices


def group_boxes(lo: Floats, hi: Floats, reach: Floats | float = 0.0) -> list[Indices]:
    """Returns the box indices of each group. The hulls of different groups do not meet.

    Boxes that touch once widened by `reach` share a group. A group is split wherever its
    projection on some axis has a gap.
    """
    lo, hi = lo - reach, hi + reach
    groups = []
    pending = [np.arange(lo.shape[1])] if lo.shape[1] else []
    while pending:
        members = pending.pop()
        for i in range(len(lo) if len(members) > 1 else 0):
            order = members[np.argsort(lo[i, members])]
            gaps = np.flatnonzero(lo[i, order[1:]] > np.maximum.accumulate(hi[i, order])[:-1])
            if len(gaps):
                pending += np.split(order, gaps + 1)[::-1]
                break
        else:
            groups.append(members)
    return groups


def hulls(lo: Floats, hi: Floats, groups: list[Indices]) -> tuple[Floats, Floats]:
    """Returns the smallest box around each group of boxes."""
    if not groups:
        return np.empty((len(lo), 0)), np.empty((len(lo), 0))
    members, starts = np.concatenate(groups), np.cumsum([0, *map(len, groups[:-1])])
    hull_lo = np.minimum.reduceat(lo[:, members], starts, axis=1)
    hull_hi = np.maximum.reduceat(hi[:, members], starts, axis=1)
    return np.ascontiguousarray(hull_lo), np.ascontiguousarray(hull_hi)
