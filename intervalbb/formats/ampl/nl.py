"""Reads the segments of an .nl file into a model."""

from collections import Counter, defaultdict
from math import inf
from typing import NamedTuple

from contractors.errors import InputError
from contractors.expressions.conditions import Condition
from contractors.expressions.graph import ONE, Rational
from contractors.expressions.names import shorten
from intervalbb.formats.ampl.cursors import Cursor
from intervalbb.formats.ampl.expressions import Expressions
from intervalbb.formats.ampl.header import Header, open_nl
from intervalbb.formats.ampl.names import row_names, variable_names
from intervalbb.formats.ampl.suffixes import Suffixes
from intervalbb.formats.disjunctive import complementarity, special_ordered_set
from intervalbb.formats.numeric import Collector, exact
from intervalbb.formats.source import SourceError, read_bytes
from intervalbb.model.model import Model


class Row(NamedTuple):
    """The constraint `lo <= body <= hi`."""

    body: int
    lo: float
    hi: float


class NlFile(NamedTuple):
    """`rows` are the file's algebraic constraints, and `others` all its further conditions.

    A complementarity constraint is among the others, and its row has no limits.
    """

    model: Model
    header: Header
    rows: list[Row]
    others: list[Condition]


def read_nl(path: str) -> NlFile:
    header, cursor = open_nl(path, read_bytes(path))
    segments = _Segments(header, cursor, Collector(variable_names(path, header)))
    try:
        return segments.read()
    except InputError as error:
        row = segments.row
        part = f", in {shorten(row_names(path, header)[row])}" if row >= 0 else ""
        raise SourceError(f"{path}, {cursor.place}{part}: {error}") from None


class _Segments:
    """Rows are numbered as in a .row file: constraints, logical constraints, the objective."""

    def __init__(self, header: Header, cursor: Cursor, collector: Collector) -> None:
        self._header, self._cursor, self._collector = header, cursor, collector
        self._nodes = dict(enumerate(collector.nodes))
        self._expressions = Expressions(collector.graph, cursor, self._nodes)
        self._terms: defaultdict[int, list[tuple[Rational, int]]] = defaultdict(list)
        self._goal = header.constraints + header.logical
        self._seen, self._entries = set[tuple[str, int]](), Counter[str]()
        self._ranges: list[tuple[float, float]] = []
        self._complements: dict[int, tuple[int, bool, bool]] = {}
        self._suffixes = Suffixes()
        self._maximize, self.row = False, -1

    def read(self) -> NlFile:
        header, collector = self._header, self._collector
        while not self._cursor.is_at_end:
            self._segment(self._cursor.letter())
            self.row = -1
        self._check_whole()
        rows, ranges, others = [], [], collector.conditions
        for row, (lo, hi) in enumerate(self._ranges):
            self.row, body = row, collector.graph.linear(self._terms[row])
            rows.append(Row(body, lo, hi))
            ranges.append(collector.between(lo, body, hi))
            if row in self._complements:
                others.append(complementarity(collector, body, *self._complements[row]))
        self.row = -1
        others += [special_ordered_set(collector, *each) for each in self._suffixes.ordered_sets()]
        collector.conditions = others + ranges
        objective = collector.graph.linear(self._terms[self._goal]) if header.objectives else None
        return NlFile(collector.model(objective, self._maximize), header, rows, others)

    def _check_whole(self) -> None:
        header, found = self._header, Counter(letter for letter, _ in self._seen) + self._entries
        for key, count, what in (
            ("C", header.constraints, "constraints"),
            ("L", header.logical, "logical constraints"),
            ("O", header.objectives, "objectives"),
            ("r", min(header.constraints, 1), "lists of ranges"),
            ("b", min(header.variables, 1), "lists of bounds"),
            ("in J", header.jacobian_entries, "Jacobian entries"),
            # Edited files often overstate the gradient's entries, so only its presence is checked.
            ("G", min(header.gradient_entries, header.objectives), "gradients"),
        ):
            if found[key] < count:
                raise InputError(f"the file ends too early: it has {found[key]} of {count} {what}")

    def _once(self, letter: str, index: int = 0) -> int:
        if (letter, index) in self._seen:
            raise InputError(f"the segment {letter}{index} is there twice")
        self._seen.add((letter, index))
        return index

    def _segment(self, letter: str) -> None:
        header, cursor, collector = self._header, self._cursor, self._collector
        if letter in "CJ":
            self.row = self._once(letter, cursor.index(header.constraints, "constraint"))
        elif letter in "OG":
            self.row = self._goal + self._once(letter, cursor.index(header.objectives, "objective"))
        if letter in "CO":
            if letter == "O":
                self._maximize = bool(cursor.index(2, "the sense"))
            self._terms[self.row].append((ONE, self._expressions.read("n")))
        elif letter in "JG":
            terms = self._linear_terms(cursor.count())
            self._terms[self.row] += terms
            self._entries[f"in {letter}"] += len(terms)
        elif letter == "L":
            index = self._once(letter, cursor.index(header.logical, "logical constraint"))
            self.row = header.constraints + index
            collector.conditions.append(condition := self._expressions.read("c"))
            collector.ordered.append(condition)
        elif letter == "V":
            self._define()
        elif letter == "r":
            self._once(letter)
            self._ranges = list(map(self._row_range, range(header.constraints)))
        elif letter == "b":
            self._once(letter)
            self._declare()
        elif letter == "x":
            for _ in range(cursor.count()):
                collector.start_at(cursor.index(header.variables, "variable"), cursor.hint())
        elif letter == "S":
            self._suffixes.read(cursor, header.variables)
        else:
            self._skip(letter)

    def _linear_terms(self, count: int) -> list[tuple[Rational, int]]:
        pairs = [(self._expressions.variable(), exact(self._cursor.real())) for _ in range(count)]
        return [(weight, node) for node, weight in pairs]

    def _define(self) -> None:
        header, cursor = self._header, self._cursor
        index = cursor.index(header.variables + header.defined, "defined variable")
        if index in self._nodes:
            raise InputError(f"variable {index} is defined twice")
        count, _ = cursor.count(), cursor.integer()
        terms = [*self._linear_terms(count), (ONE, self._expressions.read("n"))]
        self._nodes[index] = self._collector.graph.linear(terms)

    def _row_range(self, row: int) -> tuple[float, float]:
        cursor = self._cursor
        if (kind := cursor.letter()) != "5":
            return self._range(kind)
        # The two flags tell which bounds take part, and here the variables count from 1.
        flags, number = cursor.index(4, "the kind of complementarity"), cursor.integer()
        if not 1 <= number <= self._header.variables:
            raise InputError(f"a constraint complements variable {number}, which does not exist")
        self._complements[row] = number - 1, bool(flags & 1), bool(flags & 2)
        return -inf, inf

    def _range(self, kind: str) -> tuple[float, float]:
        real = self._cursor.real
        if kind not in "01234":
            raise InputError(f"expected the kind of a bound, from 0 to 4, not {kind!r}")
        lo = real() if kind in "024" else -inf
        return lo, real() if kind in "01" else lo if kind == "4" else inf

    def _declare(self) -> None:
        header = self._header
        for k in range(header.variables):
            lo, hi = self._range(self._cursor.letter())
            if k in header.binaries:
                lo, hi = max(lo, 0), min(hi, 1)
            self._collector.declare(k, lo, hi, any(k in group for group in header.integers))

    def _skip(self, letter: str) -> None:
        cursor = self._cursor
        if letter == "k":
            for _ in range(cursor.count()):
                cursor.integer()
        elif letter == "d":
            for _ in range(cursor.count()):
                cursor.integer(), cursor.hint()
        elif letter == "F":
            *_, name = cursor.integer(), cursor.integer(), cursor.integer(), cursor.name()
            raise InputError(f"the external function {shorten(name)} is not supported")
        else:
            raise InputError(f"expected a segment, not {letter!r}")
