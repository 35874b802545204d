"""Gives intervals a second form of each node that is indeterminate somewhere in a box.

Near 0/0, 0 times infinity and the like, a node `f` becomes `meet(f, form)`, where the form is its
series. The value is the same, and its enclosure is the intersection of both. All of this holds at
the points of the box only.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial

import numpy as np
from gmpy2 import mpq

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import DEFINED, Flags
from contractors.expressions.evaluation import Values, evaluate
from contractors.expressions.graph import Graph
from contractors.expressions.operators import OPERATORS
from contractors.expressions.relations import Relation
from contractors.expressions.tape import Tape
from contractors.inclusion.algebra import TOO_HARD, Algebra, constant
from contractors.inclusion.scales import SMALL, UNIT, Neighbourhood, Series, divided, term, total
from contractors.inclusion.series import Expansion
from contractors.inclusion.singular_points import Place, singular_places

VAST = 1e12  # a side that reaches beyond this is treated as an infinite one
_LENGTHS = 4, 7, 12  # a series is made longer while all its exact terms cancel
_EFFORT, _EFFORT_FOR_A_PLACE = 60_000, 20_000


def is_troubled(values: Values) -> Flags:
    """Tells which values may be undefined or unbounded."""
    return (values.grade < DEFINED) | (np.maximum(-values.lo, values.hi) > VAST)


def troubled_nodes(
    graph: Graph, variables: Sequence[int], box: Boxes, nodes: Sequence[int]
) -> list[int]:
    """Those with several varying arguments that may be undefined or unbounded in the box."""
    nodes = [
        index
        for index in nodes
        if graph[index].op in ("linear", "multiply", "divide", "pow")
        and sum(not graph.is_constant[arg] for arg in graph[index].args) > 1
    ]
    flags = is_troubled(evaluate(Tape(graph, variables, nodes), box.lo, box.hi))[:, 0]
    return [index for index, flag in zip(nodes, flags, strict=True) if flag]


def required_by(graph: Graph, root: int) -> set[int]:
    """The nodes that are defined wherever `root` is: all under it but those in branches."""
    required = {root}
    for index in reversed(graph.reachable([root])):
        op, args = graph[index][:2]
        if index in required:
            required.update(args[:1] if op in OPERATORS and OPERATORS[op].is_conditional else args)
    return required


class _Side:
    """The expansion on one side of a place. `t` is the distance, or at infinity its inverse."""

    def __init__(self, near: Neighbourhood, given: dict[int, Series], distance: int) -> None:
        self.near, self._given, self._distance = near, given, distance
        self._expansions = [Expansion(near, given, _LENGTHS[0])]

    def series(self, index: int) -> Series | None:
        while True:
            expansion = self._expansions[-1]
            expansion.is_too_short = False
            if series := expansion.of(index):
                expansion.leading(series)
            if not expansion.is_too_short or len(self._expansions) == len(_LENGTHS):
                return series
            self._expansions.append(
                Expansion(self.near, self._given, _LENGTHS[len(self._expansions)])
            )

    def trend(self, index: int) -> int:
        series = self.series(index)
        return self.near.trend(self.near.ordered(series)[0]) if series else -1

    def is_indeterminate(self, index: int) -> bool:
        op, args, weights, _, _ = self.near.graph[index]
        trends = list(map(self.trend, args))
        if op == "linear":
            growing = [
                total([(w, self.series(a) or {})]) for w, a in zip(weights, args, strict=True)
            ]
            growing = [series for series, trend in zip(growing, trends, strict=True) if trend > 0]
            return len(growing) > 1 and set(map(self.near.sign_of, growing)) not in ({1}, {-1})
        if op == "pow":
            return any(trends)
        return trends[0] * trends[1] == (-1 if op == "multiply" else 1)

    def within_reach(self, series: Series | None, otherwise: int, is_infinite: bool) -> int:
        """A node that is the series within the neighbourhood, and `otherwise` beyond it."""
        graph, distance = self.near.graph, self._distance
        form = graph.undefined() if series is None else self.near.node(series)
        # Clipping changes nothing within reach, and keeps the rest of a box out of the form.
        if is_infinite:
            least = graph.number(1 / mpq(min(self.near.reach, 1.0)))
            t, test = (
                graph.power(graph.apply("max", distance, least), -1),
                graph.subtract(least, distance),
            )
        elif self.near.reach < np.inf:
            most = graph.number(self.near.reach)
            t = graph.apply("min", graph.apply("max", distance, graph.number(0)), most)
            test = graph.subtract(distance, most)
        else:
            t, test = graph.apply("max", distance, graph.number(0)), graph.number(0)
        return graph.apply("select", test, *graph.substitute([form], {self.near.t: t}), otherwise)


class _Chart:
    """The neighbourhood of a place, on both its sides, or of a variable's infinite ends."""

    def __init__(self, new_near: Callable[[], Neighbourhood], node: int, value: int | None) -> None:
        near = self._near = new_near()
        graph, algebra, self._is_infinite = near.graph, near.algebra, value is None
        self._offset = node if value is None else graph.subtract(node, value)
        # The place is reached by moving one term of the offset, on which no other term depends.
        weights = {a: w for a, w in graph.terms_of(self._offset)[0].items() if w}
        self.leaf = max((a for a in weights if not graph.is_constant[a]), default=node)
        weight = weights.get(self.leaf, 1)
        rest = graph.linear(((1, self._offset), (-weight, self.leaf)))
        self._centre = total([(-1 / mpq(weight), term(algebra.of(rest)))])
        lo, hi, grade = (end.item() for end in near.enclose(self._offset))
        terms = graph.terms_of(self._offset)[0] if grade < DEFINED else {}
        self._doubtful = {each for each in terms if near.enclose(each).grade.item() < DEFINED}
        step = term(constant(1 / mpq(weight)), UNIT.times(SMALL, -1) if value is None else SMALL)
        self._sides: dict[int, _Side] = {}
        for sign, extent in ((1, hi), (-1, -lo)):
            if extent > (VAST if value is None else 0):
                given = {self.leaf: total([(1, self._centre), (sign, step)])}
                self._sides[sign] = _Side(new_near(), given, graph.scale(sign, self._offset))

    def applies_to(self, index: int) -> bool:
        """A form tests the offset, so that has to be defined wherever the node is."""
        return not self._doubtful or self._doubtful <= required_by(self._near.graph, index)

    def is_indeterminate(self, index: int) -> bool:
        return self.applies_to(index) and any(
            side.is_indeterminate(index) for side in self._sides.values()
        )

    def form(self, index: int, otherwise: int) -> int:
        """A node with the value of `index`, as `otherwise` has."""
        pieces = {sign: side.series(index) for sign, side in self._sides.items()}
        if self._is_infinite:
            return self._joined(pieces, otherwise, otherwise)
        there = Expansion(self._near, {self.leaf: self._centre}, 1).of(index)
        graph = self._near.graph
        at_place = graph.undefined() if there is None else self._near.node(there)
        return self._joined(pieces, at_place, otherwise)

    def scaled(self, relation: Relation) -> Iterator[Relation]:
        """Where a relation's function vanishes, its sign is that of the function over its scale."""
        pieces: dict[int, Series | None] = {}
        for sign, side in self._sides.items():
            if side.trend(relation.node) < 0 and (series := side.series(relation.node)):
                pieces[sign] = divided(series, side.near.ordered(series)[0])
        holding = self._near.graph.number(0 if relation.sense == "==" else -1)
        if pieces:
            yield Relation(self._joined(pieces, holding, holding), relation.sense)

    def _joined(self, pieces: dict[int, Series | None], at_place: int, otherwise: int) -> int:
        graph, joined = self._near.graph, at_place
        for sign, series in pieces.items():
            side = self._sides[sign]
            if self._is_infinite:
                joined = side.within_reach(series, joined, is_infinite=True)
            else:
                form = side.within_reach(series, otherwise, is_infinite=False)
                joined = graph.apply("select", graph.scale(sign, self._offset), joined, form)
        for sign in () if self._is_infinite else {1, -1} - pieces.keys():
            joined = graph.apply("select", graph.scale(sign, self._offset), joined, otherwise)
        return joined


class Refinement:
    """It adds many nodes, so `graph` should be a copy. `box` has the variables' ranges."""

    def __init__(self, graph: Graph, variables: Sequence[int], box: Boxes) -> None:
        self._graph, self._variables, self._box = graph, variables, box
        self._algebra = Algebra(graph)
        self._new_near = partial(Neighbourhood, self._algebra, variables, box)
        self._troubled = partial(troubled_nodes, graph, variables, box)
        self.effort = 0.0  # what has been spent

    def refined(
        self, functions: Sequence[int], relations: Sequence[Relation] = ()
    ) -> tuple[list[int], list[Relation]]:
        """The functions with their second forms, and further relations that the given imply."""
        troubled = self._troubled(self._graph.reachable(functions))
        under = set(self._graph.variables_in(troubled))
        is_vast = np.maximum(-self._box.lo, self._box.hi)[:, 0] > VAST
        places: list[Place | tuple[int, None]] = []
        with self._limited():
            places += singular_places(self._new_near(), troubled)
        places += [(v, None) for k, v in enumerate(self._variables) if is_vast[k] and v in under]
        functions, implied = list(functions), list[Relation]()
        for place in places:
            with self._limited():
                chart = _Chart(self._new_near, *place)
                functions, has_junction = self._with_forms(functions, chart)
                for relation in relations:
                    if relation.node in has_junction and chart.applies_to(relation.node):
                        implied += list(chart.scaled(relation))
        return functions, implied

    @contextmanager
    def _limited(self) -> Iterator[None]:
        """Abandons the block if it takes too long. Series can grow exponentially with the depth."""
        self._algebra.effort_left = allowed = min(_EFFORT_FOR_A_PLACE, _EFFORT - self.effort)
        with suppress(*TOO_HARD):
            yield
        self.effort += allowed - self._algebra.effort_left

    def _with_forms(self, functions: list[int], chart: _Chart) -> tuple[list[int], set[int]]:
        """Also returns the nodes at or above one in which the chart's leaf occurs twice."""
        graph, image = self._graph, {chart.leaf: chart.leaf}
        nodes = graph.reachable(functions, [chart.leaf])
        self._algebra.spend(len(nodes) // 4)
        junctions = []
        for index in nodes:
            if count := sum(arg in image for arg in graph[index].args):
                image[index] = index
                junctions += [index] * (count > 1)
        troubled, has_junction = set(self._troubled(junctions)), set[int]()
        for index in (index for index in nodes if index in image) if troubled else ():
            node = graph[index]
            args = [image.get(arg, arg) for arg in node.args]
            image[index] = graph.rebuild(node, args)
            if index in troubled or not has_junction.isdisjoint(node.args):
                has_junction.add(index)
            if index in troubled:
                with suppress(*TOO_HARD):  # the forms of the nodes below are kept
                    image[index] = self._with_form(index, image, chart)
        return [image.get(function, function) for function in functions], has_junction

    def _with_form(self, index: int, image: dict[int, int], chart: _Chart) -> int:
        graph, node = self._graph, self._graph[index]
        part, ours, rest = index, image[index], graph.number(0)
        if node.op == "linear":  # only the terms with the leaf are expanded
            terms = list(zip(node.weights, node.args, strict=True))
            part = graph.linear((w, arg) for w, arg in terms if arg in image)
            ours = graph.linear((w, image[arg]) for w, arg in terms if arg in image)
            rest = graph.linear(((w, arg) for w, arg in terms if arg not in image), node.number)
        if graph[part].op != node.op or not chart.is_indeterminate(part):
            return image[index]
        return graph.add(graph.apply("meet", ours, chart.form(part, ours)), rest)
