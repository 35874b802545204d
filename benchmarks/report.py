"""The lines, totals, table and plot of a benchmark run."""

import csv
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import astuple, fields
from math import inf
from pathlib import Path
from statistics import geometric_mean
from typing import TypeAlias

from outcomes import OURS, Outcome

# The outcome of each solver on each model.
Results: TypeAlias = Mapping[Path, Mapping[str, Outcome]]

SHIFT = 0.1
# Shorter times are mostly noise, and would give huge ratios.
SHORTEST_TIME = 0.01
_STYLES = {OURS: ("#0072b2", "-"), "scip": ("#d55e00", "--"), "maingo": ("#009e73", "-.")}


def header(solvers: Sequence[str], width: int) -> str:
    columns = "".join(
        f" | {solver:<15} {'seconds':>7} {'nodes':>8} {'lower':>15} {'upper':>15}"
        for solver in solvers
    )
    return f"{'model':<{width}}{columns}"


def line(name: str, outcomes: Mapping[str, Outcome], width: int) -> str:
    columns = "".join(
        f" | {o.status:<15} {o.seconds:7.3f} {'-' if o.nodes is None else o.nodes:>8}"
        f" {o.lower:15.8g} {o.upper:15.8g}"
        for o in outcomes.values()
    )
    wrong = [solver for solver, outcome in outcomes.items() if outcome.contradiction]
    return f"{name:<{width}}{columns}{'  CONTRADICTION: ' if wrong else ''}{', '.join(wrong)}"


def _times(results: Results, solver: str, time_limit: float) -> list[float]:
    """Infinite for a model that was not solved."""
    outcomes = (by_solver[solver] for by_solver in results.values())
    return [outcome.seconds if outcome.is_solved(time_limit) else inf for outcome in outcomes]


def shifted_mean(times: Sequence[float], time_limit: float) -> float:
    return geometric_mean(min(time, time_limit) + SHIFT for time in times) - SHIFT


def _totals(results: Results, solvers: Sequence[str], time_limit: float) -> Iterator[str]:
    yield f"{'solver':<12} {'solved':>10} {'mean s':>8} {'proved feasible':>18} {'peak MB':>8}"
    times = {solver: _times(results, solver, time_limit) for solver in solvers}
    if len(peers := [times[solver] for solver in solvers if solver != OURS]) > 1:
        times["best peer"] = list(map(min, *peers))
    for solver, seconds in times.items():
        outcomes = [each[solver] for each in results.values() if solver in each]
        solved = f"{sum(time < inf for time in seconds)} of {len(seconds)}"
        optima = [
            o.status for o in outcomes if o.is_solved(time_limit) and o.status != "infeasible"
        ]
        proved = "-"
        if solver == OURS and optima:
            count = optima.count("optimal")
            proved = f"{count} of {len(optima)} ({count / len(optima):.0%})"
        peak = max((o.megabytes for o in outcomes if o.megabytes), default=None)
        mean, memory = shifted_mean(seconds, time_limit), f"{peak:.0f}" if peak else "-"
        yield f"{solver:<12} {solved:>10} {mean:8.3f} {proved:>18} {memory:>8}"


def summary(results: Results, solvers: Sequence[str], time_limit: float) -> Iterator[str]:
    suites = dict.fromkeys(path.parent for path in results)
    for suite in suites if len(suites) > 1 else ():
        yield f"\n{suite}"
        part = {path: outcomes for path, outcomes in results.items() if path.parent == suite}
        yield from _totals(part, solvers, time_limit)
    yield f"\nAll models (geometric mean shifted by {SHIFT} s; unsolved counts as {time_limit:g} s)"
    yield from _totals(results, solvers, time_limit)
    runs = [(f"{p.stem}, {s}", o) for p, each in results.items() for s, o in each.items()]
    failures = [f"  {run}: {o.status}: {o.note}" for run, o in runs if o.nodes is None]
    yield from [f"\nRuns without a result: {len(failures)}", *failures] if failures else ()
    wrong = [
        f"  {run}: {o.contradiction}{f' ({o.note})' if o.note else ''}"
        for run, o in runs
        if o.contradiction
    ]
    yield from [f"\nContradictions of the reference: {len(wrong)}", *wrong]


def write_table(results: Results, path: Path) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["suite", "name", "solver", *(field.name for field in fields(Outcome))])
        for model, outcomes in results.items():
            for solver, outcome in outcomes.items():
                writer.writerow(
                    [model.resolve().parent.name, model.stem, solver, *astuple(outcome)]
                )


def plot_profile(results: Results, solvers: Sequence[str], time_limit: float, path: Path) -> None:
    """For each factor, the share of models that a solver finishes within it of the fastest."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import LogLocator

    times = {s: [max(t, SHORTEST_TIME) for t in _times(results, s, time_limit)] for s in solvers}
    fastest = [min(column) for column in zip(*times.values(), strict=True)]
    ratios = {
        solver: sorted(t / best for t, best in zip(seconds, fastest, strict=True) if t < inf)
        for solver, seconds in times.items()
    }
    right = 2 * max([5.0, *(ratio for each in ratios.values() for ratio in each)])
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes = figure.subplots()
    for solver, each in ratios.items():
        factors = sorted({1.0, *each, right})
        shares = [100 * sum(r <= factor for r in each) / len(results) for factor in factors]
        colour, dashes = _STYLES[solver]
        label = f"{solver} ({len(each)} solved)"
        axes.step(factors, shares, dashes, where="post", color=colour, linewidth=2, label=label)
    axes.set(xscale="log", xlim=(1, right), ylim=(-2, 102), ylabel="Models solved (%)")
    axes.set_xlabel(f"Time as a multiple of the fastest solver's (at least {SHORTEST_TIME} s)")
    axes.set_title(f"Performance profile: {len(results)} models, {time_limit:g} s each")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_minor_formatter("")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    figure.savefig(path, dpi=150)
