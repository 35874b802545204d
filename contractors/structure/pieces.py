"""Takes a system apart into terms and constraints, and finds a structure that is worth using."""

from collections.abc import Hashable, Sequence
from math import inf, nextafter
from typing import NamedTuple

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.expressions.evaluation import evaluate
from contractors.expressions.graph import ONE, ZERO, Graph, Rational
from contractors.expressions.ranges import direction_of
from contractors.expressions.relations import Relation
from contractors.expressions.tape import Tape
from contractors.interruption import spend
from contractors.structure.decomposition import MOST_VARIABLES, Bag, Piece, decompose
from contractors.system import System

_MOST_COUPLING_ROWS = 2
_LEAST_COUPLED = 5  # variables of a row that may count as coupling
_LEAST_GAIN = 1.5  # the variables to split in the whole model, over those in the largest bag


class PartialSum(NamedTuple):
    """A new variable: the node `terms`, plus the previous partial sum if it `continues`."""

    terms: int
    continues: bool


class Structure(NamedTuple):
    """The variables are those of the system, and then its partial sums and lifted terms."""

    graph: Graph
    variables: list[int]
    is_integer: list[bool]
    sums: list[PartialSum]
    bags: list[Bag]
    is_coupled: bool  # whether the sums are those of coupling rows, and not lifted kinks

    def with_sums(self, box: Boxes) -> Boxes:
        """One box in the system's variables, with a side added for each partial sum."""
        size = len(self.variables) - len(self.sums)
        tape = Tape(self.graph, self.variables[:size], [each.terms for each in self.sums])
        ranges, lo, hi = (
            evaluate(tape, box.lo, box.hi),
            *(list(e[:size, 0]) for e in (box.lo, box.hi)),
        )
        for k, (_, continues) in enumerate(self.sums):
            least = nextafter(ranges.lo[k, 0] + (lo[-1] if continues else 0.0), -inf)
            most = nextafter(ranges.hi[k, 0] + (hi[-1] if continues else 0.0), inf)
            lo.append(np.ceil(least) if self.is_integer[size + k] else least)
            hi.append(np.floor(most) if self.is_integer[size + k] else most)
        return Boxes.single(lo, hi)


def find_structure(system: System, least_gain: float = _LEAST_GAIN) -> Structure | None:
    """Tries the model as it stands, and then with its longest rows taken as coupling rows."""
    assert system.objective is not None
    if not system.variables:
        return None
    builder = Builder(system)
    terms = builder.terms_of(system.objective)
    if any(len(term.columns) > MOST_VARIABLES for term in terms):
        return None
    rows = sorted(map(builder.row, system.constraints), key=lambda row: -len(row.columns))
    for count in range(min(_MOST_COUPLING_ROWS, len(rows)) + 1):
        if count and len(rows[count - 1].columns) < _LEAST_COUPLED:
            break
        builder = builder.restarted()
        bags = builder.bags_for(terms + rows[count:], rows[:count])
        if bags and len(bags) > 1:
            split = [bag.split_columns() for bag in bags]
            own = {k for columns in split for k in columns if k < len(system.variables)}
            if len(own) >= least_gain * max(map(len, split)):
                return builder.structure(bags, is_coupled=count > 0)
    return None


class Builder:
    def __init__(self, system: System, known: dict[int, frozenset[int]] | None = None) -> None:
        self._system, self._graph = system, system.graph
        self._variables, self._is_integer = list(system.variables), system.is_integer.tolist()
        self._column_of, self._sums = dict(system.column_of), list[PartialSum]()
        self._known = known or {}

    def restarted(self) -> "Builder":
        """A builder without the partial sums of this one."""
        return Builder(self._system, self._known)

    def structure(self, bags: list[Bag], is_coupled: bool = False) -> Structure:
        variables = self._variables, self._is_integer, self._sums
        return Structure(self._graph, *variables, bags, is_coupled)

    def _columns_in(self, node: int) -> frozenset[int]:
        if node in self._column_of:
            return frozenset((self._column_of[node],))
        if node not in self._known:
            found = self._graph.variables_in([node])
            self._known[node] = frozenset(map(self._column_of.__getitem__, found))
        return self._known[node]

    def terms_of(self, function: int) -> list[Piece]:
        weights, constant = self._graph.terms_of(function)
        spend(len(weights))
        pieces = [Piece(frozenset(), frozenset(), (constant, self._graph.number(1)))]
        for node, weight in weights.items():
            columns = self._columns_in(node)
            is_linear = node in self._column_of and not self._is_integer[self._column_of[node]]
            pieces.append(Piece(columns, frozenset() if is_linear else columns, (weight, node)))
        return pieces

    def row(self, relation: Relation) -> Piece:
        terms = self.terms_of(relation.node)
        columns = frozenset[int]().union(*(term.columns for term in terms))
        return Piece(columns, frozenset().union(*(t.nonlinear for t in terms)), None, relation)

    def without_kinks(self, piece: Piece) -> list[Piece]:
        """Puts a new variable in the place of each `abs` or `max` that the piece wants small.

        The same holds for a `min` that it wants large. Smooth rows keep the variable beyond each
        branch. Where it has the term's value, they hold and the piece is unchanged.
        """
        # Nested kinks may be very deep, or share branches. No bag has room for more than these.
        return self._without_kinks(piece, most_sums=len(self._sums) + MOST_VARIABLES)

    def _without_kinks(self, piece: Piece, most_sums: int) -> list[Piece]:
        graph, relation = self._graph, piece.relation
        if relation and relation.sense == "==":
            return [piece]
        terms = self.terms_of(relation.node) if relation else [piece]
        kept, rows = list[tuple[Rational, int]](), list[Piece]()
        for weight, node in (term.term for term in terms if term.term):
            op, branches = graph[node].op, graph[node].args
            sign = {"abs": 1, "max": 1, "min": -1}.get(op, 0)
            if sign * weight > 0 and not graph.is_constant[node] and len(self._sums) < most_sums:
                node = self._lifted(node)
                mirrored = [graph.scale(-1, branches[0])] if op == "abs" else []
                for branch in (*branches, *mirrored):
                    beyond = graph.scale(sign, graph.subtract(branch, node))
                    rows += self._without_kinks(self.row(Relation(beyond, "<=")), most_sums)
            kept.append((weight, node))
        if not rows:
            return [piece]
        total = graph.linear(kept)
        return rows + (
            [self.row(relation._replace(node=total))] if relation else self.terms_of(total)
        )

    def with_residuals(self, pieces: Sequence[Piece]) -> list[Piece]:
        """Gives each term `r**2` with a nonlinear `r` a new variable that equals `r`.

        The square is then exact, and the curvature of `r` counts only by its multiplier. A row that
        limits `r` limits that variable instead.
        """
        graph, kept, equations = self._graph, list[Piece](), list[Piece]()
        directions: dict[Hashable, int] = {}  # the node that now stands for each
        for piece in pieces:
            weight, node = piece.term or (ZERO, 0)
            if weight > 0 and graph[node].op == "square" and self._is_curved(graph[node].args[0]):
                variable = self._lifted(residual := graph[node].args[0])
                equations.append(self.row(Relation(graph.subtract(residual, variable), "==")))
                kept.append(self.terms_of(graph.scale(weight, graph.power(variable, 2)))[1])
                direction, scale, shift = direction_of(graph, residual)
                directions[direction] = graph.scale(1 / scale, variable, -shift / scale)
            else:
                kept.append(piece)
        for k, piece in enumerate(kept):
            if piece.relation:
                direction, scale, shift = direction_of(graph, piece.relation.node)
                if direction in directions:
                    node = graph.scale(scale, directions[direction], shift)
                    kept[k] = self.row(piece.relation._replace(node=node))
        return kept + equations

    def _is_curved(self, node: int) -> bool:
        terms = self._graph.terms_of(node)[0]
        return not all(t in self._column_of or self._graph.is_constant[t] for t in terms)

    def _lifted(self, node: int) -> int:
        self._sums.append(PartialSum(node, continues=False))
        return self._new_variable(is_integer=False)

    def bags_for(self, pieces: list[Piece], coupling: Sequence[Piece]) -> list[Bag] | None:
        """A coupling row is summed bag by bag, in the order of a decomposition without it.

        A message's slope in a partial sum is then the row's multiplier. Cells of the sum let that
        multiplier vary, which closes the gap that a single one would leave.
        """
        relations = [row.relation for row in coupling if row.relation]
        sums = [self.terms_of(relation.node) for relation in relations]
        bags = decompose(pieces + [term for terms in sums for term in terms], len(self._variables))
        if not (bags and coupling):
            return bags
        home = {id(piece): k for k, bag in enumerate(bags) for piece in bag.pieces}
        for relation, terms in zip(relations, sums, strict=True):
            stages: dict[int, list[Piece]] = {}
            for term in sorted(terms[1:], key=lambda term: home[id(term)]):
                stages.setdefault(home[id(term)], []).append(term)
            if len(stages) < 2:
                return None
            pieces = pieces + self._chained(list(stages.values()), terms[0], relation)
        return decompose(pieces, len(self._variables))

    def _chained(self, stages: list[list[Piece]], constant: Piece, row: Relation) -> list[Piece]:
        """Each stage but the last adds its terms to a new partial sum. The last states the row."""
        graph, links, is_whole, earlier = self._graph, [], True, list[tuple[Rational, int]]()
        for stage in stages[:-1]:
            terms = [piece.term for piece in stage if piece.term]
            is_whole = is_whole and all(
                weight.denominator == 1 and self._is_integer_variable(node)
                for weight, node in terms
            )
            total = self._new_variable(is_whole)
            links.append(Relation(graph.linear([*terms, *earlier, (-ONE, total)]), "=="))
            self._sums.append(PartialSum(graph.linear(terms), bool(earlier)))
            earlier = [(ONE, total)]
        terms = [piece.term for piece in (*stages[-1], constant) if piece.term]
        return list(map(self.row, (*links, row._replace(node=graph.linear(terms + earlier)))))

    def _is_integer_variable(self, node: int) -> bool:
        return node in self._column_of and self._is_integer[self._column_of[node]]

    def _new_variable(self, is_integer: bool) -> int:
        node = self._graph.variable_apart(f"#sum{len(self._variables)}", self._column_of)
        self._column_of[node] = len(self._variables)
        self._variables.append(node)
        self._is_integer.append(is_integer)
        return node
