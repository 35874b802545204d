"""The command line, start-up, and the kernel cache."""

import json
import os
import subprocess
import sys
from fractions import Fraction

import pytest
from folders import ROOT

import intervalbb as ibb
from contractors.arithmetic import compiler
from intervalbb.cli import main

TANK = str(ROOT / "examples" / "tank.bch")


def run_python(*arguments, cache):
    environment = {**os.environ, "INTERVALBB_CACHE": str(cache), "PYTHONPATH": str(ROOT)}
    command = [sys.executable, *arguments]
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=True)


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


def test_import_and_help_compile_nothing(tmp_path):
    run = run_python("-m", "intervalbb", "--help", cache=tmp_path)
    assert "solve" in run.stdout and not run.stderr and not list(tmp_path.iterdir())


def test_compilation_is_announced_cached_and_survives_damage(tmp_path):
    script = (
        "import intervalbb as i; print(i.enclose('x*y', {'x': (1, 2), 'y': (3, 4)}, 'natural').hi)"
    )
    first, second = (run_python("-c", script, cache=tmp_path) for _ in range(2))
    assert "compiling" in first.stderr and not second.stderr
    for file in tmp_path.glob("*multiply*.nbc"):
        file.write_bytes(b"damaged")
    third = run_python("-c", script, cache=tmp_path)
    assert "compiling" in third.stderr and first.stdout == second.stdout == third.stdout == "8.0\n"


def test_a_kernels_cache_key_covers_what_it_imports(monkeypatch):
    before, source_of = compiler.source_digest("contractors.propagation"), compiler._source_of

    def edited(module):
        text, imports = source_of(module)
        return text + b"#" * (module == "contractors.arithmetic.rounding"), imports

    monkeypatch.setattr(compiler, "_source_of", edited)
    assert compiler.source_digest.__wrapped__("contractors.propagation") != before
