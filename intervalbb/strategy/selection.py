"""Which open box is split next. One heap orders boxes by lower bound, and a rule orders another."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import Floats
from contractors.system import System


def _upper_label(boxes: Boxes, system: System) -> Floats:
    """The top of the objective's interval, which puts a box in one of four classes.

    In rising order: contraction lowered it; the box descends from the one that gave the
    incumbent (see `favour`); it is today's cutoff; it is an older cutoff.
    """
    return np.minimum(boxes.hi[-1], boxes.notes.get("label", np.inf))


def favour(boxes: Boxes, point: Floats, label: float) -> None:
    """Gives the boxes around a new incumbent a label just under the cutoff."""
    column = point[:, None]
    holds = ((boxes.lo[:-1] <= column) & (column <= boxes.hi[:-1])).all(axis=0)
    labels = boxes.notes.get("label", np.inf)
    boxes.notes["label"] = np.where(holds, np.minimum(labels, label), labels)


def _objective_width(boxes: Boxes, system: System) -> Floats:
    values = system.values(boxes.lo.copy(), boxes.hi.copy())  # kernels take no read-only arrays
    return values.hi[-1] - values.lo[-1]


def _width_over_feasibility(boxes: Boxes, system: System) -> Floats:
    """The feasibility ratio multiplies the satisfied shares of the inequalities' ranges."""
    lo, hi, _ = system.values(boxes.lo.copy(), boxes.hi.copy())
    shares = np.where(hi > 0, -lo / (hi - lo), 1.0)[:-1][~system.is_equality]
    return (hi[-1] - lo[-1]) / np.clip(np.nan_to_num(shares, nan=0.5), 1e-9, 1.0).prod(axis=0)


def _remoteness(boxes: Boxes, system: System) -> Floats:
    """Grows by one with each factor of four in a box's distance from the origin."""
    distances = np.maximum(boxes.lo[:-1], -boxes.hi[:-1]).max(axis=0, initial=1.0)
    return np.floor(np.log2(distances) / 2)


def _inside_out(lower: Floats, remoteness: Floats, best: float) -> Floats:
    """Near boxes first, and of those the lowest. The other heap favours those without a bound."""
    return remoteness + np.where(lower > -np.inf, np.arcsinh(lower) / 1500, 1.5)


@dataclass(frozen=True)
class Selection:
    """`label` is stored with a box; `key(lower, label, best)` orders the second heap."""

    probability: float  # of taking a node from the second heap
    key: Callable[[Floats, Floats, float], Floats] = lambda lower, label, best: label
    label: Callable[[Boxes, System], Floats] = _upper_label
    period: int | None = None  # selections between rebuilds, which shuffle the ties
    dives: bool = False
    probability_without_bound: float = 0.0  # the least probability while there is no bound
    is_deep: bool = False  # the second heap has the newest box on top


def _promise(lower: Floats, width: Floats, best: float) -> Floats:
    """The criterion C3. It is C5 if the width was divided by the feasibility ratio."""
    return (best - lower if np.isfinite(best) else 1.0) / width


SELECTIONS = {
    # Without a bound, the lowest boxes are those at infinity, and ordinary optima would never come.
    "lower": Selection(0.0, _inside_out, _remoteness, probability_without_bound=0.5),
    "lower+upper": Selection(1.0, lambda lower, label, best: lower + label, period=100),
    "double-heap": Selection(0.5),
    "double-heap-50": Selection(0.5, period=50),
    "double-heap-100": Selection(0.5, period=100),
    "c3": Selection(1.0, lambda *node: -_promise(*node), _objective_width),
    "c5": Selection(1.0, lambda *node: -_promise(*node), _width_over_feasibility),
    "c7": Selection(1.0, lambda *node: node[0] / _promise(*node), _width_over_feasibility),
    "diving": Selection(0.0, dives=True),
    "depth-first": Selection(1.0, is_deep=True),
}
