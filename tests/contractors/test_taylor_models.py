"""Each node's Taylor model holds its true value, and its error falls with the cube of the width."""

import re
from fractions import Fraction
from random import Random

import numpy as np
import pytest
from node_values import values_at
from random_models import random_tree, text_of, value_of
from spaces import bound_of, space_of

from contractors.errors import InputError
from contractors.inclusion.taylor_models import ERROR
from contractors.taylor import TaylorModels

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def modelled(text, bounds):
    space = space_of(text, bounds)
    step = TaylorModels(space.system)
    step.contract(space.root())
    return space.system, step._models


def test_every_node_lies_within_its_model():
    curved = 0
    for seed in range(250):
        random, names = Random(seed), ("x", "y", "z")
        scale, width = 10.0 ** random.choice((0, 0, 0, -3, 2)), 10 ** random.uniform(-9, 0.5)
        starts = {name: scale * random.uniform(-2, 2) for name in names}
        bounds = {name: (lo, lo + scale * width) for name, lo in starts.items()}
        try:
            system, models = modelled(text_of(random_tree(random, names, 4)), bounds)
        except InputError:  # a constant without a value
            continue
        terms, errors = models.coefficients[:, :, 0], models.sizes[:, ERROR, 0]
        for _ in range(4):
            t = [Fraction(random.choice((-0.999, 0.999, random.uniform(-1, 1)))) for _ in names]
            powers = [1, *t, *(t[i] * t[j] for i in range(3) for j in range(i + 1))]
            fitted = [np.dot(list(map(Fraction, row)), powers) for row in terms]
            try:
                point = dict(zip(names, fitted, strict=False))
                values = values_at(system.graph, system.values_tape.nodes, point)
            except OverflowError:
                continue
            for row, value in enumerate(values):
                if value is not None:
                    play = abs(value) / 10**50  # the oracle's own rounding
                    lo, hi = models.table[row, :2, 0].tolist()
                    assert abs(value - fitted[row]) - play <= float(errors[row]), (seed, row)
                    assert lo <= value + play and value - play <= hi, (seed, row)
        curved += bool(terms[-1, 4:].any())
    assert curved > 80


def test_the_error_falls_with_the_cube_of_the_width():
    text = "atan2(x*y - z, sqrt(x*y*z)) + exp(x/y)*sin(z) - x**y"
    wide, narrow = (
        modelled(text, dict.fromkeys("xyz", (1.5, 1.5 + width)))[1].sizes[-1, ERROR, 0]
        for width in (0.1, 0.01)
    )
    assert 800 < wide / narrow < 1500


def test_terms_that_cancel_leave_a_root_smooth():
    space = space_of("sqrt(x*y - x*(y - 1)) - x/2", {"x": (0.9, 1.1), "y": (10, 12)})
    assert 0.497 < bound_of(TaylorModels(space.system), space) <= np.sqrt(0.9) - 0.45


def test_a_multiplier_cancels_the_slope_against_a_constraint():
    bounds = dict.fromkeys("xy", (0.9, 1.1))
    space = space_of("exp(x) + exp(y)", bounds, ["x*y >= 1"])
    assert 2 * np.e - 0.05 < bound_of(TaylorModels(space.system), space) <= 2 * np.e


def check_edges(seed):
    """Boxes whose ends lie on kinks, jumps and the edges of domains, at every scale."""
    random, names = Random(seed), ("x", "y")
    scale = random.choice((1.0, 1.0, 1.0, 1.0, 2.0**-170, 2.0**-500, 2.0**55, 2.0**160))
    bounds = {}
    for name in names:
        end, width = random.choice((0, 0, 1, -1, 0.5, 2)), random.choice((0, 2**-52, 2**-9, 1, 2))
        ends = random.choice(((0, 1), (-1, 0), (-1, 1)))
        bounds[name] = tuple(scale * (end + side * width) for side in ends)
    f, g, a, b = (random_tree(random, names, random.randint(1, 3)) for _ in range(4))
    f = random.choice((f, f, f, ("if", a, f, b)))
    shares = (0, 1, Fraction(1, 2), Fraction(1, 2**60), Fraction(random.randint(1, 63), 64))
    point = {
        name: Fraction(lo) + random.choice(shares) * (Fraction(hi) - Fraction(lo))
        for name, (lo, hi) in bounds.items()
    }
    text = text_of(f) if random.random() < 0.9 else f"(abs({text_of(a)}) + 1/4)**atan({text_of(f)})"
    # This oracle knows every domain, but gives up on the huge values that products can have.
    has_calls = [tree for tree in (f, g, a) if re.search("[a-z]{3}|/|-[0-9]", text_of(tree))]
    if any(value_of(tree, point) is None for tree in has_calls):
        return False
    try:
        tight = f"{text_of(g)} {random.choice(('<=', '>=', '=='))} {text_of(g, point)}"
        space = space_of(text, bounds, [tight] * (random.random() < 0.6))
        values = values_at(space.system.graph, space.system.functions, point)
    except (InputError, OverflowError, ZeroDivisionError):
        return False
    if None in values or not abs(values[-1]) < 1e300:
        return False
    boxes, play = space.root(), abs(values[-1]) / 10**40 + Fraction(1, 10**45) * (scale >= 1)
    if random.random() < 0.7:
        boxes.hi[-1] = np.nextafter(float(values[-1] + play), np.inf)
    TaylorModels(space.system).contract(boxes)
    *sides, (least, _) = zip(boxes.lo[:, 0].tolist(), boxes.hi[:, 0].tolist(), strict=True)
    assert all(lo <= x <= hi for x, (lo, hi) in zip(point.values(), sides, strict=True)), seed
    assert least <= values[-1] + play, seed
    return True


def test_a_point_on_an_edge_is_kept():
    assert sum(map(check_edges, range(400))) > 120
