"""Cuts a problem, near one place, into pieces whose functions are smooth."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
from gmpy2 import mpq

from contractors.arithmetic.rows import CONTINUOUS, SMOOTH, Floats
from contractors.expressions.evaluation import evaluate
from contractors.expressions.graph import HALF, Graph
from contractors.expressions.precise import precise_ends
from contractors.expressions.relations import Relation
from contractors.expressions.show import show
from contractors.expressions.tape import Tape
from intervalbb.model.model import Model
from intervalbb.variants.digits.equations import PreciseFunctions
from intervalbb.variants.digits.goal import Unproved

_MOST_PIECES, _MOST_ROOT_DEGREE = 64, 12


@dataclass(frozen=True)
class Piece:
    """A minimization in real variables, whose bounds are among the constraints.

    The last variables may be new ones. They stand for the nodes `lifted`, in the other variables.
    """

    graph: Graph
    variables: tuple[int, ...]
    objective: int
    constraints: tuple[Relation, ...]
    lifted: tuple[int, ...] = ()

    @classmethod
    def of(cls, model: Model) -> "Piece":
        assert model.objective is not None
        graph, constraints = model.graph, list(model.constraints)
        for _, node, lower, upper, _ in model.variables:
            for smaller, larger in ((lower, node), (node, upper)):
                if smaller is not None and larger is not None:
                    constraints.append(Relation(graph.subtract(smaller, larger), "<="))
        variables = tuple(variable.node for variable in model.variables)
        return cls(graph, variables, model.objective, tuple(constraints))

    @property
    def nodes(self) -> list[int]:
        """The constraints' functions, and then the objective."""
        return [*(node for node, _ in self.constraints), self.objective]

    @property
    def own_variables(self) -> tuple[int, ...]:
        return self.variables[: len(self.variables) - len(self.lifted)]

    @cached_property
    def functions(self) -> PreciseFunctions:
        return PreciseFunctions(self.graph, self.variables, self.nodes)

    def replaced(self, images: Mapping[int, int], added: Sequence[Relation] = ()) -> "Piece":
        *nodes, objective = self.graph.substitute(self.nodes, images)
        kept = map(Relation, nodes, (sense for _, sense in self.constraints))
        variables = tuple(node for node in self.variables if node not in images)
        constraints = tuple(dict.fromkeys((*kept, *added)))
        return replace(self, variables=variables, objective=objective, constraints=constraints)

    def extended(self, lo: Floats, hi: Floats) -> tuple[Floats, Floats]:
        """Adds the new variables' sides to a batch of boxes."""
        if not self.lifted:
            return lo, hi
        values = evaluate(Tape(self.graph, self.own_variables, self.lifted), lo, hi)
        return np.vstack((lo, values.lo)), np.vstack((hi, values.hi))

    def is_empty(self, bits: int) -> bool:
        """Whether a constraint without variables is proved to fail."""
        constant = [each for each in self.constraints if self.graph.is_constant[each.node]]
        values = precise_ends(self.graph, [node for node, _ in constant], {}, bits)
        return any(
            ends[0] > 0 or (sense == "<" and ends[0] == 0) or (sense == "==" and ends[1] < 0)
            for (_, sense), ends in zip(constant, values, strict=True)
            if ends
        )


def smooth_pieces(whole: Piece, lo: Floats, hi: Floats) -> list[Piece]:
    """Each feasible point of `whole` is feasible in one of these, and has the same value there.

    That holds everywhere. The box only tells which nodes are worth taking apart.
    """
    pending, pieces = [whole], list[Piece]()
    while pending:
        piece = pending.pop()
        if (node := _first_rough_node(piece, lo, hi)) is None:
            pieces.append(piece)
        else:
            pending += _cases(piece, node)
        if len(pending) + len(pieces) > _MOST_PIECES:
            raise Unproved("too many kinks and jumps meet")
    return pieces


def _first_rough_node(piece: Piece, lo: Floats, hi: Floats) -> int | None:
    """Only a node that is defined at every feasible point counts, so none within a branch."""
    graph, box = piece.graph, piece.extended(lo[:, None], hi[:, None])
    values = evaluate(Tape(graph, piece.variables, piece.nodes), *box)
    is_slack = ((values.hi < 0) & (values.grade >= CONTINUOUS))[:-1, 0]
    active = [node for node, slack in zip(piece.nodes, is_slack, strict=False) if not slack]
    tape = Tape(graph, piece.variables, [*active, piece.objective])
    nodes = [
        node for node, is_required in zip(tape.nodes, tape.is_required, strict=True) if is_required
    ]
    grades = evaluate(Tape(graph, piece.variables, nodes), *box).grade[:, 0]
    return next((n for n, grade in zip(nodes, grades, strict=True) if grade < SMOOTH), None)


def _cases(piece: Piece, index: int) -> list[Piece]:
    graph, node = piece.graph, piece.graph[index]
    if graph.is_constant[index]:
        return [piece.replaced({index: _rational(graph, index)})]
    is_root = node.op in ("sqrt", "real_power") and node.number > 0
    if is_root and node.number.denominator <= _MOST_ROOT_DEGREE:
        return [_with_root(piece, index)]
    if not (branches := _branches(graph, index)):
        raise Unproved(f"the operator {node.op} is not smooth")
    return [piece.replaced({index: value}, [condition]) for condition, value in branches]


def _rational(graph: Graph, index: int) -> int:
    """A constant may sit on a kink, as `floor(2)` does, though it is smooth in the variables."""
    (ends,) = precise_ends(graph, [index], {})
    if not ends or ends[0] < ends[1]:
        raise Unproved(f"the constant {show(graph, index, 40)} may be at a kink or a jump")
    return graph.number(ends[0])


def _branches(graph: Graph, index: int) -> list[tuple[Relation, int]]:
    """Wherever the node is defined, it has one of these values, and that one's condition holds."""
    op, args = graph[index][:2]
    first, zero = args[0], graph.number(0)

    def at_most(left: int, right: int, sense: Literal["<=", "<"] = "<=") -> Relation:
        return Relation(graph.subtract(left, right), sense)

    if op == "abs":
        return [(at_most(zero, first), first), (at_most(first, zero), graph.scale(-1, first))]
    if op in ("min", "max"):
        values = args if op == "min" else args[::-1]
        return [(at_most(first, args[1]), values[0]), (at_most(args[1], first), values[1])]
    if op == "select":
        return [(at_most(first, zero), args[1]), (at_most(zero, first, "<"), args[2])]
    if op == "sign":
        conditions = at_most(first, zero, "<"), Relation(first, "=="), at_most(zero, first, "<")
        return list(zip(conditions, map(graph.number, (-1, 0, 1)), strict=True))
    if op in ("floor", "ceil"):
        # The nearest whole number is smooth where the node jumps.
        near = graph.apply("floor", graph.scale(1, first, HALF))
        left, right, step = (near, first, -1) if op == "floor" else (first, near, 1)
        other = graph.scale(1, near, step)
        return [(at_most(left, right), near), (at_most(right, left, "<"), other)]
    return []


def _with_root(piece: Piece, index: int) -> Piece:
    """Writes `t**(p/q)` as `s**p`, with a new variable for which `s >= 0` and `s**q == t`."""
    graph = piece.graph
    base, exponent = graph.split_power(index)
    root, degree = graph.variable(f"#root{len(piece.lifted)}"), exponent.denominator
    added = [
        Relation(graph.subtract(graph.power(root, degree), base), "=="),
        Relation(graph.scale(-1, root), "<="),
    ]
    earlier = dict(zip(piece.variables[len(piece.own_variables) :], piece.lifted, strict=True))
    (meaning,) = graph.substitute([graph.power(base, mpq(1, degree))], earlier)
    piece = piece.replaced({index: graph.power(root, exponent.numerator)}, added)
    return replace(piece, variables=(*piece.variables, root), lifted=(*piece.lifted, meaning))
