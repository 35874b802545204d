"""An expression that is read once, and enclosed often."""

import threading
from collections.abc import Mapping
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from contractors import Interval, IntervalArray
from contractors.arithmetic.mode import in_standard_mode
from contractors.arithmetic.rows import DEFINED
from contractors.arrays.array import array_between
from contractors.errors import InputError
from contractors.expressions.evaluation import Values
from contractors.expressions.interval import interval_between
from contractors.expressions.names import describe, name_of, spelling
from intervalbb.variants.enclosures.boxes import Batch, by_variable, read_side
from intervalbb.variants.enclosures.formulas import Formulas
from intervalbb.variants.enclosures.outputs import Outputs, check_form


def presented(values: Values, shape: tuple[int, ...], batch: Batch) -> Any:
    """An `Interval`, or an `IntervalArray` with the axes of `shape` and then those of the boxes."""
    if not shape and not batch.shape:
        if not batch.has_points[0]:
            return Interval.empty()
        is_defined = bool(values.grade.item() >= DEFINED and batch.is_defined[0])
        return interval_between(values.lo.item(), values.hi.item(), is_defined)
    least = values.lo if batch.has_points.all() else np.where(batch.has_points, values.lo, inf)
    most = values.hi if batch.has_points.all() else np.where(batch.has_points, values.hi, -inf)
    parts = least, most, (values.grade >= DEFINED) & batch.is_defined
    return array_between(*(part.reshape(shape + batch.shape) for part in parts))


class Prepared:
    """What `prepare` returns. Calling it is `enclose` without reading the expression again.

    `boxes` are bounds as for `enclose`, or a list of them in the order of `variables`.
    """

    def __init__(self, formulas: Formulas) -> None:
        self._formulas, self._outputs = formulas, dict[int, Outputs]()
        self._lock = threading.Lock()  # a tape computes in one table
        region = formulas.model.region()
        self.variables: tuple[str, ...] = region.names
        self.shape: tuple[int, ...] = formulas.nodes.shape
        self._names = set(region.names)
        is_bounded = (region.lo > -inf).any() or (region.hi < inf).any()
        self._limits = (region.lo[:, None], region.hi[:, None]) if is_bounded else None

    def __reduce__(self) -> tuple[Any, ...]:
        """Tapes hold the addresses of compiled code, so a copy makes its own."""
        with self._lock:
            model, nodes, has_unions = self._formulas
            return Prepared, (
                Formulas(replace(model, graph=model.graph.copy()), nodes, has_unions),
            )

    def __repr__(self) -> str:
        return f"<Prepared: shape {self.shape}, in {', '.join(self.variables) or 'no variable'}>"

    def __call__(self, boxes: Any, form: str = "best") -> Interval | IntervalArray:
        return self._enclose(boxes, form, order=0)

    def gradient(self, boxes: Any, form: str = "best") -> Interval | IntervalArray:
        """The first derivatives. For a vector of expressions, that is the Jacobian."""
        return self._enclose(boxes, form, order=1)

    jacobian = gradient

    def hessian(self, boxes: Any, form: str = "best") -> Interval | IntervalArray:
        return self._enclose(boxes, form, order=2)

    @in_standard_mode
    def _enclose(self, boxes: Any, form: str, order: int) -> Interval | IntervalArray:
        check_form(form)
        batch = Batch.of(list(map(read_side, self.variables, self._in_order(boxes))))
        if self._limits:
            is_outside = (batch.lo < self._limits[0]) | (batch.hi > self._limits[1])
            if (is_outside := is_outside & batch.has_points).any():
                name = self.variables[np.argwhere(is_outside)[0, 0]]
                raise InputError(f"the bounds of {name} go past those that prepare was given")
        with self._lock:
            if order not in self._outputs:
                self._outputs[order] = outputs_of(self._formulas, order)
            outputs = self._outputs[order]
            values = outputs.enclose(batch.lo, batch.hi, form)
        return presented(values, outputs.nodes.shape, batch)

    def _in_order(self, boxes: Any) -> list[Any]:
        if not isinstance(boxes, Mapping):
            sides = list(boxes) if np.iterable(boxes) and not isinstance(boxes, str) else None
            if sides is None or len(sides) != len(self.variables):
                wanted = f"a mapping, or a list of {len(self.variables)} sides"
                raise InputError(f"the boxes must be {wanted}, not {describe(boxes)}")
            return sides
        if boxes.keys() == self._names:
            return [boxes[name] for name in self.variables]
        pairs = by_variable(boxes, self.variables).items()
        given = {spelling(name_of(key)): side for key, side in pairs}
        known = [spelling(name) for name in self.variables]
        for name in (name for name in known if name not in given):
            raise InputError(f"the variable {name} has no bounds")
        for name in (name for name in given if name not in known):
            raise InputError(f"{name} is not among the variables that prepare was given")
        return [given[name] for name in known]


def outputs_of(formulas: Formulas, order: int) -> Outputs:
    variables = [variable.node for variable in formulas.model.variables]
    return Outputs(formulas.model.graph, variables, formulas.nodes, order)
