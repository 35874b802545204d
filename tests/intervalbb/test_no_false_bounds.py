"""Random problems, checked against evaluation in high precision."""

from random import Random

import pytest
from hard_models import at_most, check_model
from hypothesis import given, settings
from hypothesis import strategies as st
from random_models import (
    random_bounds,
    random_point,
    random_tree,
    text_of,
    value_of,
)

import intervalbb as ibb
from intervalbb.testing import assert_converges, assert_encloses

FORMS = ("natural", "mean_value", "monotone", "taylor", "best")
seeds = st.integers(0, 2**32)


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(seeds)
def test_no_bound_is_false(seed):
    check_model(seed)


def test_most_random_models_are_solved():
    statuses = [check_model(seed).status for seed in range(40)]
    assert sum(status.startswith("optimal") for status in statuses) >= 28


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(seeds)
def test_every_form_holds_every_value(seed):
    random, names = Random(seed), ["x", "y"]
    tree, bounds = random_tree(random, names, 3), random_bounds(random, names)
    values = [value_of(tree, random_point(random, bounds)) for _ in range(25)]
    values = [value for value in values if value is not None]
    for form in FORMS if values else ():
        found = ibb.enclose(text_of(tree), bounds, form)
        assert at_most(found.lo, min(values)) and at_most(max(values), found.hi), form
        # This searches for the extremes, which random points seldom hit.
        assert_encloses(text_of(tree), lambda _, found=found: found, bounds, examples=1)


@pytest.mark.parametrize(
    ("form", "order"), [("natural", 1), ("mean_value", 2), ("taylor", 2), ("best", 2)]
)
def test_excess_width_falls_at_the_forms_order(form, order):
    def excess(radius):
        found = ibb.enclose(
            "x*(1 - x) + y*exp(-y)", {"x": (0.5 - radius, 0.5 + radius), "y": (1, 1)}, form
        )
        return found.hi - found.lo - radius**2

    assert excess(2**-10) <= max(1.2 * excess(2**-5) / 2 ** (5 * order), 1e-14)
    assert excess(2**-10) <= 4 * 2 ** (-10 * order)
    text, bounds = "x*(1 - x) + y*exp(-y) + x*y/9", {"x": (0, 1), "y": (0, 2)}
    assert_converges(
        text, lambda box: ibb.enclose(text, box, form), bounds, order=order, examples=3
    )


def test_monotone_form_is_exact_on_a_monotone_function():
    found = ibb.enclose("x**2 - x + x*y - y", {"x": (2, 3), "y": (0, 1)}, "monotone")
    assert (found.lo, found.hi) == (2, 8)


def test_baumanns_centre_beats_the_midpoint():
    # The slopes are [1, 3], so the midpoint would give 0.75 - 1.5.
    assert ibb.enclose("x**2 - x", {"x": (1, 2)}, "mean_value").lo == 0


def test_nowhere_defined_is_empty():
    assert ibb.enclose("log(x)", {"x": (-2, -1)}) == ibb.Interval.empty()
