"""`widen`, and the warning where a result hinges on the rounding of its data."""

import json
from math import log

import numpy as np
import pytest
import sympy as sp

import contractors
import intervalbb as ibb
from intervalbb.cli import main

x, y, z, n, v, b = sp.symbols("x y z n v b")
FREE = {x: (-9, 9), y: (-9, 9)}
TENTHS = dict.fromkeys((x, y, z), (0.1, 1))


def rounded_log(number):
    return float(f"{log(number):.15g}")


def plant():
    """A vessel of 2500 holds four batches of 625 exactly, but not once the logarithms are rounded.
    Otherwise a second line has to be built."""
    objective = sp.exp(0.6 * v) + 30 * n + sp.exp(-b)
    bounds = {v: (rounded_log(250), rounded_log(2500)), b: (0, 9), n: (0, 1)}
    constraints = [v - b >= rounded_log(4) + 5e-15, b + n / 10 >= rounded_log(625)]
    return ibb.Problem(objective, bounds, constraints, integers=[n])


HINGES = {
    "sum": lambda: ibb.Problem(x, TENTHS, x + y + z <= 0.3),
    "fixed": lambda: ibb.Problem(
        x, dict.fromkeys((x, y), (1e8 + 0.1,) * 2), x + y < 2e8 + 0.2 - 3e-8
    ),
    "plant": plant,
    "knapsack": lambda: ibb.Problem(
        -n - b, dict.fromkeys((n, b), (0, 9)), 0.333333333333334 * n + b / 2 <= 1, integers=[n, b]
    ),
    "one integer": lambda: ibb.Problem(n, {n: (0, 9)}, 0.1 * n <= 0.3, integers=[n], maximize=True),
    "defined": lambda: ibb.Problem(-n, {n: (0, 9), y: (0, 0.3)}, sp.Eq(y, 0.1 * n), integers=[n]),
    "either": lambda: ibb.Problem(x, TENTHS, (x + y + z <= 0.3) | (x >= 0.5)),
    "two pieces": lambda: ibb.Problem(
        x, {x: (-0.299999999999999, 1), y: (0.1, 1)}, x**2 >= 9 * y**2
    ),
}


@pytest.mark.parametrize("make", HINGES.values(), ids=HINGES)
def test_a_result_that_hinges_on_rounding_says_so(make):
    exact = ibb.solve(make())
    assert exact.status in ("optimal", "infeasible") and "widen=" in exact.message
    eased = ibb.solve(make(), widen=float(exact.message.split("widen=")[1].split()[0]))
    assert eased.status == "optimal" and "widen" not in eased.message
    assert exact.value is None or abs(eased.value - exact.value) > 0.1


@pytest.mark.parametrize(
    "problem",
    [
        lambda: ibb.Problem(x, TENTHS, x + y + z <= 0.29),
        lambda: ibb.Problem(x * y, TENTHS, x + y + z >= 0.7),
        lambda: ibb.Problem(-n, {n: (0, 9)}, 0.1 * n <= 0.35, integers=[n]),
        lambda: ibb.Problem("x", {"x": (0, 1)}, "x < 0"),
    ],
)
def test_other_results_do_not(problem):
    assert "widen" not in ibb.solve(problem()).message


def test_a_relaxed_optimum_names_widen():
    equations = ["x**2 + y**2 == 2", "x*y == 0.7", "(x + y)**2 == 3.4 + 1e-14"]
    problem = ibb.Problem("x", {"x": (0, 2), "y": (0, 2)}, equations)
    result = ibb.solve(problem, widen=1e-9)
    assert result.status == "optimal" and "widen" not in result.message
    problem = ibb.Problem("x", {"x": (0, 2)}, ["exp(x) == 2", "exp(2*x) == 4"])
    result = ibb.solve(problem)
    assert result.status == "optimal_relaxed" and "widen" in result.message


@pytest.mark.parametrize(
    ("constraint", "least"),
    [
        ("x >= 1", 0.75),
        ("x > 1", 0.75),
        ("2*x == 2", 0.875),
        ("x >= 2 or (x == y and y >= 1)", 0.5),
        (ibb.for_all({"t": (0, 1)}, "x >= t"), 0.75),
        (ibb.exists({"t": (1, 2)}, "x >= t"), 0.75),
        (~contractors.relation("x < 1"), 0.75),
        (ibb.at_least(2, "x >= 0", "x == 1", "x >= 5"), 0.75),
    ],
)
def test_each_kind_of_constraint_gives_way(constraint, least):
    result = ibb.minimize("x", FREE, constraint, widen=0.25)
    assert result.status == "optimal" and result.lower <= least <= result.upper


def test_bounds_do_not_give_way():
    assert ibb.minimize("x", FREE, "x + y <= 99", widen=0.25).upper == -9


def test_the_variants_widen():
    assert ibb.prove("x >= 1", FREE, "x >= 1.1") and not ibb.prove(
        "x >= 1", FREE, "x >= 1.1", widen=0.2
    )
    for result in (
        ibb.minimax("x + y", {"x": (0, 9)}, {"y": (0, 9)}, "x >= 1", "2*y <= -0.25", widen=0.25),
        ibb.minimize_on_simplex("x", ["x", "y"], "x >= 1", widen=0.25),
        ibb.find_feasible(ibb.Problem("x", FREE, "x >= 1"), widen=0.25, node_limit=9),
    ):
        assert result.lower <= 0.75 <= result.upper < 0.76


def test_what_cannot_be_widened_is_refused():
    with pytest.raises(ibb.InputError, match="widen"):
        ibb.roots("x == 1", FREE, widen=0.1)
    with pytest.raises(ibb.InputError, match="custom contractor"):
        ibb.minimize("x", FREE, contractors.custom(lambda box: box, ["x"]), widen=0.1)
    with pytest.raises(ibb.InputError, match="widen must be"):
        ibb.minimize("x", FREE, widen=-1)


def test_the_command_warns_widens_and_certifies(tmp_path, capsys):
    model, proof = tmp_path / "thirds.bch", str(tmp_path / "proof")
    model.write_text(
        "variables x in [0, 0.333333333333333]; y in [0, 1]; minimize y;"
        "constraints 3*x + 0*y >= 1; end"
    )
    assert main(["solve", str(model)]) == 0 and "widen=1e-09" in capsys.readouterr().out
    assert main(["solve", str(model), "--widen", "1e-9", "--json", "--certificate", proof]) == 0
    assert json.loads(capsys.readouterr().out)["status"] == "optimal"
    assert main(["check", proof, "--model", str(model)]) == 2
    assert main(["check", proof, "--model", str(model), "--widen", "1e-9"]) == 0


def test_ampl_takes_widen(tmp_path):
    environ = pytest.importorskip("pyomo.environ")
    model = environ.ConcreteModel()
    model.x = environ.Var(range(3), bounds=(0.1, 1))
    model.cost = environ.Objective(expr=model.x[0])
    model.budget = environ.Constraint(expr=sum(model.x.values()) <= 0.3)
    model.write(stub := str(tmp_path / "tenths.nl"))
    for words, said in (([], "widen=1e-09"), (["widen=1e-9"], "optimal")):
        assert main([stub, "-AMPL", *words]) == 0
        assert said in (tmp_path / "tenths.sol").read_text()


@pytest.mark.parametrize("amount", [np.float32(1), np.int64(1)])
def test_the_amount_may_be_a_numpy_number(amount):
    result = ibb.minimize(x, {x: (0, 9)}, [x >= 3], widen=amount)
    assert result.lower <= 2 <= result.upper <= 2.001
