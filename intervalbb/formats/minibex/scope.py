"""The names that are in force, and the counters of loops and sums."""

from collections.abc import Collection, Iterator

from contractors.expressions.graph import Graph
from contractors.expressions.names import shorten
from intervalbb.formats.minibex.functions import Function
from intervalbb.formats.minibex.limits import Budget
from intervalbb.formats.minibex.tokens import Tokens
from intervalbb.formats.minibex.values import Value

_RESERVED = ("in", "pi", "oo", "sum", "integer")


class Scope:
    def __init__(
        self, tokens: Tokens, graph: Graph, budget: Budget, built_in: Collection[str]
    ) -> None:
        self._tokens, self._graph, self._budget = tokens, graph, budget
        self.reserved = frozenset([*_RESERVED, *built_in])
        self.names: dict[str, Value | Function] = {}
        # Maps each shorthand that nothing has used yet to the position of its definition.
        self.unused: dict[str, int] = {}
        self._repeats = 1

    def new_name(self, wanted: str, may_hide: Collection[str] = ()) -> str:
        at, name = self._tokens.at, self._tokens.name(wanted)
        if name in self.reserved:
            raise self._tokens.error(at, f"{name} is a reserved word: choose another name")
        if name in self.names and name not in may_hide:
            raise self._tokens.error(at, f"{shorten(name, 40)} is already declared")
        return name

    def forget_after(self, count: int) -> None:
        """Drops all but the first `count` names."""
        while len(self.names) > count:
            name, _ = self.names.popitem()
            if name in self.unused:
                raise self._tokens.error(
                    self.unused[name],
                    f"{shorten(name, 40)} is not declared, so this defines a shorthand, "
                    "but nothing uses it: is it a misspelt variable?",
                )

    def passes(self, at: int, counter: str, first: int, last: int) -> Iterator[None]:
        """Puts the cursor back at the start of a loop's body for each value of its counter."""
        tokens, outer, known = self._tokens, self._repeats, len(self.names)
        start, more = tokens.at, last - first
        self._repeats *= more + 1
        for value in range(first, last + 1):
            tokens.at = start
            self.names[counter] = self._graph.number(value)
            yield
            self.forget_after(known)
            if value == first:
                steps = more * (tokens.at - start + 2)
                tokens.blaming(at, self._budget.check_total, steps * outer)
                tokens.blaming(at, self._budget.spend, steps)
        self._repeats = outer
