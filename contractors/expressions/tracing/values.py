"""What a traced number is, and how it converts to and from Python's numbers."""

from math import floor, inf, isfinite
from typing import Any, NoReturn

import numpy as np

from contractors.errors import InputError
from contractors.expressions.conditions import FALSE, TRUE, Condition, Not, select
from contractors.expressions.graph import Rational
from contractors.expressions.literals import exact_value
from contractors.expressions.names import describe
from contractors.expressions.relations import Relation
from contractors.expressions.show import show
from contractors.expressions.tracing.run import Run, active_run, current, refuse
from contractors.expressions.tracing.undefined import infinity

MAX_WHOLE_VALUES = 4096
_TRUTHS, _FLOATS = (bool, np.bool_), (float, np.floating)


class Value:
    """A number that depends on the variables. It has a `condition` if it is a truth value.

    A sum is first kept as `(earlier value, weight, node)`, and gets a node only when that is
    needed. Otherwise a loop that adds n terms would build n sums of growing length.
    """

    __slots__ = ("_node", "_sum", "condition", "run")

    def __init__(
        self,
        run: Run,
        node: int | None = None,
        condition: Condition | None = None,
        sum_of: "tuple[Value, int, int] | None" = None,
    ) -> None:
        self.run, self._node, self.condition, self._sum = run, node, condition, sum_of

    def own_run(self) -> Run:
        if self.run is not current.run:
            active_run()
            refuse("it keeps state: a value from an earlier call is used again")
        return self.run

    @property
    def node(self) -> int:
        if self._node is not None and self.run is current.run:
            return self._node
        graph, memo = self.own_run().graph, self.run.memo
        if self._node is None and self.condition is not None:
            self._node = select(graph, self.condition, graph.number(1), graph.number(0))
        if self._node is None:
            terms, first = [], self
            while first._node is None and first._sum is not None:
                terms.append(first._sum[1:])
                first = first._sum[0]
            if (key := ((1, first.node), *terms)) not in memo:
                memo[key] = graph.linear(key)
            self._node, self._sum = memo[key], None
        return self._node

    def __bool__(self) -> bool:
        return self.own_run().decide(condition_of(self))

    def __float__(self) -> float:
        if self.condition is None:
            refuse(
                "a traced value cannot become a float, as it must for float(), the math module, "
                "compiled code, or an array that was made outside the function. Leave out float(), "
                "write np.sin for math.sin and so on, and make work arrays inside the function"
            )
        return float(bool(self))

    def __int__(self) -> int:
        """Follows each value that is possible, by bisection."""
        run, node = self.own_run(), self.node
        lo, hi, _ = run.limits.of(node)
        if not hi - lo <= MAX_WHOLE_VALUES:
            refuse("int() of a traced value has too many possible results: write np.trunc")
        first, last = int(lo), int(hi)
        if first == last and not run.limits.is_defined(node):
            last += 1  # a test keeps the domain
        while first < last:
            middle = floor((first + last) / 2)
            # int(x) <= m means x < m + 1 if m >= 0, and x <= m otherwise.
            if middle >= 0:
                test = Relation(run.graph.scale(1, node, -middle - 1), "<")
            else:
                test = Relation(run.graph.scale(1, node, -middle), "<=")
            first, last = (first, middle) if run.decide(test) else (middle + 1, last)
        return first

    def __index__(self) -> int:
        # Python's own floats lack this method. NumPy's integers and `round` lead here.
        if self.condition is not None or not self.own_run().limits.of(self.node).is_whole:
            refuse("a traced value cannot be an index or a count unless it is a whole number")
        return int(self)

    def __hash__(self) -> NoReturn:
        refuse("a traced value cannot be a key of a dict, a set or a cache: remove the cache")

    def __deepcopy__(self, _: object) -> "Value":
        return self

    def __reduce__(self) -> NoReturn:
        refuse("a traced value cannot be pickled, or sent to another process")

    def __repr__(self) -> str:
        if self.run is not current.run:
            return "<traced value>"
        return f"<traced {show(self.run.graph, self.node, 60)}>"

    def __format__(self, _: str) -> str:
        return repr(self)


def is_truth(value: object) -> bool:
    if isinstance(value, Value):
        return value.condition is not None
    return isinstance(value, _TRUTHS)


def is_infinite(value: object) -> bool:
    return isinstance(value, _FLOATS) and abs(value) == inf


def exact(value: Any) -> Rational:
    """The value of a finite constant."""
    try:
        return exact_value(int(value) if isinstance(value, bool | np.bool_) else value)
    except InputError:
        refuse(f"{describe(value)} is not a real number")


def node_of(run: Run, value: Any) -> int:
    """The node of a traced value or a constant. NaN has no value."""
    if isinstance(value, Value):
        return value.node
    if isinstance(value, int) or (isinstance(value, float) and isfinite(value)):
        number = value.item() if isinstance(value, np.generic) else value + 0
        if number not in run.memo:
            run.memo[number] = run.graph.number(number)
        return run.memo[number]
    if not isinstance(value, float | np.floating) or isfinite(value):
        return run.graph.number(exact(value))
    if value != value:
        return run.graph.undefined()
    return run.graph.scale(1 if value > 0 else -1, infinity(run.graph))


def condition_of(value: Any) -> Condition:
    """The condition that a traced value or a constant is true."""
    if not isinstance(value, Value):
        return TRUE if value else FALSE
    value.own_run()
    return Not(Relation(value.node, "==")) if value.condition is None else value.condition
