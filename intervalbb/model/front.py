"""What `pareto` returns."""

from dataclasses import dataclass, field
from typing import Any

from contractors.arithmetic.printing import format_up
from contractors.arithmetic.rows import Floats
from contractors.notebook import summary_html
from intervalbb.model.result import Status


@dataclass(frozen=True, eq=False)
class Front:
    """An enclosure of a Pareto front. Its arrays have a column for each objective.

    Each row of `points` is proved to be reached or bettered, in every objective, by a feasible
    point. That lies in the tiny box `witness[k]`, indexed [variable, end], around `x[k]`. Every
    feasible value is at or above some row of `lower`, whatever the status. `gap` is the greatest
    step, in all objectives at once, that a row of `lower` needs to reach a point. The status is
    "optimal" if a step of `tol`, which has an entry for each objective, is enough for every row.

    Each entry of `x` maps the variables to values. If the bounds were a list, `x` is an array.
    """

    status: Status
    points: Floats
    lower: Floats
    x: Any = field(repr=False)
    witness: Floats = field(repr=False)
    gap: float
    tol: Floats
    nodes: int
    seconds: float
    message: str
    _source: Any = field(default=None, repr=False)

    def _repr_html_(self) -> str:
        return summary_html("Front", str(self).splitlines())

    def __str__(self) -> str:
        lines = [
            f"status   {self.status}: {self.message}",
            f"front    {len(self.points)} points, {len(self.lower)} lower bounds",
            f"gap      {format_up(self.gap, 3)}",
        ]
        for k, column in enumerate(self.points.T if len(self.points) else (), 1):
            ends = f"{column.min():.6g} to {column.max():.6g}"
            lines.append(f"  objective {k} from {ends}, tol {self.tol[k - 1]:.3g}")
        return "\n".join((*lines, f"nodes    {self.nodes} in {self.seconds:.3f} s"))
