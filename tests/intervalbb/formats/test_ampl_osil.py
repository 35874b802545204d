"""The .nl and OSiL readers, and the AMPL protocol as Pyomo speaks it."""

import os
import re
import sys

import pytest
from folders import ROOT

import intervalbb as ibb
from intervalbb.cli import main

SAMPLES = ROOT.parent / "shared" / "formats" / "nl-and-osil"
FILES = sorted(path for path in SAMPLES.rglob("*") if path.suffix in (".nl", ".osil"))
needs_shared = pytest.mark.skipif(not SAMPLES.is_dir(), reason="../shared is absent")
PLANT = ROOT / "examples" / "batch_plant.osil"
REFUSALS = "external function|objectives"


def recorded_optimum(path):
    if path.with_suffix(".obj").exists():
        sign = -1 if "\nO0 1" in path.read_text() else 1  # a maximum is recorded negated
        return sign * float(path.with_suffix(".obj").read_text())
    listed = re.search(rf"=opt= {path.stem} +(\S+)", (SAMPLES / "scip" / "short.solu").read_text())
    return listed and float(listed[1])


@needs_shared
@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_samples_are_read_or_refused_by_name(path):
    try:
        problem = ibb.read(path)
    except ibb.InputError as error:
        assert re.search(REFUSALS, str(error))
        return
    if (optimum := recorded_optimum(path)) is not None:
        result, slack = ibb.solve(problem, node_limit=60), 1e-4 * max(1, abs(optimum))
        assert result.lower - slack <= optimum <= result.upper + slack


@needs_shared
@pytest.mark.parametrize("name", ["tls2.nl", "tls2.osil"])
def test_both_forms_of_one_model_agree(name):
    result = ibb.solve(ibb.read(SAMPLES / "shot" / name))
    assert result.status == "optimal" and result.value == pytest.approx(5.3)


def test_osil():
    result = ibb.solve(ibb.read(PLANT))
    assert result.lower <= 18 <= result.upper and result.x["vessels"] == 4


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_osil_as_windows_saves_it(tmp_path, encoding):
    (path := tmp_path / "PLANT.OSIL").write_text(PLANT.read_text(), encoding, newline="\r\n")
    assert ibb.solve(ibb.read(path)).value == pytest.approx(18)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("</osil>", "", "line"),
        ('idxTwo="1"', 'idxTwo="7"', "7"),
        ("sqrt", "gammaFn", "gammaFn"),
        ('numberOfVariables="2"', 'numberOfVariables="3"', "3"),
        ("<osil ", '<!DOCTYPE osil [<!ENTITY a "b">]><osil ', "(?i)doctype|entit|document type"),
    ],
)
def test_bad_osil(tmp_path, old, new, message):
    (path := tmp_path / "bad.osil").write_text(PLANT.read_text().replace(old, new))
    with pytest.raises(ibb.InputError, match=message):
        ibb.read(path)


def test_a_semicontinuous_variable_may_be_zero(tmp_path):
    text = PLANT.read_text().replace('"volume" lb', '"volume" type="D" lb').replace('lb="25"', "")
    (path := tmp_path / "off.osil").write_text(text)
    assert ibb.solve(ibb.read(path)).value == pytest.approx(2)


@pytest.fixture
def pyo():
    return pytest.importorskip("pyomo.environ")


@pytest.fixture
def model(pyo):
    """Its optimum is 7.5, at x = -1/2 and n = 3. Pyomo writes the named expression once."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(-2, 2), initialize=1)
    model.n = pyo.Var(domain=pyo.Integers, bounds=(0, 5))
    model.area = pyo.Expression(expr=model.x * model.n)
    model.range = pyo.Constraint(expr=(-1.5, model.area, 1))
    model.cap = pyo.Constraint(expr=pyo.exp(model.area) + model.n <= 3.5)
    model.gain = pyo.Objective(expr=model.area**2 + 2 * model.n - 0.75, sense=pyo.maximize)
    return model


@pytest.fixture
def solver(pyo, tmp_path, monkeypatch):
    if os.name != "posix":
        pytest.skip("the stand-in for the installed command is a shell script")
    command = tmp_path / "intervalbb"
    command.write_text(
        f'#!/bin/sh\nPYTHONPATH="{ROOT}" exec "{sys.executable}" -m intervalbb "$@"\n'
    )
    command.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    pyo.SolverFactory("asl:intervalbb")
    pytest.importorskip("pyomo.common").Executable("intervalbb").rehash()
    return pyo.SolverFactory("asl:intervalbb")


def test_pyomo_gets_the_optimum(pyo, model, solver):
    results = solver.solve(model, options={"rel_tol": 1e-9, "abs_tol": 0})
    assert results.solver.termination_condition == "optimal"
    assert model.n.value == 3 and pyo.value(model.gain) == pytest.approx(7.5, abs=1e-8)


def test_pyomo_raises_a_negative_base_to_an_integer_variable(pyo, solver):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(-2, 2))
    model.n = pyo.Var(domain=pyo.Integers, bounds=(1, 3))
    model.cost = pyo.Objective(expr=model.x**model.n)
    results = solver.solve(model, options={"node_limit": 50})
    assert results.solver.termination_condition == "optimal"
    assert model.n.value == 3 and pyo.value(model.cost) == pytest.approx(-8)


def test_pyomo_passes_sets_duals_and_an_awkward_path(pyo, solver, tmp_path):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, 3)), pyo.Var()
    points = {"pw_pts": [0, 1, 2, 3], "f_rule": [0, 4, 1, 3], "pw_constr_type": "EQ"}
    model.curve = pyo.Piecewise(model.y, model.x, **points)
    model.least = pyo.Constraint(expr=model.x >= 2.5)
    model.cost = pyo.Objective(expr=model.y)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    solver.solve(model, options={"checkpoint": (path := tmp_path / "Ann's a\\b"), "wantsol": 1})
    assert (model.y.value, model.dual[model.least]) == pytest.approx((2, 2)) and path.exists()


def test_pyomo_learns_of_infeasibility_and_limits(pyo, model, solver):
    results = solver.solve(model, options={"node_limit": 0}, load_solutions=False)
    assert results.solver.termination_condition == "maxIterations"
    model.never = pyo.Constraint(expr=pyo.sin(model.x) >= 2)
    assert solver.solve(model, load_solutions=False).solver.termination_condition == "infeasible"


@pytest.fixture
def stub(model, tmp_path):
    model.write(str(tmp_path / "stub.nl"), io_options={"symbolic_solver_labels": True})
    return tmp_path / "stub.nl"


def test_names_come_from_the_col_file(stub):
    assert set(ibb.read(stub).variables) == {"x", "n"}


def test_every_truncation_is_refused(stub):
    lines = stub.read_text().splitlines(keepends=True)
    for count in range(len(lines)):
        stub.write_text("".join(lines[:count]))
        with pytest.raises(ibb.InputError, match=r"stub\.nl"):
            ibb.read(stub)


def test_the_command_line_overrides_the_environment(stub, monkeypatch, capsys):
    monkeypatch.setenv("intervalbb_options", "node_limit=0 seed 3")
    for words, code in (([], 470), (["node_limit=9999"], 0)):
        assert main([str(stub.with_suffix("")), "-AMPL", *words]) == 0
        assert stub.with_suffix(".sol").read_text().endswith(f"objno 0 {code}\n")
    assert main([str(stub), "-AMPL", "time_limt=1"]) == 2
    assert "did you mean time_limit" in capsys.readouterr().err


def test_version(capsys):
    assert main(["-v"]) == 0 and re.fullmatch(
        r"intervalbb \d+\.\d+\.\d+\n", capsys.readouterr().out
    )
