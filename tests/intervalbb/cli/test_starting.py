"""Start-up: what is loaded when, and how kernels get into the cache."""

import ast
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from folders import ROOT

import intervalbb as ibb
from contractors.machine import cache
from contractors.machine.signatures import named
from intervalbb.cli import main
from intervalbb.heuristics import slsqp
from intervalbb.solving import precompiling

TANK = str(ROOT / "examples" / "tank.bch")
LISTED = Path(precompiling.TABLE).read_text().splitlines()


def run_python(*arguments, **variables):
    paths = os.pathsep.join((str(ROOT), str(ROOT / "tests" / "support")))
    environment = {**os.environ, "PYTHONPATH": paths} | {k: str(v) for k, v in variables.items()}
    command = [sys.executable, *arguments]
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=True)


def modules_after(script):
    printed = run_python("-c", f"import sys\n{script}\nprint(*sys.modules, file=sys.stderr)")
    return set(printed.stderr.split())


def test_import_and_help_load_nothing_of_the_solver():
    script = (
        "import intervalbb.cli\ntry: intervalbb.cli.main(['solve', '-h'])\nexcept SystemExit: 0"
    )
    assert not {"numpy", "contractors"} & modules_after(script)


def test_a_later_solve_loads_neither_numba_nor_sympy_and_has_its_signatures_listed():
    ibb.solve(ibb.read(TANK))
    script = f"import intervalbb as i, kernel_table as k; i.solve(i.read({TANK!r}))"
    script += f"; listed = set(open({precompiling.TABLE!r}).read().splitlines())"
    script += "; assert len(k.lines_met()) > 3 and k.lines_met() <= listed"
    slow = {"numba", "sympy"} | ({"scipy.optimize"} if slsqp.routine() else set())
    assert not slow & modules_after(script)


def test_every_public_name_loads_and_is_known_to_type_checkers():
    imports = (
        n for n in ast.walk(ast.parse(Path(ibb.__file__).read_text())) if hasattr(n, "module")
    )
    typed = {alias.name for node in imports for alias in node.names}
    assert set(ibb.__all__) == typed - {"TYPE_CHECKING", "import_module", "standard_mode"}
    assert all(callable(getattr(ibb, name)) and name in dir(ibb) for name in ibb.__all__)
    assert not hasattr(ibb, "minimise")


def test_every_kernel_is_listed_with_tuples_as_they_are_defined():
    def check(signature):
        if isinstance(signature, list):
            fields = getattr(named(signature[0]), "_fields", signature[1:])
            assert len(fields) == len(signature) - 1, signature[0]
            for part in signature[1:]:
                check(part)

    defined = set()
    for file in (*ROOT.glob("contractors/**/*.py"), *ROOT.glob("intervalbb/**/*.py")):
        module = ".".join(file.relative_to(ROOT).with_suffix("").parts)
        parts = file.read_text(encoding="utf-8").split("\n@kernel\ndef ")[1:]
        defined |= {f"{module}:{part.partition('(')[0]}" for part in parts}
    assert {line.split()[0] for line in LISTED} == defined, "run pytest --record-kernels"
    for path, _, text in (line.partition(" ") for line in LISTED):
        check(signature := json.loads(text))
        assert named(path).function.__code__.co_argcount == len(signature) - 1


def test_compilation_is_announced_cached_and_survives_damage(tmp_path):
    script = "import intervalbb as i; box = {'x': (1, 2), 'y': (3, 4)}"
    script += "; print(i.enclose('x*y', box, 'natural').hi)"
    first = run_python("-c", script, INTERVALBB_CACHE=tmp_path, NUMBA_DISABLE_JIT=1)
    second = run_python("-c", script, INTERVALBB_CACHE=tmp_path)
    assert "compiling" in first.stderr and not second.stderr
    for file in tmp_path.glob("multiply*.code"):
        file.write_bytes(file.read_bytes()[:-9])
    third = run_python("-c", script, INTERVALBB_CACHE=tmp_path)
    assert "compiling" in third.stderr and first.stdout == second.stdout == third.stdout == "8.0\n"


def test_the_compile_command_fills_the_cache_and_reports(tmp_path, monkeypatch, capsys):
    codes = [precompiling.OPERATORS[name].code(False) for name in ("exp", "log", "sqrt")]
    monkeypatch.setattr(precompiling, "_everything", lambda: iter(codes))
    monkeypatch.setattr(cache, "_places", lambda: [str(tmp_path)])
    monkeypatch.setattr(cache, "cache_folder", lambda: str(tmp_path))
    assert main(["compile", "--processes", "1"]) == 0
    out, err = capsys.readouterr()
    assert "3 kernels are ready" in out and "0 of 3" in err and len(list(tmp_path.iterdir())) == 3
    assert main(["compile", "--processes", "0"]) == 2


def test_helpers_start_though_the_import_path_holds_a_path_object(monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path, Path("elsewhere")])
    assert precompiling._start_helpers(0, "first") == []


@pytest.mark.parametrize("equalities", [0, 1, 2])
def test_slsqp_gives_the_same_point_with_and_without_scipys_package(equalities):
    def at(x):
        values = np.array([x @ x - 2, x[0] - x[2] + 0.5, np.exp(x).sum() + x[0] * x[1]])
        return values, np.array([2 * x, [1, 0, -1], np.exp(x) + np.array([x[1], x[0], 0])])

    arguments = at, np.array([1, -1, 0.3]), np.array([[-1.5] * 3, [2, 2, np.inf]]), equalities
    public = slsqp._by_public_interface(*arguments, 99, 1e-12)
    assert slsqp.minimize(*arguments, 99, 1e-12) == pytest.approx(public, abs=1e-6)
    assert at(public)[0][:2].min() > -1e-9
