"""Gives each nonlinear term an LP column: a product, or a curve (a function of one column)."""

from collections import Counter
from collections.abc import Sequence
from copy import copy, deepcopy
from math import inf
from typing import Any

from contractors.expressions.graph import HALF, ONE, ZERO, Graph, Rational
from contractors.expressions.operators import OPERATORS
from contractors.expressions.relations import Relation
from contractors.linear.norms import norm_parts
from contractors.linear.planes import plane_columns
from contractors.system import System

Form = dict[int, Rational]  # a weight for each column
Row = tuple[Form, float, float]  # a form with its lower and upper ends


def find_bases(graph: Graph, nodes: Sequence[int]) -> dict[int, int]:
    """Maps each non-constant node to its base: the deepest node that alone determines it."""
    bases: dict[int, int] = {}
    for index in nodes:
        _note_base(graph, index, bases)
    return bases


def _note_base(graph: Graph, index: int, bases: dict[int, int]) -> None:
    """Records a node's base, which must be defined wherever the node is: columns assume that."""
    if graph.is_constant[index] or index in bases:
        return
    op, args = graph[index][:2]
    below = {bases[arg] for arg in args if not graph.is_constant[arg]}
    base = below.pop() if len(below) == 1 else index
    # With a constant test, a conditional's base lies in a branch, where it may be undefined.
    is_in_branch = op in OPERATORS and OPERATORS[op].is_conditional and graph.is_constant[args[0]]
    bases[index] = index if is_in_branch and not graph.is_total[base] else base


def _add(form: Form, column: int, weight: Rational) -> None:
    """Adds to a column's weight. Equal expressions share a column, so it may already have one."""
    form[column] = form.get(column, ZERO) + weight


class Lifting:
    """The columns are the variables, the number one, and then the lifted nodes."""

    def __init__(
        self, system: System, identities: Sequence[Relation] = (), with_norms: bool = True
    ) -> None:
        """`identities` must hold at all feasible points."""
        self.graph = graph = system.graph
        self._with_norms = with_norms
        nodes = graph.reachable([*system.functions, *(node for node, _ in identities)])
        self._bases = find_bases(graph, nodes)
        self._uses = Counter(arg for index in nodes for arg in graph[index].args)
        self._one = graph.number(1)
        self.nodes = [*system.variables, self._one]
        self.one = len(system.variables)  # its column
        self._column_of = {node: column for column, node in enumerate(self.nodes)}
        self._ranks: dict[int, int] = {}
        self.rows: list[Row] = []
        self.products: list[tuple[int, int, int, int]] = []  # (owner, z, x, y) with z = x*y
        self.curves: list[tuple[int, int]] = []  # (argument, result)
        self.norms: dict[int, Form] = {}  # for a curve that is a norm: its parts' weights
        self.sources: dict[int, Form] = {}  # the columns that each column is computed from
        self.origins: dict[int, int] = {}  # the node behind each row, except rows that define sums
        self.identities: list[int] = []  # the nodes in `origins` that are identically zero
        self.objective = {} if system.objective is None else self._form(system.objective)
        for node, sense in (*system.constraints, *identities):
            self.rows.append((self._form(node), 0.0 if sense == "==" else -inf, 0.0))
            self.origins[len(self.rows) - 1] = node
        self._defined = len(system.variables) + 1  # the columns before this one are defined
        self._opaque = set[int]()  # the nodes that have no envelope
        self._define_new_columns()
        # The functions with a term that is neither a product nor a curve get Taylor planes.
        self.with_planes = [
            k
            for k, function in enumerate(system.functions)
            if self._opaque and not self._opaque.isdisjoint(graph.reachable([function]))
        ]
        results = {k: self._column(system.functions[k]) for k in self.with_planes}
        self._define_new_columns()
        self.first_plane = len(self.rows)
        for k, columns in plane_columns(system, self.with_planes):
            self.rows.append(({results[k]: ONE, **dict.fromkeys(columns, ONE)}, -inf, inf))

    def __deepcopy__(self, memo: dict[int, Any]) -> "Lifting":
        """Copies only the graph, since no other part changes after construction."""
        twin = copy(self)
        twin.graph = deepcopy(self.graph, memo)
        return twin

    def _define_new_columns(self) -> None:
        while self._defined < len(self.nodes):
            self._define(self._defined)
            self._defined += 1

    def top_down(self) -> list[int]:
        """Returns the computed columns, each before the columns that it is computed from."""
        return sorted(self.sources, key=lambda c: -self._ranks.get(self.nodes[c], self.nodes[c]))

    def curvature(self, argument: int, result: int) -> int:
        """1 or -1 if a curve is a convex or concave operator on an affine argument, else 0."""
        graph, base = self.graph, self.nodes[argument]
        node = graph[self.nodes[result]]
        if node.op == "linear" or len(node.args) != 1:
            return 0
        is_affine = self._is_affine_in(node.args[0], base)
        return OPERATORS[node.op].curvature(node.number) if is_affine else 0

    def _is_affine_in(self, index: int, base: int) -> bool:
        node = self.graph[index]
        return index == base or (node.op == "linear" and node.args == (base,))

    def _column(self, node: int) -> int:
        if node not in self._column_of:
            self._column_of[node] = len(self.nodes)
            self.nodes.append(node)
        return self._column_of[node]

    def _form(self, index: int) -> Form:
        """Writes a node as a sum of columns. Terms with the same base are merged into a curve."""
        weights, constant = self.graph.terms_of(index)
        form = {self._column(self._one): constant} if constant else {}
        groups: dict[int, list[int]] = {}
        for term, weight in weights.items():
            base = self._bases.get(term, term)
            if weight and base == term:
                _add(form, self._column(term), weight)
            elif weight:
                groups.setdefault(base, []).append(term)
        for terms in groups.values():
            if len(terms) == 1:
                _add(form, self._column(terms[0]), weights[terms[0]])
            else:
                scale = weights[terms[0]]
                _add(form, self._group({term: weights[term] / scale for term in terms}), scale)
        return form

    def _group(self, weights: Form) -> int:
        group = self.graph.linear((weight, term) for term, weight in weights.items())
        is_new = group not in self._column_of
        column = self._column(group)
        self._note_new(group, rank=max(weights))
        if is_new and any(self._uses[term] > 1 for term in weights):
            self._add_equality(column, {self._column(t): weight for t, weight in weights.items()})
        return column

    def _note_new(self, node: int, rank: int) -> None:
        """Records the base and the `top_down` rank of a node that the lifting has built."""
        _note_base(self.graph, node, self._bases)
        self._ranks[node] = rank

    def _define(self, column: int) -> None:
        graph, index = self.graph, self.nodes[column]
        if graph.is_constant[index]:
            return
        node, base = graph[index], self._bases[index]
        if base != index and not self._is_affine_in(index, base):
            self.curves.append((self._column(base), column))
            self.sources[column] = {self._column(base): ONE}
            if self._with_norms and node.args == (base,) and (parts := norm_parts(graph, index)):
                self.norms[column] = {self._column(part): w for part, w in parts.items()}
        elif node.op == "linear":
            self._equate(column, self._form(index))
        elif node.op in ("multiply", "divide"):
            a, b = map(self._column, node.args)
            is_product = node.op == "multiply"
            self.products.append((column, column, a, b) if is_product else (column, a, column, b))
            self.sources[column] = {a: ONE, b: ONE}
        elif node.op in ("max", "min"):
            self._equate(column, self._form(equal := self._through_abs(index)))
            self.identities.append(graph.subtract(equal, index))
            self.origins[len(self.rows) - 1] = self.identities[-1]
        else:
            self._opaque.add(index)

    def _equate(self, column: int, form: Form) -> None:
        self._add_equality(column, form)
        self.sources[column] = form

    def _add_equality(self, column: int, form: Form) -> None:
        _add(row := dict(form), column, -ONE)
        self.rows.append((row, 0.0, 0.0))

    def _through_abs(self, index: int) -> int:
        """max(a, b) = (a + b + |a - b|) / 2, whose envelope is that of `abs`."""
        graph, (a, b) = self.graph, self.graph[index].args
        difference = graph.subtract(a, b)
        distance = graph.apply("abs", difference)
        for node in (difference, distance):
            self._note_new(node, rank=index)
        sign = HALF if graph[index].op == "max" else -HALF
        return graph.linear(((HALF, a), (HALF, b), (sign, distance)))
