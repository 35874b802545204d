"""The solver protocol of AMPL, which Pyomo and JuMP speak too: STUB.nl in, STUB.sol out."""

import os
import shlex
from collections.abc import Sequence
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from contractors.arithmetic.printing import format_down, format_up
from contractors.errors import InputError
from intervalbb.api import read, solve
from intervalbb.formats.ampl.header import Header, open_nl
from intervalbb.formats.source import read_bytes
from intervalbb.model.decimals import as_decimals
from intervalbb.model.result import Result, Status

# AMPL's classes are 0 to 99 for solved, 200 infeasible, 300 unbounded and 400 a limit.
_CODES = {
    Status.OPTIMAL: 0,
    Status.OPTIMAL_RELAXED: 1,
    Status.INFEASIBLE: 200,
    Status.UNBOUNDED: 300,
    Status.LIMIT: 400,
    Status.STALLED: 410,
}


def banner() -> str:
    try:
        return f"intervalbb {version('intervalbb')}"
    except PackageNotFoundError:  # run from a checkout
        return "intervalbb 0.0.0"


def solve_stub(stub: str, words: Sequence[str]) -> None:
    """Solves STUB.nl and writes STUB.sol. Options in `words` override the environment's."""
    stub = stub.removesuffix(".nl")
    try:
        options = _options(shlex.split(os.environ.get("intervalbb_options", "")))  # noqa: SIM112
    except ValueError as error:
        raise InputError(f"intervalbb_options: {error}") from None
    result = solve(read(f"{stub}.nl"), **options | _options(words))
    ends = f"[{format_down(result.lower)}, {format_up(result.upper)}]"
    message = f"{banner()}: {result.status}, {result.message}\nthe optimum lies in {ends}"
    if result.precise:
        message += f"\nand in {as_decimals(result.precise)}"
    print(message, flush=True)
    header = open_nl(f"{stub}.nl", read_bytes(f"{stub}.nl"))[0]
    try:
        Path(f"{stub}.sol").write_text(_solution(message, header, result), encoding="ascii")
    except OSError as error:
        raise InputError(f"cannot write {stub}.sol: {error.strerror}") from None


def _options(words: Sequence[str]) -> dict[str, Any]:
    """Parses options, each written as `name=value`, `name = value` or `name value`."""
    parts = [part for word in words for part in word.split("=", 1) if part]
    if len(parts) % 2:
        raise InputError(f"each option needs a value, as in time_limit=10: {' '.join(words)}")
    return {name.lower(): _value(text) for name, text in zip(parts[::2], parts[1::2], strict=True)}


def _value(text: str) -> Any:
    text = text.strip("\"'")
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return {"true": True, "false": False}.get(text.lower(), text)


def _solution(message: str, header: Header, result: Result) -> str:
    values = [] if result.x is None else list(map(repr, result.x.values()))
    count, *options = header.options or ["0"]
    # If the second option is 3, the header also has a tolerance, which goes after the counts.
    tolerance = options[int(count) :][:1] if options[1:2] == ["3"] else []
    counts = [header.constraints, 0, header.variables, len(values)]
    head = [int(count) + 2 * len(tolerance), *options[: int(count)], *counts, *tolerance]
    lines = [message, "", "Options", *head, *values, f"objno 0 {_CODES[result.status]}", ""]
    return "\n".join(map(str, lines))
