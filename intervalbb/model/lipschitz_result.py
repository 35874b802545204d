"""What the minimization of a black box returns."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from contractors.arithmetic.rows import Floats
from intervalbb.model.result import Result


@dataclass(frozen=True, kw_only=True)
class LipschitzResult(Result):
    """`lower` and `upper` hold only if the `assumption` does, which is what the user stated.

    `calls` counts this run's calls of the function. `points` has a row for each call, those of a
    resumed run included, and `values` what the function returned.
    """

    calls: int
    assumption: str
    points: Floats = field(repr=False, compare=False)
    values: Floats = field(repr=False, compare=False)
    _calls: object = field(repr=False, compare=False)

    def _details(self) -> Iterator[str]:
        yield f"calls    {self.calls}"
