"""Sets from users' own contractors, whose results are checked."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from contractors.arithmetic.mode import foreign_code, rounding_direction
from contractors.arithmetic.rows import Flags, Floats
from contractors.errors import InputError
from contractors.expressions.graph import Rational
from contractors.expressions.interval import Interval
from contractors.expressions.names import describe, name_of
from contractors.sets.base import Set

_Function = Callable[..., Any]


class _Custom(Set):
    """A user's contractors for a set and its complement. A missing one removes nothing."""

    def __init__(
        self,
        functions: tuple[_Function | None, _Function | None],
        variables: tuple[str, ...],
        batch: bool,
        rounding: int,
    ) -> None:
        """The functions run with the direction `rounding`, which their libraries may rely on."""
        self._functions, self.variables, self._batch = functions, variables, batch
        self._rounding = rounding

    def __deepcopy__(self, _: object) -> "_Custom":
        """Returns the same object: it never changes, and a user's functions may not copy well."""
        return self

    def _opposite(self) -> Set:
        return _Custom(self._functions[::-1], self.variables, self._batch, self._rounding)

    def _eased(self, margin: Rational) -> Set:
        raise InputError("widen cannot ease a custom contractor, which has no formula")

    def _error(self, fault: str) -> InputError:
        function = self._functions[0]
        name = getattr(function, "__qualname__", None) or type(function).__name__
        return InputError(f"the contractor {name} {fault}")

    def _narrow(self, lo: Floats, hi: Floats) -> Flags:
        function = self._functions[0]
        if function is None:
            return np.ones(lo.shape[1], dtype=bool)
        new_lo, new_hi = (self._on_batch if self._batch else self._on_each)(function, lo, hi)
        is_alive = ~((new_lo > new_hi) | (new_lo == np.inf) | (new_hi == -np.inf)).any(axis=0)
        for fault, is_faulty in (
            ("returned NaN", np.isnan(new_lo) | np.isnan(new_hi)),
            ("grew a box", (new_lo < lo) | (new_hi > hi)),
        ):
            for i, k in np.argwhere(is_faulty & is_alive)[:1]:
                raise self._error(
                    f"{fault}: {self.variables[i]} went from [{lo[i, k]}, {hi[i, k]}] "
                    f"to [{new_lo[i, k]}, {new_hi[i, k]}]"
                )
        lo[:], hi[:] = new_lo, new_hi
        return is_alive

    def _on_batch(self, function: _Function, lo: Floats, hi: Floats) -> Floats:
        with foreign_code(self._rounding):
            returned = function(lo.copy(), hi.copy())
        try:
            ends = np.array(returned, dtype=float)
        except (TypeError, ValueError):
            ends = np.empty(0)
        if ends.shape != (2, *lo.shape):
            fault = f"must return (lo, hi), each of the shape {lo.shape} that it was given"
            raise self._error(fault)
        return ends

    def _on_each(self, function: _Function, lo: Floats, hi: Floats) -> Floats:
        ends = np.array((lo, hi))
        for k, (los, his) in enumerate(zip(lo.T.tolist(), hi.T.tolist(), strict=True)):
            box = dict(zip(self.variables, map(Interval, los, his), strict=True))
            with foreign_code(self._rounding):
                returned = function(box)
            if returned is None:
                ends[0, :, k], ends[1, :, k] = np.inf, -np.inf
            elif not isinstance(returned, Mapping):
                raise self._error(f"must return a box or None, not {describe(returned)}")
            for name, side in returned.items() if returned else ():
                try:
                    pair = (side.lo, side.hi) if isinstance(side, Interval) else side
                    ends[:, self.variables.index(str(name)), k] = tuple(map(float, pair))
                except (TypeError, ValueError):
                    raise self._error(f"returned {describe(side)} for {name}") from None
        return ends


def custom(
    function: _Function,
    variables: Iterable[Any],
    *,
    complement: _Function | None = None,
    batch: bool = False,
) -> Set:
    """The set that your own contractor describes. Bounds are only as sound as that function.

    `function` takes a box, as a dict from names to `Interval`s, and returns a smaller one, or None
    if it is empty. With `batch` it takes and returns `(lo, hi)`, as `Set.contract_batch` does.
    `complement` is a contractor for the complement. Without it, no point is proved to be inside.
    """
    if not callable(function) or not (complement is None or callable(complement)):
        raise InputError("a contractor must be a function")
    if isinstance(variables, str) or not np.iterable(variables):
        variables = [variables]
    names = tuple(map(name_of, variables))
    if not names or len(set(names)) < len(names):
        raise InputError(f"a contractor needs one or more different variables, not {names}")
    return _Custom((function, complement), names, batch, rounding_direction())
