"""A batch of boxes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from contractors.arithmetic.rows import Flags, Floats, Indices

LARGEST = np.finfo(float).max


@dataclass
class Boxes:
    """`lo[i, k]` and `hi[i, k]` bound side i of box k. A box with some `lo > hi` is empty.

    `notes` are data that steps attach to the boxes, each an array whose last axis is the box.
    """

    lo: Floats
    hi: Floats
    notes: dict[str, NDArray[Any]] = field(default_factory=dict)

    @classmethod
    def single(cls, lo: ArrayLike, hi: ArrayLike) -> "Boxes":
        return cls(np.array(lo, dtype=float)[:, None], np.array(hi, dtype=float)[:, None])

    @classmethod
    def joined(cls, batches: Sequence["Boxes"]) -> "Boxes":
        """Concatenates batches. Keeps the first batch's notes, which the others must have too."""
        return cls(
            np.concatenate([batch.lo for batch in batches], axis=1),
            np.concatenate([batch.hi for batch in batches], axis=1),
            {k: np.concatenate([b.notes[k] for b in batches], axis=-1) for k in batches[0].notes},
        )

    def __len__(self) -> int:
        return self.lo.shape[1]

    def copy(self) -> "Boxes":
        return Boxes(self.lo.copy(), self.hi.copy(), dict(self.notes))

    def is_empty(self) -> Flags:
        return np.asarray((self.lo > self.hi).any(axis=0))

    def discard(self, which: Flags) -> None:
        self.lo[:, which], self.hi[:, which] = np.inf, -np.inf

    def take(self, which: Indices) -> "Boxes":
        notes = {name: note.take(which, axis=-1) for name, note in self.notes.items()}
        return Boxes(self.lo.take(which, axis=1), self.hi.take(which, axis=1), notes)

    def without_empty(self) -> "Boxes":
        is_empty = self.is_empty()
        return self.take(np.flatnonzero(~is_empty)) if is_empty.any() else self

    def centres(self) -> Floats:
        return centre_of(self.lo, self.hi)


def centre_of(lo: Floats, hi: Floats) -> Floats:
    """A finite point of each interval: the midpoint, or else the point nearest to zero."""
    with np.errstate(invalid="ignore"):
        middle = 0.5 * lo + 0.5 * hi
    return np.minimum(np.maximum(np.where(np.isfinite(middle), middle, 0.0), lo), hi)


def relative_widths(lo: Floats, hi: Floats) -> Floats:
    """Returns `width / (1 + distance from zero)`, with infinite ends clipped to finite ones."""
    lo, hi = np.clip(lo, -LARGEST, LARGEST), np.clip(hi, -LARGEST, LARGEST)
    return (hi - lo) / (1 + np.abs(np.clip(0.0, lo, hi)))
