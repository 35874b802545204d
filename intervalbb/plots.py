"""Pictures of runs and of enclosures. They need matplotlib, which the `plot` extra installs."""

from functools import partial
from typing import Any

import numpy as np

from contractors.arithmetic.boxes import Boxes, centre_of
from contractors.arithmetic.rows import Floats
from contractors.errors import InputError
from contractors.expressions.region import Region
from contractors.plots import box_corners, draw_polygons, new_axes
from intervalbb.model.fit_result import FitResult
from intervalbb.model.options import Options
from intervalbb.model.problem import Problem
from intervalbb.model.result import Result
from intervalbb.search.limits import solving
from intervalbb.solving.entry import entry_point
from intervalbb.solving.pipeline import Pipeline
from intervalbb.variants.enclosures.api import enclose, prepare
from intervalbb.variants.enclosures.boxes import by_variable
from intervalbb.variants.enclosures.outputs import FORMS
from intervalbb.variants.simplices.api import division_by
from intervalbb.variants.simplices.chart import chart_of_simplex
from intervalbb.variants.simplices.edges import DEFAULT_RULE
from intervalbb.variants.simplices.search import OnSimplices

_TRIANGLE = np.array([(0, 0), (1, 0), (0.5, 0.75**0.5)])
_SHARES = 0.5 ** np.arange(12)  # of the given box, in a picture of the forms
_FORM_STYLES = "k.-", "o-", "s--", "x:", "^-."  # forms often agree, and must not hide each other
_RANGE_TOLERANCE, _RANGE_SECONDS = 1e-12, 20  # for the true ranges; the tolerance is relative


def _paint(axes: Any, layers: list[tuple[str, Floats]]) -> None:
    """Later layers cover earlier ones."""
    layers = [layer for layer in layers if len(layer[1])]
    steps = list(dict.fromkeys(step for step, _ in layers))
    for colour, step in enumerate(steps):
        axes.fill([], [], f"C{colour}", label=step)
    colours = [f"C{steps.index(step)}" for step, polygons in layers for _ in polygons]
    draw_polygons(axes, [polygon for _, polygons in layers for polygon in polygons], colours)


def plot_bounds(result: Result, axes: Any = None) -> Any:
    """Draws both bounds over time, and returns the axes."""
    axes, rows = axes or new_axes(), np.array(result.history, dtype=float).reshape(-1, 3)
    rows[~np.isfinite(rows)] = np.nan
    for column, label in ((2, "upper bound"), (1, "lower bound")):
        axes.step(rows[:, 0], rows[:, column], ".-", where="post", label=label)
    axes.set(xlabel="seconds", ylabel="objective")
    axes.legend()
    return axes


@entry_point()
def plot_search(problem: Problem, axes: Any = None, **options: Any) -> Any:
    """Searches a problem in two variables, without presolve, and shows what discarded each part.

    See `solve` for the options.
    """
    if not isinstance(problem, Problem) or len(problem.variables) != 2:
        raise InputError("plot_search needs a Problem in two variables")
    settings, axes = Options.for_variant(options, "plot_search", "x0", "widen"), axes or new_axes()
    with solving(settings) as limits:
        run, limits.log.trace = Pipeline(problem._model, settings, limits), []
        run.presolves = run.splits = False
        run.run()
    (part,) = run.job.parts
    layers = [*limits.log.trace, ("still open", part.open_boxes())]
    lo, hi = (end[:2] for end in part.space.sampling_box())

    def corners(boxes: Boxes) -> Floats:
        sides = np.clip(np.array((boxes.lo[:2], boxes.hi[:2])).T, lo[:, None], hi[:, None])
        return box_corners(sides)

    _paint(axes, [(step, corners(boxes)) for step, boxes in layers])
    if best := part.incumbent.best:
        axes.plot(*best.point[:2], "k*", markersize=12, label="best point")
    axes.set(xlabel=problem.variables[0], ylabel=problem.variables[1])
    axes.set(xlim=(lo[0], hi[0]), ylim=(lo[1], hi[1]))
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return axes


@entry_point()
def plot_partition(
    objective: Any, variables: Any, constraints: Any = (), axes: Any = None, **options: Any
) -> Any:
    """Searches the unit simplex in three variables, and colours each discarded triangle."""
    model = Problem(objective, dict.fromkeys(variables, (None, None)), constraints)._model
    if len(model.variables) != 3 or not model.is_plain:
        raise InputError("plot_partition needs three variables, and no disjunctions or sets")
    settings = Options.for_variant(options, "plot_partition", "x0", "widen")
    axes, division = axes or new_axes(), partial(division_by, DEFAULT_RULE)
    with solving(settings) as limits:
        trace = limits.log.trace = list[tuple[str, Boxes]]()
        result = OnSimplices(model, chart_of_simplex, division, settings, limits).run()
    _paint(axes, [(step, b.notes["vertices"].transpose(2, 0, 1) @ _TRIANGLE) for step, b in trace])
    axes.fill(*_TRIANGLE.T, fill=False)
    for variable, corner in zip(model.variables, _TRIANGLE, strict=True):
        axes.annotate(variable.name, corner, ha="center", va="bottom" if corner[1] else "top")
    if result.x:
        axes.plot(
            *np.array(list(result.x.values())) @ _TRIANGLE, "k*", markersize=12, label="best point"
        )
    axes.set(aspect="equal", frame_on=False, xticks=[], yticks=[])
    axes.legend(loc="upper right")
    return axes


@entry_point()
def plot_forms(expression: Any, bounds: Any, axes: Any = None, *, args: Any = ()) -> Any:
    """Shows by how much each form of `enclose` is too wide, as the box shrinks to its centre."""
    prepared = prepare(expression, bounds := by_variable(bounds, [expression]), args=args)
    region = Region.of(bounds).finite("plot_forms")
    if prepared.shape or not (region.lo < region.hi).any():
        raise InputError("plot_forms needs one expression, and a box that is not a point")
    centres, radii = (
        centre_of(region.lo, region.hi)[:, None],
        (region.hi / 2 - region.lo / 2)[:, None],
    )
    lo, hi = (
        np.clip(centres + sign * radii * _SHARES, region.lo[:, None], region.hi[:, None])
        for sign in (-1, 1)
    )
    boxes = dict(zip(bounds, zip(lo, hi, strict=True), strict=True))
    found: dict[str, Any] = {form: prepared(boxes, form) for form in FORMS}
    sizes = np.abs([found["best"].lo, found["best"].hi])
    tol = _RANGE_TOLERANCE * (sizes[np.isfinite(sizes)].max(initial=0.0) or 1.0)
    true = enclose(expression, boxes, args=args, tol=tol, time_limit=_RANGE_SECONDS)
    axes, widths = axes or new_axes(), (hi - lo).max(axis=0)
    for (form, enclosure), style in zip(found.items(), _FORM_STYLES, strict=True):
        with np.errstate(invalid="ignore"):
            excess = (enclosure.hi - true.hi) + (true.lo - enclosure.lo)
        shown = np.where((excess > 4 * tol) & (excess < np.inf), excess, np.nan)
        axes.plot(widths, shown, style, fillstyle="none", markersize=8, label=form)
    axes.set(xscale="log", yscale="log", xlim=(1.5 * widths[0], widths[0] * _SHARES[-1] / 1.5))
    axes.set(xlabel="width of the box", ylabel="width beyond the true range")
    axes.legend()
    return axes


def plot_fit(result: FitResult, axes: Any = None) -> Any:
    """Draws the data and the fitted curve. With several columns, x is the model's value."""
    if not isinstance(result, FitResult) or result._fitted is None:
        raise InputError("plot_fit needs a result of curve_fit that has parameters")
    axes, (columns, y, sigma, values, curve) = axes or new_axes(), result._fitted
    has_one_column = columns is not None and len(columns) == 1
    x = columns[0] if columns is not None and has_one_column else values
    axes.errorbar(x, y, sigma, fmt=".", label="data", zorder=1)
    axes.plot(*(curve or (np.sort(x), values[np.argsort(x)])), label=f"fit ({result.status})")
    axes.set(xlabel="x" if has_one_column else "the model's value", ylabel="y")
    axes.legend()
    return axes
