"""Set inversion (SIVIA)."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from contractors.arithmetic.mode import in_standard_mode
from contractors.arithmetic.rows import Flags, Floats
from contractors.arithmetic.scalar import ROUNDOFF
from contractors.errors import InputError
from contractors.expressions.interval import Interval
from contractors.expressions.names import describe
from contractors.expressions.region import Region
from contractors.notebook import summary_html
from contractors.sets.algebra import relation
from contractors.sets.base import Placed

# The most boxes in one batch: few enough to stay in the processor's cache.
_BATCH = 8192


@dataclass(frozen=True)
class Paving:
    """The inner boxes lie in the set. With the boundary boxes, they cover it within the bounds.

    `inner[k, i]` is the pair of ends of side i of box k, and likewise `boundary`. `volume` encloses
    the set's volume. If `max_boxes` was reached, `complete` is false and boundary boxes are wider.
    """

    variables: tuple[str, ...]
    inner: Floats
    boundary: Floats
    volume: Interval
    complete: bool

    def __repr__(self) -> str:
        counts = f"{len(self.inner)} inner and {len(self.boundary)} boundary boxes"
        return f"<Paving in {', '.join(self.variables)}: {counts}, volume in {self.volume}>"

    def _repr_html_(self) -> str:
        lines = [
            f"variables {', '.join(self.variables)}",
            f"boxes {len(self.inner):,} inner and {len(self.boundary):,} boundary",
            f"volume in {self.volume}",
            f"complete {'yes' if self.complete else 'no: max_boxes was reached'}",
        ]
        return summary_html("Paving", lines)


@in_standard_mode
def pave(
    region: object, bounds: Mapping[Any, Any], precision: float, *, max_boxes: int = 20_000_000
) -> Paving:
    """Covers a set with boxes. No side of a boundary box is longer than `precision`."""
    for name, value in (("precision", precision), ("max_boxes", max_boxes)):
        if not (isinstance(value, Real) and float(value) > 0):
            raise InputError(f"{name} must be a positive number, not {describe(value)}")
    space = Region.of(bounds).finite("a paving")
    region = relation(region)
    if not space.names:
        raise InputError("a paving needs at least one variable")
    outside, inside = Placed(region, space.names), Placed(~region, space.names)
    pending = [np.array((space.lo, space.hi))[:, :, None][..., : 1 - space.is_empty]]
    inner, boundary, count = list[Floats](), list[Floats](), 0
    with np.errstate(all="ignore"):
        while pending and count < max_boxes:
            boxes = pending.pop(0)
            boxes = boxes.compress(outside.narrow(*boxes), axis=2)
            rest = boxes.copy()
            is_mixed = inside.narrow(*rest)
            found = [boxes.compress(~is_mixed, axis=2)]
            boxes = _peel(boxes.compress(is_mixed, axis=2), rest.compress(is_mixed, axis=2), found)
            halves, is_small = _bisect(boxes, float(precision))
            inner += found
            boundary.append(boxes.compress(is_small, axis=2))
            count += sum(part.shape[2] for part in found) + boxes.shape[2]
            for k in range(0, halves.shape[2], _BATCH):
                pending.append(halves[:, :, k : k + _BATCH].copy())
        inside_boxes = np.concatenate(inner, axis=2)
        edge = np.concatenate(boundary + pending, axis=2)
        clipped = np.maximum(inside_boxes, space.inner_lo[:, None])
        clipped = np.minimum(clipped, space.inner_hi[:, None])
        volume = Interval(_volume(clipped).lo, (_volume(inside_boxes) + _volume(edge)).hi)
    return Paving(space.names, inside_boxes.T, edge.T, volume, not pending)


def _peel(boxes: Floats, rest: Floats, slabs: list[Floats]) -> Floats:
    """Appends to `slabs` the parts of the boxes outside `rest`, and returns the remainder."""
    # The faces of `rest` are not proved to be in the set, so the slabs must not touch them.
    rest = np.nextafter(rest, np.array([-np.inf, np.inf])[:, None, None])
    for i in range(boxes.shape[1]):
        for end, is_cut in enumerate((rest[0, i] > boxes[0, i], rest[1, i] < boxes[1, i])):
            slab = boxes.compress(is_cut, axis=2)
            slab[1 - end, i] = rest[end, i].compress(is_cut)
            slabs.append(slab)
            np.copyto(boxes[end, i], rest[end, i], where=is_cut)
    return boxes


def _bisect(boxes: Floats, precision: float) -> tuple[Floats, Flags]:
    """Returns the halves of the boxes that are too wide, and a mask of the other boxes."""
    middles = 0.5 * boxes[0] + 0.5 * boxes[1]
    widths = np.where((boxes[0] < middles) & (middles < boxes[1]), boxes[1] - boxes[0], 0.0)
    is_small = widths.max(axis=0) <= precision
    wide, widths, middles = (a.compress(~is_small, axis=-1) for a in (boxes, widths, middles))
    sides, lanes = widths.argmax(axis=0), np.arange(wide.shape[2])
    halves = np.concatenate((wide, wide), axis=2)
    halves[1, sides, lanes] = halves[0, sides, lanes + len(lanes)] = middles[sides, lanes]
    return halves, is_small


def _volume(boxes: Floats) -> Interval:
    lo, hi = boxes
    size, count = lo.shape
    # Significands and exponents are combined separately, so that only `ldexp` can underflow.
    significands, exponents = np.frexp(hi - lo)
    total = float(np.ldexp(significands.prod(axis=0), exponents.sum(axis=0)).sum())
    if not np.isfinite(total) or size > 1000:
        return Interval(0, np.inf)
    error = Interval(total) * (2 * (2 * size + count) * ROUNDOFF) + count * 5e-324
    return (total + error * Interval(-1, 1)).max(0)
