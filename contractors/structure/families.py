"""Bags whose functions differ only in their numbers share one tape, and run as its lanes.

The numbers that differ within such a family become further inputs of the tape.
"""

from collections.abc import Hashable, Iterator, Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from contractors.arithmetic.exact import enclose_rational
from contractors.arithmetic.rows import Flags, Floats, Indices
from contractors.errors import InputError
from contractors.expressions.derivatives import Differentiator
from contractors.expressions.evaluation import enclose_constant
from contractors.expressions.graph import Graph, Node, Rational
from contractors.expressions.relations import Relation
from contractors.expressions.tape import Tape
from contractors.interruption import spend
from contractors.propagation import Propagator
from contractors.structure.decomposition import Bag
from contractors.structure.pieces import Structure
from contractors.system import System

# A rational, or the enclosure of another constant.
Number = Rational | tuple[float, float]
_CONSTANT, _VARIABLE = Node("constant"), Node("variable")
_MOST_FOR_HESSIAN = 8  # variables of one term


class UndefinedConstant(Exception):
    """Some constant of the model is not proved to have a value."""


class Shape(NamedTuple):
    """A bag's functions without their numbers. Nodes refer to each other by position."""

    nodes: tuple[Node, ...]
    functions: tuple[int, ...]
    senses: tuple[Hashable, ...]
    is_integer: tuple[bool, ...]


class Terms(NamedTuple):
    """The additive terms of a family's functions, and the entries of their derivatives.

    The tape for a point has the terms and the gradients. That for a box also has the Hessians.
    """

    first_terms: Indices  # of each function
    first_entries: Indices  # of each term's gradient
    places: Indices  # of each of those entries
    has_hessian: Flags  # for each term
    first_pairs: Indices  # of each term's Hessian, on and above the diagonal
    pairs: Indices  # [entry, 2]: its places
    limits: Floats  # [function, end]


def shape_of(
    structure: Structure, bag: Bag, column_of: dict[int, int], first: Sequence[int] = ()
) -> tuple[Shape, list[Number], list[int]]:
    """Also returns the bag's numbers, and its columns, each in the order of the shape's nodes.

    The columns `first` come first.
    """
    graph, relations = structure.graph, [p.relation for p in bag.pieces if p.relation]
    roots = [graph.linear(p.term for p in bag.pieces if p.term), *(node for node, _ in relations)]
    waiting = [*(structure.variables[k] for k in sorted(bag.columns)), *reversed(roots)]
    waiting += (structure.variables[k] for k in reversed(first))
    position, nodes, numbers, columns = dict[int, int](), list[Node](), list[Number](), []
    while waiting:
        if (index := waiting.pop()) in position:
            continue
        node = graph[index]
        if graph.is_constant[index]:
            value = graph.value_of(index)
            if (number := enclose_constant(graph, index) if value is None else value) is None:
                raise UndefinedConstant
            numbers.append(number)
            node = _CONSTANT
        elif node.op == "variable":
            columns.append(column_of[index])
            node = _VARIABLE
        elif missing := [arg for arg in node.args if arg not in position]:
            waiting += [index, *reversed(missing)]
            continue
        else:
            args = tuple(map(position.__getitem__, node.args))
            numbers += (*node.weights, node.number) if node.op == "linear" else ()
            node = Node("linear", args) if node.op == "linear" else node._replace(args=args)
        position[index] = len(nodes)
        nodes.append(node)
    spend(len(nodes))
    functions, senses = tuple(map(position.__getitem__, roots)), tuple(s for _, s in relations)
    is_integer = tuple(structure.is_integer[k] for k in columns)
    return Shape(tuple(nodes), functions, senses, is_integer), numbers, columns


class Family:
    """`parameters` is indexed [end, parameter, member]. The tapes take them after the variables."""

    def __init__(self, shape: Shape, members: Sequence[list[Number]], give: float) -> None:
        self._graph, self._variables, self._parameters = Graph(), list[int](), list[int]()
        self._inputs: list[tuple[Number, ...]] = []
        functions = self._build(shape, [*zip(*members, strict=True)])
        ends = [
            [number if isinstance(number, tuple) else enclose_rational(number) for number in row]
            for row in self._inputs
        ]
        self.parameters: Floats = np.reshape(ends, (-1, len(members), 2)).transpose(2, 0, 1).copy()
        self.size, inputs = len(self._variables), self._variables + self._parameters
        self.is_integer: Flags = np.array(shape.is_integer, dtype=bool)
        relations = list(map(Relation, functions[1:], shape.senses))  # type: ignore[arg-type]
        is_integer = [*shape.is_integer, *[False] * len(self._parameters)]
        system = System(self._graph, inputs, relations, functions[0], is_integer, give)
        self.propagator = Propagator(system, max_passes=3 if relations else 1)
        terms, slopes, curvatures = self._list_terms(functions, system)
        self.point_tape = Tape(self._graph, inputs, terms + slopes)
        self.box_tape = Tape(self._graph, inputs, terms + slopes + curvatures)

    def _number(self, values: tuple[Number, ...]) -> int:
        """The node for a number that has these values in the members."""
        first = values[0]
        if not isinstance(first, tuple) and values.count(first) == len(values):
            return self._graph.number(first)
        self._parameters.append(self._graph.variable(f"p{len(self._parameters)}"))
        self._inputs.append(values)
        return self._parameters[-1]

    def _build(self, shape: Shape, numbers: list[tuple[Number, ...]]) -> list[int]:
        graph, built, pending = self._graph, list[int](), map(self._number, numbers)
        for node in shape.nodes:
            args = [built[k] for k in node.args]
            if node == _CONSTANT:
                built.append(next(pending))
            elif node == _VARIABLE:
                built.append(graph.variable(f"x{len(self._variables)}"))
                self._variables.append(built[-1])
            elif node.op == "linear":
                products = [graph.multiply(next(pending), arg) for arg in args]
                built.append(graph.add(*products, next(pending)))
            else:
                built.append(graph.rebuild(node, args))
        return [built[k] for k in shape.functions]

    def _terms_of(self, function: int) -> list[int]:
        """The affine part is one term."""
        graph = self._graph
        weights, constant = graph.terms_of(function)
        linear = [(weights.pop(node), node) for node in list(weights) if not graph[node].args]
        others = (graph.linear([(weight, node)]) for node, weight in weights.items())
        return [graph.linear(linear, constant), *others]

    def _list_terms(self, functions: list[int], system: System) -> tuple[list[int], ...]:
        """Sets `terms`, and returns the nodes of the terms, their gradients and their Hessians."""
        graph, differentiator = self._graph, Differentiator(self._graph, self._variables)
        place_of = {node: place for place, node in enumerate(self._variables)}
        groups = list(map(self._terms_of, functions))
        terms, slopes, curvatures = [term for group in groups for term in group], [], []
        places, pairs, has_hessian = list[int](), list[list[int]](), list[bool]()
        first_entries, first_pairs = [0], [0]
        for term in terms:
            gradient = differentiator.gradient(term)
            used = [node for node in graph.variables_in([term]) if node in place_of]
            slopes += [gradient.get(node, graph.number(0)) for node in used]
            places += map(place_of.__getitem__, used)
            rows = _hessian(differentiator, gradient) if len(used) <= _MOST_FOR_HESSIAN else None
            for (first, second), entry in (rows or {}).items():
                pairs.append(sorted((place_of[first], place_of[second])))
                curvatures.append(entry)
            has_hessian.append(rows is not None)
            first_entries.append(len(slopes))
            first_pairs.append(len(pairs))
        limits = np.zeros((len(functions), 2))
        limits[1:, 0], limits[1:, 1] = np.where(system.is_equality, -system.give, -inf), system.give
        self.terms = Terms(
            np.cumsum([0, *map(len, groups)], dtype=np.int64),
            np.array(first_entries, dtype=np.int64),
            np.array(places, dtype=np.int64),
            np.array(has_hessian),
            np.array(first_pairs, dtype=np.int64),
            np.array(pairs, dtype=np.int64).reshape(-1, 2),
            limits,
        )
        return terms, slopes, curvatures


class Kinship:
    """A structure's bags, sorted into families. Each bag's sides are in the order of its shape."""

    def __init__(self, structure: Structure, give: float, first: Sequence[int] = ()) -> None:
        """The columns `first` are the first sides of every bag."""
        column_of = {node: k for k, node in enumerate(structure.variables)}
        shapes: dict[Shape, list[tuple[int, list[Number]]]] = {}
        self.orders: list[list[int]] = []
        for k, bag in enumerate(structure.bags):
            shape, numbers, columns = shape_of(structure, bag, column_of, first)
            shapes.setdefault(shape, []).append((k, numbers))
            self.orders.append(columns)
        self.families: list[Family] = []
        self._family_of, self._member_of = np.zeros((2, len(structure.bags)), dtype=np.int64)
        for shape, members in shapes.items():
            bags, lists = map(list, zip(*members, strict=True))
            self._family_of[bags], self._member_of[bags] = len(self.families), range(len(bags))
            self.families.append(Family(shape, lists, give))

    def batches(self, bags: Indices, most: int) -> Iterator[tuple[Family, Indices, Indices]]:
        """Yields a family, some places in `bags` that hold its members, and which members."""
        order = np.argsort(self._family_of[bags], kind="stable")
        starts = np.searchsorted(self._family_of[bags[order]], np.arange(len(self.families) + 1))
        for family, start, end in zip(self.families, starts, starts[1:], strict=False):
            for first in range(start, end, most):
                batch = order[first : min(first + most, end)]
                yield family, batch, self._member_of[bags[batch]]


def _hessian(
    differentiator: Differentiator, gradient: dict[int, int]
) -> dict[tuple[int, int], int] | None:
    """Each entry once, by its two variables. None if an operator has no second derivative."""
    try:
        rows = {first: differentiator.gradient(slope) for first, slope in gradient.items()}
    except InputError:
        return None
    return {(a, b): entry for a, row in rows.items() for b, entry in row.items() if a <= b}
