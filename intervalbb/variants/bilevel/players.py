"""A bilevel problem, and the ordinary problems that are made from it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

from gmpy2 import mpq

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import DEFINED, Floats
from contractors.expressions.conditions import All, Condition, fold
from contractors.expressions.evaluation import Values, evaluate
from contractors.expressions.graph import Graph
from contractors.expressions.relations import Relation
from contractors.expressions.tape import Tape
from contractors.propagation import Propagator
from intervalbb.model.model import Model, Variable
from intervalbb.model.space import SearchSpace


class Players:
    """Two minimizations on one graph, in the same variables: `size` of x, and then those of y.

    A pair is bilevel feasible if it is feasible for both models, and no y that is feasible for
    the follower at the same x has a smaller value.
    """

    def __init__(self, leader: Model, follower: Model, size: int) -> None:
        assert leader.objective is not None and follower.objective is not None
        self.leader, self.follower, self.size, self.graph = leader, follower, size, leader.graph
        self.variables, self.follower_objective = leader.variables, follower.objective
        self.xs, self.ys = self.variables[:size], self.variables[size:]
        conditions = conditions_of(follower)
        if not self.graph.is_total[follower.objective]:
            conditions.append(defined(self.graph, follower.objective))
        # All that makes a pair bilevel feasible, except that y is optimal.
        self.joint = leader.constrained(conditions)

    @cached_property
    def joint_space(self) -> SearchSpace:
        return SearchSpace(self.joint)

    @cached_property
    def follower_space(self) -> SearchSpace:
        return SearchSpace(self.follower)

    @cached_property
    def reach(self) -> tuple[Floats, Floats]:
        """A box around all bilevel feasible pairs."""
        box: Boxes = self.joint_space.root()
        Propagator(self.joint_space.system).contract(box)
        if box.is_empty()[0]:
            return self.joint_space.lo, self.joint_space.hi
        return box.lo[:-1, 0], box.hi[:-1, 0]

    @cached_property
    def known_terms(self) -> list[int]:
        """Terms in x alone that may be undefined, but not at a feasible pair."""
        graph = self.graph
        roots = [self.follower_objective, *(node for node, _ in self.follower.constraints)]
        # A branch that is not taken need not be defined.
        branching = [node for node in graph.reachable(roots) if graph[node].op == "select"]
        return [
            node
            for node in graph.reachable(roots, branching)
            if not (graph.is_total[node] or graph.is_constant[node] or self.uses_y([node]))
        ]

    def uses_y(self, nodes: Sequence[int]) -> bool:
        return not {y.node for y in self.ys}.isdisjoint(self.graph.variables_in(nodes))

    def numbers(self, variables: Sequence[Variable], point: Floats) -> dict[int, int]:
        """Maps each variable's node to the node of its value."""
        values = map(self.graph.number, point.tolist())
        return {v.node: value for v, value in zip(variables, values, strict=False)}

    def rounded(self, variables: Sequence[Variable], point: Floats, reach: float) -> dict[int, int]:
        """As `numbers`, but with a simple fraction for each value that has one within `reach`."""
        nodes, denominator = {}, 1000 if reach < 1e-6 else 20
        for variable, value in zip(variables, point.tolist(), strict=True):
            simple = Fraction(value).limit_denominator(denominator)
            is_near = abs(simple - value) <= reach * (1 + abs(value))
            nodes[variable.node] = self.graph.number(mpq(simple) if is_near else value)
        return nodes

    def enclose(self, nodes: Sequence[int], lo: Floats, hi: Floats) -> Values:
        """Encloses nodes on one box of x and y."""
        tape = Tape(self.graph, [variable.node for variable in self.variables], nodes)
        return Values(*(part[:, 0] for part in evaluate(tape, lo[:, None], hi[:, None])))


def conditions_of(model: Model) -> list[Condition]:
    return [*model.constraints, *model.disjunctions]


def defined(graph: Graph, node: int) -> Relation:
    """The relation that holds wherever the node has a value."""
    return Relation(graph.scale(0, node, -1), "<=")


def within_bounds(graph: Graph, variables: Sequence[Variable]) -> list[Relation]:
    pairs = [pair for v in variables for pair in ((v.lower, v.node), (v.node, v.upper))]
    return [
        Relation(graph.subtract(a, b), "<=") for a, b in pairs if a is not None and b is not None
    ]


def fixed(model: Model, values: Mapping[int, int]) -> Model:
    """The model in which nodes take the place of some variables. Their bounds are dropped."""
    functions = model.functions()
    image = dict(zip(functions, model.graph.substitute(functions, values), strict=True))
    variables = tuple(v for v in model.variables if v.node not in values)
    return replace(model.mapped(image), variables=variables)


def is_feasible_on(model: Model, values: Values, tolerance: float = 0.0) -> bool:
    """Whether these enclosures of `model.functions()` prove that it is defined and feasible."""
    places = {node: k for k, node in enumerate(model.functions())}

    def holds(relation: Relation) -> bool:
        least, most, grade = (part[places[relation.node]] for part in values)
        is_low_enough = most < 0 if relation.sense == "<" else most <= tolerance
        is_high_enough = least >= -tolerance or relation.sense != "=="
        return bool(grade >= DEFINED and is_low_enough and is_high_enough)

    def joined(group: Condition, parts: list[bool]) -> bool:
        return all(parts) if isinstance(group, All) else any(parts)

    return values.grade[0] >= DEFINED and fold(All(tuple(conditions_of(model))), holds, joined)
