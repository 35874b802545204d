"""The options' defaults and choices. The command's help reads them, and loads nothing else."""

from typing import Any

NODE_SELECTIONS = (
    "lower",
    "lower+upper",
    "double-heap",
    "double-heap-50",
    "double-heap-100",
    "c3",
    "c5",
    "c7",
    "diving",
    "depth-first",
)
BRANCHING_RULES = ("auto", "smear", "widest")
DEFAULTS: dict[str, Any] = {
    "abs_tol": 1e-6,
    "rel_tol": 1e-6,
    "feas_tol": 1e-8,
    "widen": 0.0,
    "seed": 0,
    "node_selection": "lower",
    "branching": "auto",
    "checkpoint_every": 60.0,
}
