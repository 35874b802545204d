"""Compares a trace with real calls, and refuses a function that is random, keeps state or differs.

A trace is right by construction for code that only computes with its argument. These checks catch
code that does more: that looks at types, draws random numbers, or remembers earlier calls.
"""

import pickle
import random
import threading
from collections.abc import Callable, Mapping, Sequence
from math import inf
from typing import Any, NamedTuple

import numpy as np

from contractors.arithmetic.rows import Floats
from contractors.errors import InputError
from contractors.expressions.c_domains import Operand
from contractors.expressions.conditions import Condition, select
from contractors.expressions.evaluation import evaluate
from contractors.expressions.graph import Graph
from contractors.expressions.tape import Tape
from contractors.expressions.tracing.messages import explain, place_of
from contractors.expressions.tracing.paths import Nodes, trace, trace_condition
from contractors.expressions.tracing.values import is_truth

SAMPLES, _REPEATS = 40, 3
# A real call rounds at each step. The trace is enclosed on a box of this relative radius around
# the sample, which allows for steep and discontinuous steps.
_RADIUS = 1e-12
# Sums are exact in the trace, so the enclosure does not show their cancellation. This does.
_TOLERANCE = 1e-7


class _Outcome(NamedTuple):
    values: Floats | None = None
    error: Exception | None = None
    is_out_of_range: bool = False  # some step overflowed or underflowed
    has_truths: bool = False


class Checked:
    """Traces `call(*inputs)`, as `trace` does. `variables` must have all the inputs' variables."""

    def __init__(
        self,
        graph: Graph,
        call: Callable[..., object],
        inputs: Sequence[int | Nodes],
        variables: Mapping[int, Operand],
    ) -> None:
        self._graph, self._call, self._inputs, self._variables = graph, call, inputs, variables
        self._points = _samples(list(variables.values()))
        self._outcomes = self._real_calls()

    @property
    def returns_truths(self) -> bool:
        return any(outcome.has_truths for outcome in self._outcomes)

    def values(self, worst: int = 0) -> Nodes:
        nodes = trace(self._graph, self._call, self._inputs, self._variables, worst)
        self._compare(nodes.ravel().tolist(), is_condition=False)
        return nodes

    def condition(self) -> Condition:
        graph = self._graph
        condition = trace_condition(graph, self._call, self._inputs, self._variables)
        node = select(graph, condition, graph.number(1), graph.number(0))
        self._compare([node], is_condition=True)
        return condition

    def _refusal(self, reason: str) -> InputError:
        return InputError(f"{place_of(self._call)}{reason}")

    def _real_calls(self) -> list[_Outcome]:
        """They come before the trace, which may leave traced values in the function's records."""
        flat = [node for given in self._inputs for node in np.ravel(given).tolist()]
        tape = Tape(self._graph, list(self._variables), flat)
        ends = np.cumsum([np.size(given) for given in self._inputs])[:-1]
        columns = evaluate(tape, self._points, self._points).lo.T
        outcomes, states = [], []
        for column in (*columns, *columns[:_REPEATS]):
            parts = zip(np.split(column.copy(), ends), self._inputs, strict=True)
            outcomes.append(_outcome(self._call, [p.reshape(np.shape(g))[()] for p, g in parts]))
            states += [_random_state()] if len(outcomes) in (1, SAMPLES + _REPEATS) else []
        # A function that sets the seed itself leaves the same state after each call.
        if states[0] != states[1] and threading.active_count() == 1:
            raise self._refusal("it is random: draw the numbers beforehand, and pass them as args")
        for first, again in zip(outcomes, outcomes[SAMPLES:], strict=False):
            if not _agree(first.values, again.values):
                raise self._refusal("it is random or keeps state: one point gave two values")
        return outcomes[:SAMPLES]

    def _compare(self, nodes: list[int], is_condition: bool) -> None:
        points, sides = self._points, np.array(list(self._variables.values())).reshape(-1, 3)
        radius = _RADIUS * np.abs(points) * (1 - sides[:, 2:])
        box = np.maximum(points - radius, sides[:, :1]), np.minimum(points + radius, sides[:, 1:2])
        lo, hi, _ = evaluate(Tape(self._graph, list(self._variables), nodes), *box)
        real = np.full(lo.shape, np.nan)
        for k, (values, error, is_out_of_range, _) in enumerate(self._outcomes):
            if error is not None and not isinstance(error, ArithmeticError):
                raise InputError(explain(error, self._call)) from error
            if values is not None and is_condition:  # NumPy calls a comparison with NaN false
                values = np.array([1.0 if values.all() else 0.0 if lo[0, k] <= 1 else np.nan])
            if values is not None and values.size != len(nodes):
                raise self._refusal(f"it returns {values.size} values, but {len(nodes)} if traced")
            if values is not None and not is_out_of_range:
                real[:, k] = values
        is_finite = np.isfinite(real)
        sizes = np.where(is_finite, np.abs(real), 0.0)
        slack = _TOLERANCE * (sizes + np.median(sizes, axis=1, keepdims=True)) + 1e-12
        with np.errstate(all="ignore"):
            differs = is_finite & ~((lo <= hi) & (lo - slack <= real) & (real <= hi + slack))
        for row, k in np.argwhere(differs):
            point = np.array2string(points[:, k], threshold=8, separator=", ")
            found = f"{lo[row, k] / 2 + hi[row, k] / 2:.9g}: it may depend on its argument's type"
            if not lo[row, k] <= hi[row, k]:
                found = "no value: it may test a NaN or go on from one, so guard that step"
            raise self._refusal(
                f"it differs from its trace. At {point} it returns {real[row, k]:.9g}, "
                f"and in real arithmetic its steps give {found}"
            )


def _outcome(call: Callable[..., Any], arguments: list[Any]) -> _Outcome:
    flags = list[str]()
    watch = np.errstate(all="ignore", over="call", under="call", call=lambda k, _: flags.append(k))
    try:
        with watch:
            entries = np.array(call(*arguments), dtype=object).ravel()
        return _Outcome(entries.astype(float), None, bool(flags), any(map(is_truth, entries)))
    except Exception as error:
        return _Outcome(error=error)


def _agree(first: Floats | None, second: Floats | None) -> bool:
    if first is None or second is None or first.shape != second.shape:
        return first is second
    # NumPy's sums may round differently if an array lies elsewhere in memory.
    return np.allclose(first, second, rtol=1e-12, atol=1e-14, equal_nan=True)


def _random_state() -> object:
    return random.getstate(), pickle.dumps(np.random.get_state(legacy=False))


def _samples(sides: Sequence[Operand]) -> Floats:
    """Points as columns. In half of them, some coordinates are near an end, or small."""
    draw, shape = np.random.default_rng(0), (len(sides), SAMPLES)
    lo, hi, is_whole = np.array(sides, dtype=float).reshape(-1, 3).T[..., None]
    near = np.clip(0.0, lo, hi)
    first, last = np.where(lo == -inf, near - 9, lo), np.where(hi == inf, near + 9, hi)
    share = draw.random(shape)
    pull = np.where(np.arange(SAMPLES) % 2, 10.0 ** -draw.integers(0, 5, shape), 1.0)
    anchors = np.choose(draw.integers(0, 3, shape), (first, last, near))
    points = anchors * (1 - pull) + (first * (1 - share) + last * share) * pull
    return np.clip(np.where(is_whole, np.round(points), points), lo, hi)
