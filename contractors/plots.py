"""Pictures of boxes. They need matplotlib, which the `plot` extra installs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from contractors.arithmetic.rows import Floats
from contractors.errors import InputError
from contractors.sets.paving import Paving


def new_axes() -> Any:
    try:
        from matplotlib import pyplot
    except ImportError:
        raise ImportError("pictures need matplotlib: pip install '.[plot]'") from None
    return pyplot.subplots(layout="constrained")[1]


def box_corners(boxes: Floats) -> Floats:
    """Returns the four corners of each two-dimensional box, given as [box, side, end]."""
    return np.stack((boxes[:, 0, [0, 1, 1, 0]], boxes[:, 1, [0, 0, 1, 1]]), axis=-1)


def draw_polygons(axes: Any, polygons: Any, colours: Any, label: str | None = None) -> None:
    from matplotlib.collections import PolyCollection

    style = {"facecolors": colours, "edgecolors": "#00000060", "linewidths": 0.3}
    axes.add_collection(PolyCollection(list(polygons), label=label, **style))
    axes.autoscale_view()


def plot_paving(paving: Paving, variables: Sequence[Any] | None = None, axes: Any = None) -> Any:
    """Draws a paving projected on two variables, by default the first two. Returns the axes."""
    names = [str(name) for name in (paving.variables[:2] if variables is None else variables)]
    if len(names) != 2 or not set(names) <= set(paving.variables):
        raise InputError(f"a picture needs two of the variables {', '.join(paving.variables)}")
    sides, axes = [paving.variables.index(name) for name in names], axes or new_axes()
    draw_polygons(axes, box_corners(paving.boundary[:, sides]), "#e69f00", "boundary")
    draw_polygons(axes, box_corners(paving.inner[:, sides]), "#56b4e9", "inside")
    axes.set(xlabel=names[0], ylabel=names[1])
    axes.legend(loc="upper right")
    return axes
