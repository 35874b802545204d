"""The picture of a Pareto front. It needs matplotlib, which the `plot` extra installs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from contractors.arithmetic.rows import Floats
from contractors.errors import InputError
from contractors.plots import new_axes
from intervalbb.model.front import Front

_BORDER = 0.08  # the share of the front's extent that is shown around it
_POINTS, _ENCLOSURE = "#0072b2", "#e69f00"


def plot_front(front: Front, axes: Any = None, *, labels: Sequence[str] | None = None) -> Any:
    """Draws the points and the enclosure of a front in two or three objectives. Returns the axes.

    With three objectives, any given `axes` must have the projection "3d".
    """
    if not isinstance(front, Front) or not len(front.points) or len(front.tol) > 3:
        raise InputError("plot_front needs a Front with points, in two or three objectives")
    count = len(front.tol)
    labels = [f"objective {k + 1}" for k in range(count)] if labels is None else list(labels)
    if len(labels) != count:
        raise InputError(f"labels must have {count} names, not {len(labels)}")
    if axes is not None and (axes.name == "3d") != (count == 3):
        raise InputError(f"these axes do not have {count} dimensions")
    rows = np.vstack((front.points, front.lower))
    rows = np.where(np.isfinite(rows), rows, front.points[0])
    border = _BORDER * np.ptp(rows, axis=0) + 1e-9 * (1 + np.abs(rows).max(axis=0))
    lo, hi = rows.min(axis=0) - border, rows.max(axis=0) + border
    draw = _draw_band if count == 2 else _draw_surfaces
    axes = draw(axes, front.points, np.maximum(front.lower, lo), hi)
    for name, label, ends in zip("xyz", labels, zip(lo, hi, strict=True), strict=False):
        axes.set(**{f"{name}label": label, f"{name}lim": ends})
    axes.legend(loc="upper right")
    return axes


def _steps(rows: Floats, hi: Floats) -> Floats:
    """The edge of the region that is at or above some row, from top left to bottom right."""
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    across, down = np.append(rows[:, 0], hi[0]), np.append(hi[1], rows[:, 1])
    return np.column_stack((np.repeat(across, 2)[:-1], np.repeat(down, 2)[1:]))


def _draw_band(axes: Any, points: Floats, lower: Floats, hi: Floats) -> Any:
    axes, upper_edge = axes or new_axes(), _steps(points, hi)
    band = np.vstack((_steps(lower, hi), upper_edge[::-1]))
    axes.fill(*np.vstack((upper_edge, hi)).T, color="0.92", label="dominated")
    axes.fill(*band.T, color=_ENCLOSURE, linewidth=0.3, label="holds the front")
    axes.plot(*points.T, ".", color=_POINTS, markersize=4, label="points")
    return axes


def _draw_surfaces(axes: Any, points: Floats, lower: Floats, _: Floats) -> Any:
    if axes is None:
        flat = new_axes()
        axes = flat.figure.add_subplot(projection="3d")
        flat.remove()
    size = float(np.clip(8000 / len(points), 1, 16))
    axes.scatter(*lower.T, color=_ENCLOSURE, s=size, linewidths=0, label="lower bounds")
    axes.scatter(*points.T, color=_POINTS, s=size, linewidths=0, label="points")
    axes.view_init(elev=25, azim=20)
    return axes
