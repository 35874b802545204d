"""The solver protocol of AMPL, which Pyomo and JuMP speak too: STUB.nl in, STUB.sol out."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import numpy as np

from contractors.arithmetic.printing import format_down, format_up
from contractors.errors import InputError
from intervalbb.api import solve
from intervalbb.cli.duals import estimate_duals
from intervalbb.formats.ampl.header import Header
from intervalbb.formats.ampl.names import row_names
from intervalbb.formats.ampl.nl import NlFile, read_nl
from intervalbb.model.decimals import as_decimals
from intervalbb.model.problem import Problem
from intervalbb.model.result import Result, Status
from intervalbb.search.limits import computing
from intervalbb.solving.entry import entry_point

# AMPL's classes are 0 to 99 for solved, 200 infeasible, 300 unbounded, 400 to 449 for a limit with
# a feasible point, and 470 to 499 for a limit without one.
_CODES = {
    Status.OPTIMAL: 0,
    Status.OPTIMAL_RELAXED: 1,
    Status.INFEASIBLE: 200,
    Status.UNBOUNDED: 300,
    Status.LIMIT: 400,
    Status.STALLED: 410,
}
_CODES_WITHOUT_POINT = _CODES | {Status.LIMIT: 470, Status.STALLED: 480}
# The flags of `wantsol`.
_FILE, _POINT, _DUALS, _NO_MESSAGE = 1, 2, 4, 8
_print = partial(print, flush=True)


def banner() -> str:
    try:
        return f"intervalbb {version('intervalbb')}"
    except PackageNotFoundError:  # run from a checkout
        return "intervalbb 0.0.0"


@entry_point()
def solve_stub(
    stub: str,
    options: Mapping[str, Any],
    wants_file: bool,
    show: Callable[[str], object] = _print,
) -> Result:
    """Solves STUB.nl, and reports as the options `wantsol` and `outlev` ask."""
    options = dict(options)
    wanted, level = _level(options, "wantsol", 15) | wants_file, _level(options, "outlev", 9)
    file = read_nl(f"{stub}.nl")
    result = solve(Problem._from_model(file.model), **{"progress": level > 0, **options})
    point = [] if result.x is None else list(result.x.values())
    duals = _duals(file, result) if wanted & (_FILE | _DUALS) else []
    message = _message(result, bool(duals))
    if wanted & _FILE:
        code = (_CODES_WITHOUT_POINT if result.x is None else _CODES)[result.status]
        text = _solution(message, file.header, duals, point, code)
        try:
            Path(f"{stub}.sol").write_text(text, encoding="ascii", errors="backslashreplace")
        except OSError as error:
            raise InputError(f"cannot write {stub}.sol: {error.strerror}") from None
    if level:
        show(str(result))
    if not wanted & _NO_MESSAGE:
        show(message)
    if wanted & _POINT and point:
        show(_table("variable", "value", list(result.x), point))
    if wanted & _DUALS and duals:
        show(_table("constraint", "dual (estimate)", row_names(f"{stub}.nl", file.header), duals))
    return result


def _level(options: dict[str, Any], name: str, most: int) -> int:
    if (value := options.pop(name, 0)) not in range(most + 1):
        raise InputError(f"{name} must be a whole number from 0 to {most}, not {value!r}")
    return int(value)


def _duals(file: NlFile, result: Result) -> list[float]:
    if result.x is None or result.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        return []
    with computing():
        return estimate_duals(file, np.array(list(result.x.values())))


def _message(result: Result, has_duals: bool) -> str:
    lines = [
        f"{banner()}: {result.status}, {result.message}",
        f"the optimum lies in [{format_down(result.lower)}, {format_up(result.upper)}]",
    ]
    if result.precise:
        lines.append(f"and in {as_decimals(result.precise)}")
    if result.x is None and result.status != Status.INFEASIBLE:
        lines.append("no feasible point was found")
    if has_duals:
        lines.append("the dual values are estimates, and are not proved")
    return "\n".join(lines)


def _table(kind: str, title: str, names: Sequence[str], values: Sequence[float]) -> str:
    rows = [(kind, title), *zip(names, map(repr, values), strict=False)]
    width = max(len(name) for name, _ in rows)
    return "".join(f"\n{name:<{width}}  {value}" for name, value in rows)


def _solution(
    message: str, header: Header, duals: Sequence[float], point: Sequence[float], code: int
) -> str:
    count, *options = header.options or ["0"]
    # If the second option is 3, the header also has a tolerance, which goes after the counts.
    tolerance = options[int(count) :][:1] if options[1:2] == ["3"] else []
    counts = [header.constraints, len(duals), header.variables, len(point)]
    head = [int(count) + 2 * len(tolerance), *options[: int(count)], *counts, *tolerance]
    lines = [message, "", "Options", *head, *duals, *point, f"objno 0 {code}", ""]
    return "\n".join(map(str, lines))
