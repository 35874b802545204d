"""Norms and monomials, whose convexity the relaxation has to find across several terms."""

from fractions import Fraction
from math import prod
from random import Random

import numpy as np
import pytest
from mpmath import mp
from spaces import bound_of, relaxation_of, space_of, sparse_relaxation_of

import intervalbb as ibb
from contractors.arithmetic.boxes import Boxes

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
BUILDERS = [relaxation_of, sparse_relaxation_of]
CORNERS = " + ".join(f"sqrt((x - {a})**2 + (y - {b})**2)" for a in (0, 6) for b in (0, 8))


@pytest.mark.parametrize("build", BUILDERS)
def test_a_sum_of_distances_is_exact_at_the_focus(build):
    space = space_of(CORNERS, dict.fromkeys("xy", (-20, 20)))
    assert 20 - 1e-9 <= bound_of(build(space), space, focus=(3, 4)) <= 20


def test_a_limit_on_a_long_monomial_is_exact_at_the_focus():
    names = [f"x{k}" for k in range(12)]
    product = "*".join(f"{name}**(1/12)" for name in names)
    space = space_of(" + ".join(names), dict.fromkeys(names, (0.01, 50)), [f"{product} >= 2"])
    assert 24 - 1e-7 <= bound_of(relaxation_of(space), space, focus=[2] * 12) <= 24


def test_a_certificate_does_without_the_tangents(tmp_path):
    path = tmp_path / "proof.json"
    result = ibb.minimize(CORNERS, dict.fromkeys("xy", (-20, 20)), abs_tol=1e-3, certificate=path)
    assert result.lower <= 20 <= result.upper and result.certificate


def assert_kept(build, space, point, value, random):
    """The cutoff is a hair over the value, and the focus is the point or lies beside it."""
    column, reach = np.array(point, dtype=float)[:, None], np.logspace(-9, 1, 12)
    ends = space.domain.lo, space.domain.hi
    lo, hi = (
        np.clip(column + sign * reach * np.abs(column) * random.random(), *ends) for sign in (-1, 1)
    )
    least, most = (np.nextafter(float(value), end) for end in (-np.inf, np.inf))
    boxes = Boxes(np.vstack((lo, np.full(12, -np.inf))), np.vstack((hi, np.full(12, most))))
    contractor = build(space)
    contractor.focus_on(column[:, 0] * random.choice((1, 1, 1.001, -3)))
    contractor.contract(boxes)
    assert ((boxes.lo[:-1] <= column) & (column <= boxes.hi[:-1])).all()
    assert all(mp.mpf(end) <= value for end in boxes.lo[-1]) and (boxes.hi[-1] >= least).all()


def real(fraction):
    return mp.mpf(fraction.numerator) / fraction.denominator


@pytest.mark.parametrize("build", BUILDERS)
@pytest.mark.parametrize("seed", range(40))
def test_a_norms_tangent_cuts_off_no_point(build, seed):
    """The objective is a norm less its own tangent, so that the least excess would show."""
    random, names = Random(seed), "wxyz"
    scale = Fraction(2) ** random.choice((0, 0, -40, 40))
    point = [Fraction(random.randint(-64, 64), 8) * scale for _ in names]
    weights = [Fraction(random.randint(1, 90), random.choice((1, 3, 7000))) for _ in names]
    weights[0] *= random.choice((1, 1, 1, Fraction(-1, 10**6)))
    constant = random.choice((0, Fraction(1, 3), Fraction(-1, 10**6))) * scale**2
    parts = [a - b for a, b in zip(point, [*point[1:], scale / 3], strict=True)]
    texts = [f"({a} - {b})" for a, b in zip(names, [*names[1:], f"({scale / 3})"], strict=True)]
    with mp.workdps(80):
        length = mp.sqrt(
            real(sum(w * a * a for w, a in zip(weights, parts, strict=True)) + constant)
        )
        slopes = [
            Fraction(float(real(w * a) / length)) for w, a in zip(weights, parts, strict=True)
        ]
        value = length - real(sum(u * a for u, a in zip(slopes, parts, strict=True)))
        squares = " + ".join(f"({w})*{a}**2" for w, a in zip(weights, texts, strict=True))
        tangent = " + ".join(f"({u})*{a}" for u, a in zip(slopes, texts, strict=True))
        bounds = dict.fromkeys(names, (-float(9 * scale), float(9 * scale)))
        space = space_of(f"sqrt({squares} + ({constant})) - ({tangent})", bounds)
        assert_kept(build, space, point, value, random)


@pytest.mark.parametrize("seed", range(60))
def test_a_limit_on_a_monomial_cuts_off_no_point(seed):
    random, names = Random(seed), [f"x{k}" for k in range(3 + seed % 9)]
    point = [Fraction(random.randint(1, 40), 8) for _ in names]
    powers = [random.choice((1, 1, 2, -1, -2)) for _ in names]
    weight = Fraction(random.choice((-7, -1, 1, 3)), 3)
    reached = weight * prod(a**p for a, p in zip(point, powers, strict=True))
    product = "*".join(f"{name}**({p})" for name, p in zip(names, powers, strict=True))
    sense, slack = random.choice((("==", 0), ("<=", 1), (">=", -1)))
    limit = reached + slack * abs(reached) * random.choice((0, 0, Fraction(1, 2), 3))
    costs = [random.randint(-3, 3) for _ in names]
    space = space_of(
        " + ".join(f"({c})*{name}" for c, name in zip(costs, names, strict=True)),
        dict.fromkeys(names, (0.1, 6)),
        [f"({weight})*{product} {sense} {limit}"],
    )
    value = real(sum(c * a for c, a in zip(costs, point, strict=True)))
    assert_kept(relaxation_of, space, point, value, random)
