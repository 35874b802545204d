"""Pareto fronts: against closed forms and brute force, and with every kind of input and ending."""

import os
import signal
from collections import Counter
from itertools import product
from unittest import mock

import front_hunt
import numpy as np
import pytest
import sympy as sp
from folders import SHARED
from known_fronts import binh_korn, dtlz2, step_to, zdt1, zdt2, zdt3

import intervalbb as ibb
from intervalbb.variants.pareto import search
from intervalbb.variants.pareto.corners import Corners
from intervalbb.variants.pareto.dominance import gap_between, least_rows

SQUARE = dict.fromkeys("xy", (0, 2))
TWO_WELLS = ["x**2 + y**2", "(x - 2)**2 + y**2"]


def assert_encloses(front, values):
    """`values` are feasible, and computed in doubles."""
    assert step_to(values, front.lower) <= 1e-12
    assert front.gap == pytest.approx(step_to(front.lower, front.points), rel=1e-9)
    if front.status == "optimal":
        assert step_to(front.lower / front.tol, front.points / front.tol) <= 1


@pytest.mark.parametrize(
    ("known", "tol"),
    [
        (zdt1(30), 0.01),
        (zdt2(5), 0.01),
        (zdt3(30), 0.01),
        (binh_korn(), (1, 0.4)),
        (dtlz2(4), 0.05),
    ],
    ids=["zdt1", "zdt2", "zdt3", "binh-korn", "dtlz2"],
)
def test_a_known_front_is_enclosed(known, tol):
    front = ibb.pareto(*known.arguments(), tol=tol, node_limit=20_000, threads=1)
    assert front.status == "optimal" and front.gap <= np.max(tol)
    assert_encloses(front, known.values()[::3])
    assert (front.points + 1e-12 >= np.array(known.objectives(front.x.T)).T).all()
    assert known.constraints is None or (known.constraints(front.x.T) <= 1e-12).all()
    assert (front.witness[..., 0] <= front.x).all() and (front.x <= front.witness[..., 1]).all()
    assert len(least_rows(front.points)) == len(front.points)


def random_integer_problem(seed):
    """Returns the arguments, and all feasible points with their values."""
    random, count = np.random.default_rng(seed), 2 + seed % 3
    linear, squares = random.integers(-5, 6, (2, count + 1, 3))

    def functions(x):
        return linear @ x + squares @ (x * x[[1, 2, 2]])

    grid = np.array(list(product(range(-2, 4), repeat=3)))
    values = np.array([functions(point) for point in grid])
    is_feasible = values[:, -1] <= 3
    arguments = lambda x: functions(x)[:-1], [(-2, 3)] * 3, [lambda x: functions(x)[-1] <= 3]
    return arguments, grid[is_feasible], values[is_feasible, :-1]


def is_dominated(values):
    return np.array([((values <= v).all(axis=1) & (values < v).any(axis=1)).any() for v in values])


@pytest.mark.parametrize("seed", range(9))
def test_an_integer_front_and_its_efficient_set_are_those_of_brute_force(seed):
    arguments, grid, values = random_integer_problem(seed)
    front = ibb.pareto(*arguments, integrality=True, tol=0.5, threads=1)
    is_efficient = ~is_dominated(values)
    assert front.status == "optimal"
    assert set(map(tuple, front.points)) == set(map(tuple, values[is_efficient]))
    costs = np.array([3, -2, 1])
    best = ibb.minimize_on_front(lambda x: costs @ x, front, maximize=bool(seed % 2), threads=1)
    true = (max if seed % 2 else min)(grid[is_efficient] @ costs)
    assert best.status == "optimal" and best.lower <= true == best.value <= best.upper


@pytest.mark.parametrize("nodes", [0, 1, 5, 25, 100])
def test_the_bounds_hold_at_any_node_limit(nodes):
    arguments, _, values = random_integer_problem(nodes)
    front = ibb.pareto(*arguments, integrality=True, tol=0.5, node_limit=nodes, threads=1)
    assert front.nodes <= nodes and set(map(tuple, front.points)) <= set(map(tuple, values))
    assert_encloses(front, values)
    front = ibb.pareto(*binh_korn().arguments(), tol=1e-4, node_limit=nodes, threads=1)
    assert front.status == "limit" and "node limit" in front.message
    assert_encloses(front, binh_korn().values()[::10])


@pytest.mark.parametrize("seed", range(6))
def test_a_wavy_front_holds_every_value_of_a_grid(seed):
    a, b = np.random.default_rng(seed).uniform(-3, 3, (2, 3, 2))

    def functions(x):
        return np.sin(a @ x) + 0.2 * (b @ x)

    limit = [lambda x: functions(x)[2] <= 0.3]
    front = ibb.pareto(lambda x: functions(x)[:2], [(-1, 2)] * 2, limit, tol=0.02, threads=1)
    values = functions(np.reshape(np.meshgrid(*[np.linspace(-1, 2, 200)] * 2), (2, -1))).T
    values = values[values[:, 2] <= 0.3, :2]
    assert front.status == "optimal"
    assert_encloses(front, values[least_rows(values)])
    assert (
        np.pad(front.points, [(0, 0), (0, 1)], constant_values=0.3) + 1e-12
        >= functions(front.x.T).T
    ).all()


@pytest.mark.parametrize("size", [2, 3, 4])
def test_corners_cover_just_the_values_that_no_point_rules_out(size):
    random, corners = np.random.default_rng(size), Corners(np.ones(size))
    points = random.integers(0, 7, (60, size)).astype(float)  # with many ties
    points = points[abs(points.sum(axis=1) - 3 * size) <= 1]
    for point in points:
        corners.rule_out(point)
    stairs, values = corners.staircase(), random.integers(-1, 15, (500, size)) / 2
    is_open = ~(points[:, None] <= values).all(axis=2).any(axis=0)
    assert list(map(corners.is_open, values)) == is_open.tolist()
    assert ((stairs.depths(values.T, 0.0) > 0) == is_open).all() and 0 < is_open.mean() < 1
    assert len(least_rows(-stairs.ends)) == len(stairs.ends)
    assert set(map(tuple, values[least_rows(values)])) == set(
        map(tuple, values[~is_dominated(values)])
    )
    assert gap_between(values, points, np.ones(size)) == step_to(values, points)


def test_no_step_loses_a_planted_point():
    counts = Counter()
    for seed in range(12, 36):
        front_hunt.check(seed, counts)
    steps = "first order", "weighted sum", "lagrangian", "taylor models", "shaving", "relaxation"
    steps += "level sets", "settling"
    exercised = *steps, "named sums", "named values", "split values", "optimal", "limit", "points"
    exercised += ("on the front",)
    assert [name for name in exercised if not counts[name]] == []


def test_text_sympy_and_numpy_state_the_same_problem():
    x, y = sp.symbols("x y", real=True)
    symbolic, wells = {x: (0, 2), y: (0, 2)}, [x**2 + y**2, (x - 2) ** 2 + y**2]
    forms = [
        (TWO_WELLS, SQUARE, {}),
        (wells, symbolic, {}),
        (sp.Matrix(wells), symbolic, {}),
        ([TWO_WELLS[0], lambda x, y: (x - 2) ** 2 + y**2], SQUARE, {}),
        (lambda v, far: [v @ v, (v[0] - far) ** 2 + v[1] ** 2], SQUARE, {"args": (2,)}),
        (TWO_WELLS, ibb.Problem("x", SQUARE, maximize=True), {"x0": {"x": 1}}),
    ]
    along = np.linspace(0, 2, 200)
    for objectives, bounds, options in forms:
        front = ibb.pareto(objectives, bounds, tol=0.1, **options)
        assert front.status == "optimal" and front.x[0][x] < 0.1 < 1.9 < front.x[-1]["x"]
        assert_encloses(front, np.column_stack((along**2, (along - 2) ** 2)))


def test_the_default_tolerance_is_a_share_of_the_spread():
    front = ibb.pareto(["1000*x**2", "(x - 2)**2/1000"], SQUARE)
    assert front.status == "optimal" and front.tol == pytest.approx([40, 4e-5], rel=0.02)
    assert "optimal" in str(front) and "objective 2" in str(front)
    assert len(ibb.pareto(["x**2", "x**2 + y"], SQUARE).points) == 1


def test_a_file_names_its_objectives(tmp_path):
    text = "variables x[2] in [0,2]; z[2]; constraints z(1)=x(1)^2+x(2); z(2)=2-x(1); end"
    (path := tmp_path / "two.bch").write_text(text)
    front = ibb.pareto(["z(1)", "z(2)"], ibb.read(path), tol=0.05)
    along = np.linspace(0, 2, 200)
    assert front.status == "optimal"
    assert_encloses(front, np.column_stack((along**2, 2 - along)))
    assert np.allclose([(x["z(1)"], x["z(2)"]) for x in front.x], front.points)


@pytest.mark.skipif(not SHARED.exists(), reason="the shared benchmarks are absent")
@pytest.mark.parametrize("name", ["cf3-3", "ctp2-5", "nbi", "mop-7"])
def test_a_published_model_closes(name):
    problem = ibb.read(SHARED / "benchmarks" / "pareto" / f"{name}.bch")
    assert ibb.pareto(["z1", "z2"], problem, node_limit=20_000, threads=1).status == "optimal"


def test_disjunctions_dependent_equalities_and_sets():
    front = ibb.pareto(["x", "y"], SQUARE, "x + y >= 2 or (x >= 0.5 and y >= 0.5)", tol=0.05)
    assert front.status == "optimal" and step_to(np.full((1, 2), 0.5), front.points) <= 0.05
    assert all(x + y >= 2 or min(x, y) >= 0.5 for x, y in front.points)
    assert_encloses(front, np.array([(0, 2), (0.25, 1.75), (0.5, 0.5), (2, 0)]))
    twice = ["x + y + z == 1.3", "x - y == 0.1", "2*x + z == 1.4"]
    front = ibb.pareto(["x**2", "z**2"], dict.fromkeys("xyz", (0, 2)), twice, tol=0.1)
    assert front.status == "optimal"
    assert_encloses(front, np.array([(0.01, 1.44), (0.16, 0.36), (0.49, 0)]))
    hull = ibb.for_all({"t": (0, 1)}, "t*x + (1 - t)*y >= t*(1 - t)")
    front = ibb.pareto(["x", "y"], SQUARE, hull, tol=0.05)
    assert front.status == "optimal" and (np.sqrt(front.points).sum(axis=1) >= 1 - 1e-9).all()
    assert_encloses(front, np.array([(0, 1), (0.25, 0.25), (1, 0)]))


def test_free_and_periodic_variables():
    free = dict.fromkeys("xy", (None, None))
    front = ibb.pareto(["x**2 + y**2", "(x - 2)**2 + y**2 + x*y"], free, tol=0.2, node_limit=9000)
    assert front.status == "optimal"
    assert_encloses(front, np.array([(0, 4), (80 / 9, -4 / 3), (1, 1)]))
    front = ibb.pareto(["sin(x)", "cos(x)"], {"x": (None, None)}, tol=0.05)
    assert front.status == "optimal"
    assert_encloses(front, -np.array([(1, 0), (0.6, 0.8), (0, 1)]))
    # The sum of these is periodic, but they are not.
    front = ibb.pareto(["sin(x) + x", "-x"], {"x": (0, 100)}, tol=2)
    assert_encloses(front, np.array([(0, 0), (np.sin(100) + 100, -100)]))


def test_fronts_that_are_empty_or_have_no_end():
    front = ibb.pareto(["x", "y"], SQUARE, "x*y >= 5")
    assert front.status == "infeasible" and front.points.shape == front.lower.shape == (0, 2)
    assert ibb.minimize_on_front("x", front).status == "infeasible"
    front = ibb.pareto(["x", "-x"], {"x": (None, None)}, tol=0.1, node_limit=300)
    assert front.status != "optimal" and front.gap == np.inf


def test_vast_values_with_a_bound_are_not_unbounded():
    front = ibb.pareto(["-1e305*x", "x"], {"x": (0, 1)})
    assert front.status == "optimal"
    assert ibb.pareto(["x", "y"], {"x": (None, 0), "y": (0, 1)}, tol=1).status == "unbounded"


def test_infinity_marks_a_forbidden_point():
    front = ibb.pareto(lambda x: [np.inf if x[0] < 0.25 else x[0], -x[0]], [(0, 1)], tol=0.1)
    assert front.status == "optimal" and front.x.min() >= 0.25
    best = ibb.minimize_on_front(lambda x: -np.inf if x[0] > 0.5 else x[0], front, maximize=True)
    assert best.status == "optimal" and best.lower <= 0.5 <= best.upper


def test_a_stop_between_two_searches_keeps_the_points_so_far():
    to_tolerance = search.FrontPipeline._to_tolerance

    def stopped(run, tol, starts, only_begins=False):
        if not only_begins:
            run.limits.stop("interrupted")
        return to_tolerance(run, tol, starts, only_begins)

    with mock.patch.object(search.FrontPipeline, "_to_tolerance", stopped):
        front = ibb.pareto(TWO_WELLS, SQUARE)
    assert front.status == "limit" and len(front.points) >= 2
    assert front.tol == pytest.approx(0.01 * np.ptp(front.points, axis=0))


def test_a_point_that_the_users_model_contradicts_is_left_out():
    restore = search.restored

    def shifted(reduction, values, found):
        points = restore(reduction, values, found)
        moved = (part + bool(reduction.definitions) for part in points[1:])
        return type(points)(points.values, *moved)

    with mock.patch.object(search, "restored", shifted):
        front = ibb.pareto(["x", "y"], SQUARE, "x + y == 1", tol=0.1)
    assert front.status == "optimal" and np.allclose([x["x"] + x["y"] for x in front.x], 1)


def test_a_model_too_large_for_the_dense_relaxation():
    with mock.patch.object(search, "fits_dense_relaxation", lambda _: False):
        front = ibb.pareto(*binh_korn().arguments(), tol=2, node_limit=9000)
    assert front.status == "optimal"
    assert_encloses(front, binh_korn().values()[::10])


def test_threads_share_the_search():
    with mock.patch("intervalbb.parallel.threads.WORTH_SHARING", 0):
        front = ibb.pareto(*dtlz2(4).arguments(), tol=0.05, threads=3)
    assert front.status == "optimal"
    assert_encloses(front, dtlz2(4).values()[::5])


@pytest.mark.parametrize("how", ["callback", "ctrl-c", "time"])
def test_a_run_that_is_stopped_keeps_its_bounds(how):
    seen = []

    def watch(progress):
        seen.append(progress.gap)
        if how == "ctrl-c" and len(seen) == 2:
            os.kill(os.getpid(), signal.SIGINT)
        return how == "callback" and len(seen) == 2

    limit = 0 if how == "time" else None
    front = ibb.pareto(*binh_korn().arguments(), tol=1e-7, callback=watch, time_limit=limit)
    assert front.status == "limit" and all(gap >= front.gap for gap in seen)
    assert_encloses(front, binh_korn().values()[::10])


def test_the_optimum_over_the_efficient_set_is_approached_from_below():
    """The efficient set is the line y = 0, whose nearest point is 1 away."""
    bounds, lower = {"x": (-1, 3), "y": (-2, 2)}, []
    for tol in (0.1, 0.005):
        front = ibb.pareto(TWO_WELLS, bounds, tol=tol)
        best = ibb.minimize_on_front("(x - 1)**2 + (y - 1)**2", front)
        assert best.status == "optimal" and best.x["y"] ** 2 <= front.gap
        lower.append(best.lower)
    assert 0.4 < lower[0] < lower[1] <= 1 and lower[1] > 0.85


def test_pictures():
    pytest.importorskip("matplotlib").use("agg")
    flat, solid = (ibb.pareto(*known.arguments(), tol=0.2) for known in (zdt1(2), dtlz2(3)))
    axes = ibb.plot_front(flat, labels=["cost", "weight"])
    assert axes.get_ylabel() == "weight" and (axes.lines[0].get_xydata() == flat.points).all()
    assert ibb.plot_front(solid).get_zlabel() == "objective 3"
    with pytest.raises(ibb.InputError, match="3 dimensions"):
        ibb.plot_front(solid, axes)


@pytest.mark.parametrize(
    ("objectives", "options", "message"),
    [
        ("x", {}, "two or more objectives"),
        (["x", "z"], {}, r"objectives\[1\].*z"),
        (TWO_WELLS, {"tol": 0}, "tol must be a positive"),
        (TWO_WELLS, {"tol": [1, 2, 3]}, "one for each of 2"),
        (TWO_WELLS, {"tol": "fine"}, "tol must be"),
        (TWO_WELLS, {"tol": np.nan}, "tol must be"),
        (TWO_WELLS, {"abs_tol": 0.1}, "does not take the option abs_tol"),
        (TWO_WELLS, {"args": (1,)}, "args are for a Python function"),
        (TWO_WELLS, {"bounds": [(0, 1)] * 2}, "bounds must map"),
        (TWO_WELLS, {"bounds": ibb.Problem(None, SQUARE), "constraints": "x <= 1"}, "its own"),
    ],
)
def test_bad_input_names_its_cause(objectives, options, message):
    with pytest.raises(ibb.InputError, match=message):
        ibb.pareto(objectives, **{"bounds": SQUARE} | options)
