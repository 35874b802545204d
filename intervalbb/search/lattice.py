"""Rounds boxes to the values that integer variables, and an objective made of them, can take."""

import numpy as np
from gmpy2 import gcd, mpq

from contractors.arithmetic.boxes import Boxes
from contractors.expressions.graph import Rational
from contractors.system import System

_MAX_DEGREE = 8


class Lattice:
    def __init__(self, system: System) -> None:
        self._rows, self._give = np.flatnonzero(system.is_integer), system.give
        step = _step_of_objective(system) if len(self._rows) else None
        # Small multiples of the step are exact doubles if its denominator is a power of two.
        is_exact = step and step.numerator < 2**20 and step.denominator in (2**k for k in range(20))
        self._step = float(step) if step and is_exact else 0.0

    def round(self, boxes: Boxes) -> None:
        if len(self._rows):
            boxes.lo[self._rows] = np.ceil(boxes.lo[self._rows] - self._give)
            boxes.hi[self._rows] = np.floor(boxes.hi[self._rows] + self._give)
        if not self._step:
            return
        for end, inward in ((boxes.lo[-1], np.ceil), (boxes.hi[-1], np.floor)):
            # Rounding is monotone and exact at integers, so the quotient never skips a multiple.
            counts = inward(end / self._step)
            np.copyto(end, counts * self._step, where=np.abs(counts) < 2**30)


def _step_of_objective(system: System) -> Rational | None:
    """A number of which every objective value is an integer multiple, or None if none is found."""
    graph, is_integer = system.graph, system.is_integer
    steps = {
        node: mpq(1) for node, whole in zip(system.variables, is_integer, strict=True) if whole
    }
    for index in graph.reachable(system.functions[-1:], steps):
        op, args, weights, number, _ = graph[index]
        if op == "variable" or not all(arg in steps for arg in args):
            return None
        if op == "linear":
            parts = [number, *(w * steps[arg] for w, arg in zip(weights, args, strict=True))]
        elif op == "multiply":
            parts = [steps[args[0]] * steps[args[1]]]
        elif op in ("square", "integer_power") and 0 < number <= _MAX_DEGREE:
            parts = [steps[args[0]] ** int(number)]
        elif op in ("abs", "min", "max"):
            parts = [steps[arg] for arg in args]
        else:
            return None
        step = mpq(0)
        for part in parts:
            top = gcd(step.numerator * part.denominator, part.numerator * step.denominator)
            step = mpq(top, step.denominator * part.denominator)
        if step.numerator.bit_length() + step.denominator.bit_length() > 200:
            return None
        steps[index] = step
    return steps.get(system.functions[-1])
