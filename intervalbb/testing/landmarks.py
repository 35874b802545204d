"""Finds the points where something happens in an expression, whatever its operators are.

A landmark is an extreme of some subexpression, or a point where one crosses a level or the edge of
its domain. That takes in poles, kinks, jumps, narrow peaks, overflow and underflow.
"""

from collections.abc import Sequence
from functools import partial
from itertools import cycle, pairwise

from flint import arb
from gmpy2 import mpq

from contractors.arithmetic.balls import Ball
from contractors.expressions.graph import HALF, Graph
from intervalbb.testing.climbing import Climber, places_on, toward, with_coordinate
from intervalbb.testing.doubles import LARGEST, LEAST_NORMAL, SMALLEST, moved, nearest_double
from intervalbb.testing.oracle import NO_HEIGHT, Number, Oracle, Point
from intervalbb.testing.sampling import Sampler, Sides, clamped, holds

_LEVELS = [arb(sign * x) for x in (0.0, 1.0, LARGEST, LEAST_NORMAL, SMALLEST) for sign in (1, -1)]
_HALVINGS = 90
# Near a smooth peak, a step of one ulp changes the height by about the square of an ulp.
_FLATNESS = 2.0**-112


class Landmarks:
    """Each call of `explore` looks for one more landmark, taking the subexpressions in turn."""

    def __init__(
        self,
        graph: Graph,
        variables: Sequence[int],
        roots: Sequence[int],
        limits: Sides,
        sampler: Sampler,
    ) -> None:
        self._graph, self._variables = graph, variables
        self._limits, self._sampler = limits, sampler
        nodes = graph.reachable(roots, variables)
        # Functions of two arguments, such as min, change where the arguments are equal.
        pairs = [
            graph[k].args for k in nodes if graph[k].op != "linear" and len(graph[k].args) == 2
        ]
        nodes += [graph.subtract(*pair) for pair in pairs]
        nodes = [node for node in nodes if not graph.is_constant[node]]
        tasks = [(node, sign) for node in nodes for sign in (-1, 0, 0, 1)]
        sampler.random.shuffle(tasks)
        self._tasks = cycle(tasks or [None])
        # Each landmark in doubles, and as it was found, which may be between two doubles.
        self._exact: dict[tuple[float, ...], Point] = {}
        self._findings: list[tuple[float, ...]] = []  # with repeats

    def explore(self) -> None:
        if (task := next(self._tasks)) is None:
            return
        (node, sign), sampler = task, self._sampler
        # Starting from an earlier landmark finds the points where two things happen at once.
        start = self.pick() or sampler.point(self._limits)
        region = self._limits if sampler.random.random() < 0.6 else sampler.box(self._limits)
        used = self._graph.variables_in([node])
        box = tuple(
            side if variable in used else (x, x)
            for variable, side, x in zip(self._variables, region, start, strict=True)
        )
        oracle = Oracle(self._graph, self._variables, [node])
        if sign:
            climber = Climber(partial(oracle.height, sign=sign), sampler, flatness=_FLATNESS)
            found = climber.summit(box, [clamped(start, box)])
        else:
            found = self._crossing(oracle, box, clamped(start, box))
        point = tuple(map(nearest_double, found))
        is_corner = all(x in side for x, side in zip(point, box, strict=True))
        if not is_corner:
            self._exact.setdefault(point, found)
            self._findings.append(point)

    def pick(self) -> tuple[float, ...] | None:
        """A landmark, or in half of all calls None."""
        random = self._sampler.random
        if not self._findings or random.random() < 0.5:
            return None
        # An arbitrary level is crossed somewhere new each time, so repeats mark what matters.
        return random.choice(self._findings if random.random() < 0.7 else list(self._exact))

    def some_in(self, box: Sides, count: int) -> list[tuple[float, ...]]:
        inside = [point for point in self._exact if holds(box, point)]
        return self._sampler.random.sample(inside, min(count, len(inside)))

    def around(self, mark: tuple[float, ...]) -> list[Sequence[Number]]:
        """A point and its neighbours, since at a pole or a jump only those show the extremes."""
        beside = ([moved(x, places) for x in mark] for places in (-1, 1))
        return [mark, self._exact.get(mark, mark), *beside]

    def _crossing(self, oracle: Oracle, box: Sides, start: Point) -> Point:
        """Bisects a line to where the node crosses some level. With none found, it is `start`."""
        random = self._sampler.random
        axis = random.choice([k for k, (lo, hi) in enumerate(box) if lo < hi] or [0])
        line = partial(with_coordinate, start, axis)
        samples = [(x, oracle.height(line(x))) for x in places_on(box[axis], self._sampler)]
        steps = [sorted(pair, key=lambda sample: sample[1]) for pair in pairwise(samples)]
        crossings = [
            (below, above, level)
            for (below, low), (above, high) in steps
            for level in self._levels_between(low, high)
        ]
        if not crossings:
            return start
        below, above, level = random.choice(crossings)
        for _ in range(_HALVINGS):
            if nearest_double(below) == nearest_double(above):
                break
            middle = mpq(0) if below * above < 0 else toward(below, above, HALF)
            if oracle.height(line(middle)) > level:
                above = middle
            else:
                below = middle
        return line(min(below, above, key=abs))

    def _levels_between(self, low: Ball, high: Ball) -> list[Ball]:
        if not low < high:
            return []
        if low == NO_HEIGHT:  # the edge of the domain
            return [NO_HEIGHT] * 2
        # Any level between two steps leads to the jump, so a few are arbitrary.
        arbitrary = [((low + high) / 2).mid()] if self._sampler.random.random() < 0.3 else []
        return [level for level in _LEVELS if low <= level < high] + arbitrary
