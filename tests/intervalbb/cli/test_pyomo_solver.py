"""The solver that `intervalbb.pyomo` registers, with real Pyomo."""

import math
import subprocess
import sys

import numpy as np
import pytest
from folders import ROOT

import intervalbb as ibb

pyo = pytest.importorskip("pyomo.environ")
mpec = pytest.importorskip("pyomo.mpec")
pytest.importorskip("intervalbb.pyomo")


@pytest.fixture
def solver():
    return pyo.SolverFactory("intervalbb", options={"threads": 1})


@pytest.fixture
def model():
    """The squared distance from (-2, 3)."""
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(-5, 5)), pyo.Var(bounds=(-5, 5))
    model.cost = pyo.Objective(expr=(model.x + 2) ** 2 + (model.y - 3) ** 2)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


def assert_optimum(solver, model, optimum):
    results = solver.solve(model)
    assert pyo.check_optimal_termination(results) and solver.result.status == "optimal"
    assert results.problem.lower_bound <= optimum <= results.problem.upper_bound
    assert pyo.value(model.cost) == pytest.approx(optimum, abs=1e-4)


@pytest.mark.parametrize("sign", [1, -1])
def test_bounds_and_duals_have_the_objectives_sign(solver, sign):
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(5), bounds=(-9, 9))
    cost = x[0] ** 2 + x[1] ** 2 + (x[2] - 5) ** 2 + pyo.exp(x[3]) + 3 * x[4]
    model.cost = pyo.Objective(expr=sign * cost, sense=sign)
    model.rows = pyo.ConstraintList()
    rows = x[0] + x[1] == 2, (1, x[2] ** 2, 4), x[3] >= 1, (2, 2 * x[4], 7), x[0] * x[3] <= 7
    rows = list(map(model.rows.add, rows))
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    assert_optimum(solver, model, sign * (14 + math.e))
    assert [sign * model.dual[row] for row in rows] == pytest.approx([2, -1.5, math.e, 1.5, 0])


def test_duals_hold_integers_fixed_and_allow_a_negative_base(solver, model):
    model.y.domain, model.y.bounds = pyo.Integers, (1, 3)
    model.cost.expr = model.x**model.y
    model.least = pyo.Constraint(expr=model.x + model.y >= 1)
    assert_optimum(solver, model, -8)
    assert model.dual[model.least] == pytest.approx(12)


@pytest.mark.parametrize(
    ("keywords", "condition"),
    [
        ({"options": {"node_limit": 0.0}}, "maxIterations"),
        ({"timelimit": 0}, "maxTimeLimit"),
        ({}, "infeasible"),
    ],
)
def test_no_solution_is_made_up(solver, model, keywords, condition):
    model.never = pyo.Constraint(expr=pyo.sin(model.x) >= 2)
    results = solver.solve(model, load_solutions=False, **keywords)
    assert results.solver.termination_condition == condition and not len(results.solution)
    assert results.problem.upper_bound == math.inf


def test_bad_options_raise(solver, model):
    with pytest.raises(ibb.InputError, match="did you mean time_limit"):
        solver.solve(model, options={"time_limt": 1})


def test_piecewise_functions_with_many_breakpoints(solver):
    """Its optimum is degenerate, so the witness takes exact arithmetic."""
    random, model = np.random.default_rng(0), pyo.ConcreteModel()
    model.x, model.y = pyo.Var(range(9), bounds=(0, 49)), pyo.Var(range(9))
    values = random.integers(1, 999, (9, 50))
    values[0, -1] = 0
    for k, row in enumerate(values.tolist()):
        points = {"pw_pts": list(range(50)), "f_rule": row, "pw_constr_type": "EQ"}
        model.add_component(f"curve{k}", pyo.Piecewise(model.y[k], model.x[k], **points))
    model.total = pyo.Constraint(expr=sum(model.x.values()) == 200)
    model.cost = pyo.Objective(expr=sum(model.y.values()))
    # With whole breakpoints and a whole total, some optimum has every x at a breakpoint.
    best = {0: 0}
    for row in values.tolist():
        sums = [(total + x, cost + y) for total, cost in best.items() for x, y in enumerate(row)]
        best = dict(sorted(sums, key=lambda pair: -pair[1]))
    solver.options["node_limit"] = 5000
    assert_optimum(solver, model, best[200])


@pytest.mark.parametrize(
    ("sides", "optimum"),
    [
        (lambda x, y: (x >= -7, y >= 0), 9),
        (lambda x, y: (y >= 0, x >= -7), 9),
        (lambda x, y: (x <= 1, y <= 0), 9),
        (lambda x, y: (x**2 <= 1, y >= 0), 1),
        (lambda x, y: (pyo.inequality(0, x, 1), y), 4),
        (lambda x, y: (-y, pyo.inequality(0, 2 * x, 2)), 9),
        (lambda x, y: (x + y == 3, y), 2),
    ],
)
def test_complementarity_leaves_the_model_as_it_was(solver, model, sides, optimum):
    model.pair = mpec.Complementarity(expr=mpec.complements(*sides(model.x, model.y)))
    parts = list(model.component_map())
    for _ in range(2):
        assert_optimum(solver, model, optimum)
    assert list(model.component_map()) == parts and not model.dual and model.y.bounds == (-5, 5)


def test_sets_may_overlap_and_have_fixed_members(solver, model):
    model.z = pyo.Var(bounds=(0, 1))
    model.first = pyo.SOSConstraint(rule=lambda m: [m.x, m.y], sos=1)
    model.second = pyo.SOSConstraint(rule=lambda m: [m.y, m.z], sos=1)
    assert_optimum(solver, model, 4)
    model.z.fix(1)
    assert_optimum(solver, model, 9)


def test_registering_loads_none_of_the_solver():
    script = "import intervalbb.pyomo, sys; assert 'contractors' not in sys.modules"
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True)
