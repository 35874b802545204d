"""Code that cannot be traced is refused, and a trace leaves the process as it was."""

import math
import random
import sys
import threading
from builtins import max as builtin_max
from functools import lru_cache, partial

import numba
import numpy as np
import pytest
import scipy.linalg
import scipy.optimize
import scipy.special
from numpy import zeros
from traces import MATRIX, checked, shown, variables

from contractors.errors import InputError
from contractors.expressions.tracing import trace

BUFFER = np.zeros(3)


def assigns(x):
    y = zeros(4)
    y[1:] = x
    return y


def swallows(x):
    try:
        return math.log(x[0]) if x[1] > 1.999999 else x[0]
    except Exception:
        return 0.0


def writes_outside(x):
    BUFFER[:] = x
    return BUFFER.sum()


class Drifts:
    calls, best = 0, np.inf

    def by_count(self, x):
        self.calls += 1
        return x[0] + (self.calls * 1e-30 if x[1] > 1.999999 else 0)

    def by_record(self, x):
        self.best = min(self.best, x[0])
        return self.best


def insists(x):
    if x[0] > 1:
        raise ValueError("too large")
    return x[0]


def never_ends(x):
    level = 0
    while x[0] != level:
        level += 1e-4
    return level


NOISE = np.random.default_rng(0)
REFUSED = [
    (lambda x: math.sin(x[0]), r"safety.py, line \d+, `.*math.sin.*np.sin for math.sin"),
    (lambda x: float(x[0]), "Leave out float"),
    (swallows, "cannot become a float"),
    (writes_outside, "inside the function"),
    (numba.njit(lambda x: x[0]), "Compiled code"),
    (lambda x: np.linalg.eigvals(x * MATRIX).real, "Compiled code"),
    (insists, "raise ValueError.*has to return a value"),
    (lambda x: x.ctypes.data * 0.0, "compiled code"),
    (lambda x: scipy.special.airy(x)[0], "airy is not supported"),
    (lambda x: x.astype(np.float32), "float32"),
    (lambda x: abs(x[0] * 1j), "not a real number"),
    (lambda x: lru_cache(lambda t: t)(x[0]), "cache"),
    (lambda x: None, "returns None"),
    (lambda x: x[7], "IndexError"),
    (lambda x: (x[0] > 0) + (x[1] > 0), "adding truth values"),
    (lambda x: np.exp(-np.where(x > 0, np.inf, x)), "infinity"),
    (lambda x: np.inf if x[0] > 0 else x[0], "infinity"),
    (lambda x: x[0] + np.random.rand(), "random"),
    (lambda x: x[0] + 1e-30 * NOISE.random(), "random"),
    (lambda x: x[0] + 1e-30 * random.random() * (x[1] > 1.999999), "random"),
    (Drifts().by_count, "keeps state"),
    (Drifts().by_record, "keeps state"),
    (lambda x: x[0] if isinstance(x[0], float) else -x[0], "differs from its trace"),
    (lambda x: 1.0 if np.sqrt(x[0] + 1.99) > 1 else -5.0, "no value"),
    (lambda x: int(1e6 * x[0]), "np.trunc"),
    (never_ends, "more than 1000 times"),
]


@pytest.mark.parametrize(("function", "message"), REFUSED, ids=range(len(REFUSED)))
def test_refusals(function, message):
    if function is never_ends:  # nor would a real call
        graph, inputs, sides = variables()
        attempt = partial(trace, graph, function, inputs, sides)
    else:
        attempt = partial(checked, function)
    with pytest.raises(InputError, match=message):
        attempt()
    assert zeros is np.zeros and type(np) is type(sys) and "max" not in globals()


def test_too_many_paths(monkeypatch):
    monkeypatch.setattr("contractors.expressions.tracing.paths.MAX_PATHS", 7)
    with pytest.raises(InputError, match=r"more than 7 paths.*np.where"):
        checked(lambda x: sum(t if t > 0 else 1 for t in x))


def test_a_counter_or_a_log_is_not_state():
    log = []
    assert shown(lambda x: log.append((x.copy(), f"{x[0]:.3f}")) or x[0]) == "x0"
    assert repr(log[-1][0][0]) == "<traced value>"


def test_other_threads_see_plain_numpy():
    seen, tracer = [], sys.gettrace()

    def look():
        seen.append((np.zeros, type(zeros(2)), zeros(2).dtype, max(1, 2)))

    def function(x):
        (thread := threading.Thread(target=look)).start()
        thread.join()
        return assigns(x)

    graph, inputs, sides = variables()
    trace(graph, function, inputs, sides)
    assert set(seen) == {(np.zeros, np.ndarray, np.dtype(float), 2)}
    assert max is builtin_max and sys.gettrace() is tracer


def test_a_module_that_is_imported_meanwhile_keeps_no_stand_in(tmp_path, monkeypatch):
    (tmp_path / "late_module.py").write_text("from numpy import ones\nW = ones(3)\nKEPT = [ones]")
    monkeypatch.syspath_prepend(tmp_path)

    def function(x):
        y = assigns(x)
        return y[1:] @ __import__("late_module").W

    graph, inputs, sides = variables()
    trace(graph, function, inputs, sides)
    module = sys.modules.pop("late_module")
    assert module.KEPT[0] is np.ones and type(module.W) is np.ndarray
