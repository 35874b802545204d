"""What a run is asked to do, what came of it, and what the reference says about that."""

import csv
from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf, isinf
from pathlib import Path
from typing import Any, NamedTuple

OURS = "intervalbb"
FEASIBILITY_TOLERANCE = 1e-8
# The reference values come from solvers that relax the constraints.
REFERENCE_TOLERANCE = 1e-4


@dataclass(frozen=True)
class Settings:
    time_limit: float = 10.0
    gap: float = 1e-6
    options: Mapping[str, Any] = field(default_factory=dict)  # for this project's solver only
    default_tolerances: bool = False  # whether SCIP keeps its own feasibility tolerance


@dataclass(frozen=True)
class Outcome:
    """`status` is one of this project's, or "unsupported", "error", "crash" or "hang"."""

    status: str
    seconds: float = 0.0
    nodes: int | None = None
    lower: float = -inf
    upper: float = inf
    value: float | None = None
    megabytes: float | None = None
    note: str = ""
    contradiction: str = ""

    def is_solved(self, time_limit: float) -> bool:
        is_closed = self.status in ("optimal", "optimal_relaxed", "infeasible")
        return is_closed and not self.contradiction and self.seconds <= time_limit


class Reference(NamedTuple):
    """The optimum lies from `at_least` to `at_most`."""

    at_least: float
    at_most: float

    def contradiction(self, outcome: Outcome) -> str:
        if outcome.lower > self.at_most + _slack(self.at_most):
            return f"the lower bound {outcome.lower:.10g} is above {self.at_most:.10g}"
        if outcome.upper < self.at_least - _slack(self.at_least):
            return f"the upper bound {outcome.upper:.10g} is below {self.at_least:.10g}"
        value = outcome.value if outcome.status == "optimal_relaxed" else None
        if value is not None and value < self.at_least - _slack(self.at_least):
            return f"the value {value:.10g} is below {self.at_least:.10g}"
        if value is not None and value > self.at_most + _slack(self.at_most):
            return f"the value {value:.10g} is above {self.at_most:.10g}"
        return ""


def _slack(value: float) -> float:
    return 0.0 if isinf(value) else REFERENCE_TOLERANCE * max(1.0, abs(value))


def read_references(path: Path) -> dict[tuple[str, str], Reference]:
    """By suite and name. The suite is "" in a file without that column."""
    references = {}
    with path.open(newline="", encoding="utf-8-sig") as file:
        for row in csv.DictReader(file):
            at_least, at_most = float(row["at_least"] or -inf), float(row["at_most"] or inf)
            if int(row.get("roots") or 0):
                at_least = at_most = 0.0  # a system with a root, whose objective counts as zero
            references[row.get("suite", ""), row["name"]] = Reference(at_least, at_most)
    return references


def find_reference(references: Mapping[tuple[str, str], Reference], path: Path) -> Reference | None:
    """The folder names the suite, which matters only where two suites share a name."""
    named = [reference for (_, name), reference in references.items() if name == path.stem]
    return named[0] if len(named) == 1 else references.get((path.resolve().parent.name, path.stem))
