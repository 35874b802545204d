"""Making, indexing, comparing and storing an `IntervalArray`."""

import copy
import math
import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hard_intervals import random_intervals

from contractors import InputError, Interval, IntervalArray

INF, EMPTY = math.inf, Interval.empty()


@pytest.mark.parametrize(
    "values",
    [
        [0.5, 2**53 + 1, Fraction(1, 3), "0.1", Decimal("0.3"), 10**400, np.float32(0.1), EMPTY],
        np.array([2**63 - 1, -(2**63), 2**53 + 1, -(2**53) - 1, -(2**62) + 255, 7]),
        np.array([2**64 - 1, 2**63 + 1025, 0], dtype=np.uint64),
        np.array([2**62 + 1], dtype=">i8"),
        np.array([-128, 127], dtype=np.int8),
        np.array([0.1, -0.0, 6e-8], dtype=np.float16),
        np.array([1, -1, 2], dtype=np.longdouble) / 3,
        np.array([np.finfo(np.longdouble).max, -np.finfo(np.longdouble).smallest_normal]),
        np.array(["0.1", "1/3"]),
        range(3),
        [],
    ],
)
def test_each_entry_is_the_tightest_enclosure(values):
    assert [*map(repr, IntervalArray(values))] == [repr(Interval(value)) for value in values]


def test_bounds_broadcast_and_are_copied():
    lo = np.zeros(3)
    x = IntervalArray(lo, [[1], ["inf"]])
    lo[:] = 9
    assert (x.shape, x.ndim, x.size, len(x)) == ((2, 3), 2, 6, 2) and x[1, 2] == Interval(0, INF)
    assert IntervalArray([np.array([2**53 + 1]), np.array([0.5])])[0, 0] == Interval(2**53 + 1)
    assert IntervalArray(1, 2).shape == () and IntervalArray(1, 2)[()] == Interval(1, 2)
    assert np.array_equal(IntervalArray([x[0], x[1]]), x) and IntervalArray("0.1", "0.1").defined
    with pytest.raises(ValueError, match="read-only"):
        x.lo[0] = 5


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (([0, 2], [1, 1]), r"index \(1,\).*reversed"),
        ((2, 1), "reversed"),
        ((["0.10000000000000000001"], "0.1"), "reversed"),
        ((np.array([2**53 + 1]), 2.0**53), "reversed"),
        (([INF], [-INF]), "reversed"),
        (([0.0, math.nan], 1), "NaN"),
        (([1, math.nan],), "NaN"),
        (([1.0, INF],), "no real number"),
        ((-INF, [0, -INF]), "no real number"),
        (([1, 2], [1, 2, 3]), "do not broadcast"),
        (([[1, 2], [3]],), "differ in length"),
        ((np.array([1j]),), "complex"),
        ((np.array([True]),), "bool"),
        ((np.array([1], dtype="m8[s]"),), "timedelta"),
        ((np.ma.masked_equal([1, 2], 2),), "masked"),
        (([None],), "expected a number"),
        ((["pi"],), "not a decimal"),
    ],
)
def test_bad_bounds_are_refused(given, message):
    with pytest.raises(InputError, match=message):
        IntervalArray(*given)


def test_measures_are_those_of_the_entries():
    x = random_intervals(500, seed=0)
    for name in ("width", "midpoint", "is_empty", "defined"):
        np.testing.assert_array_equal(getattr(x, name), [getattr(entry, name) for entry in x])


def test_slices_are_views_and_all_else_is_a_copy():
    x = IntervalArray(np.arange(6).reshape(2, 3), 9)
    others = (
        x.copy(),
        copy.copy(x),
        +x,
        np.negative(-x),
        x[[0, 1]],
        IntervalArray(x),
        np.sum(x[None], 0),
    )
    x.T[1:][0] = Interval(-1, 4).sqrt()
    x[1, x.lo[1] == 5] = "0.1"
    assert x.tolist()[1] == [Interval(3, 9), Interval(0, 2), Interval("0.1")]
    assert x.defined.tolist() == [[True, False, True]] * 2
    assert all(y.defined.all() and (y.hi == 9).all() for y in others)
    x[x.defined] = EMPTY
    assert x.is_empty.sum() == 4
    with pytest.raises(InputError, match="NaN"):
        x[0] = math.nan


def test_where_it_is_defined_is_carried_along():
    root = np.sqrt(IntervalArray([-2, -1, 1], [-1, 4, 4]))
    assert root.tolist() == [EMPTY, Interval(0, 2), Interval(1, 2)]
    later = root * 0, np.exp(root) + 1, root**0, root & 1, np.diag(root).sum(0), np.array([*root])
    for y in (*later, pickle.loads(pickle.dumps(root)), np.cumsum(root[::-1])[::-1]):
        assert IntervalArray(y).defined.tolist() == [False, False, True]
    assert not (root[1] + 1).defined and not (root[1:] @ [0, 1]).defined and root[2:].sum().defined
    assert (root @ root).is_empty and root.hull() == Interval(0, 2) and np.sort(root).is_empty.all()
    assert f"{root:.0f}" == "[[empty], [0, 2]?, [1, 2]]" and "[0, 2]?" in repr(root)


def test_a_decided_comparison_is_an_array_of_booleans():
    x = IntervalArray([0, 3], [1, 4])
    assert (x < 2).tolist() == (x <= 1).tolist() == (np.float64(2) > x).tolist() == [True, False]
    assert (x < INF).all() and (x != 2).all() and x[x >= 3].tolist() == [Interval(3, 4)]
    assert (x == x.copy()).all() and (x != x + 0.5).all() and not (x == None).any()  # noqa: E711
    assert x.precedes(1).tolist() == [True, False] and not x.precedes(1, strict=True).any()
    assert (
        x.contains("1/3").tolist() == [True, False]
        and 3.5 in x
        and INF not in IntervalArray(0, [INF])
    )


@pytest.mark.parametrize(
    "read", [np.asarray, lambda c: bool(c[0]), lambda c: np.ones(2)[c], np.count_nonzero]
)
def test_an_open_comparison_is_never_read_as_a_boolean(read):
    x = IntervalArray([-1, 3], [1, 4])
    for condition in (x > 0, x == 0, x != 0, ~(x > 0), (x > 0) & (x < 9), np.sqrt(x) >= 0):
        with pytest.raises(InputError, match="undecidable"):
            read(condition)


def test_branches_enclose_both_cases():
    x = IntervalArray([-3, -1, 3], [-2, 1, 4])
    assert np.where(x > 0, 5, -1).tolist() == [Interval(-1), Interval(-1, 5), Interval(5)]
    assert ((x > 0) * 2).hi.tolist() == np.where(x > 0, 2, 0).hi.tolist() == [0, 2, 2]
    assert np.where(x == 0, 9, x)[1] == np.where(x == 0 * x, 9, x)[1] == Interval(-1, 9)
    assert np.any(x > 0) and not np.all(x > 0) and ((x > 0) | (x < 9)).all()
    assert np.select([x < -1, x < 0], [1, 2], 3).tolist() == [*IntervalArray([1, 2, 3], [1, 3, 3])]
    assert np.where(x > 2, np.log(x), 0).defined.all() and np.sum(x > 0) == Interval(1, 2)
    assert np.where(x > 0, x, np.nan).defined.tolist() == [False, False, True]
    assert np.where(np.sqrt(x) >= 0, 1, 0).defined.tolist() == [False, False, True]


def test_out_and_where():
    x = IntervalArray([1, 2, 3], 4)
    out = same = np.zeros_like(x)
    assert np.multiply(x, 2, out=out, where=[True, False, True]) is out
    out += x[::-1]
    assert out is same and out.lo.tolist() == [5, 2, 7]
    out[1:] -= out[:-1]
    assert out.lo.tolist() == [5, -10, 3] and np.cumsum(x, out=out).hi.tolist() == [4, 8, 12]
    assert x.sum(where=[True, False, True], initial=1) == Interval(5, 9)
    assert np.max(x, where=[True, False, False], initial=2) == Interval(2, 4)
    assert np.max(x, where=[True, False, False], initial=-INF) == Interval(1, 4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: np.ones(3).__iadd__(x), "cannot hold intervals"),
        (lambda x: np.ones(3).__iadd__(x[0]), "cannot hold intervals"),
        (lambda x: np.sin(x, where=[True, False, True]), "needs out="),
        (lambda x: np.add(x, np.ones((2, 3)), out=x), "does not fit"),
        (lambda x: np.asarray(x, dtype=float), "cannot become float64"),
        (lambda x: np.sum(x, dtype=int), "cannot become int"),
        (lambda x: x + np.ones(2), "do not broadcast"),
        (lambda x: x @ np.ones(2), "do not fit"),
        (lambda x: x.sum(axis=1), "axis 1"),
        (lambda x: x[:0].max(), "no entries"),
        (lambda x: x * math.nan, "NaN"),
        (lambda x: x + INF, "no real number"),
        (lambda x: (-x) ** (2**53 + 1), "too large"),
        (np.argmax, "argmax is not offered"),
        (np.linalg.inv, "linalg.inv is not offered"),
        (np.signbit, "signbit is not offered"),
        (np.subtract.reduce, "subtract.reduce is not offered"),
        (lambda x: np.median(x, overwrite_input=True), "overwrite_input"),
        (bool, "neither true nor false"),
    ],
)
def test_what_cannot_be_enclosed_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call(IntervalArray([1, 2, 3], 4))
