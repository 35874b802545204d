"""The constraints block: relations, integrality, shorthands and loops."""

from contractors.errors import InputError
from contractors.expressions.relations import Relation
from intervalbb.formats.minibex.expressions import Expressions
from intervalbb.formats.minibex.limits import MAX_LOOP_NESTING
from intervalbb.formats.minibex.tokens import END_OF_FILE, is_name
from intervalbb.formats.minibex.values import Value, describe, nodes_of, shape_of, spread

_COMPARISONS = ("=", "<=", ">=", "<", ">")


class Constraints:
    def __init__(self, expressions: Expressions) -> None:
        self._expressions, self._tokens = expressions, expressions.tokens
        self._graph, self._scope = expressions.graph, expressions.scope
        self._algebra = expressions.algebra
        self.relations: list[Relation] = []
        self.integers: set[int] = set()

    def read(self) -> None:
        known = len(self._scope.names)
        self._items(depth=0)
        self._scope.forget_after(known)

    def _items(self, depth: int) -> None:
        """Reads up to and including `end`."""
        tokens = self._tokens
        while not tokens.accept("end"):
            if tokens.peek() == END_OF_FILE:
                raise tokens.unexpected("a constraint or 'end'")
            if tokens.peek() == "for":
                self._loop(depth + 1)
            elif not tokens.accept(";"):
                self._item()
                if tokens.peek() not in (";", "end"):
                    raise tokens.unexpected("';' or 'end'")

    def _loop(self, depth: int) -> None:
        tokens, at = self._tokens, self._tokens.at
        if depth > MAX_LOOP_NESTING:
            raise tokens.error(at, f"loops are nested too deeply: the limit is {MAX_LOOP_NESTING}")
        tokens.expect("for")
        counter, first, last = self._expressions.run(self._expressions.counter())
        tokens.expect(";")
        if first > last:
            self._skip_body()
        for _ in self._scope.passes(at, counter, first, last):
            self._items(depth)

    def _skip_body(self) -> None:
        tokens, open_loops = self._tokens, 1
        while open_loops:
            word = tokens.peek()
            if word == END_OF_FILE:
                raise tokens.unexpected("'end'")
            open_loops += (word == "for") - (word == "end")
            # A shorthand that only a skipped loop body mentions still counts as used.
            self._scope.unused.pop(tokens.words[tokens.at], None)
            tokens.at += 1

    def _item(self) -> None:
        tokens, scope = self._tokens, self._scope
        wrappers = self._count_wrappers()
        tokens.at += wrappers
        at = tokens.at
        word, following = tokens.words[at : at + 2]
        is_new = is_name(word) and word not in scope.names
        if is_new and following == "(" and tokens.accept("integer"):
            tokens.expect("(")
            tokens.blaming(at, self._require_integers, self._expressions.read())
            tokens.expect(")")
        elif is_new and following == "=" and word not in scope.reserved:
            tokens.at += 2
            scope.names[word] = self._expressions.read()
            scope.unused[word] = at
        else:
            self._relation()
        for _ in range(wrappers):
            tokens.expect(")")

    def _count_wrappers(self) -> int:
        """How many pairs of parentheses enclose the whole item, not just its left side."""
        words, start = self._tokens.words, self._tokens.at
        at = start
        while words[at] == "(":
            at += 1
        # `wrappers` is the lowest depth at which anything but a closing parenthesis stands.
        wrappers = depth = at - start
        while depth and words[at] != END_OF_FILE:
            if words[at] != ")":
                wrappers = min(wrappers, depth)
            depth += (words[at] == "(") - (words[at] == ")")
            at += 1
        return wrappers if not depth and words[at].lower() in (";", "end", END_OF_FILE) else 0

    def _relation(self) -> None:
        tokens = self._tokens
        left = self._expressions.read()
        at, sign = tokens.at, tokens.peek()
        if sign != "in" and sign not in _COMPARISONS:
            raise tokens.unexpected("one of = <= >= < > in")
        tokens.at += 1
        right = self._expressions.read()
        if sign == "in":
            tokens.blaming(at, self._require_within, left, right)
        else:
            tokens.blaming(at, self._compare, left, sign, right)

    def _nodes(self, value: Value) -> list[int]:
        nodes = nodes_of(value)
        self._algebra.budget.spend(4 * (len(nodes) - 1))
        return nodes

    def _require(self, small: int, sign: str, large: int) -> None:
        node = self._algebra.linear([(1, small), (-1, large)], 0)
        self.relations.append(Relation(node, "==" if sign == "=" else "<=" if "=" in sign else "<"))

    def _compare(self, left: Value, sign: str, right: Value) -> None:
        shape = shape_of(left)
        if shape_of(right) != shape and right != self._graph.number(0):
            raise InputError(f"cannot compare {describe(shape)} with {describe(shape_of(right))}")
        others = nodes_of(right)
        for k, node in enumerate(self._nodes(left)):
            other = others[k % len(others)]
            small, large = (other, node) if sign[0] == ">" else (node, other)
            self._require(small, sign, large)

    def _require_within(self, value: Value, domain: Value) -> None:
        for node, entry in zip(self._nodes(value), spread(domain, shape_of(value)), strict=True):
            lower, upper = self._expressions.intervals.bounds(entry)
            if lower is not None and lower == upper:
                self._require(node, "=", lower)
                continue
            if lower is not None:
                self._require(lower, "<=", node)
            if upper is not None:
                self._require(node, "<=", upper)
            if lower is None and upper is None and not self._graph.is_total[node]:
                self._require(node, "<=", node)  # this only requires the node to be defined

    def _require_integers(self, value: Value) -> None:
        graph = self._graph
        for node in self._nodes(value):
            if graph[node].op == "variable":
                self.integers.add(node)
            elif (number := graph.value_of(node)) is not None:
                # A number is tested exactly: no enclosure could prove that sin(pi*n) is zero.
                self.relations.append(Relation(graph.number(number % 1), "=="))
            else:
                sine = graph.apply("sin", graph.multiply(graph.pi(), node))
                self.relations.append(Relation(sine, "=="))
