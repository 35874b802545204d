"""The result of `curve_fit`."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from contractors.arithmetic.rows import Floats
from intervalbb.model.result import Result, Status


class Fitted(NamedTuple):
    """What a picture of the fit needs."""

    columns: Floats | None
    y: Floats
    sigma: Floats | None
    values: Floats  # of the model, at the data
    curve: tuple[Floats, Floats] | None  # the model between the data, if it has one column


@dataclass(frozen=True)
class FitResult(Result):
    """The optimum is the least sum of squares. The result also unpacks as SciPy's does.

    `popt` has the parameters of `x` as an array, and `pcov` their covariance, which is estimated as
    in SciPy and is not proved. Both are None if no feasible parameters were found.
    """

    popt: Floats | None = field(default=None, compare=False)
    pcov: Floats | None = field(default=None, repr=False, compare=False)
    _further: tuple[Any, ...] = field(default=(), repr=False, compare=False)  # for `full_output`
    _fitted: Fitted | None = field(default=None, repr=False, compare=False)

    def _parts(self) -> tuple[Any, ...]:
        """Unpacking hides the status, so anything but a proof is said aloud."""
        if self.popt is None:
            raise RuntimeError(f"no parameters were found: {self.message}")
        if self.status != Status.OPTIMAL:
            note = f"the fit is not proved to be the best: {self.message}"
            warnings.warn(note, RuntimeWarning, stacklevel=3)
        return self.popt, self.pcov, *self._further

    def __iter__(self) -> Iterator[Any]:
        return iter(self._parts())

    def __getitem__(self, position: int | slice) -> Any:
        return self._parts()[position]

    def __len__(self) -> int:
        return 2 + len(self._further)

    def _details(self) -> Iterator[str]:
        if self.pcov is not None:
            errors = ", ".join(f"{error:.3g}" for error in np.sqrt(self.pcov.diagonal()))
            yield f"errors   {errors} (standard errors, estimated)"
