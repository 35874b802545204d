"""The checks of inclusion monotonicity, of the order of convergence, and of contractors."""

import math
from fractions import Fraction
from math import inf

import pytest
import sympy as sp

import contractors as ct
from intervalbb import InputError, Interval
from intervalbb.testing import (
    Counterexample,
    assert_converges,
    assert_inclusion_monotone,
    assert_keeps_solutions,
)

pytestmark = pytest.mark.filterwarnings("error:nothing was checked")
CUBIC, LINE, SQUARE = "x*x - x**3", {"x": (-2, 2)}, {"x": (-2, 2), "y": (-2, 2)}
CIRCLE = "x**2 + y**2 == 1"


def failure(check, *args, **options):
    with pytest.raises(Counterexample) as caught:
        check(*args, **options)
    return caught.value


def natural(box):
    return box["x"] * box["x"] - box["x"] ** 3


def slope(x):
    return 2 * x - 3 * x**2


def centred(box):
    x, middle = box["x"], Interval(box["x"].midpoint)
    return natural({"x": middle}) + slope(x) * (x - middle)


def monotone_or_natural(box):
    x = box["x"]
    if 0 in slope(x):
        return natural(box)
    return natural({"x": Interval(x.lo)}) | natural({"x": Interval(x.hi)})


def test_a_natural_extension_is_monotone():
    assert assert_inclusion_monotone(natural, {"x": (None, None)}, examples=150).judged == 150


def test_a_form_that_switches_on_the_width_is_not_monotone():
    def switching(box):
        return natural(box) if box["x"].width < 1 else (-4, 12)

    found = failure(assert_inclusion_monotone, switching, LINE)
    assert found.inner["x"] in found.box["x"]
    assert found.inner["x"].width < 1 <= found.box["x"].width
    assert natural(found.inner) not in Interval(-4, 12)


def test_monotonicity_sees_the_gaps_of_a_union():
    def with_parts(*parts):
        return lambda box: parts if box["x"].width else (0, 3)

    assert_inclusion_monotone(with_parts((1, 3), (0, 1)), LINE, examples=50)
    assert not failure(assert_inclusion_monotone, with_parts((0, 1), (2, 3)), LINE).inner["x"].width


def test_a_check_that_judged_nothing_warns():
    with pytest.warns(UserWarning, match="raised an error on 5 boxes"):
        assert_inclusion_monotone(lambda _: 1 / 0, LINE, examples=5)
    with pytest.warns(UserWarning, match="no solution of x > 5"):
        assert_keeps_solutions("x > 5", lambda _: None, LINE, examples=5)


@pytest.mark.parametrize(
    ("enclosure", "order"),
    [
        (natural, 1),
        (centred, 2),
        (lambda box: centred(box) + Interval(-1e-12, 1e-12), 2),
        (monotone_or_natural, 1),  # it is exact except at the extremes
    ],
)
def test_the_order_is_measured(enclosure, order):
    bounds = {"x": (0.1, 1)}
    assert assert_converges(CUBIC, enclosure, bounds, order=order) == pytest.approx(order, abs=0.1)
    found = failure(assert_converges, CUBIC, enclosure, bounds, order=order + 1, examples=3)
    assert found.inner["x"] in found.box["x"] and f"not {order + 1}" in str(found)


@pytest.mark.parametrize("excess", [1e-3, inf])
def test_a_constant_excess_has_order_zero(excess):
    def padded(box):
        return centred(box) + Interval(0, excess)

    assert "order 0.00" in str(failure(assert_converges, CUBIC, padded, LINE, order=1, examples=1))


def test_the_range_itself_has_every_order():
    assert assert_converges("sin(x)", lambda box: box["x"].sin(), LINE, order=9) == inf


def circle(change):
    """A contractor of x for the unit circle. `change` gets the sound radius and y."""

    def contractor(box):
        x, y = box["x"], box["y"]
        radii = change((1 - y**2).sqrt(), y)
        kept = (x & radii[0]) | (x & radii[1])
        return {"x": kept} if kept else None

    return contractor


def rounded_to_nearest(radius, y):
    if radius:
        radius = Interval(math.sqrt(max((1 - y**2).lo, 0)), math.sqrt((1 - y**2).hi))
    return radius, -radius


SOUND = circle(lambda radius, _: (radius, -radius))
ONE_BRANCH = circle(lambda radius, _: (radius, radius))
LOSING = {
    "a branch": ONE_BRANCH,
    "an ulp": circle(rounded_to_nearest),
    "a thin slice": circle(lambda radius, _: (radius & Interval(0, 1 - 1e-9), -radius)),
    "a touching end": lambda box: None if box["x"].lo >= 1 else SOUND(box),
}


@pytest.mark.parametrize("name", LOSING)
@pytest.mark.parametrize("seed", range(3))
def test_a_lost_solution_is_found(name, seed):
    found = failure(assert_keeps_solutions, CIRCLE, LOSING[name], SQUARE, seed=seed)
    x, y = map(Fraction, found.point.values())
    assert abs(x * x + y * y - 1) < 1e-28 and x in found.box["x"] and y in found.box["y"]
    assert (kept := LOSING[name](found.box)) is None or x not in kept["x"]


def test_a_lost_point_of_an_inequality_is_exact():
    def unrounded(box):
        return {"x": (box["x"].lo, min(box["x"].hi, 1 - box["y"].lo))}

    x, y = sp.symbols("x y")
    found = failure(assert_keeps_solutions, x + y <= 1, unrounded, SQUARE)
    x, y = map(Fraction, found.point.values())
    assert x + y <= 1 and x > unrounded(found.box)["x"][1]


def test_an_isolated_solution_of_a_system_is_found():
    found = failure(assert_keeps_solutions, [CIRCLE, "y == exp(x) - 1/2"], ONE_BRANCH, SQUARE)
    assert list(found.point.values()) == pytest.approx([-0.9916403862258, -0.1290323386053])


def test_division_by_zero_loses_a_degenerate_solution():
    def dividing(box):
        return {"x": box["x"] & (0 / box["y"])}

    assert failure(assert_keeps_solutions, "x*y == 0", dividing, SQUARE).point["y"] == 0


def test_a_sound_contractor_passes():
    assert assert_keeps_solutions(CIRCLE, SOUND, SQUARE, examples=200) == (200, 0)


@pytest.mark.parametrize(
    "constraint",
    [
        "x + floor(x) == 1.5",
        "x + sign(x) == 1/2",
        "1/x == 0",
        "x**2 + 1e-90 == 0",
        "x < 1 and x >= 1",
        # A jump that is far narrower than the ball of the existence proof
        "x - 1 + 1e-60*sign(x - 1) == 1e-61",
    ],
)
def test_no_solution_is_invented(constraint):
    with pytest.warns(UserWarning, match="no solution"):
        assert_keeps_solutions(constraint, lambda _: None, LINE, examples=20)


def test_a_list_of_bounds_gives_lists():
    def disc(v):
        return v[0] ** 2 + v[1] ** 2 <= 1

    bounds = [(-2, 2), (-2, 2)]
    assert_keeps_solutions(
        disc, lambda box: [x & Interval(-1, 1) for x in box], bounds, examples=20
    )
    found = failure(assert_keeps_solutions, disc, lambda box: [box[0], (0, 1)], bounds)
    assert found.point[1] < 0


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: assert_converges(CUBIC, natural, LINE, order=0), "order must be"),
        (lambda: assert_converges(CUBIC, natural, {"x": (0, None)}, order=1), "finite bounds"),
        (lambda: assert_converges("log(x - 3)", natural, LINE, order=1), "no small box"),
        (lambda: assert_converges(CUBIC, natural, {"x": (1, 1)}, order=1), "no small box"),
        (lambda: assert_keeps_solutions([], SOUND, SQUARE), "must be relations"),
        (lambda: assert_keeps_solutions(ct.relation(CIRCLE), SOUND, SQUARE), "must be relations"),
        (lambda: assert_keeps_solutions(CIRCLE, lambda _: 3, SQUARE), "a box or None"),
        (lambda: assert_keeps_solutions(CIRCLE, lambda _: {"z": 1}, SQUARE), "z, which is not"),
    ],
)
def test_bad_input_names_the_cause(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
