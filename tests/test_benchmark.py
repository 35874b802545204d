"""The benchmark's workers, its verdicts, and its translation for the peers."""

import csv
import subprocess
import sys
from importlib import import_module
from math import inf, pi
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[1] / "benchmarks"
MOODY_SOLVER = """
import os, time
from outcomes import Outcome

def prepare(mood, settings):
    return mood

def solve(mood, settings):
    if mood == "hang":
        time.sleep(600)
    if mood == "crash":
        os._exit(3)
    if mood == "error":
        raise ValueError("no")
    return Outcome("optimal")
"""


@pytest.fixture(autouse=True)
def importable(monkeypatch):
    monkeypatch.syspath_prepend(FOLDER)


def test_worker_outlives_hangs_and_crashes(tmp_path, monkeypatch):
    (tmp_path / "solver_moody.py").write_text(MOODY_SOLVER)
    monkeypatch.syspath_prepend(tmp_path)
    workers, outcomes = import_module("workers"), import_module("outcomes")
    worker = workers.Worker("moody", outcomes.Settings(time_limit=0.01))
    try:
        for mood in ("crash", "optimal", "error", "hang", "optimal"):
            monkeypatch.setattr(workers, "GRACE_SECONDS", 0.1 if mood == "hang" else 600)
            assert worker.run(mood).status == mood
    finally:
        worker.stop()


@pytest.mark.parametrize(
    ("reference", "lower", "upper", "is_wrong"),
    [
        ((10, 11), 11.001, 12, False),
        ((10, 11), 11.002, 12, True),
        ((10, 11), 0, 9.998, True),
        ((10, 11), inf, inf, True),
        ((inf, inf), inf, inf, False),
        ((inf, inf), 0, 1, True),
        ((-inf, inf), inf, inf, False),
    ],
)
def test_contradictions(reference, lower, upper, is_wrong):
    outcomes = import_module("outcomes")
    outcome = outcomes.Outcome("limit", lower=lower, upper=upper)
    assert bool(outcomes.Reference(*reference).contradiction(outcome)) == is_wrong


def test_unsolved_models_count_as_the_time_limit():
    assert import_module("report").shifted_mean([0.0, inf], 9.9) == pytest.approx(0.9)


def test_all_solvers_agree_and_a_wrong_reference_is_reported(tmp_path):
    for package in ("pyscipopt", "maingopy", "matplotlib"):
        pytest.importorskip(package)
    suite, table, plot = tmp_path / "suite", tmp_path / "runs.csv", tmp_path / "profile.png"
    suite.mkdir()
    (suite / "right.bch").write_text(
        "variables x in [0.5, 4], n in [0, 5]; minimize pi + max(x, 4/x) + (n - 1.25)^2;"
        "constraints integer(n); x*n >= 0.5 end"
    )
    (suite / "wrong.bch").write_text("variables x in [1, 2]; minimize x")
    best = pi + 2 + 1 / 16
    (tmp_path / "reference.csv").write_text(
        f"suite,name,at_least,at_most\nsuite,right,{best},{best}\nsuite,wrong,,0\n"
    )
    command = [sys.executable, FOLDER / "run.py", suite, "--output", table, "--plot", plot]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == 1 and "Contradictions of the reference: 3" in run.stdout, run
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert [row["status"] for row in rows] == ["optimal"] * 6
    assert [bool(row["contradiction"]) for row in rows] == [False] * 3 + [True] * 3
    assert plot.read_bytes().startswith(b"\x89PNG")
