"""The `intervalbb` command."""

import argparse
import json
import os
import sys
from collections.abc import Sequence
from math import isfinite

from contractors.arithmetic.printing import format_down, format_up
from contractors.errors import InputError
from intervalbb.api import read, solve
from intervalbb.options import BRANCHING_RULES, NODE_SELECTIONS, Options
from intervalbb.result import Result

_NUMERIC_OPTIONS = (
    ("abs_tol", float, "GAP", "absolute gap that counts as closed"),
    ("rel_tol", float, "GAP", "relative gap that counts as closed"),
    ("feas_tol", float, "TOL", "violation allowed where no exact proof is found; 0 allows none"),
    ("time_limit", float, "S", "stop after this many seconds"),
    ("node_limit", int, "N", "stop after this many boxes"),
    ("memory_limit", float, "MB", "stop when the open boxes take this many megabytes"),
    ("threads", int, "N", "use at most this many threads"),
    ("seed", int, "N", "seed of the random choices"),
)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="intervalbb", description="Global optimization with proved bounds."
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    command = commands.add_parser(
        "solve", help="enclose a model's global optimum", allow_abbrev=False
    )
    command.add_argument("file", metavar="FILE", help="a Minibex model (.bch or .mbx)")
    command.add_argument("--json", action="store_true", help="print the result as one JSON object")
    for name, kind, metavar, meaning in _NUMERIC_OPTIONS:
        default = getattr(Options, name)
        command.add_argument(
            "--" + name.replace("_", "-"),
            type=kind,
            metavar=metavar,
            default=default,
            help=meaning if default is None else f"{meaning} (default: {default})",
        )
    for name, choices, meaning in (
        ("node_selection", NODE_SELECTIONS, "which open box is split next"),
        ("branching", BRANCHING_RULES, "which variable is split"),
    ):
        command.add_argument(
            "--" + name.replace("_", "-"),
            choices=choices,
            metavar="RULE",
            default=getattr(Options, name),
            help=f"{meaning}: {', '.join(choices)} (default: %(default)s)",
        )
    return parser


def _json_number(value: float, text: str) -> str:
    return text if isfinite(value) else f'"{value}"'


def _json_ends(lo: float, hi: float) -> tuple[str, str]:
    return _json_number(lo, format_down(lo)), _json_number(hi, format_up(hi))


def _json_object(members: dict[str, str]) -> str:
    return "{" + ", ".join(f"{json.dumps(key)}: {text}" for key, text in members.items()) + "}"


def _as_json(result: Result) -> str:
    """Written by hand, because `json` would round the bounds' decimals to nearest."""
    lower, upper = _json_ends(result.lower, result.upper)
    value, witness = result.value, "null"
    if result.witness is not None:
        witness = _json_object(
            {name: f"[{', '.join(_json_ends(x.lo, x.hi))}]" for name, x in result.witness.items()}
        )
    return _json_object(
        {
            "status": json.dumps(result.status),
            "lower": lower,
            "upper": upper,
            "value": "null" if value is None else _json_number(value, repr(value)),
            "x": json.dumps(None if result.x is None else dict(result.x)),
            "witness": witness,
            "nodes": str(result.nodes),
            "seconds": repr(result.seconds),
            "message": json.dumps(result.message),
        }
    )


def main(arguments: Sequence[str] | None = None) -> int:
    options = vars(_parser().parse_args(arguments))
    del options["command"]
    file, wants_json = options.pop("file"), options.pop("json")
    try:
        result = solve(read(file), **options)
        print(_as_json(result) if wants_json else result, flush=True)
    except InputError as error:
        print(f"intervalbb: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        # Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return 0
