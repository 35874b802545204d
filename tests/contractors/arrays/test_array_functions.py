"""Plain NumPy code on intervals holds what it gives on floats, and is narrow on points."""

import numpy as np
import pytest
from gmpy2 import mpq
from hard_intervals import random_intervals
from operator_oracle import mp
from scipy import special
from series_bounds import doubles_between

from contractors import Interval, IntervalArray
from contractors.arrays.functions import FUNCTIONS
from contractors.arrays.moves import MOVES
from contractors.arrays.ufuncs import UFUNCS

WEIGHTS = np.arange(12.0).reshape(3, 4) - 4
# Each gets an array of the shape (3, 4).
CALLS = {
    **{
        name: getattr(np, name)
        for name in [
            "sum",
            "prod",
            "max",
            "min",
            "amax",
            "amin",
            "cumsum",
            "cumprod",
            "mean",
            "var",
            "std",
            "ptp",
            "sort",
            "median",
            "diff",
            "trace",
            "sinc",
            "i0",
            "round",
            "around",
            "zeros_like",
            "ones_like",
            "ravel",
            "transpose",
            "copy",
            "flip",
            "fliplr",
            "flipud",
            "rot90",
            "diagonal",
            "diag",
            "diagflat",
            "tril",
            "triu",
            "real",
            "atleast_1d",
            "atleast_2d",
            "atleast_3d",
        ]
    },
    "axes": lambda x: x.sum(0) + x.prod(-1, keepdims=True) + x.max((0, 1)) + x.cumsum(1) + x.std(0),
    "no entries": lambda x: x[:0].sum(0) + x[:0].prod(0) + x[:, :0] @ x[:0] + np.sin(x[:0]).sum(),
    "no axes": lambda x: np.exp(x[0, 0, ...]) + np.sum(x[1, 1, ...]) + x[0, :1].squeeze() ** 2,
    "entries": lambda x: np.exp(np.array([x[0, 0] * x[1, 1], x[2, 3]])) + x[0, 1] * WEIGHTS[0, :2],
    "rosenbrock": lambda x: np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2, axis=0),
    "matmul": lambda x: x @ x.T + WEIGHTS @ x.T + (x @ x[0]) * (x[:, 0] @ x @ x[1]),
    "stacked matmul": lambda x: x.reshape(3, 1, 2, 2) @ x.reshape(3, 4)[:2].reshape(2, 2, 2),
    "dot": lambda x: (
        np.dot(x.reshape(3, 2, 2), x.reshape(2, 2, 3)) + x[0].dot(x[1]) + np.dot(2, x[0, :3])
    ),
    "inner": lambda x: np.inner(x, WEIGHTS),
    "vdot": lambda x: np.vdot(x, WEIGHTS),
    "outer": lambda x: np.outer(x[0], x[:, 1]) + np.subtract.outer(x[0], x[:, 1]),
    "tensordot": lambda x: np.tensordot(x, WEIGHTS) + np.tensordot(x, WEIGHTS, (0, 0)),
    "einsum": lambda x: np.einsum("ij,kj->ik", x, WEIGHTS),
    "kron": lambda x: np.kron(x, WEIGHTS),
    "cross": lambda x: np.cross(x[:, 0], x[:, 1]),
    "convolve": lambda x: np.convolve(x[0], [1, 2], "same"),
    "correlate": lambda x: np.correlate(x[0], x[1, :2]),
    "linalg.norm": lambda x: sum(
        np.linalg.norm(x, p, 1) + np.linalg.norm(x, q)
        for p, q in [(None, None), (1, 1), (3, "fro"), (np.inf, np.inf), (-np.inf, -1)]
    ),
    "polyval": lambda x: np.polyval([1, -2, 3], x) + np.polyval(x[0], 0.5),
    "average": lambda x: np.average(x, 1, [1, 2, 3, 4]) + np.average(x, weights=WEIGHTS + 5),
    "trapezoid": lambda x: np.trapezoid(x, [0, 0.1, 0.3, 1]) + np.trapezoid(x.T, dx=0.1, axis=0),
    "differences": lambda x: np.diff(x, 2, 0, prepend=0, append=x[:1]) + np.median(x, 0),
    "clip": lambda x: np.clip(x, -0.5, 1) + x.clip(0, np.inf) + np.clip(x, None, [0, 1, np.inf, 2]),
    "where": lambda x: np.where((x > 0.2) & (x < 1), np.sqrt(abs(x)), -x) + x * (x > 0),
    "select": lambda x: np.select([x < 0, x < 1], [x, 2 * x], 7),
    "decimals": lambda x: np.round(x, 2),
    "full_like": lambda x: np.full_like(x, 3, dtype=float),
    "reshape": lambda x: np.reshape(x.T, (2, 6), order="F") + x.flatten().reshape((2, -1)),
    "swapaxes": lambda x: np.swapaxes(x, 0, 1) + np.moveaxis(x, 0, 1) + np.rollaxis(x, 1),
    "expand_dims": lambda x: np.squeeze(np.expand_dims(x, 1)) + np.broadcast_to(x[0], (3, 4)),
    "roll": lambda x: np.roll(x, 1) + np.tile(x[0], (3, 1)) + np.repeat(x[:, :2], 2, axis=1),
    "take": lambda x: np.take(x, [5, 0, 1]) + np.delete(x[0], 1) + np.take(x, 7),
    "take_along_axis": lambda x: np.take_along_axis(x, np.argsort(-WEIGHTS), 1),
    "split": lambda x: np.split(x, 2, 1)[1] + np.hsplit(x, 2)[0] + np.array_split(x, 2)[1][:, :2],
    "concatenate": lambda x: np.concatenate([x, WEIGHTS]) + np.vstack([WEIGHTS, *x]),
    "stack": lambda x: np.stack([x, WEIGHTS], -1) + np.dstack([x, x]),
    "hstack": lambda x: np.hstack([x, x[:, :1]]) + np.column_stack([x, [1, 2, 3]]),
    "append": lambda x: np.append(x[0], 1) + np.insert(x[1], 2, x[0, 0]),
    "block": lambda x: np.block([[x, WEIGHTS], [WEIGHTS, x]]),
    "pad": lambda x: np.pad(x, 1) + np.pad(x, 1, "wrap"),
    "meshgrid": lambda x: np.meshgrid(x[0], [1, 2, 3])[0] + np.broadcast_arrays(x[1], x)[0],
    "windows": lambda x: np.lib.stride_tricks.sliding_window_view(x, 2, axis=1).sum(-1),
}
if not hasattr(np, "trapezoid"):  # before NumPy 2
    del CALLS["trapezoid"]
SPECIAL_CALLS = {
    "jv": lambda x, _: special.jv(-3, x),
    "iv": lambda x, _: special.iv(-3, x),
    "_lambertw": lambda x, _: special.lambertw(x),
}
NOT_ELEMENTWISE = {"matmul", "vecdot", "bitwise_and", "bitwise_or"}


def assert_holds(found, values, narrow):
    """NumPy's values are themselves rounded, so they get a little room."""
    found, room = IntervalArray(found), 1e-12 * (1 + abs(values))
    assert found.shape == np.shape(values)
    is_real = np.isfinite(values) & (np.imag(values) == 0)
    assert not found.defined[~is_real].any()
    lo, hi, values, room = (
        np.real(v)[is_real, ...] for v in (found.lo, found.hi, values + np.zeros(()), room)
    )
    assert (lo <= values + room).all() and (values - room <= hi).all()
    assert not narrow or ((hi - lo <= room).all() and found.defined[is_real].all())


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_function(call):
    random = np.random.default_rng(0)
    points = random.uniform(-2, 2, (3, 4))
    assert_holds(call(IntervalArray(points)), call(points), narrow=True)
    found = call(IntervalArray(points - 0.3, points + 0.3))
    for _ in range(10):
        assert_holds(found, call(points + random.uniform(-0.3, 0.3, (3, 4))), narrow=False)


def test_the_tables_name_numpys_functions():
    homes = np, np.lib.stride_tricks
    missing = {n for n in (*MOVES, *FUNCTIONS) if not any(hasattr(home, n) for home in homes)}
    assert missing <= {"linalg.norm", "unstack", "matrix_transpose", "trapezoid"}


@pytest.mark.parametrize("name", sorted(UFUNCS.keys() - NOT_ELEMENTWISE))
def test_ufunc(name):
    ufunc = SPECIAL_CALLS.get(name) or getattr(special if name == "i0" else np, name, None)
    ufunc = ufunc or getattr(special, name)
    random = np.random.default_rng(0)
    points = random.uniform(-2.5, 2.5, (getattr(ufunc, "nin", 2), 12))
    boxes = [IntervalArray(x - 0.4, x + 0.4) for x in points]
    # A negative base has no power with an exponent that is a range, and NumPy agrees.
    with np.errstate(all="ignore"):
        values, nearby = ufunc(*points), ufunc(*(points + random.uniform(-0.4, 0.4, points.shape)))
    for args, expected in ((boxes, nearby), ([*map(IntervalArray, points)], values)):
        assert_holds(ufunc(*args), expected, narrow=expected is values)
        one_by_one = [ufunc(*entries) for entries in zip(*args, strict=True)]
        assert all(type(entry) is Interval for entry in one_by_one)
        assert_holds(one_by_one, expected, narrow=expected is values)


def test_steps_at_zero():
    x = IntervalArray([-1, 0, 0, -1], [0, 0, 1, 1])
    assert np.heaviside(x, 0.5).tolist() == [*IntervalArray([0, 0.5, 0.5, 0], [0.5, 0.5, 1, 1])]
    assert special.xlogy(x, x)[1] == Interval(0) and np.copysign(2, x).lo.tolist() == [-2] * 4


def test_a_long_array_is_its_entries():
    x, y = random_intervals(1000, seed=0), random_intervals(1000, seed=1)
    assert (x / y).tolist() == [a / b for a, b in zip(x, y, strict=True)]
    assert (x[::-3] * y[5]).tolist() == [a * y[5] for a in x[::-3]]
    assert (y[:40, None] - x[:40]).tolist() == [[b - a for a in x[:40]] for b in y[:40]]


@pytest.mark.parametrize("shape", [(1, 300, 1), (3, 70, 131), (131, 33, 2)])
def test_sums_of_products_hold_the_exact_ones(shape):
    random, exact = np.random.default_rng(0), np.vectorize(mpq, otypes=[object])
    a, b = random.normal(size=shape[:2]), random.normal(size=shape[1:])
    x, room = IntervalArray(a), 2.0**-51 * shape[1]
    for found, values, size in [
        (x @ b, exact(a) @ exact(b), abs(a) @ abs(b)),
        (x.sum(1), exact(a).sum(1), abs(a).sum(1)),
        (x.cumsum(1), exact(a).cumsum(1), abs(a).cumsum(1)),
    ]:
        assert (found.lo <= values).all() and (values <= found.hi).all()
        assert (found.width <= room * size).all()


def test_powers_hold_the_tightest_ones():
    x, y = random_intervals(1500, seed=2), random_intervals(1500, seed=3) & Interval(-999, 999)
    for exponent in (y, np.floor(y.midpoint.clip(-40, 40), where=~y.is_empty, out=np.zeros(1500))):
        for found, base, n in zip(x**exponent, x, exponent, strict=True):
            tightest = base**n
            assert tightest in found and (found.is_empty, found.defined) == (
                tightest.is_empty,
                tightest.defined,
            )


def test_powers_of_points_are_narrow():
    random = np.random.default_rng(0)
    x = np.concatenate((2 ** random.uniform(-1074, 1023, 200), random.uniform(0.5, 2, 300)))
    y = random.uniform(-760, 720, 500) / np.log(x)
    y[400:] = np.round(y[400:] / 9)
    with mp.workprec(200):
        for found, base, exponent in zip(
            IntervalArray(x) ** y, x.tolist(), y.tolist(), strict=True
        ):
            assert found.lo <= mp.mpf(base) ** exponent <= found.hi
            assert doubles_between(found.lo, found.hi) <= (4 if abs(exponent) > 6 else 12)
    assert (IntervalArray(-3) ** np.arange(30)).tolist() == [Interval((-3) ** n) for n in range(30)]


@pytest.mark.parametrize("kind", [Interval, lambda x: IntervalArray([x])])
def test_an_exponent_may_be_huge(kind):
    def power(base, exponent):
        return IntervalArray(kind(base) ** exponent).item(0)

    assert power(2, Interval(1e10)).lo == np.finfo(float).max and power(0.5, 1e300).hi < 1e-322
    assert power(-1, 2**40 + 1) == Interval(-1) and power(-1, -1e300) == Interval(1)
    found = power(-1 - 2.0**-52, 2**52 + 1)
    with mp.workprec(200):
        assert found.lo <= mp.mpf(-1 - 2.0**-52) ** (2**52 + 1) <= found.hi < found.lo + 1e-14
    assert Interval(-1) ** (2**53 + 1) == Interval(-1) ** (10**400 + 1) == Interval(-1)
