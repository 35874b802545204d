"""Times one forward-backward pass on a bilinear constraint, beside Codac and pyinterval.

Run it as `python benchmarks/kernel.py`.
"""

import re
import timeit
from collections.abc import Callable
from functools import reduce
from importlib.util import find_spec
from operator import add
from typing import Any

import numpy as np

from contractors import propagation
from contractors.arithmetic import compiler
from contractors.expressions.graph import Graph
from contractors.expressions.operators import OPERATORS
from contractors.expressions.relations import Relation
from contractors.machine.objects import target_machine
from contractors.system import System

SIZE, BOXES, TOTAL = 10, 2048, 12.0
PAIRS = [(k, (k + 1) % SIZE) for k in range(SIZE)]


def microseconds(run: Callable[[], object], boxes: int) -> float:
    return min(timeit.repeat(run, number=1, repeat=25)) / boxes * 1e6


@compiler.kernel
def _run_batches(
    program: Any, plan: Any, table: Any, scratch: Any, lo: Any, hi: Any, observed: Any
) -> None:
    """The loop over batches is compiled too, so that no time goes to Python."""
    for batch in range(len(lo)):
        propagation._propagate(program, plan, table, scratch, lo[batch], hi[batch], observed)


def time_ours(lo: np.ndarray, hi: np.ndarray, lanes: int) -> float:
    graph = Graph()
    x = [graph.variable(f"x{k}") for k in range(SIZE)]
    total = graph.linear(((1, graph.multiply(x[i], x[j])) for i, j in PAIRS), -int(TOTAL))
    contractor = propagation.Propagator(System(graph, x, [Relation(total, "==")]), max_passes=1)
    parts = contractor.tape.program, contractor._plan, contractor.tape.table, contractor._scratch
    lo, hi = (end.reshape(SIZE, -1, lanes).transpose(1, 0, 2).copy() for end in (lo, hi))
    observed = np.empty((lanes, 2, 0))
    return microseconds(lambda: _run_batches(*parts, lo.copy(), hi.copy(), observed), BOXES)


def time_codac(lo: np.ndarray, hi: np.ndarray) -> float:
    """One call from Python for each box, which is how it is used."""
    import codac

    x = codac.VectorVar(SIZE)
    function = codac.AnalyticFunction([x], reduce(add, (x[i] * x[j] for i, j in PAIRS)))
    contractor = codac.CtcInverse(function, codac.Interval(TOTAL))
    boxes = [codac.IntervalVector(sides.tolist()) for sides in np.stack((lo.T, hi.T), axis=2)]
    copying = microseconds(lambda: [codac.IntervalVector(box) for box in boxes], BOXES)
    both = microseconds(
        lambda: [contractor.contract(codac.IntervalVector(b)) for b in boxes], BOXES
    )
    return both - copying


def time_pyinterval(lo: np.ndarray, hi: np.ndarray) -> float:
    """It has no contractors, so the same pass is written out on its intervals."""
    from interval import interval

    def contract(x: list[Any]) -> None:
        products = [x[i] * x[j] for i, j in PAIRS]
        sums = [interval(0)]
        for product in products:
            sums.append(sums[-1] + product)
        total = sums.pop() & interval(TOTAL)
        for (i, j), product, before in zip(PAIRS[::-1], products[::-1], sums[::-1], strict=True):
            product &= total - before
            total = before & (total - product)
            x[i] &= product / x[j]
            x[j] &= product / x[i]

    boxes = [[interval[a, b] for a, b in zip(lo[:, k], hi[:, k], strict=True)] for k in range(4)]
    return microseconds(lambda: [contract(list(box)) for box in boxes], len(boxes))


def count_instructions() -> dict[str, tuple[int, int]]:
    """Packed and scalar floating-point arithmetic in the assembly of the pass (x86-64)."""
    codes = [_run_batches.code(_run_batches.signatures[0])]  # type: ignore[attr-defined]
    codes += [OPERATORS["multiply"].code(is_backward) for is_backward in (False, True)]
    listings = {code.name: target_machine().emit_assembly(code.build("entry")) for code in codes}
    pattern = r"\bv?(?:add|sub|mul|div|min|max|fn?m(?:add|sub)\d+){}d\b"
    return {
        name: (
            len(re.findall(pattern.format("p"), text)),
            len(re.findall(pattern.format("s"), text)),
        )
        for name, text in listings.items()
    }


def main() -> None:
    random = np.random.default_rng(0)
    lo = random.uniform(0.5, 1.0, (SIZE, BOXES))
    hi = lo + random.uniform(0.4, 2.0, lo.shape) ** 2
    times = {f"intervalbb, {lanes} lanes": time_ours(lo, hi, lanes) for lanes in (64, 8, 1)}
    for name, module, timer in (
        ("Codac", "codac", time_codac),
        ("pyinterval", "interval", time_pyinterval),
    ):
        if find_spec(module):
            times[name] = timer(lo, hi)
        else:
            print(f"{name} is not installed")
    fastest = next(iter(times.values()))
    for name, time in times.items():
        print(f"{name:24} {time:10.3f} µs a box {time / fastest:10.1f} x")
    for name, (packed, scalar) in count_instructions().items():
        print(f"{name:24} {packed:5} packed and {scalar} scalar instructions")


if __name__ == "__main__":
    main()
