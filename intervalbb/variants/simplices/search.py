"""The search on simplices. Each simplex is carried, as a note, by the box around it."""

from collections.abc import Callable, Iterator

import numpy as np

from intervalbb.model.model import Model
from intervalbb.model.options import Options
from intervalbb.presolve.reduction import Reduction
from intervalbb.search.limits import Limits
from intervalbb.search.loop import Splitter
from intervalbb.search.recipe import Recipe
from intervalbb.search.steps import STEPS, Context, Keeps, Step
from intervalbb.solving.pipeline import Pipeline
from intervalbb.variants.simplices.bounds import SimplexBounds
from intervalbb.variants.simplices.chart import Chart
from intervalbb.variants.simplices.division import Cover, note_shapes


class OnSimplices(Pipeline):
    """`chart_of` restates a model in coordinates from 0 to 1, and `division_of` splits those."""

    splits = False

    def __init__(
        self,
        given: Model,
        chart_of: Callable[[Model], Chart],
        division_of: Callable[[Chart], Splitter],
        options: Options,
        limits: Limits,
    ) -> None:
        super().__init__(given, options, limits)
        self._chart_of, self._division_of = chart_of, division_of

    def reductions(self, model: Model) -> Iterator[Reduction]:
        chart = self._chart_of(model)
        self.recipe = _recipe(chart, self._division_of(chart))
        yield chart.reduction


def _recipe(chart: Chart, division: Splitter) -> Recipe:
    size = len(chart.metric)
    notes = {k: np.zeros((*s, 1)) for k, s in note_shapes(size + chart.is_box, size).items()}
    if chart.is_box:
        notes["vertices"][1:], notes["unordered"][:] = 1.0, size
    else:
        notes["vertices"][..., 0] = np.eye(size)

    def bounds(context: Context) -> SimplexBounds:
        # On a simplex the last constraint, that the coordinates add up to 1, always holds.
        constraints = context.system.constraints[: None if chart.is_box else -1]
        return SimplexBounds(context.system, constraints, isinstance(division, Cover))

    steps = Step("simplex", bounds, is_copied=False), *STEPS
    # A step that kept only the box's least value might keep it at a point of another simplex.
    return Recipe(steps, keeps=Keeps.EVERY_POINT, splitter=lambda _: division, root_notes=notes)
