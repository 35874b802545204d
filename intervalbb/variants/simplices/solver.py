"""The search on simplices: the shared loop, with simplices riding on their boxes."""

from dataclasses import replace

import numpy as np

from contractors.arithmetic.boxes import Boxes
from intervalbb.feasibility.incumbent import Incumbent
from intervalbb.model.options import Options
from intervalbb.model.result import Result
from intervalbb.model.space import SearchSpace
from intervalbb.presolve.parts import Component
from intervalbb.search.limits import Limits, solving
from intervalbb.search.loop import Search, Worker
from intervalbb.search.pruner import Pipeline
from intervalbb.search.recipe import default_search, default_worker
from intervalbb.search.step import Step
from intervalbb.solving.driver import drive
from intervalbb.solving.parts import Part, Parts
from intervalbb.solving.pipeline import report
from intervalbb.variants.simplices.bounds import SimplexBounds
from intervalbb.variants.simplices.chart import Chart
from intervalbb.variants.simplices.division import Bisection, Cover, note_shapes


class _SimplexPart(Part):
    """`division` is a rule of bisection, or the number of a cover's simplices along an edge."""

    def __init__(self, chart: Chart, division: str | int, options: Options, limits: Limits) -> None:
        model = chart.reduction.model
        super().__init__(Component(model, [list(range(len(model.variables)))]), options, limits)
        self._chart, self._division = chart, division

    def _worker(
        self, own: SearchSpace, incumbent: Incumbent, options: Options, limits: Limits
    ) -> Worker:
        # A test on the hull that kept only its least value might keep a point of another simplex.
        worker, division = default_worker(own.held(), incumbent, options, limits), self._division
        constraints = own.system.constraints[: None if self._chart.is_box else -1]
        bounds = SimplexBounds(own.system, constraints, keeps_shape=isinstance(division, int))
        assert isinstance(worker.pruner, Pipeline)
        worker.pruner.steps = [Step("simplex", lambda: bounds, 6e5, 0.0, 0.0), *worker.pruner.steps]
        if isinstance(division, int):
            return replace(worker, brancher=Cover(division, own.size))
        return replace(worker, brancher=Bisection(division, self._chart.metric))

    def _started(self) -> Search:
        size, is_box = self.instance.size, self._chart.is_box
        shapes, root = note_shapes(size + is_box, size), self.instance.root()
        notes = {name: np.zeros((*shape, 1)) for name, shape in shapes.items()}
        if is_box:
            notes["vertices"][1:], notes["unordered"][:] = 1.0, size
        else:
            notes["vertices"][..., 0] = np.eye(size)
        parts = self.instance, self.incumbent, self._options, self._limits
        search = default_search(*parts, self._worker, shapes)
        search.start(Boxes(root.lo, root.hi, notes))
        return search


def solve_on_simplices(
    chart: Chart,
    division: str | int,
    options: Options,
    trace: list[tuple[str, Boxes]] | None = None,
) -> Result:
    """`trace` gets the simplices that each step changes."""
    with solving(options) as limits:
        limits.log.trace = trace
        parts = Parts([_SimplexPart(chart, division, options, limits)], options, limits)
        drive(parts, limits, options)
        return report(chart.reduction.original, chart.reduction, parts, options, limits)
