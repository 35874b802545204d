"""All roots, and all minimizers."""

import csv
import json
import math
from fractions import Fraction
from itertools import product
from random import Random

import pytest
from folders import SHARED
from hypothesis import given, settings
from hypothesis import strategies as st

import intervalbb as ibb
from intervalbb.cli import main

SQUARE = {"x": (-2, 2), "y": (-2, 2)}


def holds(box, point, slack=0):
    return all(
        box[name].lo - slack <= value <= box[name].hi + slack for name, value in point.items()
    )


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 2**32))
def test_planted_roots_are_found_once(seed):
    """Quarters often lie on the faces of splits and on the bounds."""
    random = Random(seed)
    us, vs = ([Fraction(k, 4) for k in random.sample(range(-8, 9), 3)] for _ in range(2))
    first = "*".join(f"(x + y - ({u}))" for u in us)
    second = "*".join(f"(x - ({v}))" for v in vs)
    found = ibb.roots([f"{first} == {second}", f"{first} + 2*{second} == 0"], SQUARE)
    points = [{"x": v, "y": u - v} for u, v in product(us, vs) if abs(u - v) <= 2]
    assert found.complete and not found.undecided and len(found.unique) == len(points)
    assert all(sum(holds(box, point) for box in found.unique) == 1 for point in points)


@pytest.mark.parametrize(
    ("equations", "bounds", "count"),
    [
        ("sin(x) == 0", {"x": (0, 10)}, 4),
        ("x**3 == x", {"x": (None, None)}, 3),
        ("tan(x) == 0", {"x": (1, 2)}, 0),
        ("1/x == 0", {"x": (-1, 1)}, 0),
        ("floor(x) == x - 1/2", {"x": (0, 3)}, 3),
        (["x**2 == 2", "x >= 0"], {"x": (-2, 2)}, 1),
        (["x**2 == 1", "x < 1"], {"x": (-2, 2)}, 1),
        (["x + y == 1", "x == y", "x*y == 1/4"], SQUARE, 1),
        (["x + y == 1", "x == y", "x*y == 1/3"], SQUARE, 0),
    ],
)
def test_counts(equations, bounds, count):
    found = ibb.roots(equations, bounds)
    assert (len(found.unique), found.complete) == (count, True)
    assert all(side.hi - side.lo < 1e-12 for box in found.unique for side in box.values())


def test_a_root_just_outside_is_not_claimed():
    assert not ibb.roots("x**2 == 2", {"x": (0, "1.41421356237309504880")}).unique


def test_a_double_root_is_one_small_undecided_box():
    found = ibb.roots("(x**2 - 2*x + 1)*(x + 1) == 0", {"x": (-5, 5)})
    ((simple,), (double,)) = found.unique, found.undecided
    assert holds(simple, {"x": -1}) and holds(double, {"x": 1})
    assert double["x"].hi - double["x"].lo < 1e-4


def test_a_continuum_is_merged_beside_an_isolated_root():
    found = ibb.roots(["x*y == 0", "x*(y - 1)*(x - 1) == 0"], SQUARE)
    ((root,), (line,)) = found.unique, found.undecided
    assert found.complete and holds(root, {"x": 1, "y": 0})
    assert holds(line, {"x": 0, "y": -2}) and holds(line, {"x": 0, "y": 2}) and line["x"].hi < 0.1


def test_a_limit_drops_no_root():
    found = ibb.roots("sin(x) == 0", {"x": (1, 1000)}, node_limit=20)
    boxes = [*found.unique, *found.undecided]
    assert not found.complete
    assert all(any(holds(box, {"x": k * math.pi}, 1e-9) for box in boxes) for k in range(1, 319))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((["x <= 1"], {"x": (0, 2)}), "an equation"),
        ((["x == 1 or x == 0"], {"x": (0, 2)}), "disjunctions"),
        ((["x == 1"],), "either a Problem"),
    ],
)
def test_bad_systems(arguments, message):
    with pytest.raises(ibb.InputError, match=message):
        ibb.roots(*arguments)


def test_the_command(tmp_path, capsys):
    (path := tmp_path / "two.bch").write_text("variables x in [-9,9]; constraints x^2 = 2; end")
    assert main(["roots", str(path), "--json"]) == 0
    printed = json.loads(capsys.readouterr().out, parse_float=Fraction)
    (lo, hi) = printed["unique"][1]["x"]
    assert lo**2 < 2 < hi**2 and printed["complete"] and printed["undecided"] == []
    assert main(["roots", str(path)]) == 0 and "2 proved" in capsys.readouterr().out


@pytest.mark.skipif(not SHARED.is_dir(), reason="../shared is absent")
@pytest.mark.parametrize(
    "name",
    ["BroydenTri-0030", "CountercurrentReactors2-10", "Kin1", "Redeco8", "kolev36", "yamamura8a"],
)
def test_recorded_counts(name):
    with (SHARED / "benchmarks" / "reference.csv").open() as file:
        (row,) = (row for row in csv.DictReader(file) if row["name"] == name)
    found = ibb.roots(ibb.read(SHARED / "benchmarks" / "systems" / f"{name}.bch"))
    assert len(found.unique) == int(row["roots"]) and not found.undecided


SHUBERT = "*".join(
    "(" + " + ".join(f"{k}*cos({k + 1}*{v} + {k})" for k in range(1, 6)) + ")" for v in "xy"
)
CAMEL = "4*x**2 - 2.1*x**4 + x**6/3 + x*y - 4*y**2 + 4*y**4"
BRANIN = "(y - 5.1*x**2/(4*pi**2) + 5*x/pi - 6)**2 + 10*(1 - 1/(8*pi))*cos(x) + 10"


@pytest.mark.parametrize(
    ("objective", "bounds", "count"),
    [
        (SHUBERT, {"x": (-10, 10), "y": (-10, 10)}, 18),
        (CAMEL, {"x": (-3, 3), "y": (-2, 2)}, 2),
        (BRANIN, {"x": (-5, 10), "y": (0, 15)}, 3),
        ("-x**2 - y**2", SQUARE, 4),
    ],
    ids=["shubert", "camel", "branin", "corners"],
)
def test_isolated_minimizers(objective, bounds, count):
    result = ibb.minimize(objective, bounds, all_minimizers=True)
    assert len(result.minimizers) == count
    assert all(side.hi - side.lo < 1e-2 for box in result.minimizers for side in box.values())
    assert sum(holds(box, result.x, 1e-6) for box in result.minimizers) == 1


def test_a_variable_that_does_not_matter_keeps_its_range():
    (box,) = ibb.maximize("-x**2", SQUARE, all_minimizers=True).minimizers
    assert box["y"] == ibb.Interval(-2, 2) and box["x"].hi < 1e-2


def test_minimizers_with_integers_and_disjunctions():
    result = ibb.minimize(
        "x**2 + (y - 1/2)**2", SQUARE, ["x <= -1 or x >= 1"], integers=["y"], all_minimizers=True
    )
    assert len(result.minimizers) == 4
    for x, y in product((-1, 1), (0, 1)):
        assert any(holds(box, {"x": x, "y": y}) for box in result.minimizers)


def test_minimizers_are_given_only_on_request():
    assert ibb.minimize("x", SQUARE).minimizers is None
    assert ibb.minimize("x", SQUARE, ["x > 3"], all_minimizers=True).minimizers == []
