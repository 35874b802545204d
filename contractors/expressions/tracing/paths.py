"""Calls a function once for each path through its branches, and joins the results."""

import linecache
from collections.abc import Callable, Mapping, Sequence
from traceback import walk_tb
from typing import Any

import numpy as np
from numpy.typing import NDArray

from contractors.errors import InputError
from contractors.expressions.c_domains import Operand
from contractors.expressions.conditions import Condition
from contractors.expressions.graph import Graph
from contractors.expressions.names import describe, shorten
from contractors.expressions.tracing.arrays import wrapped
from contractors.expressions.tracing.choices import choose
from contractors.expressions.tracing.entries import each, entries_of
from contractors.expressions.tracing.limits import Limits
from contractors.expressions.tracing.run import Refusal, Run, current
from contractors.expressions.tracing.scalars import Traced
from contractors.expressions.tracing.stand_ins import is_users, standing_in
from contractors.expressions.tracing.undefined import without_infinity
from contractors.expressions.tracing.values import node_of
from contractors.interruption import Interrupted

MAX_PATHS = 4096

Nodes = NDArray[np.int64]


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
    limits = Limits(graph, variables or {})
    with standing_in(), np.errstate(all="ignore"):
        try:
            nodes = _all_paths(graph, limits, call, inputs, widens=False)
        except _Untraceable:
            nodes = _all_paths(graph, limits, call, inputs, widens=True)
    finite = [without_infinity(graph, node, worst) for node in nodes.ravel().tolist()]
    return np.array(finite, dtype=np.int64).reshape(nodes.shape)


def _all_paths(
    graph: Graph,
    limits: Limits,
    call: Callable[..., object],
    inputs: Sequence[int | Nodes],
    widens: bool,
) -> Nodes:
    """Walks the tree of branches depth first, and joins two sides as soon as both are known."""
    # The tests on the way to the current path, each with the result of its true side if known.
    stack: list[tuple[Condition, Nodes | None]] = []
    for _ in range(MAX_PATHS):
        run = Run(graph, limits, [then is None for _, then in stack], widens)
        result = _one_path(run, call, inputs)
        tests = [condition for condition, _ in run.decisions]
        if tests[: len(stack)] != [condition for condition, _ in stack]:
            raise InputError("it is random or keeps state: two calls made different tests")
        stack += [(condition, None) for condition in tests[len(stack) :]]
        while stack and (then := stack[-1][1]) is not None:
            result = _joined(graph, stack.pop()[0], then, result)
        if not stack:
            return result
        stack[-1] = stack[-1][0], result
    raise InputError(
        f"{place_of(call)}it has more than {MAX_PATHS} paths through its branches: write "
        "np.where for if, np.sort for sorted, and np.trunc for int"
    )


def _joined(graph: Graph, test: Condition, then: Nodes, otherwise: Nodes) -> Nodes:
    if then.size != otherwise.size:
        raise InputError(f"one branch returns {then.size} values, and another {otherwise.size}")
    sides = zip(then.ravel().tolist(), otherwise.ravel().tolist(), strict=True)
    nodes = [choose(graph, test, a, b) for a, b in sides]
    return np.array(nodes, dtype=np.int64).reshape(then.shape)


def _one_path(run: Run, call: Callable[..., object], inputs: Sequence[int | Nodes]) -> Nodes:
    outer, current.run = current.run, run
    try:
        result = call(*(wrapped(each(lambda node: Traced(run, node), given)) for given in inputs))
        if run.refusal:
            raise run.refusal
        if result is None or isinstance(result, str | Mapping):
            raise Refusal(f"it returns {describe(result)}, not a number or an array")
        return each(lambda entry: node_of(run, entry), entries_of(result)).astype(np.int64)
    except (Interrupted, MemoryError):
        raise
    except Exception as error:
        raise _Untraceable(explain(run.refusal or error, call)) from error
    finally:
        current.run = outer


def explain(error: Exception, call: Any) -> str:
    """The message for an exception in the user's code, with the line at which it was raised."""
    frames = [each for each in walk_tb(error.__traceback__) if is_users(each[0].f_globals)]
    # The user's own line says more than one deep in a library that it calls.
    own = [each for each in frames if "site-packages" not in each[0].f_code.co_filename] or frames
    place = _place(own[-1][0].f_code.co_filename, own[-1][1]) if own else place_of(call)
    if isinstance(error, InputError):
        return f"{place}{error}"
    return (
        f"{place}the call raised {type(error).__name__}: {shorten(str(error), 200)}. Only NumPy's "
        "functions and Python's operators can be traced: write compiled code with those"
    )


def place_of(call: Any) -> str:
    """Where the function is defined, as the start of a message."""
    code = getattr(call, "__code__", None)
    if code is None or not is_users(call.__globals__):
        return ""
    return _place(code.co_filename, code.co_firstlineno)


def _place(file: str, line: int) -> str:
    text = shorten(linecache.getline(file, line).strip())
    return f"{file}, line {line}" + (f", `{text}`: " if text else ": ")
