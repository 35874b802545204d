"""Values at a point in high precision, against the oracle."""

from fractions import Fraction
from random import Random

import pytest
from hard_models import at_most
from mpmath import mp
from random_models import PRECISION, random_point, text_of, value_of
from written_models import Writer, WrittenModel

import intervalbb as ibb
from contractors.expressions.precise import is_at_most, precise_ends


def ends_at(text, point):
    model = ibb.Problem(text, dict.fromkeys(point, (None, None)))._model
    inputs = {v.node: (float(point[v.name]),) * 2 for v in model.variables}
    return precise_ends(model.graph, [model.objective], inputs)[0]


def test_the_ends_hold_the_value_and_are_close():
    close = 0
    for seed in range(1500):
        tree = Writer(random := Random(seed), ["x", "y"], is_rough=True).tree(3)
        point = random_point(random, dict.fromkeys("xy", (-2, 3)))
        point = {name: Fraction(float(value)) for name, value in point.items()}
        if (value := value_of(tree, point)) is None or not WrittenModel.is_readable(tree):
            continue
        if ends := ends_at(text_of(tree), point):
            with mp.workdps(PRECISION):
                lo, hi = (mp.mpf(int(end.numerator)) / int(end.denominator) for end in ends)
                assert at_most(lo, value) and at_most(value, hi), seed
                close += hi - lo < 1e-40 * (1 + abs(value))
    assert close > 900


@pytest.mark.parametrize(
    "text",
    ["log(x)", "1/x", "x**x", "(x - 1)**(x + 2)", "sqrt(x - 1e-99)", "atan2(x, x)", "0*log(x)"],
)
def test_what_is_undefined_has_no_ends(text):
    assert ends_at(text, {"x": 0}) is None


@pytest.mark.parametrize(
    ("left", "right", "expected"),
    [
        ("pi", "3.14159265358979323846", False),
        ("pi", "pi", True),
        ("sqrt(2)", "sqrt(2) + 1e-400", True),
        ("exp(1e-200)", "1 + 1e-200", False),
        ("sin(1)**2 + cos(1)**2", "1", None),
    ],
)
def test_constants_are_compared(left, right, expected):
    model = ibb.Problem(0, {"x": (left, None), "y": (right, None)})._model
    assert is_at_most(model.graph, *(v.lower for v in model.variables)) is expected
