"""`enclose` and `prepare` on arrays, derivatives and many boxes, and the true range."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
import sympy as sp
from mpmath import mp

import intervalbb as ibb
from intervalbb import Interval, IntervalArray

FORMS = "natural", "mean_value", "monotone", "taylor", "best"
UNIT, SQUARE = {"x": (0, 1)}, {"x": (0, 1), "y": (1, 2)}
ENTIRE = Interval(-np.inf, np.inf)
x, y = sp.symbols("x y")


def ends(array):
    return array.lo.tolist(), array.hi.tolist()


def random_boxes(count):
    draw = np.random.default_rng(0)
    lo = draw.uniform(-2, 2, (2, count))
    hi = lo + 10 ** draw.uniform(-6, 0.3, (2, count))
    return lo, hi, np.clip(lo + draw.random((2, count)) * (hi - lo), lo, hi)


@pytest.mark.parametrize("form", FORMS)
def test_many_boxes_give_what_each_gives_alone(form):
    (lo, hi, _), text = random_boxes(12), "x*sin(y) - x**2 + abs(y)"
    many = ibb.enclose(text, {"x": (lo[0], hi[0]), "y": IntervalArray(lo[1], hi[1])}, form)
    for k, found in enumerate(many):
        assert found == ibb.enclose(
            text, {"x": (lo[0, k], hi[0, k]), "y": (lo[1, k], hi[1, k])}, form
        )


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("order", [0, 1, 2])
def test_values_and_derivatives_hold_those_from_mpmath(order, form):
    functions = {
        "x*sin(x*y) + exp(y)/(2 + x**2)": lambda x, y: x * mp.sin(x * y) + mp.exp(y) / (2 + x**2),
        "abs(x - y)*x + max(x*y, 0.5)": lambda x, y: abs(x - y) * x + max(x * y, 0.5),
        "floor(x)*y**3 + sinc(3*y)": lambda x, y: mp.floor(x) * y**3 + mp.sinc(3 * y),
    }
    lo, hi, points = random_boxes(30)
    found = ibb.enclose(
        list(functions), {"x": (lo[0], hi[0]), "y": (lo[1], hi[1])}, form, derivative=order
    )
    assert found.shape == (3, *[2] * order, 30)
    with mp.workdps(50):
        for at in np.ndindex(found.shape):
            function, by = list(functions.values())[at[0]], at[1:-1]
            true = mp.diff(
                function, tuple(map(mp.mpf, points[:, at[-1]])), (by.count(0), by.count(1))
            )
            noise = mp.mpf("1e-35")  # of numerical differentiation
            assert mp.mpf(found.lo[at]) - noise <= true <= mp.mpf(found.hi[at]) + noise
    is_small = (hi - lo).max(axis=0) < 1e-3
    assert is_small.any() and ((found.hi - found.lo)[..., is_small] < 0.2).all()


def test_derivatives_at_kinks_jumps_and_edges():
    texts = ["abs(x)", "floor(x)", "sqrt(x)", "log(-1 - x**2)", "x**3"]
    first, second = (ibb.enclose(texts, {"x": (-1, 1)}, derivative=k) for k in (1, 2))
    assert list(first[:, 0]) == [Interval(-1, 1), ENTIRE, ENTIRE, Interval.empty(), Interval(0, 3)]
    assert list(second[:, 0, 0]) == [ENTIRE, ENTIRE, ENTIRE, Interval.empty(), Interval(-6, 6)]
    assert first.defined[:, 0].tolist() == [False] * 4 + [True]
    assert ibb.enclose("abs(x)", UNIT, derivative=1)[0] == Interval(-1, 1)


def test_a_derivative_sees_the_branches_just_past_the_bounds():
    def function(x):
        return x if x == 0 else 2 * x

    assert 2 in ibb.enclose(function, {"x": (0, 0)}, derivative=1)[0]
    assert 2 in ibb.prepare(function, {"x": (0, 0)}).gradient([(0, 0)])[0]


@pytest.mark.parametrize(
    "vector",
    [
        ["x", "x*y"],
        ("x", x * y),
        sp.Matrix([x, x * y]),
        np.array([x, x * y]),
        lambda x, y: [x, x * y],
    ],
)
def test_each_way_to_write_a_vector(vector):
    assert ends(ibb.enclose(vector, SQUARE)) == ([0, 0], [1, 2])
    assert ends(ibb.enclose(vector, SQUARE, derivative=1)) == ([[1, 0], [1, 0]], [[1, 0], [2, 1]])


def test_shapes():
    grid = {"x": (np.zeros((4, 1)), 1), "y": (np.ones(5), 2)}
    assert ibb.enclose(sp.Matrix([[x, y, 1]] * 2), grid, derivative=1).shape == (2, 3, 2, 4, 5)
    assert ibb.enclose(lambda v: np.outer(v, v), IntervalArray(np.zeros((3, 7)), 1)).shape == (
        3,
        3,
        7,
    )
    column = sp.MatrixSymbol("v", 2, 1)
    found = ibb.enclose(column.T * column, {column: IntervalArray([[0, 1], [1, 2]], 3)})
    assert ends(found) == ([1, 5], [18, 18])
    assert ibb.enclose(["x"], UNIT).shape == (1,) and ibb.enclose("x", {"x": ([], [])}).shape == (
        0,
    )
    assert ibb.enclose(lambda v: v, [(0, 1)]) == ibb.enclose(sp.Matrix([x]), UNIT) == Interval(0, 1)


def test_where_it_is_defined_is_told_and_passed_on():
    roots = ibb.enclose("sqrt(x)", {"x": ([-2, -1, 1], [-1, 4, 4])})
    assert list(roots) == [Interval.empty(), Interval(0, 2), Interval(1, 2)]
    again = ibb.enclose("x + 1", {"x": roots})
    assert list(again) == [Interval.empty(), Interval(1, 3), Interval(2, 3)]
    assert roots.defined.tolist() == again.defined.tolist() == [False, False, True]


def test_a_single_box_tells_where_it_is_defined_too():
    for enclose in (partial(ibb.enclose, "sqrt(x)"), ibb.prepare("sqrt(x)", ["x"])):
        sides = (0, 4), Interval(0, 4), (-1, 4), Interval(-1, 4).sqrt()
        assert [enclose({"x": side}).defined for side in sides] == [True, True, False, False]


def test_unions_leave_out_their_gaps():
    pieces = sp.Union(sp.Interval(-2, -1), sp.Interval(0.25, 3))
    found = ibb.enclose([x * x - x, 1 / x], {x: pieces}, tol=1e-9)
    assert found.lo == pytest.approx([-0.25, -1], abs=1e-9) and found.hi.tolist() == [6, 4]


def test_a_prepared_expression_agrees_with_enclose():
    text, box = "x*sin(y) - x**2", {"x": (0, 1), "y": ("1/10", "pi")}
    prepared = ibb.prepare(text, [x, "y"])
    for same in (box, {y: box["y"], x: Interval(0, 1)}, list(box.values())):
        assert prepared(same) == ibb.enclose(text, box)
    assert ends(prepared.jacobian(box)) == ends(ibb.enclose(text, box, derivative=1))
    assert ends(prepared.hessian(box, "natural")) == ends(
        ibb.enclose(text, box, "natural", derivative=2)
    )
    assert pickle.loads(pickle.dumps(prepared))(box) == prepared(box)
    assert 2**60 + 1 in ibb.prepare("x", ["x"])([(2**60 + 1, 2**60 + 1)])


def test_threads_may_share_a_prepared_expression():
    prepared, sides = ibb.prepare(lambda v: np.sin(v) @ v, 2), random_boxes(20_000)[:2]
    batches = [IntervalArray(sides[0] + k, sides[1] + k) for k in range(2)]
    expected = [prepared(batch, "natural").lo for batch in batches]
    with ThreadPoolExecutor(4) as pool:
        found = pool.map(lambda k: prepared(batches[k % 2], "natural").lo, range(40))
        assert all(np.array_equal(lo, expected[k % 2]) for k, lo in enumerate(found))


@pytest.mark.filterwarnings("error")
def test_tol_gives_the_true_range():
    lo, hi = np.array([0.0, 2.0, 0.1]), np.array([3.0, 9.0, 0.2])
    found = ibb.enclose("x*sin(x)", {"x": (lo, hi)}, "natural", tol=1e-9)
    with mp.workdps(40):
        turns = [mp.findroot(lambda t: mp.sin(t) + t * mp.cos(t), start) for start in (2, 5, 8)]
        for side, a, b in zip(found, map(mp.mpf, lo), map(mp.mpf, hi), strict=True):
            values = [t * mp.sin(t) for t in (a, b, *turns) if a <= t <= b]
            assert 0 <= min(values) - side.lo <= 1e-9 and 0 <= side.hi - max(values) <= 1e-9
    slope = ibb.enclose("x**3/3 - x**2/2", UNIT, "natural", derivative=1, tol=1e-9)[0]
    assert -0.25 - 1e-9 <= slope.lo <= -0.25 and 0 <= slope.hi <= 1e-9
    assert ibb.enclose("sqrt(x**2 - x - 0.01)", UNIT, "natural", tol=1e-9) == Interval.empty()


@pytest.mark.parametrize(
    ("text", "options", "reason", "inner"),
    [
        ("x*(1 - x)/3", {"tol": 1e-30}, "too coarse", Interval(0, 0.08)),
        ("x*sin(9*x)", {"tol": 1e-9, "time_limit": 0}, "time limit", Interval(-0.5, 0.8)),
        ("abs(x - 0.5)", {"tol": 1e-9, "derivative": 2}, "not proved to be smooth", ENTIRE),
    ],
)
def test_a_tolerance_that_is_not_reached_is_reported(text, options, reason, inner):
    with pytest.warns(RuntimeWarning, match=f"is not reached.*{reason}"):
        found = ibb.enclose(text, UNIT, **options)
    assert np.all(found.lo <= inner.lo) and np.all(found.hi >= inner.hi)


def test_the_picture_shows_each_forms_order():
    pytest.importorskip("matplotlib").use("agg")
    axes = ibb.plot_forms("x**3 - 3*x", {"x": (0.5, 1.5)})
    gains = {line.get_label(): np.divide(*line.get_ydata()[5:7]) for line in axes.lines}
    assert gains["natural"] == pytest.approx(2, rel=0.1)
    assert gains["mean_value"] == pytest.approx(4, rel=0.1) and gains["taylor"] > 3.6


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ibb.enclose(["x", ["x"]], UNIT), "rows differ"),
        (lambda: ibb.enclose("x*y", {"x": ([0, 0], 1), "y": ([0] * 3, 1)}), "do not broadcast"),
        (lambda: ibb.enclose("x", {"x": ([0, 2], [1, 1])}), "the bounds of x"),
        (lambda: ibb.enclose("x", {"x": ([[0], [0, 0]], 1)}), "the bounds of x"),
        (lambda: ibb.enclose("x", UNIT, derivative=3), "derivative must be"),
        (lambda: ibb.enclose("x", UNIT, tol=0), "tol must be"),
        (lambda: ibb.enclose("x", UNIT, time_limit=1), "no tol was given"),
        (lambda: ibb.enclose("x", UNIT, digits=9), "no option digits"),
        (lambda: ibb.prepare("x", ["x", "x"]), "listed twice"),
        (lambda: ibb.prepare("x*y", ["x", "y"])(UNIT), "y has no bounds"),
        (lambda: ibb.prepare("x", ["x"])(SQUARE), "y is not among"),
        (lambda: ibb.prepare("x", ["x"])((0, 1)), "a list of 1 sides"),
        (lambda: ibb.prepare("x", ["x"])([(np.nan, 1)]), "the bounds of x"),
        (lambda: ibb.prepare(lambda x: x if x >= 0 else 9, UNIT)([(-1, 1)]), "go past"),
        (lambda: ibb.plot_forms("x", {"x": (0, None)}), "finite bounds"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ibb.InputError, match=message):
        call()
