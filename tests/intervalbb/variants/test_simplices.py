"""The search on simplices, against samples, the search on boxes, and published tree sizes."""

from fractions import Fraction
from math import factorial
from random import Random

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from random_models import random_tree, text_of, value_of

import intervalbb as ibb
from contractors.arithmetic.boxes import Boxes
from intervalbb.variants.simplices.division import Bisection, Cover, note_shapes

RULES = ("1", "alpha", "C", "W", "W2", "M", "2USC", "3USC")
NAMES = ["x", "y", "z"]


@settings(max_examples=80, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 2**32))
def test_no_sample_is_under_the_bound(seed):
    random = Random(seed)
    trees = [random_tree(random, NAMES, 3, random.random() < 0.5) for _ in range(2)]
    corners = [
        [Fraction(random.randint(-6, 6), 3) + 9 * (i == k) for i in range(3)] for k in range(3)
    ]
    corners = random.choice((corners, np.eye(3, dtype=int).tolist()))
    weights = [[random.choice((0, random.randint(1, 50))) for _ in corners] for _ in range(80)]
    points = [
        dict(zip(NAMES, np.dot([Fraction(w, sum(row)) for w in row], corners), strict=True))
        for row in weights
        if any(row)
    ]
    assume(all(any(value_of(tree, point) is not None for point in points) for tree in trees))
    limits = [value_of(trees[1], point) for point in points]
    level = float(np.median([float(v) for v in limits if v is not None] or [0]))
    constraints = [f"{text_of(trees[1])} <= {level!r} + 1e-9*{abs(level) + 1!r}"] * (seed % 2)
    result = ibb.minimize_on_simplex(
        text_of(trees[0]),
        NAMES,
        constraints,
        vertices=corners,
        rule=random.choice(RULES),
        node_limit=400,
    )
    for point, limit in zip(points, limits, strict=True):
        if not constraints or (limit is not None and limit <= level):
            value = value_of(trees[0], point)
            assert value is None or result.lower <= value + 1e-30 * (1 + abs(value))


@pytest.mark.parametrize("rule", RULES)
def test_every_rule_agrees_with_boxes(rule):
    goal, names = "sin(9*x*y) + cos(7*z - w)*x + sqrt(w) - y*z", list("xyzw")
    boxes = ibb.minimize(goal, dict.fromkeys(names, (0, 1)), "x + y + z + w == 1")
    result = ibb.minimize_on_simplex(goal, names, rule=rule)
    assert result.status == "optimal" and max(result.lower, boxes.lower) <= min(
        result.upper, boxes.upper
    )
    assert sum(result.x.values()) == pytest.approx(1)


@pytest.mark.parametrize("seed", range(10))
def test_a_triangulated_box_agrees_with_boxes(seed):
    goal, bounds = (
        text_of(random_tree(Random(seed), NAMES, 4, False)),
        dict.fromkeys(NAMES, (-1, "pi/2")),
    )
    results = ibb.minimize(goal, bounds), ibb.minimize_on_simplex(goal, bounds, node_limit=20_000)
    assert max(r.lower for r in results) <= min(r.upper for r in results)


def root_of(vertices, unordered=0):
    corners, size = np.shape(vertices)
    notes = {name: np.zeros((*shape, 1)) for name, shape in note_shapes(corners, size).items()}
    notes["vertices"][..., 0], notes["unordered"][:] = vertices, unordered
    return Boxes(np.zeros((size + 1, 1)), np.ones((size + 1, 1)), notes)


def test_the_triangulation_has_each_order_once():
    boxes, division = root_of([[0] * 4] + [[1] * 4] * 4, 4), Bisection("M", np.eye(4))
    for _ in range(3):
        division.choose(boxes)
        boxes = division.split(boxes)
    orders = {tuple(np.argsort(v.sum(axis=0))) for v in boxes.notes["vertices"].transpose(2, 0, 1)}
    assert len(boxes) == len(orders) == factorial(4)


def test_bisection_stops_before_a_midpoint_would_round():
    boxes, division, levels = root_of(np.eye(3)), Bisection("1", np.eye(3)), 0
    while division.choose(boxes)[0]:
        i, j = boxes.notes["edge"][:, 0]
        exact = [sum(map(Fraction, pair)) / 2 for pair in boxes.notes["vertices"][[i, j], :, 0].T]
        boxes = division.split(boxes)
        assert list(boxes.notes["vertices"][i, :, 0]) == exact
        boxes, levels = boxes.take(np.array([levels % 3 // 2])), levels + 1
    assert levels > 90


@pytest.mark.parametrize(("count", "corners"), [(2, 3), (2, 5), (3, 4), (5, 3)])
def test_a_cover_leaves_no_gap_and_has_its_ratio(count, corners):
    bases = Cover(count, corners).split(root_of(np.eye(corners))).notes["vertices"].min(axis=0)
    points = np.random.default_rng(0).dirichlet(np.ones(corners), 2000)
    points[0] = 1 / corners
    assert (points[:, :, None] >= bases).all(axis=1).any(axis=1).all()
    assert 1 - bases.sum(axis=0) == pytest.approx((corners - 1) / (count + corners - 2))


@pytest.mark.parametrize(
    ("dimension", "precision", "sizes"),
    [
        (3, 1 / 64, (2_114_687, 1_398_271, 1_398_271, 1_398_271)),
        (4, 1 / 16, (1_577_047, 1_196_327, 1_189_213, 1_185_751)),
        (5, 1 / 8, (2_510_297, 1_988_255, 1_968_215, 1_928_615)),
    ],
)
def test_published_tree_sizes(dimension, precision, sizes):
    assert (
        tuple(ibb.simplex_tree_size(dimension, precision, r) for r in ("1", "alpha", "C", "M"))
        == sizes
    )


def test_no_rule_beats_the_smallest_tree():
    assert ibb.simplex_tree_size(2, 0.5, "smallest") == 11
    assert ibb.simplex_tree_size(4, 0.5, "smallest") <= min(
        ibb.simplex_tree_size(4, 0.5, r) for r in RULES[:6]
    )


@pytest.mark.parametrize(
    ("variables", "settings", "message"),
    [
        (["x", "y"], {"vertices": [(0, 0), ("0.1", "0.3"), (1, 3)]}, "degenerate"),
        (["x", "y"], {"vertices": [(0, 0), (1,)]}, r"vertices\[1\]"),
        ({f"v{k}": (0, 1) for k in range(11)} | {"x": (0, 1)}, {}, "12! simplices"),
        ({"x": (0, None)}, {}, "finite bounds"),
        ({"x": (0, 1)}, {"rule": "2USC"}, "needs a simplex"),
        (["x", "x"], {}, "different variables"),
        (["x"], {"rule": "longest"}, "rule must be"),
    ],
)
def test_bad_simplices(variables, settings, message):
    with pytest.raises(ibb.InputError, match=message):
        ibb.minimize_on_simplex("x", variables, **settings)
