"""Narrows enclosures to the true range, by a search for the least and the greatest value."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf

import numpy as np
from gmpy2 import mpq

from contractors.arithmetic.boxes import centre_of
from contractors.arithmetic.rows import DEFINED, Flags
from contractors.expressions.evaluation import Values
from intervalbb.model.model import Model
from intervalbb.model.options import Options
from intervalbb.model.result import Result, Status
from intervalbb.search.limits import Limits
from intervalbb.variants.enclosures.boxes import Batch
from intervalbb.variants.enclosures.outputs import Outputs
from intervalbb.variants.minimum import solve_model

# A gap this small, relative to the value, ends a search even if the tolerance is smaller still.
_ROUNDING = 2.0**-50


class RangeFinder:
    """`misses` tells, for each end that is not proved to be within the tolerance, why not."""

    def __init__(
        self,
        model: Model,
        has_many: Sequence[bool],
        options: Options,
        limits: Limits,
    ) -> None:
        """The variables that `has_many` marks take their bounds from each box, not from `model`."""
        self._model, self._has_many, self._limits = model, has_many, limits
        self._options = replace(options, rel_tol=_ROUNDING, feas_tol=0.0, time_limit=None)
        self.misses: list[str] = []

    def narrow(self, values: Values, outputs: Outputs, batch: Batch) -> None:
        """`values` must enclose the outputs on the batch. They are changed in place."""
        is_open = ~self._are_tight(values, outputs, batch) & (values.lo <= values.hi)
        is_open &= batch.has_points
        if outputs.order and (is_rough := is_open & (values.grade < DEFINED)).any():
            self.misses += ["the expression is not proved to be smooth on the box"] * is_rough.sum()
            is_open &= ~is_rough
        for end, row, box in np.argwhere(is_open):
            if not values.lo[row, box] <= values.hi[row, box]:
                continue  # the search for the other end has found that there is no value
            if self._limits.is_out_of_time():
                self.misses.append(str(self._limits.reached()))
                continue
            model = self._on_box(batch, box, int(outputs.nodes.flat[row]), maximize=bool(end))
            result = solve_model(model, self._options, self._limits)
            if end:
                values.hi[row, box] = min(values.hi[row, box], result.upper)
            else:
                values.lo[row, box] = max(values.lo[row, box], result.lower)
            if result.status == Status.INFEASIBLE:
                values.lo[row, box], values.hi[row, box] = inf, -inf
            elif result.status != Status.UNBOUNDED:
                lower = result.lower if end else values.lo[row, box]
                self._check(lower, values.hi[row, box] if end else result.upper, result)

    def _check(self, lower: float, upper: float, result: Result) -> None:
        """The true end lies from `lower` to `upper`."""
        is_finite = -inf < lower <= upper < inf
        if not (is_finite and mpq(float(upper)) - mpq(float(lower)) <= self._options.abs_tol):
            cause = self._limits.reached() if self._limits.is_out_of_time() else result.message
            cause = "doubles are too coarse there" if result.success else cause
            self.misses.append(f"an end may be off by {upper - lower:.2g}, since {cause}")

    def _are_tight(self, values: Values, outputs: Outputs, batch: Batch) -> Flags:
        """Tells, as [end, entry, box], where a few samples show that no search is needed."""
        region = self._model.region()
        inner_lo, inner_hi = region.inner_lo[:, None], region.inner_hi[:, None]
        is_tight = np.zeros((2, *values.lo.shape), dtype=bool)
        if not (inner_lo <= inner_hi).all():  # no double lies within some variable's bounds
            return is_tight
        centres = centre_of(batch.lo, batch.hi)
        for point in (centres, batch.lo, batch.hi):
            point = np.clip(np.where(np.isfinite(point), point, centres), inner_lo, inner_hi)
            sample = outputs.enclose(point, point, "natural")
            gaps = np.nextafter([sample.hi - values.lo, values.hi - sample.lo], inf)
            is_tight |= (sample.grade >= DEFINED) & (gaps <= self._options.abs_tol)
        return is_tight

    def _on_box(self, batch: Batch, box: int, node: int, maximize: bool) -> Model:
        graph, variables = self._model.graph.copy(), list(self._model.variables)
        for k in np.flatnonzero(self._has_many):
            ends = float(batch.lo[k, box]), float(batch.hi[k, box])
            lower, upper = (graph.number(end) if abs(end) < inf else None for end in ends)
            variables[k] = variables[k]._replace(lower=lower, upper=upper)
        return Model(graph, tuple(variables), node, maximize=maximize)
