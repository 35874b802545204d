"""The `intervalbb` command."""

import argparse
import atexit
import gc
import io
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext

from contractors.arithmetic.mode import in_standard_mode
from contractors.errors import InputError
from intervalbb.api import read, roots, solve
from intervalbb.cli.ampl import banner, solve_stub
from intervalbb.cli.ampl_options import is_ampl_call, option_list, parse_call, whole_number
from intervalbb.cli.json_output import as_json
from intervalbb.cli.prove import add_prove_arguments, as_plain_text, run_prove
from intervalbb.model.options import BRANCHING_RULES, NODE_SELECTIONS, Options
from intervalbb.presolve.widening import widened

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


def _add_options(command: argparse.ArgumentParser, table: Sequence[tuple]) -> None:
    for name, kind, metavar, meaning in table:
        default, is_choice = getattr(Options, name), isinstance(kind, tuple)
        meaning += f": {', '.join(kind)}" if is_choice else ""
        command.add_argument(
            "--" + name.replace("_", "-"),
            type=str if is_choice else kind,
            choices=kind if is_choice else None,
            metavar=metavar,
            default=default,
            help=meaning if default is None else f"{meaning} (default: {default})",
        )


def _parser() -> argparse.ArgumentParser:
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
    add_prove_arguments(
        command := commands.add_parser("prove", help="decide a claim", allow_abbrev=False)
    )
    _add_options(command, _SEARCH_OPTIONS)
    command = commands.add_parser("check", help="verify a certificate", allow_abbrev=False)
    command.add_argument("file", metavar="CERTIFICATE")
    command.add_argument("--model", metavar="FILE", help="confirm that it is about this model")
    command.add_argument(
        "--widen", type=float, default=0.0, metavar="MARGIN", help="the model was eased by this"
    )
    return parser


def _check(file: str, model: str | None, widen: float) -> int:
    # Imported here so that the other commands do not have to load Arb.
    from intervalbb.certificates.matching import difference
    from intervalbb.checker.proof import Rejected, check

    expected = None if model is None else widened(read(model)._model, Options(widen=widen).widen)
    try:
        statement = check(file)
        if expected and (part := difference(statement, expected)):
            raise Rejected(f"it is not about the model in {model}: they differ in {part}")
    except Rejected as error:
        print(f"intervalbb: {file} is rejected: {error}", file=sys.stderr)
        return 2
    confirmed = f"\nThis is the model in {model}{f', widened by {widen}' * bool(widen)}."
    print(statement.theorem() + confirmed * bool(expected), flush=True)
    return 0


def _client_at(address: str | None) -> AbstractContextManager[object]:
    if address is None:
        return nullcontext()
    try:
        from distributed import Client

        return Client(address, timeout=10)
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install '.[dask]'") from None
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"cannot reach the scheduler at {address}: {error}") from None


def _run(arguments: list[str]) -> int:
    if arguments[:1] == ["-="]:
        print(option_list((*_SEARCH_OPTIONS, _DIGITS, *_SOLVE_OPTIONS)))
        return 0
    if is_ampl_call(arguments):
        solve_stub(*parse_call(arguments))
        return 0
    parser = _parser()
    options = vars(parser.parse_args(as_plain_text(arguments)))
    if options.pop("version"):
        print(banner())
        return 0
    if (command := options.pop("command")) is None:
        parser.error("a COMMAND is required")
    if command == "check":
        return _check(**options)
    if command == "prove":
        return run_prove(**options)
    problem, wants_json = read(options.pop("file")), options.pop("json")
    with _client_at(options.pop("scheduler", None)) as options["client"]:
        result = roots(problem, **options) if command == "roots" else solve(problem, **options)
    print(as_json(result) if wants_json else result, flush=True)
    return int(bool(options.get("certificate")) and not getattr(result, "certificate", None))


@in_standard_mode
def main(arguments: Sequence[str] | None = None) -> int:
    atexit.register(gc.freeze)  # a last collection of Numba's objects would only delay the exit
    if isinstance(sys.stdout, io.TextIOWrapper):  # its encoding may lack a letter of some name
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda text, *_, **__: print(
                f"intervalbb: {text}", file=sys.stderr
            )
            return _run(list(sys.argv[1:] if arguments is None else arguments))
    except InputError as error:
        print(f"intervalbb: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        # Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
