"""Encloses an array of expressions, or their derivatives of one order, on a batch of boxes."""

from collections.abc import Sequence
from functools import cache, cached_property, partial
from math import inf

import numpy as np

from contractors.arithmetic.rows import DEFINED, LIPSCHITZ, SMOOTH, UNKNOWN, Floats, Indices
from contractors.errors import InputError
from contractors.expressions.derivatives import Differentiator
from contractors.expressions.evaluation import Values, evaluate
from contractors.expressions.graph import Graph
from contractors.expressions.tape import Tape
from contractors.inclusion.forms import Inclusion
from contractors.inclusion.near_singularities import enclose_by_series
from contractors.inclusion.refinement import is_troubled

FORMS = ("best", "natural", "mean_value", "monotone", "taylor")
_CHUNK = 4096  # boxes at a time, so that the forms' arrays stay in the cache


def check_form(form: object) -> None:
    if not isinstance(form, str) or form not in FORMS:
        raise InputError(f"form must be one of {', '.join(FORMS)}, not {form!r}")


class Outputs:
    """`nodes` has the functions' shape, and an axis of variables for each order of derivative."""

    def __init__(
        self, graph: Graph, variables: Sequence[int], functions: Indices, order: int
    ) -> None:
        self._graph, self._variables, self.order = graph, variables, order
        self._functions, self.nodes = functions.ravel().tolist(), functions
        differentiator, zero = Differentiator(graph, variables), graph.number(0)
        for _ in range(order):
            slopes = map(cache(differentiator.gradient), self.nodes.ravel().tolist())
            rows = [[each.get(variable, zero) for variable in variables] for each in slopes]
            self.nodes = np.array(rows, dtype=np.int64).reshape(*self.nodes.shape, len(variables))
        if order == 2:  # mixed derivatives are equal where they are enclosed, so one node serves
            self.nodes = np.minimum(self.nodes, self.nodes.swapaxes(-1, -2))
        self._flat = self.nodes.ravel().tolist()
        self._inclusion = cache(partial(Inclusion, graph, variables))

    @cached_property
    def _tape(self) -> Tape:
        return Tape(self._graph, self._variables, self._flat + self._functions * bool(self.order))

    def enclose(self, lo: Floats, hi: Floats, form: str) -> Values:
        """The result is [flat entry, box]. Its grade is DEFINED or more where the entry exists."""
        both = evaluate(self._tape, lo, hi)
        values = both.rows(0, len(self._flat))
        if form != "natural":
            with np.errstate(all="ignore"):
                self._narrow(values, lo, hi, form)
        return self._where_valid(values, both.rows(len(self._flat))) if self.order else values

    def _narrow(self, values: Values, lo: Floats, hi: Floats, form: str) -> None:
        first_rows: dict[int, int] = {}
        for row, node in enumerate(self._flat):
            if (first := first_rows.setdefault(node, row)) < row:
                values.lo[row], values.hi[row] = values.lo[first], values.hi[first]
            elif self._graph.value_of(node) is None:
                natural = values.rows(row, row + 1)
                needs_series = form == "best" and lo.shape[1] == 1 and is_troubled(natural).any()
                for start in range(0, lo.shape[1], _CHUNK):
                    part = slice(start, start + _CHUNK)
                    ends = getattr(self._inclusion(node), form)(lo[:, part], hi[:, part])
                    values.lo[row, part], values.hi[row, part] = ends
                if needs_series and not self.order and values.lo[row, 0] <= values.hi[row, 0]:
                    least, most = enclose_by_series(
                        self._graph, self._variables, node, lo[:, 0], hi[:, 0]
                    )
                    values.lo[row, 0] = max(values.lo[row, 0], least)
                    values.hi[row, 0] = min(values.hi[row, 0], most)

    def _where_valid(self, derivatives: Values, functions: Values) -> Values:
        """A derivative's node means nothing unless its function is regular on the whole box.

        At a kink, a first derivative's node holds all one-sided slopes, but a second derivative's
        would miss the bend. At a jump, both would miss the step.
        """
        copies = len(self._variables) ** self.order
        least, most, grade = (np.repeat(part, copies, axis=0) for part in functions)
        is_valid = grade >= (LIPSCHITZ if self.order == 1 else SMOOTH)
        is_valid &= derivatives.grade >= DEFINED
        far = np.where(least <= most, inf, -inf)  # a function without a value has no derivative
        return Values(
            np.where(is_valid, derivatives.lo, -far),
            np.where(is_valid, derivatives.hi, far),
            np.where(is_valid & (grade >= SMOOTH), DEFINED, UNKNOWN),
        )
