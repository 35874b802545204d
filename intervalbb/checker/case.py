"""One case of a proof by contradiction, and the rules that divide it or restate it.

A case stands for a set: the points within the variables' ranges that meet its integrality,
relations, disjunctions and `limits`. A node in `ranges` is "known": defined on that set, with
values in its range.
"""

from copy import copy
from functools import lru_cache
from math import isfinite
from typing import Any

from flint import arb

from .algebra import Expander
from .calculus import Evaluation
from .functions import DEFINED
from .graph import Graph, Node
from .intervals import ENTIRE, INF, NOUGHT, ZERO, Empty, Interval, NoValue, meet, require
from .operators import preimages, value

_MAX_PASSES = 20

Condition = tuple[Any, ...]  # ("<=", node), ("<", node), ("==", node), ("and", ...) or ("or", ...)


def number(hint: Any) -> arb:
    require(type(hint) is float and isfinite(hint), "expected a finite number with a decimal point")
    return arb(hint)


def is_upper(end: Any) -> bool:
    require(type(end) is int and end in (0, 1), "an end is 0 or 1")
    return bool(end)


def relations_in(condition: Condition) -> list[Condition]:
    if condition[0] in ("and", "or"):
        return [relation for part in condition[1:] for relation in relations_in(part)]
    return [condition]


@lru_cache(maxsize=4096)
def order_of(graph: Graph, roots: tuple[int, ...], leaves: tuple[int, ...] = ()) -> list[int]:
    return graph.under(roots, leaves)


class Case:
    def __init__(self, graph: Graph, box: dict[int, Interval], integers: frozenset[int]) -> None:
        self.graph, self.variables, self.integers = graph, list(box), integers
        self.ranges, self.order = dict(box), list[int]()
        self.relations: tuple[Condition, ...] = ()
        self.disjunctions: tuple[Condition, ...] = ()
        self.limits: dict[int, Interval] = {}  # on the node that stands for a replaced variable
        self.is_empty = False

    def copy(self) -> "Case":
        twin = copy(self)
        twin.ranges = dict(self.ranges)
        return twin

    def variable(self, index: Any) -> int:
        require(self.graph.nodes[self.graph.index(index)].op == "variable", "that is no variable")
        return self.known(index)

    def known(self, index: Any) -> int:
        require(self.graph.index(index) in self.ranges, "that node is not known to be defined")
        return int(index)

    def narrow(self, index: int, limits: Interval) -> None:
        """Intersects a known node's range with `limits`. If no value is left, the set is empty."""
        try:
            lo, hi = meet(self.ranges[index], limits)
        except NoValue:
            raise Empty from None
        if index in self.integers:
            lo = lo.ceil().lower() if lo > -INF else lo
            hi = hi.floor().upper() if hi < INF else hi
            if lo > hi:
                raise Empty
        self.ranges[index] = lo, hi

    def evaluate(
        self, roots: tuple[int, ...], box: dict[int, Interval] | None = None
    ) -> Evaluation:
        """Evaluates the roots on `box`, or on the variables' ranges, ignoring the relations."""
        box = box or {variable: self.ranges[variable] for variable in self.variables}
        return Evaluation(self.graph, order_of(self.graph, roots), box)

    def assume(self, condition: Condition) -> None:
        kind, *parts = condition
        if kind == "and":
            for part in parts:
                self.assume(part)
        elif kind == "or":
            self.disjunctions += (condition,)
        else:
            self.relations += (condition,)
            new = self.graph.under(parts, self.ranges, in_branches=False)
            self.ranges |= dict.fromkeys(new, ENTIRE)
            self.order = sorted(self.order + new) if new else self.order
            self.narrow(parts[0], ZERO if kind == "==" else (-INF, NOUGHT))

    def propagate(self, passes: Any) -> None:
        """Runs forward-backward constraint propagation over the known nodes, `passes` times."""
        require(type(passes) is int and 0 < passes <= _MAX_PASSES, "a bad number of passes")
        try:
            for _ in range(passes):
                self._propagate_once()
        except NoValue:  # a known node has a value at every point of the set, so there is none
            raise Empty from None

    def _propagate_once(self) -> None:
        nodes, ranges, natural = self.graph.nodes, self.ranges, {}
        for index in self.order:
            node = nodes[index]
            if node.function and node.function.domain is not ENTIRE:
                self.narrow(node.args[0], node.function.domain)
            if node.op == "select":  # its branches may have no entry in `ranges`
                natural[index] = self.evaluate((index,)).values[index]
            else:
                natural[index] = value(node, [ranges[arg] for arg in node.args])[0]
            ranges[index] = meet(ranges[index], natural[index])
        for index in reversed(self.order):
            node = nodes[index]
            if node.op != "select" and ranges[index] != natural[index]:
                found = preimages(node, ranges[index], [ranges[arg] for arg in node.args])
                for arg, limits in zip(node.args, found, strict=True):
                    self.narrow(arg, limits)
        if any(kind == "<" and ranges[index][0] >= NOUGHT for kind, index in self.relations):
            raise Empty

    def is_positive(self, index: int) -> bool:
        """Tells whether a node is positive on the set: by its range, or as a known log's input."""
        if index not in self.ranges or self.ranges[index][0] > NOUGHT:
            return index in self.ranges
        nodes = (self.graph.nodes[user] for user in self.order if user > index)
        return any(node.op in ("log", "xlogx") and node.args == (index,) for node in nodes)

    def _is_defined_by_sign(self, node: Node) -> bool:
        return node.op in ("log", "xlogx", "power", "divide") and self.is_positive(node.args[-1])

    def track(self, *roots: Any) -> None:
        """Makes further nodes known, if they are defined wherever the known ones are."""
        for index in self.graph.under(map(self.graph.index, roots), self.ranges):
            node = self.graph.nodes[index]
            require(node.op != "variable", "that variable has no bounds")
            complaint = f"node {index} is not shown to be defined"
            try:
                found, grade = value(node, [self.ranges[arg] for arg in node.args])
            except NoValue:
                # The set is empty only if the node is proved to be defined at each of its points.
                require(self._is_defined_by_sign(node), complaint)
                raise Empty from None
            require(grade >= DEFINED or self._is_defined_by_sign(node), complaint)
            self.ranges[index], self.order = found, sorted([*self.order, index])

    def identity(self, *roots: Any) -> None:
        """Checks that the nodes expand to the zero polynomial, and narrows their ranges to 0."""
        self.track(*roots)
        expander = Expander(self.graph, self.is_positive)
        for root in roots:
            require(not expander.expand(root), f"node {root} does not expand to zero")
            self.narrow(root, ZERO)

    def restate(self, *pairs: Any) -> None:
        """Replaces relations' nodes by equal ones. The set may grow, so node ranges are reset."""
        self.track(*(new for _, new in pairs))
        expander, image = Expander(self.graph, self.is_positive), {}
        for old, new in pairs:
            is_equal = expander.expand(self.known(old)) == expander.expand(new)
            require(is_equal, f"node {new} differs from {old}")
            image[old] = new
        self.start_again([(kind, image.get(index, index)) for kind, index in self.relations])

    def start_again(self, relations: list[Condition]) -> None:
        """Takes other relations, and forgets all that was known of the nodes."""
        self.ranges = {variable: self.ranges[variable] for variable in self.variables}
        self.relations, self.order, self.limits = (), [], {}
        self.assume(("and", *relations))

    def split(self, variable: Any, cut: Any) -> list["Case"]:
        """The cases below and above `cut`. For an integer, the second is from `floor(cut) + 1`."""
        variable, below = self.variable(variable), number(cut)
        above = (below.floor() + 1).lower() if variable in self.integers else below
        halves = [self.copy(), self.copy()]
        for half, limits in zip(halves, ((-INF, below), (above, INF)), strict=True):
            half.attempt(Case.narrow, variable, limits)
        return halves

    def alternatives(self, position: Any) -> list["Case"]:
        is_valid = type(position) is int and 0 <= position < len(self.disjunctions)
        require(is_valid, "no such disjunction")
        cases = [self.copy() for _ in self.disjunctions[position][1:]]
        for case, part in zip(cases, self.disjunctions[position][1:], strict=True):
            case.disjunctions = self.disjunctions[:position] + self.disjunctions[position + 1 :]
            case.attempt(Case.assume, part)
        return cases

    def attempt(self, rule: Any, *hints: Any) -> None:
        """Applies a rule, which may show the set to be empty."""
        try:
            if not self.is_empty:
                rule(self, *hints)
        except Empty:
            self.is_empty = True
