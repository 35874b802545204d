"""Runs this solver beside SCIP and MAiNGO on model files, and compares them.

The exit status is 1 if this solver contradicts the reference, and 130 after Ctrl-C.
"""

import argparse
import ast
import sys
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing
from dataclasses import replace
from importlib.util import find_spec
from math import inf
from pathlib import Path
from queue import SimpleQueue
from typing import Any

import report
from flat_model import read_flat
from outcomes import OURS, Outcome, Reference, Settings, find_reference, read_references
from workers import Worker, failure

PACKAGES = {OURS: "intervalbb", "scip": "pyscipopt", "maingo": "maingopy"}
SUFFIXES = (".bch", ".mbx", ".nl", ".osil")


class UsageError(Exception):
    pass


def _option(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"expected KEY=VALUE, not {text}")
    try:
        return key, ast.literal_eval(value)
    except (ValueError, SyntaxError):
        return key, value


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("paths", nargs="+", type=Path, metavar="PATH", help="a model file, or a folder of them")
    add("--solvers", nargs="+", default=list(PACKAGES), help=f"default: {','.join(PACKAGES)}")
    add("--time-limit", type=float, default=10.0, metavar="S", help="for each run; default: 10")
    add("--gap", type=float, default=1e-6, help="absolute or relative; default: 1e-6")
    add("--jobs", type=int, default=1, metavar="N", help="models at a time; default: 1")
    add("--only", nargs="+", metavar="NAMES", help="these models, without their suffix")
    add("--reference", type=Path, metavar="CSV", help="default: reference.csv beside the folder")
    add(
        "--option",
        type=_option,
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="passed to intervalbb.solve; may be repeated",
    )
    add("--scip-defaults", action="store_true", help="leave SCIP its feasibility tolerance, 1e-6")
    add("--output", type=Path, metavar="CSV", help="write a row for each run")
    add("--plot", type=Path, metavar="PNG", help="write a performance profile")
    return parser


def _listed(words: Sequence[str]) -> list[str]:
    """Names may be separated by spaces or commas."""
    return list(dict.fromkeys(name for word in words for name in word.split(",") if name))


def _find_models(paths: Sequence[Path], only: Sequence[str]) -> list[Path]:
    models = []
    for path in paths:
        if not path.exists():
            raise UsageError(f"{path} does not exist")
        if path.is_dir():
            models += sorted(file for file in path.rglob("*") if file.suffix.lower() in SUFFIXES)
        else:
            models.append(path)
    if missing := set(only) - {model.stem for model in models}:
        raise UsageError(f"no model is named {', '.join(sorted(missing))}")
    if not models:
        raise UsageError(f"found no file that ends in {', '.join(SUFFIXES)}")
    return [model for model in dict.fromkeys(models) if not only or model.stem in only]


def _find_references(models: Sequence[Path], given: Path | None) -> dict[Path, Reference]:
    tables, found = {}, {}
    for model in models:
        file = given or model.resolve().parent.parent / "reference.csv"
        if file not in tables:
            try:
                tables[file] = read_references(file) if given or file.exists() else {}
            except KeyError as error:
                raise UsageError(f"{file} has no column {error}") from None
            except (OSError, ValueError) as error:
                raise UsageError(f"cannot read {file}: {error}") from None
        if reference := find_reference(tables[file], model):
            found[model] = reference
    return found


def _check(arguments: argparse.Namespace, solvers: Sequence[str]) -> None:
    """Finds the mistakes that would otherwise show only during or after a long run."""
    if not (0 < arguments.time_limit < inf and 0 <= arguments.gap < inf and arguments.jobs > 0):
        raise UsageError("--time-limit and --jobs must be positive, and --gap not negative")
    if not solvers or set(solvers) - set(PACKAGES):
        raise UsageError(f"--solvers takes some of {', '.join(PACKAGES)}")
    needed = [PACKAGES[solver] for solver in (OURS, *solvers)]
    for package in needed + ["matplotlib"] * bool(arguments.plot):
        if find_spec(package) is None:
            raise UsageError(f"{package} is not installed: pip install '.[benchmark]'")
    for path in filter(None, (arguments.output, arguments.plot)):
        if path.is_dir() or not path.parent.is_dir():
            raise UsageError(f"cannot write {path}: it must be a file in an existing folder")
    from intervalbb import InputError
    from intervalbb.model.options import Options

    try:
        Options.from_keywords(dict(arguments.option))
    except InputError as error:
        raise UsageError(f"--option: {error}") from None


def _run_all(
    models: Sequence[Path], solvers: Sequence[str], settings: Settings, jobs: int
) -> Generator[tuple[Path, dict[str, Outcome]], None, None]:
    """The solvers take turns on each model, so that they meet the same load on the machine."""
    teams = [{solver: Worker(solver, settings) for solver in solvers} for _ in range(jobs)]
    idle: SimpleQueue[dict[str, Worker]] = SimpleQueue()
    for team in teams:
        idle.put(team)
    reading, stopping = threading.Lock(), threading.Event()

    def run_one(solver: str, worker: Worker, path: Path) -> Outcome:
        try:
            with reading:
                model = path if solver == OURS else read_flat(path)
        except Exception as error:
            return failure(error)
        return Outcome("limit") if stopping.is_set() else worker.run(model)

    def run_model(path: Path) -> tuple[Path, dict[str, Outcome]]:
        team = idle.get()
        try:
            return path, {solver: run_one(solver, worker, path) for solver, worker in team.items()}
        finally:
            idle.put(team)

    pool = ThreadPoolExecutor(jobs)
    try:
        for future in as_completed([pool.submit(run_model, path) for path in models]):
            yield future.result()
    finally:
        stopping.set()
        pool.shutdown(wait=False, cancel_futures=True)
        for worker in (worker for team in teams for worker in team.values()):
            worker.stop()


def main(argv: Sequence[str] | None = None) -> int:
    parser = _parser()
    arguments = parser.parse_args(argv)
    solvers = _listed([word.lower() for word in arguments.solvers])
    try:
        _check(arguments, solvers)
        models = _find_models(arguments.paths, _listed(arguments.only or ()))
        references = _find_references(models, arguments.reference)
    except UsageError as error:
        parser.error(str(error))
    options = dict(arguments.option)
    settings = Settings(arguments.time_limit, arguments.gap, options, arguments.scip_defaults)
    width = max(len("model"), *(len(model.stem) for model in models))
    print(report.header(solvers, width), flush=True)
    results: dict[Path, dict[str, Outcome]] = {}
    try:
        with closing(_run_all(models, solvers, settings, arguments.jobs)) as runs:
            for path, outcomes in runs:
                reference = references.get(path, Reference(-inf, inf))
                results[path] = {
                    solver: replace(outcome, contradiction=reference.contradiction(outcome))
                    for solver, outcome in outcomes.items()
                }
                print(report.line(path.stem, results[path], width), flush=True)
                if arguments.output:
                    report.write_table(results, arguments.output)
    except KeyboardInterrupt:
        print(f"\nInterrupted after {len(results)} of {len(models)} models.")
    if results:
        print("\n".join(report.summary(results, solvers, settings.time_limit)))
        print(f"Models with a reference: {len(results.keys() & references)} of {len(results)}")
        if arguments.plot:
            report.plot_profile(results, solvers, settings.time_limit, arguments.plot)
    if any(OURS in outcomes and outcomes[OURS].contradiction for outcomes in results.values()):
        return 1
    return 0 if len(results) == len(models) else 130


if __name__ == "__main__":
    # Measure this checkout, whatever is installed. The workers inherit the path.
    sys.path.insert(1, str(Path(__file__).resolve().parents[1]))
    sys.exit(main())
