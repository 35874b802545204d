"""What the smaller benchmarks share. Importing it puts this checkout on the path."""

import sys
from collections.abc import Iterable
from math import exp, log
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path[1:1] = [str(ROOT / folder) for folder in (".", "examples", "tests/support")]


def mean_time(seconds: Iterable[float]) -> float:
    """The geometric mean, shifted by 0.1 s."""
    logs = [log(each + 0.1) for each in seconds]
    return exp(sum(logs) / len(logs)) - 0.1


def models_in(folders: Iterable[str]) -> list[Path]:
    return [
        path
        for f in folders
        for path in sorted(Path(f).glob("*")) or [Path(f)]
        if path.suffix in (".bch", ".nl")
    ]


def widening() -> float:
    """Takes the flag --widen off the command line, and returns the amount for `widen=`."""
    is_asked = "--widen" in sys.argv
    if is_asked:
        sys.argv.remove("--widen")
    return 1e-9 * is_asked
