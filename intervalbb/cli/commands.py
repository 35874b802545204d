"""The `intervalbb` command."""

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
from intervalbb.cli.ampl_options import is_ampl_call, option_list, parse_call
from intervalbb.cli.arguments import VALUE_OPTIONS, as_plain_text, new_parser
from intervalbb.cli.json_output import as_json
from intervalbb.model.options import Options
from intervalbb.presolve.widening import widened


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
        print(option_list(VALUE_OPTIONS))
        return 0
    if is_ampl_call(arguments):
        solve_stub(*parse_call(arguments))
        return 0
    parser = new_parser()
    options = vars(parser.parse_args(as_plain_text(arguments)))
    if options.pop("version"):
        print(banner())
        return 0
    if (command := options.pop("command")) is None:
        parser.error("a COMMAND is required")
    if command == "check":
        return _check(**options)
    if command == "prove":
        from intervalbb.cli.prove import run_prove  # the prover is slow to load

        return run_prove(**options)
    if command == "compile":
        from intervalbb.cli.compiling import run_compile

        return run_compile(**options)
    problem, wants_json = read(options.pop("file")), options.pop("json")
    with _client_at(options.pop("scheduler", None)) as options["client"]:
        result = roots(problem, **options) if command == "roots" else solve(problem, **options)
    print(as_json(result) if wants_json else result, flush=True)
    return int(bool(options.get("certificate")) and not getattr(result, "certificate", None))


@in_standard_mode
def main(arguments: Sequence[str] | None = None) -> int:
    atexit.register(gc.freeze)  # a last collection would only delay the exit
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
