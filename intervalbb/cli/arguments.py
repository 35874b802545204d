"""The command's arguments. This loads none of the solver, so that `--help` is prompt."""

import argparse
import re
from collections.abc import Sequence

from intervalbb.model.choices import BRANCHING_RULES, DEFAULTS, NODE_SELECTIONS


def whole_number(text: str) -> int:
    """Also takes `1e4`."""
    if not (value := float(text)).is_integer():
        raise ValueError(text)
    return int(value)


_SEARCH_OPTIONS = (
    ("time_limit", float, "S", "stop after this many seconds"),
    ("node_limit", whole_number, "N", "stop after this many boxes"),
    ("memory_limit", float, "MB", "keep the open boxes within this many megabytes"),
    ("threads", int, "N", "use at most this many threads"),
)
_DIGITS = ("digits", int, "N", "also prove the answer to this many digits")
_SOLVE_OPTIONS = (
    ("abs_tol", float, "GAP", "absolute gap that counts as closed"),
    ("rel_tol", float, "GAP", "relative gap that counts as closed"),
    ("feas_tol", float, "TOL", "violation allowed where no exact proof is found; 0 allows none"),
    ("widen", float, "MARGIN", "ease every constraint by this much, for data that were rounded"),
    ("seed", int, "N", "seed of the random choices"),
)
VALUE_OPTIONS = (*_SEARCH_OPTIONS, _DIGITS, *_SOLVE_OPTIONS)


def _add_options(command: argparse.ArgumentParser, table: Sequence[tuple]) -> None:
    for name, kind, metavar, meaning in table:
        default, is_choice = DEFAULTS.get(name), isinstance(kind, tuple)
        meaning += f": {', '.join(kind)}" if is_choice else ""
        command.add_argument(
            "--" + name.replace("_", "-"),
            type=str if is_choice else kind,
            choices=kind if is_choice else None,
            metavar=metavar,
            default=default,
            help=meaning if default is None else f"{meaning} (default: {default})",
        )


def _add_prove_arguments(command: argparse.ArgumentParser) -> None:
    command.epilog = "The exit status is 0 if proved, 1 if refuted, 2 for bad input, 3 if unknown, "
    command.epilog += "and 4 if it is proved but a certificate could not be written."
    add = command.add_argument
    add("claim", metavar="CLAIM", help='such as "sin(x) >= 2*x/pi"')
    add("bounds", nargs="*", metavar="NAME=LO..HI", help="such as x=0..pi/2, x=0.. or just x")
    add("--given", action="append", default=[], metavar="TEXT", help="a hypothesis; can repeat")
    add("--integer", action="append", default=[], metavar="NAME", help="may be repeated")
    add("--defined", action="store_true", help="also prove that the claim has a value everywhere")
    add("--certificate", metavar="OUT", help="write the proof; gzipped if OUT ends in .gz")
    add("--json", action="store_true", help="print one JSON object")


def as_plain_text(arguments: list[str]) -> list[str]:
    """A space keeps a relation such as `-x<=1` from being taken for an option."""
    if arguments[:1] != ["prove"]:
        return arguments
    return [f" {word}" if re.match(r"-[^-].*[<>=]", word) else word for word in arguments]


def new_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="intervalbb",
        description="Global optimization with proved bounds.",
        epilog="For AMPL, Pyomo and JuMP: intervalbb STUB -AMPL [OPTION=VALUE ...]; -= lists them",
    )
    parser.add_argument("-v", "--version", action="store_true", help="print the version")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, meaning in (
        ("roots", "enclose every solution of a model's constraints"),
        ("solve", "enclose a model's global optimum"),
    ):
        command = commands.add_parser(name, help=meaning, allow_abbrev=False)
        command.add_argument("file", metavar="FILE", help="a model: .bch, .mbx, .nl or .osil")
        command.add_argument("--json", action="store_true", help="print one JSON object")
        command.add_argument(
            "--quiet", dest="progress", action="store_false", help="show no progress"
        )
        _add_options(command, (*_SEARCH_OPTIONS, _DIGITS))
    rules = (
        ("node_selection", NODE_SELECTIONS, "RULE", "which open box is split next"),
        ("branching", BRANCHING_RULES, "RULE", "which variable is split"),
    )
    _add_options(command, _SOLVE_OPTIONS + rules)
    command.add_argument(
        "--all-minimizers", action="store_true", help="also enclose every optimal point"
    )
    command.add_argument(
        "--no-penalty",
        dest="penalty",
        action="store_false",
        help="do not use the quadrant penalty on disjunctions",
    )
    command.add_argument(
        "--certificate",
        metavar="OUT",
        help="write a proof of the bounds; gzipped if OUT ends in .gz",
    )
    command.add_argument(
        "--checkpoint", metavar="F", help="save the search here, and resume from it"
    )
    _add_options(command, [("checkpoint_every", float, "S", "seconds between checkpoints")])
    command.add_argument("--scheduler", metavar="ADDRESS", help="search on this Dask cluster")
    _add_prove_arguments(
        command := commands.add_parser("prove", help="decide a claim", allow_abbrev=False)
    )
    _add_options(command, _SEARCH_OPTIONS)
    command = commands.add_parser("check", help="verify a certificate", allow_abbrev=False)
    command.add_argument("file", metavar="CERTIFICATE")
    command.add_argument("--model", metavar="FILE", help="confirm that it is about this model")
    command.add_argument(
        "--widen", type=float, default=0.0, metavar="MARGIN", help="the model was eased by this"
    )
    meaning = "compile all kernels now, for a container or CI"
    command = commands.add_parser("compile", help=meaning, allow_abbrev=False)
    _add_options(command, [("processes", int, "N", "compile in this many processes at once")])
    return parser
