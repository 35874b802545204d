"""The algebra of sets, against membership decided in exact or plain arithmetic."""

import math
import pickle
from random import Random

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import contractors as ct
import intervalbb as ibb

NAMES = ("x", "y", "z")
MARGIN = 1e-7


def random_set(random, depth):
    """A set, and a function of a point that is negative inside it and positive outside."""
    kind = random.choice(("&", "|", ">>", "~", "fix", "some", "all", "exists")) if depth else "leaf"
    if kind in ("leaf", "all", "exists"):
        (u, v), a, b = random.sample(NAMES, 2), random.uniform(-1, 1), random.uniform(0.2, 2)
        if kind == "leaf":
            text = f"({u} - {a})**2 + {u}*{v} <= {b}"
            return ct.relation(text), lambda p: (p[u] - a) ** 2 + p[u] * p[v] - b
        found = (ct.for_all if kind == "all" else ct.exists)(
            {"t": (-0.5, 0.5)}, f"({u} - t)**2 + {v}**2 <= {b}"
        )
        reach = 0.5 if kind == "all" else -0.5
        return found, lambda p: max(abs(p[u]) + reach, 0) ** 2 + p[v] ** 2 - b
    (one, f), (other, g) = random_set(random, depth - 1), random_set(random, depth - 1)
    if kind == "some":
        third, h = random_set(random, 0)
        return ct.at_least(2, one, other, third), lambda p: sorted((f(p), g(p), h(p)))[1]
    return {
        "&": (one & other, lambda p: max(f(p), g(p))),
        ">>": (one >> other, lambda p: max(f(p), g(p))),
        "|": (one | other, lambda p: min(f(p), g(p))),
        "~": (~one, lambda p: -f(p)),
        "fix": (ct.fixpoint(one), f),
    }[kind]


@settings(max_examples=120, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 2**32))
def test_every_combinator_only_shrinks_and_loses_no_point(seed):
    found, level = random_set(Random(seed), 2)
    random = np.random.default_rng(seed)
    lo = random.uniform(-2, 1, (len(found.variables), 12))
    hi = lo + random.uniform(0, 2, lo.shape) ** 2
    for sign, part in ((1, found), (-1, ~found)):
        new_lo, new_hi = part.contract_batch(lo, hi)
        assert (new_lo >= lo).all() and (new_hi <= hi).all()
        for k, share in zip(np.arange(360) % 12, random.random((360, len(lo))), strict=True):
            point = lo[:, k] + np.clip(1.2 * share - 0.1, 0, 1) * (hi - lo)[:, k]
            point = np.minimum(point, hi[:, k])
            if sign * level(dict(zip(found.variables, point, strict=True))) < -MARGIN:
                assert (new_lo[:, k] <= point).all() and (point <= new_hi[:, k]).all()


def ends(box, name):
    return pytest.approx((box[name].lo, box[name].hi), abs=0.03)


def test_combinators_are_tight():
    wide = {"x": (-10, 10), "y": (-10, 10)}
    assert ends((ct.relation("x <= 1") & "x >= y" & "y >= 0").contract(wide), "y") == (0, 10)
    assert ends(ct.fixpoint(["x >= y", "x <= 1", "y >= 0"]).contract(wide), "y") == (0, 1)
    assert ends((ct.relation("abs(x) <= 1") | "abs(x - 5) <= 1").contract(wide), "x") == (-1, 6)
    votes = ct.at_least(2, "0 <= x <= 2", "1 <= x <= 3", "7 <= x <= 9")
    assert ends(votes.contract(wide), "x") == (1, 2)
    assert ends(ct.for_all({"t": (0, 1)}, "abs(x - t) <= 2").contract(wide), "x") == (-1, 2)
    assert ends(ct.exists({"t": (0, 1)}, "abs(x - t) <= 2").contract(wide), "x") == (-2, 3)


def test_a_point_outside_the_domain_is_in_the_complement():
    logs = ct.relation("log(x) <= 1")
    assert logs.contains({"x": -1}) is False and logs.contains({"x": 2}) is True
    assert (~logs).contract({"x": (-1, 2)})["x"].lo == -1


def test_sympy_and_text_join_by_name():
    x, y = sp.symbols("x y")
    joined = ct.relation(y >= x) >> "z == y" >> (x >= 0)
    assert set(joined.variables) == {"x", "y", "z"}
    assert joined.contract({x: (1, 2), y: (0, 3), "z": (0, 9)})["z"] == ibb.Interval(1, 3)


@pytest.mark.parametrize(
    ("region", "area"),
    [
        ("1 <= x**2 + y**2 <= 4", 3 * math.pi),
        ("abs(x) <= 1 and abs(y) <= 1 and not x**2 + y**2 <= 1", 4 - math.pi),
        (ct.exists({"t": (-1, 1)}, "(x - t)**2 + y**2 <= 1"), 4 + math.pi),
        (ct.for_all({"t": (0, "2*pi")}, "x*cos(t) + y*sin(t) <= 1"), math.pi),
    ],
)
def test_a_paving_holds_the_area(region, area):
    paving = ct.pave(region, {"x": (-3, 3), "y": (-3, 3)}, 0.03)
    assert paving.complete and paving.volume.lo <= area <= paving.volume.hi < area + 0.5
    assert np.diff(paving.boundary).max() <= 0.03


def test_a_paving_that_is_cut_short_still_holds_the_area():
    paving = ct.pave("x**2 + y**2 <= 1", {"x": (-3, 3), "y": (-3, 3)}, 1e-9, max_boxes=500)
    assert not paving.complete and paving.volume.lo <= math.pi <= paving.volume.hi


def test_a_paving_is_drawn():
    pytest.importorskip("matplotlib").use("agg")
    paving = ct.pave("x**2 + y**2 <= 1", {"x": (-3, 3), "y": (-3, 3)}, 0.2)
    drawn = sum(len(each.get_paths()) for each in ct.plot_paving(paving).collections)
    assert drawn == len(paving.inner) + len(paving.boundary)


def right_half(box):
    return None if box["x"].hi < 0 else {"x": (max(box["x"].lo, 0), box["x"].hi)}


def left_half(box):
    return None if box["x"].lo >= 0 else {"x": (box["x"].lo, min(box["x"].hi, 0))}


def test_users_contractors_compose():
    single = ct.custom(right_half, ["x"], complement=left_half)
    batched = ct.custom(
        lambda lo, hi: (np.maximum(lo, 0), hi),
        ["y"],
        complement=lambda lo, hi: (lo, np.minimum(hi, 0)),
        batch=True,
    )
    quarter, bounds = single & batched & "x**2 + y**2 <= 1", {"x": (-2, 2), "y": (-2, 2)}
    volume = ct.pave(quarter, bounds, 0.02).volume
    assert math.pi / 4 - 0.05 < volume.lo <= math.pi / 4 <= volume.hi
    result = ibb.minimize("x - y", bounds, quarter, abs_tol=1e-4)
    assert result.status == "optimal" and result.lower <= -1 <= result.upper


@pytest.mark.parametrize(("side", "fault"), [((-5, 5), "grew a box"), ((math.nan, 1), "NaN")])
def test_a_faulty_contractor_is_named(side, fault):
    def careless(box):
        return {"x": side}

    with pytest.raises(ct.InputError, match=f"careless .*{fault}"):
        (ct.custom(careless, ["x"]) | "x > 0").contract({"x": (0, 1)})


@pytest.mark.parametrize(
    ("region", "least"),
    [
        (ibb.for_all({"t": (0, 7)}, "x*cos(t) + y*sin(t) <= 1"), -math.sqrt(5)),
        (ibb.exists({"t": (0, 1)}, "(x - t)**2 + (y + t)**2 <= 1"), -1 - math.sqrt(5)),
        (ibb.at_least(2, "x**2 + y**2 <= 1", "x >= 0", "y >= 0"), -2),
    ],
)
def test_sets_are_constraints(region, least):
    result = ibb.minimize("x + 2*y", {"x": (-2, 2), "y": (-2, 2)}, [region], abs_tol=1e-4)
    assert result.status == "optimal" and result.lower <= least <= result.upper
    assert region.contains(result.x)


def test_without_an_inner_contractor_no_point_is_feasible():
    result = ibb.minimize("x", {"x": (-1, 1)}, ct.custom(right_half, ["x"]), node_limit=300)
    assert result.lower <= 0 and result.upper == math.inf and result.x is None


def test_a_used_set_is_pickled_without_machine_addresses():
    disc = ct.relation("x**2 + y**2 <= 1")
    disc.contains({"x": 0, "y": 0})
    assert b"Tape" not in pickle.dumps(disc)
    assert pickle.loads(pickle.dumps(disc)).contains({"x": 0.5, "y": 0.5})


def test_an_empty_set_is_infeasible():
    region = ibb.for_all({"t": (-1, 1)}, "(x - t)**2 <= 1/2")
    assert ibb.minimize("x", {"x": (-3, 3)}, region).status == "infeasible"
