"""The expression graph: numbered nodes, whose arguments are earlier nodes."""

import re
from collections.abc import Container, Iterable, Mapping
from typing import Any, NamedTuple

from flint import fmpq, fmpz

from .functions import Function, power
from .intervals import Interval, point, require
from .special import function_named

_MAX_NODES, _MAX_DIGITS, _MAX_EXPONENT = 2_000_000, 100_000, 2**31
_MAX_COPIED = 4_000_000
_ARITIES = {"variable": 0, "pi": 0, "power": 1, "select": 3}
_ARITIES |= dict.fromkeys(("multiply", "divide", "pow", "atan2", "min", "max", "between"), 2)


class Node(NamedTuple):
    """A sum is `number + weights @ args`. For a power, `number` is the exponent."""

    op: str
    args: tuple[int, ...]
    weights: tuple[fmpq, ...]
    number: fmpq
    name: str
    is_constant: bool
    function: Function | None
    spans: tuple[Interval, ...]  # encloses a sum's weights, and then its `number`


def rational(text: Any) -> fmpq:
    is_short = isinstance(text, str) and len(text) <= _MAX_DIGITS
    is_fraction = is_short and re.fullmatch(r"-?[0-9]+(/[1-9][0-9]*)?", text)
    require(is_fraction, "expected a fraction in quotes")
    return fmpq(*map(fmpz, text.split("/")))


class Graph:
    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self._copied = 0  # a short step can copy long sums, so these have a limit of their own

    def copy(self) -> "Graph":
        twin = Graph()
        twin.nodes += self.nodes
        return twin

    def index(self, value: Any) -> int:
        require(type(value) is int and 0 <= value < len(self.nodes), "no such node")
        return int(value)

    def read(self, op: Any, *rest: Any) -> int:
        """Validates and adds a node that a certificate states, and returns its number."""
        if op == "variable":
            (name,) = rest
            require(isinstance(name, str), "a name must be text")
            return self.add(op, name=name)
        if op == "sum":
            weights = [rational(weight) for weight, _ in rest[1:]]
            args = [self.index(arg) for _, arg in rest[1:]]
            return self.add(op, args, weights, rational(rest[0]))
        if op == "power":
            base, exponent = self.index(rest[0]), rational(*rest[1:])
            require(exponent not in (0, 1) and abs(exponent) <= _MAX_EXPONENT, "a bad exponent")
            return self.add(op, [base], number=exponent)
        arity = 1 if function_named(op) else _ARITIES.get(op)
        require(arity == len(rest), "no such operator, or a wrong number of arguments")
        index = self.add(op, list(map(self.index, rest)))
        require(op != "between" or self.nodes[index].is_constant, "between needs constants")
        return index

    def add(
        self,
        op: str,
        args: Iterable[int] = (),
        weights: Iterable[fmpq] = (),
        number: Any = 0,
        name: str = "",
    ) -> int:
        require(len(self.nodes) < _MAX_NODES, "too many nodes")
        args, weights, number = tuple(args), tuple(weights), fmpq(number)
        is_constant = op != "variable" and all(self.nodes[arg].is_constant for arg in args)
        function = power(number) if op == "power" else function_named(op)
        spans = tuple(map(point, (*weights, number))) if op == "sum" else ()
        self.nodes.append(Node(op, args, weights, number, name, is_constant, function, spans))
        return len(self.nodes) - 1

    def difference(self, left: int, right: int) -> int:
        return self.add("sum", (left, right), (fmpq(1), fmpq(-1)))

    def under(
        self, roots: Iterable[int], leaves: Container[int] = (), in_branches: bool = True
    ) -> list[int]:
        """The nodes that the roots need, arguments first, without the leaves and all below them."""
        found, pending = set(), list(roots)
        while pending:
            if (index := pending.pop()) not in found and index not in leaves:
                found.add(index)
                node = self.nodes[index]
                pending += node.args[: None if in_branches or node.op != "select" else 1]
        return sorted(found)

    def size_of(self, indices: Iterable[int]) -> int:
        """Counts the nodes and their arguments."""
        return sum(1 + len(self.nodes[index].args) for index in indices)

    def variables_in(self, roots: Iterable[int], leaves: Container[int] = ()) -> list[int]:
        return [index for index in self.under(roots, leaves) if self.nodes[index].op == "variable"]

    def substitute(self, roots: list[int], values: Mapping[int, int]) -> dict[int, int]:
        image = dict(values)
        for index in self.under(roots, values):
            op, args, weights, number, _, is_constant, *_ = self.nodes[index]
            if is_constant or op == "variable":
                image[index] = index
            else:
                self._copied += len(args)
                require(self._copied < _MAX_COPIED, "too much is copied")
                image[index] = self.add(op, map(image.__getitem__, args), weights, number)
        return image
