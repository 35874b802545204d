"""NumPy functions, SciPy's forms and SymPy's arrays in the public calls."""

import sys

import numpy as np
import pytest
import scipy.optimize as so
import sympy as sp
from folders import ROOT
from scipy.sparse import csr_matrix

import intervalbb as ibb

sys.path.append(str(ROOT / "benchmarks"))
from classic_functions import CASES

SQUARE = [(-2, 2)] * 2


def bowl(x, centre=1.0):
    return np.sum((x - centre) ** 2)


def assert_optimum(result, value, point=None):
    assert result.status == "optimal" and result.success and result.fun == result.value
    assert result.lower - 1e-12 <= value <= result.upper + 1e-12
    assert point is None or result.x == pytest.approx(point, abs=3e-3)


SAMPLE = (
    "ackley griewank brown corana deceptive foxholes guarded_entropy guarded_root helical_valley "
    "langermann lennard_jones lennard_jones_by_distance needle_eye paviani penalized powell "
    "rastrigin_in_steps shubert tripod two_pieces walled whole_parts zimmerman"
)


@pytest.mark.parametrize("name", SAMPLE.split())
def test_classic_functions(name):
    function, bounds, minimum = CASES[name]
    result = ibb.minimize(function, bounds, threads=1, node_limit=100_000)
    assert result.status == "optimal"
    assert result.value == pytest.approx(minimum, rel=1e-5, abs=1e-5)
    assert function(result.x) == pytest.approx(result.value, abs=1e-9)


@pytest.mark.parametrize(
    "bounds", [SQUARE, np.array(SQUARE), so.Bounds([-2, -2], 2), [(None, "pi"), (0, np.inf)]]
)
def test_listed_bounds_give_arrays(bounds):
    result = ibb.minimize(bowl, bounds, args=(0.5,), x0=[0, 0], all_minimizers=True)
    assert_optimum(result, 0, [0.5, 0.5])
    assert isinstance(result.x, np.ndarray) and result.x[1] in result.witness[1]
    assert 0.5 in result.minimizers[0][1]
    assert "x[1] = 0.5" in str(result) and "x[1]" in result._repr_html_()


def test_named_bounds_give_one_array_or_the_named_parameters():
    bounds = {"a": (0, 1), "b": (2, 3)}
    assert ibb.maximize(lambda v: v[0] - 2 * v[1], bounds).x["b"] == pytest.approx(2)
    assert ibb.maximize(lambda b, a, w: a - w * b, bounds, args=2).x["b"] == pytest.approx(2)


HALF_PLANE = [
    so.LinearConstraint([1, 1], ub=1),
    so.LinearConstraint(csr_matrix([[2, 2], [1, -1]]), [-np.inf, 0], [2, 0]),
    so.NonlinearConstraint(np.sum, -np.inf, 1),
    so.NonlinearConstraint(lambda x: [x[0] + x[1], x[0] ** 2], [1, -1], [1, np.inf]),
    so.Bounds(-1, [0.5, 0.5]),
    {"type": "ineq", "fun": lambda x, top: top - x.sum(), "args": [1], "jac": None},
    {"type": "EQ", "fun": lambda x: x - 0.5},
    lambda x: x[0] + x[1] <= 1,
    lambda x: x <= 0.5,
    lambda x: -1 <= x[0] + x[1] <= 1,
    lambda x: x[0] <= -1 or x[0] + x[1] <= 1,
    lambda x: (x[0] <= -1) | (x[0] + x[1] <= 1),
    lambda x: False if x[0] > 1.5 else x[0] + x[1] <= (1 if x[1] > 0 else 0),
    "x[0] + x[1] <= 1",
]


@pytest.mark.parametrize("constraint", HALF_PLANE, ids=range(len(HALF_PLANE)))
def test_constraints(constraint):
    assert_optimum(ibb.minimize(bowl, SQUARE, constraint), 0.5, [0.5, 0.5])


def test_integrality():
    assert_optimum(ibb.minimize(bowl, SQUARE, args=0.75, integrality=[1, 0]), 1 / 16, [1, 0.75])
    costs = [4, 3, 1.5, 2]
    result = ibb.minimize(lambda n: costs[int(n[0])] + (-2) ** n[1], [(0, 3)] * 2, integrality=True)
    assert_optimum(result, -6.5, [2, 3])


def test_infinity_forbids_a_point_only_if_it_is_the_worst_value():
    def walled(x):
        return x[0] if x[0] >= 0.5 else np.inf

    assert_optimum(ibb.minimize(walled, [(0, 1)]), 0.5)
    assert_optimum(ibb.maximize(lambda x: -walled(x), [(0, 1)]), -0.5)
    for call in (ibb.maximize, ibb.enclose):
        with pytest.raises(ibb.InputError, match="infinity"):
            call(walled, [(0, 1)])


def test_roots_enclose_and_find_feasible():
    found = ibb.roots(lambda x, r: [x @ x - r, x[0] - x[1]], SQUARE, args=(2,))
    assert sorted(round(box[1].lo) for box in found.unique) == [-1, 1] and not found.undecided
    assert "x[1] in" in str(found)
    assert len(ibb.roots(lambda x: [x[0] ** 2 == 2, x[0] >= 0], [(-2, 2)]).unique) == 1
    with pytest.raises(ibb.InputError, match="must return a comparison"):
        ibb.roots(lambda x: [x[0] ** 2 - 2, x[0] >= 0], [(-2, 2)])
    values = ibb.enclose(lambda x: x[0] * (1 - x[0]), [(0, 1)], "natural")
    assert (values.lo, values.hi) == (0, 1)
    found = ibb.find_feasible(ibb.Problem(bowl, SQUARE), node_limit=3)
    assert found.x == pytest.approx([1, 1], abs=1e-3)


def test_prove():
    assert ibb.prove(lambda x: x * (1 - x) <= 0.2501, [(0, 1)] * 2)
    proof = ibb.prove(lambda x, top: 0 <= x[0] * (1 - x[0]) <= top, [(0, 1)], args=(0.2,))
    assert proof.status == "refuted" and 0.27 < proof.counterexample[0] < 0.73
    assert "x[0] =" in str(proof)


def test_minimax():
    limit = so.LinearConstraint([[1]], ub=0.5)
    result = ibb.minimax(lambda x, y: (x[0] - y[0]) ** 2, [(-1, 1)], [(0, 1)], y_constraints=limit)
    assert_optimum(result, 1 / 16, [0.25])
    assert result.worst_cases[0].shape == (1,)


def test_a_perturbation_reaches_branches_beyond_the_bounds():
    result = ibb.robust_minimize(lambda x: -x[0] if x[0] <= 1 else 9.0, [(0, 1)], [(-0.25, 0.25)])
    assert_optimum(result, -0.5, [0.75])


def test_a_certificate_of_a_traced_function(tmp_path):
    from intervalbb.cli import main

    result = ibb.minimize(CASES["six_hump_camel"].function, SQUARE, certificate=tmp_path / "a.cert")
    assert main(["check", result.certificate]) == 0


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"bounds": (0, 1)}, "a pair for each variable"),
        ({"bounds": []}, "a pair for each variable"),
        ({"bounds": [(0, 1), (3, 2)]}, r"the bounds of x\[1\]: they are reversed"),
        ({"objective": np.sin}, r"one number, not an array of shape \(2,\)"),
        ({"objective": "x", "bounds": {"x": (0, 1)}, "args": (1,)}, "args are for a Python"),
        ({"args": (1, 2)}, "TypeError"),
        ({"x0": [1]}, "x0 must have 2 numbers"),
        ({"integers": [0]}, "write integrality="),
        ({"integrality": [1, 0, 1]}, "one for each of 2 variables"),
        ({"integrality": [2, 0]}, "truth values"),
        ({"constraints": np.sum}, "must return a comparison"),
        ({"constraints": {"type": "le", "fun": np.sum}}, '"eq" or "ineq"'),
        ({"constraints": {"type": "eq"}}, "must be a function"),
        ({"constraints": so.LinearConstraint([1, 1, 1], 0)}, "3 columns, for 2 variables"),
        ({"constraints": so.LinearConstraint([1, np.nan], 0)}, "not a finite number"),
        ({"constraints": so.NonlinearConstraint(np.sin, [0, 0, 0], 1)}, "do not fit its 2 values"),
        ({"constraints": so.NonlinearConstraint(np.sin, np.inf, np.inf)}, "not a finite number"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(ibb.InputError, match=message):
        ibb.minimize(**{"objective": bowl, "bounds": SQUARE} | changes)


def by_scipy(function=so.rosen, start=(-1, 1), **keywords):
    return so.minimize(function, start, method=ibb.scipy_method, **{"bounds": SQUARE} | keywords)


@pytest.mark.parametrize("bounds", [SQUARE, [(-2, 2)], so.Bounds(-2, 2), None])
def test_scipy_method(bounds):
    result = by_scipy(bounds=bounds, jac=so.rosen_der, hess=so.rosen_hess, tol=1e-9)
    assert isinstance(result, so.OptimizeResult) and result.success and result.status == 0
    assert result.lower <= 0 <= result.upper <= result.lower + 1e-9
    assert result.x == pytest.approx([1, 1], abs=1e-4) and result.nfev > 0


def test_scipy_method_with_a_gradient_args_constraints_and_options():
    def both(x, centre):
        return bowl(x, centre), 2 * (x - centre)

    keywords = {"constraints": HALF_PLANE[5], "options": {"integrality": [1, 0], "threads": 1}}
    result = by_scipy(both, args=0.75, jac=True, **keywords)
    assert result.fun == pytest.approx(0.5625)
    with pytest.warns(so.OptimizeWarning, match="Unknown solver options: ftol"):
        result = by_scipy(options={"ftol": 1}, constraints=so.LinearConstraint([1, 1], 9))
    assert (result.success, result.status, result.lower) == (False, 2, np.inf)
    with pytest.raises(ibb.InputError, match="2 bounds, and x0 has 3"):
        by_scipy(start=[0, 0, 0])


def test_scipy_method_calls_back_and_stops():
    function, bounds, minimum = CASES["egg_holder"]
    points, results = [], []

    def stop(intermediate_result):
        results.append(intermediate_result)
        raise StopIteration

    result = by_scipy(function, bounds=bounds, callback=points.append)
    assert result.success and result.fun == pytest.approx(minimum)
    assert len(points) > 1 and (points[-1] == result.x).all()
    result = by_scipy(function, bounds=bounds, callback=stop)
    assert result.status == 99 and not result.success and len(results) == 1
    assert result.lower <= minimum <= results[0].fun + 1e-3
    result = by_scipy(function, bounds=bounds, callback=points.append, options={"maxiter": 2})
    assert result.status == 1 and result.lower < minimum - 1


def test_scipy_method_for_one_variable():
    result = so.minimize_scalar(lambda t: t * np.sin(t), bounds=(0, 20), method=ibb.scipy_method)
    assert result.success and result.x == pytest.approx(17.3364, abs=1e-2)


def test_a_matrix_symbol_with_bounds_as_a_whole():
    v, target = sp.MatrixSymbol("v", 3, 1), sp.Matrix([0.25, 5, -5])
    distance = (v - target).T * (v - target)
    for bounds in ((-1, 1), ([-1] * 3, 1), [(-1, 1)] * 3, (-np.ones((3, 1)), sp.ones(3, 1))):
        result = ibb.minimize(distance, {v: bounds}, x0={v: np.zeros(3)})
        assert result.x[v] == pytest.approx(np.array([[0.25], [1], [-1]]), abs=1e-3)
    result = ibb.minimize(distance, {v: (-1, 1), v[1, 0]: (0, 3)}, integers=[v])
    assert result.x[v].tolist() == [[0], [3], [-1]] and result.x[v[1, 0]] == 3
    assert 3 in result.witness[v][1, 0]


def test_an_indexed_base_with_and_without_a_shape():
    i, shaped, bare = sp.Symbol("i"), sp.IndexedBase("w", shape=(3,)), sp.IndexedBase("u")
    result = ibb.minimize(sp.Sum((shaped[i] - i) ** 2, (i, 0, 2)), {shaped: (0, 1.5)})
    assert result.x[shaped] == pytest.approx([0, 1, 1.5], abs=1e-3)
    result = ibb.maximize(sp.Sum(bare[i], (i, 1, 11)), {bare: (0, 1.5)}, integers=bare)
    assert result.x[bare].tolist() == [1] * 11 and result.x[bare[11]] == 1
    assert ibb.prove(sp.Sum(bare[i], (i, 1, 3)) <= 3, {bare: (0, 1)})
    for bounds, message in (({bare: (0, 1)}, "shape is unknown"), ({shaped: [(0, 1)]}, "shape")):
        with pytest.raises(ibb.InputError, match=message):
            ibb.minimize("1", bounds)
