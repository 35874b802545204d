"""The default recipe: which parts the search is made of, and in what order they run."""

from collections.abc import Callable, Sequence

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.contractor import Contractor
from contractors.propagation import Propagator
from contractors.stationarity import Stationarity
from intervalbb.incumbents.finder import Finder
from intervalbb.incumbents.gate import Gate
from intervalbb.incumbents.incumbent import Incumbent
from intervalbb.instance import Instance
from intervalbb.options import Options
from intervalbb.search import branching
from intervalbb.search.effort import Step
from intervalbb.search.first_order import FirstOrder
from intervalbb.search.limits import Limits
from intervalbb.search.loop import Search
from intervalbb.search.queue import Queue
from intervalbb.search.selection import SELECTIONS

_RULES = {"auto": branching.smear, "smear": branching.smear, "widest": branching.widest}


class Pipeline:
    """Applies the objective cutoff, then the basic contractors, then the steps that are due."""

    def __init__(
        self,
        basics: Sequence[Contractor],
        steps: Sequence[Step],
        incumbent: Incumbent,
        should_stop: Callable[[], bool],
    ) -> None:
        self._basics, self.steps = basics, steps
        self._incumbent, self._should_stop = incumbent, should_stop
        self._overhead = 0.0

    @property
    def work(self) -> float:
        return self._overhead + sum(part.work for part in (*self._basics, *self.steps))

    def prune(self, boxes: Boxes) -> Boxes:
        self._overhead += 300_000 + 100 * boxes.lo.size
        np.minimum(boxes.hi[-1], self._incumbent.cutoff, out=boxes.hi[-1])
        for contractor in self._basics:
            if len(boxes):
                contractor.contract(boxes)
                boxes = boxes.without_empty()
        for step in self.steps:
            if len(boxes) and step.is_due(self.work) and not self._should_stop():
                boxes = step.run(boxes, self.work)
        return boxes


def default_search(
    instance: Instance, incumbent: Incumbent, gate: Gate, options: Options, limits: Limits
) -> Search:
    system, random = instance.system, np.random.default_rng(options.seed)
    basics = [Propagator(system), FirstOrder(instance)]
    steps = []
    if instance.size <= 200:
        steps.append(Step("stationarity", lambda: Stationarity(system, instance.domain), 5e6))
    return Search(
        Pipeline(basics, steps, incumbent, limits.is_out_of_time),
        branching.Brancher(_RULES[options.branching], system.is_integer),
        Queue(system, SELECTIONS[options.node_selection], random),
        Finder(instance, incumbent, gate, random, limits.is_out_of_time),
        incumbent,
        limits,
    )
