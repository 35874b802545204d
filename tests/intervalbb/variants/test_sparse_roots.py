"""All roots of banded and other sparse systems."""

from collections import Counter
from fractions import Fraction

import banded_hunt
import banded_systems as systems
import numpy as np
import pytest
from banded_hunt import space_of, structure_at_any_size
from mpmath import mp
from scipy.optimize import linear_sum_assignment

import intervalbb as ibb
from contractors.arithmetic.boxes import centre_of
from contractors.banded.matching import heaviest_matching
from intervalbb.variants.roots.sparse import SparseEquations
from intervalbb.variants.roots.structure import structure_of


def solved(system, **options):
    found = ibb.roots(*systems.shuffled(system), **{"threads": 1, "node_limit": 3000} | options)
    assert found.complete and not found.undecided
    return found.unique


def newton_for(equations, bounds):
    space = space_of([f"{each} == 0" for each in equations], bounds)
    return SparseEquations(space.system, structure_at_any_size(space).ordering)


def test_a_planted_root_survives_each_step():
    counts = Counter()
    for seed in range(20):
        banded_hunt.check(seed, counts)
    assert set(counts) == {"elimination", "shooting", "inverse", "windows", "newton"}
    assert min(counts.values()) > 40


@pytest.mark.parametrize("sign", "+-")
def test_a_root_at_the_end_of_each_remainder_survives_an_implicit_stage(sign):
    term = "sin(1e-9*({y} - {b})) " + sign + " sign({x} - {p} + 1e-30)"
    for seed in range(5):
        banded_hunt.check(seed, Counter(), [term])


@pytest.mark.parametrize(
    ("family", "roots"),
    [
        ("boundary_value", 1),
        ("troesch", 1),
        ("bratu_numerov", 2),
        ("bratu_trapezoid", 2),
        ("allen_cahn", 7),
        ("burgers", 1),
        ("beam", 1),
        ("coupled", 1),
        ("membrane", 1),
        ("broyden_tridiagonal", 2),
    ],
)
def test_a_hundred_unknowns_take_few_boxes(family, roots):
    assert len(solved(systems.FAMILIES[family](100))) == roots


@pytest.mark.parametrize(
    ("system", "force", "threads"),
    [(systems.bratu(80), mp.exp, 1), (systems.pendulum(80), lambda x: 50 * mp.sin(x), 2)],
)
def test_the_roots_are_those_of_shooting_in_high_precision(system, force, threads):
    def path(start):
        x = [0, mp.mpf(start)]
        for _ in range(80):
            x.append(2 * x[-1] - x[-2] - force(x[-1]) / 81**2)
        return x[1:]

    with mp.workdps(40):
        grid = np.linspace(-0.301, 0.3, 100)
        changes = np.flatnonzero(np.diff([path(start)[-1] > 0 for start in grid]))
        starts = [
            mp.findroot(lambda s: path(s)[-1], tuple(grid[k : k + 2]), "anderson") for k in changes
        ]
        boxes = sorted(solved(system, threads=threads), key=lambda box: box["x0"].lo)
        for start, box in zip(starts, boxes, strict=True):
            for i, x in enumerate(path(start)[:-1]):
                assert box[f"x{i}"].lo - 1e-30 <= x <= box[f"x{i}"].hi + 1e-30


def test_infinite_sides_inequalities_and_no_root():
    assert len(solved(systems.boundary_value(50, (None, None)))) == 1
    equations, bounds = systems.bratu(50)
    assert len(solved(([*equations, "x25 >= 1"], bounds))) == 1
    assert not solved(([each.replace("exp", "4*exp") for each in equations], bounds))


def test_a_singular_root_is_kept_but_not_called_unique():
    equations = ["x0^2", *(f"x{i} - x{i - 1}" for i in range(1, 30))]
    found = ibb.roots(equations, {f"x{i}": (-1, 2) for i in range(30)}, node_limit=500, threads=1)
    assert not found.unique and any(all(0 in x for x in box.values()) for box in found.undecided)


def test_a_limit_leaves_the_roots_in_undecided_boxes():
    found = ibb.roots(*systems.pendulum(50), node_limit=4, threads=1)
    boxes = found.unique + found.undecided
    assert not found.complete and any(all(0 in x for x in box.values()) for box in boxes)


@pytest.mark.parametrize(
    "first",
    [
        "x0^2 - 1e-20",
        "abs(x0) - 1e-10",
        "x0 - 1e-10*sign(x0)",
        "x0 + 1e-10*sign(x0 - 1e-11) + 1e-11",
        "x0 + 1e-20/x0",
    ],
)
def test_no_proof_on_a_box_with_several_roots_or_with_none(first):
    equations = [first, *(f"3*x{i} - x{i - 1}" for i in range(1, 8))]
    newton, random = (
        newton_for(equations, {f"x{i}": (-1, 1) for i in range(8)}),
        np.random.default_rng(0),
    )
    lo, hi = 10 ** random.uniform(-9.9, -6, (2, 1, 50)) * np.ones((8, 1))
    with np.errstate(all="ignore"):
        assert not newton.narrow(-lo, hi).any()


@pytest.mark.parametrize("method", ["by_elimination", "by_inverse"])
def test_an_image_holds_the_exact_solution_of_a_linear_system(method):
    random, size, regular = np.random.default_rng(1), 9, 0
    for _ in range(30):
        root = [Fraction(int(k), 7) for k in random.integers(-20, 20, size)]
        equations = [
            " + ".join(
                f"({random.integers(-9, 10)}/{random.choice((1, 3))} + 1e-9)*(x{j} - ({root[j]}))"
                for j in range(max(0, i - 2), min(size, i + 2))
            )
            for i in range(size)
        ]
        newton = newton_for(equations, {f"x{i}": (-9, 9) for i in range(size)})
        lo, hi = np.array(root, float)[:, None] + random.uniform(0.1, 5, (2, size, 1)) * [
            [[-1]],
            [[1]],
        ]
        image = getattr(newton, method)(newton.form(lo, hi, centre_of(lo, hi)), lo, hi)
        assert all(
            a <= x <= b
            for a, x, b in zip(image.lo[0].tolist(), root, image.hi[0].tolist(), strict=True)
        )
        regular += image.is_regular[0] and (image.hi - image.lo).max() < 1e-9
    assert regular > 20


def test_small_dense_and_singular_patterns_keep_the_dense_steps():
    names = [f"x{i}" for i in range(30)]
    dense = [f"{x}^2 + {' + '.join(names)}" for x in names]
    singular = ["x0 - 1", "x0^2 - 1", *(f"x{i} + x{i - 1}" for i in range(2, 30))]
    bounds = dict.fromkeys(names, (-2, 2))
    for equations, sides in (systems.bratu(10), (dense, bounds), (singular, bounds)):
        assert structure_of(space_of([f"{each} == 0" for each in equations], sides)) is None


def test_the_matching_is_the_heaviest():
    random = np.random.default_rng(0)
    for _ in range(100):
        powers = np.where(random.random((9, 9)) < 0.35, random.integers(-5, 6, (9, 9)), -1000)
        rows, columns = np.nonzero(powers > -1000)
        found = heaviest_matching(rows, columns, 2.0 ** powers[rows, columns], 9)
        best = powers[linear_sum_assignment(powers, maximize=True)].sum()
        if best < -500:
            assert found is None
        else:
            assert sorted(found) == list(range(9)) and powers[range(9), found].sum() == best
