"""The command line."""

import json
from fractions import Fraction

import pytest
from folders import ROOT

import intervalbb as ibb
from intervalbb.cli import main

TANK = str(ROOT / "examples" / "tank.bch")


def test_json_has_the_results_fields_rounded_outward(capsys):
    assert main(["solve", TANK, "--json"]) == 0
    printed = json.loads(capsys.readouterr().out, parse_float=Fraction)
    result = ibb.solve(ibb.read(TANK))
    assert printed.keys() == vars(result).keys() - {"_state"} and printed["status"] == "optimal"
    assert printed["lower"] <= Fraction(result.lower) <= Fraction(result.upper) <= printed["upper"]
    assert float(printed["upper"]) == pytest.approx(result.upper, rel=1e-15)


def test_json_spells_infinities_as_strings(tmp_path, capsys):
    model = tmp_path / "open.bch"
    model.write_text("variables x; minimize x;")
    assert main(["solve", str(model), "--json", "--node-limit", "0"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert (printed["lower"], printed["upper"], printed["x"]) == ("-inf", "inf", None)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("variables\n x in [0,1];\nminimize x +", [], "cut.bch"),
        ("variables x; minimize x;", ["--abs-tol=-1"], "abs_tol"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(tmp_path, capsys, text, options, message):
    model = tmp_path / "cut.bch"
    model.write_text(text)
    assert main(["solve", str(model), *options]) == 2
    out, err = capsys.readouterr()
    assert not out and message in err
