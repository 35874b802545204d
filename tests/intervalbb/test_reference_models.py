"""Public models with known answers, which are kept beside the project."""

import csv
import json

import pytest
from folders import SHARED

import intervalbb as ibb

pytestmark = pytest.mark.skipif(not SHARED.is_dir(), reason="../shared is absent")

CASES, REFERENCES = [], []
if SHARED.is_dir():
    CASES = json.loads((SHARED / "cases.json").read_text())
    with (SHARED / "benchmarks" / "reference.csv").open() as file:
        REFERENCES = [row for row in csv.DictReader(file) if row["suite"] in ("box", "coconut")]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_case_is_solved(case):
    sense = "minimize" if "minimize" in case else "maximize"
    result = getattr(ibb, sense)(
        case[sense],
        case["bounds"],
        case.get("constraints", ()),
        integers=case.get("integers", ()),
        node_limit=2_000_000,
    )
    expected = case["expect"]
    if isinstance(expected, str):
        assert result.status == expected
    else:
        slack = 2e-9 * max(1, abs(expected))
        assert result.status == "optimal"
        assert result.lower - slack <= expected <= result.upper + slack


@pytest.mark.parametrize("row", REFERENCES, ids=lambda row: row["name"])
def test_reference_is_not_contradicted(row):
    problem = ibb.read(SHARED / "benchmarks" / row["suite"] / f"{row['name']}.bch")
    result = ibb.solve(problem, node_limit=100)
    least, most = float(row["at_least"] or "-inf"), float(row["at_most"] or "inf")
    assert result.upper >= least - 1e-4 * max(1, abs(least))
    assert result.lower <= most + 1e-4 * max(1, abs(most))
