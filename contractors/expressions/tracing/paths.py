"""Calls a function once for each path through its branches, and joins the results."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from itertools import zip_longest
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from contractors.errors import InputError
from contractors.expressions.c_domains import Operand
from contractors.expressions.conditions import (
    FALSE,
    TRUE,
    All,
    Condition,
    Not,
    normalize,
    relations_in,
)
from contractors.expressions.conditions import Any as AnyOf
from contractors.expressions.graph import Graph
from contractors.expressions.names import describe
from contractors.expressions.tracing.arrays import wrapped
from contractors.expressions.tracing.choices import choose
from contractors.expressions.tracing.entries import Entries, each, entries_of
from contractors.expressions.tracing.limits import Limits
from contractors.expressions.tracing.messages import explain, place_of
from contractors.expressions.tracing.poles import without_clashing_poles
from contractors.expressions.tracing.run import MAX_DECISIONS, Run, current, refuse
from contractors.expressions.tracing.scalars import Traced
from contractors.expressions.tracing.stand_ins import standing_in
from contractors.expressions.tracing.undefined import without_infinity
from contractors.expressions.tracing.values import condition_of, is_truth, node_of
from contractors.interruption import Interrupted

MAX_PATHS = 4096

Nodes = NDArray[np.int64]
_Result = TypeVar("_Result")


class _Untraceable(InputError):
    """One call failed. It may yet work with arrays that can hold traced values."""


def trace(
    graph: Graph,
    call: Callable[..., object],
    inputs: Sequence[int | Nodes],
    variables: Mapping[int, Operand] | None = None,
    worst: int = 0,
) -> Nodes:
    """The nodes of `call(*inputs)`, as an array that has no dimensions for a scalar.

    An input is one node or an array of them. `variables` may give bounds for variables' nodes, and
    the result is then right only within those. With `worst` 1 or -1, the result is undefined where
    the function returns the infinity of that sign. Code that cannot be traced raises `InputError`.
    """
    nodes = _Walk(graph, call, inputs, variables, _nodes_in, _joined_nodes).result()
    finite = [without_infinity(graph, node, worst) for node in nodes.ravel().tolist()]
    finite = without_clashing_poles(graph, finite)
    return np.array(finite, dtype=np.int64).reshape(nodes.shape)


def trace_condition(
    graph: Graph,
    call: Callable[..., object],
    inputs: Sequence[int | Nodes],
    variables: Mapping[int, Operand] | None = None,
) -> Condition:
    """As `trace`, for a function that returns truth values: the condition that all are true."""
    walk = _Walk(graph, call, inputs, variables, _condition_in, _joined_conditions)
    condition = normalize(graph, walk.result())
    for relation in relations_in(condition):
        without_infinity(graph, relation.node, 0)
    return condition


class _Walk(Generic[_Result]):
    """`read` takes what one call returned, and `join` the results of a test's two sides."""

    def __init__(
        self,
        graph: Graph,
        call: Callable[..., object],
        inputs: Sequence[int | Nodes],
        variables: Mapping[int, Operand] | None,
        read: Callable[[Run, Entries], _Result],
        join: Callable[[Graph, Condition, _Result, _Result], _Result],
    ) -> None:
        self._graph, self._call, self._inputs = graph, call, inputs
        self._limits, self._read, self._join = Limits(graph, variables or {}), read, join
        self._memo: dict[object, object] = {}

    def result(self) -> _Result:
        with standing_in() as replacements, np.errstate(all="ignore"):
            # Plain arrays of constants come first, since compiled code can take those.
            with suppress(_Untraceable):
                with replacements.watching():
                    first = self._one_path([], widens=False)
                return self._all_paths(first, widens=False)
            with replacements.watching():
                return self._all_paths(self._one_path([], widens=True), widens=True)

    def _all_paths(self, first: tuple[_Result, list[Condition]], widens: bool) -> _Result:
        """Walks the tree of branches depth first, and joins two sides once both are known."""
        # The tests on the way to the current path, each with the result of its true side if known.
        stack: list[tuple[Condition, _Result | None]] = []
        repeated = set[tuple[Condition, bool]]()
        for count in range(MAX_PATHS):
            script = [then is None for _, then in stack]
            result, tests = self._one_path(script, widens) if count else first
            is_steady = tests[: len(stack)] == [test for test, _ in stack]
            # Each side of each test is run twice, which shows any change in its constants.
            sides = set(zip_longest(tests, script, fillvalue=True))
            if is_steady and (not count or not sides <= repeated):
                again, same_tests = self._one_path(script, widens)
                is_steady = same_tests == tests and _are_equal(again, result)
                repeated |= sides  # type: ignore[arg-type]
            if not is_steady:
                reason = "it is random or keeps state: two calls computed different things"
                raise InputError(f"{place_of(self._call)}{reason}")
            stack += [(test, None) for test in tests[len(stack) :]]
            while stack and (then := stack[-1][1]) is not None:
                result = self._join(self._graph, stack.pop()[0], then, result)
            if not stack:
                return result
            stack[-1] = stack[-1][0], result
        raise InputError(
            f"{place_of(self._call)}it has more than {MAX_PATHS} paths through its branches: "
            "write np.where for if, np.sort for sorted, and np.trunc for int"
        )

    def _one_path(self, script: list[bool], widens: bool) -> tuple[_Result, list[Condition]]:
        run = Run(self._graph, self._limits, self._memo, script, widens)
        outer, current.run = current.run, run
        try:
            inputs = [each(lambda node: Traced(run, node), given) for given in self._inputs]
            returned = self._call(*wrapped(inputs))
            if returned is None or isinstance(returned, str | Mapping):
                refuse(f"it returns {describe(returned)}, not a number or an array")
            result = self._read(run, entries_of(returned))
            if run.error:
                raise run.error
            return result, run.tests
        except (Interrupted, MemoryError):
            raise
        except Exception as error:
            kind = InputError if len(run.tests) >= MAX_DECISIONS else _Untraceable
            raise kind(explain(run.error or error, self._call)) from error
        finally:
            current.run = outer


def _are_equal(first: Any, second: Any) -> bool:
    return np.array_equal(first, second) if isinstance(first, np.ndarray) else first == second


def _nodes_in(run: Run, entries: Entries) -> Nodes:
    return each(lambda entry: node_of(run, entry), entries).astype(np.int64)


def _joined_nodes(graph: Graph, test: Condition, then: Nodes, otherwise: Nodes) -> Nodes:
    if then.size != otherwise.size:
        raise InputError(f"one branch returns {then.size} values, and another {otherwise.size}")
    sides = zip(then.ravel().tolist(), otherwise.ravel().tolist(), strict=True)
    nodes = [choose(graph, test, a, b) for a, b in sides]
    return np.array(nodes, dtype=np.int64).reshape(then.shape)


def _condition_in(run: Run, entries: Entries) -> Condition:
    if not all(map(is_truth, entries.flat)):
        refuse("it must return a comparison, such as x[0] + x[1] <= 1, and not a number")
    # `a and b` returns `a` itself on the path where that is false.
    known = [(entry, run.known(condition_of(entry))) for entry in entries.flat]
    parts = [condition_of(entry if truth is None else truth) for entry, truth in known]
    return FALSE if FALSE in parts else normalize(run.graph, All(tuple(parts)))


def _joined_conditions(_: Graph, test: Condition, then: Condition, other: Condition) -> Condition:
    if other == FALSE:
        return All((test, then))
    if then == TRUE:
        return AnyOf((test, other))
    if then == FALSE:
        return All((Not(test), other))
    return AnyOf((All((test, then)), All((Not(test), other))))
