"""Each bound of a fit, alone, on random models and data: a planted point survives it."""

from fractions import Fraction
from random import Random

import numpy as np
from mpmath import mp
from random_models import random_tree, text_of, value_of
from written_models import ONE, total

from contractors.arithmetic.boxes import Boxes
from contractors.data.bounds import FormBounds, RowBounds
from contractors.data.forms import column_form, quotient_form, taylor_form
from contractors.data.residuals import Residuals
from contractors.errors import InputError
from contractors.expressions.graph import Graph
from contractors.expressions.reader import Reader

FORMS = {
    "column form": lambda residuals: column_form(residuals, residuals.node),
    "quotient form": quotient_form,
    "taylor form": taylor_form,
}
BOXES, PARAMETERS = 24, "abpq"


def _model(random):
    """The parameters a and b tend to be linear, and p and q not."""
    is_rough = random.random() < 0.4

    def shape():
        angle = ("*", random.choice("pq"), random.choice(("x", ("-", "x", "q"))))
        usual = ("exp", angle), ("sin", angle), ("**", angle, Fraction(2)), "x", ONE
        return random.choice((*usual, *(random_tree(random, "xxpq", 2, is_rough) for _ in "123")))

    top = total([("*", name, shape()) for name in "ab"[: random.randint(0, 2)]] + [shape()])
    bottom = total([ONE, ("*", "p", "x"), ("*", random.choice("qa"), shape())])
    quotient = random.choice((("/", top, bottom), ("*", top, ("**", bottom, Fraction(-2)))))
    return random.choice((top, top, quotient, ("+", quotient, shape()), ("*", top, "b")))


def _boxes(point, value, random):
    """Of all sizes, with the point on some faces. The cutoffs reach down to its own value."""
    scales = 10 ** random.uniform(-7, 1, BOXES)
    reach = random.random((2, len(point), BOXES)) * scales
    reach[:, :2] *= random.choice((1, 1, 1e4, np.inf), BOXES)
    reach[random.random(reach.shape) < 0.12] = 0.0
    cutoffs = (
        np.nextafter(float(value), np.inf) + random.choice((0, 0, 1, np.inf), BOXES) * scales**2
    )
    lo, hi = point[:, None] - reach[0], point[:, None] + reach[1]
    return Boxes(np.vstack((lo, np.full(BOXES, -np.inf))), np.vstack((hi, cutoffs)))


def check_model(seed, counts):
    random, tree = np.random.default_rng(seed), _model(Random(seed))
    point, x = (
        random.normal(size=4).round(random.choice((1, 9))),
        random.uniform(-2, 3, 14).round(2),
    )
    exact = dict(zip(PARAMETERS, map(Fraction, point), strict=True))
    values = {cell: value_of(tree, exact | {"x": Fraction(cell)}) for cell in x}
    x = np.array([cell for cell in x if values[cell] is not None])
    graph = Graph()
    try:
        node = Reader(graph, [*PARAMETERS, "x", "y", "s"]).expression(f"({text_of(tree)} - y)/s")
    except InputError:  # a constant that is no real number
        return
    if not len(x):
        return
    noise = random.choice((0, 1e-9, 1e-3, 0.1, 3)) * random.normal(size=len(x))
    y, sigma = (
        np.array([float(values[cell]) for cell in x]) + noise,
        random.choice((1, 0.3), len(x)),
    )
    with mp.workdps(80):
        value = sum(
            ((values[c] - float(v)) / float(s)) ** 2 for c, v, s in zip(x, y, sigma, strict=True)
        )
    inputs = [list(map(graph.variable, names)) for names in (PARAMETERS, "xys")]
    residuals, root = (
        Residuals(graph, node, *inputs, np.array([x, y, sigma])),
        Boxes.single([-np.inf] * 5, [np.inf] * 5),
    )
    with np.errstate(all="ignore"):
        assert value <= residuals.upper_bound(point, point) + 1e-120, "the upper bound"
        steps = {"rows": RowBounds(residuals, root)}
        for name, form_of in FORMS.items():
            if (form := form_of(residuals)) and form.places:
                steps[name] = FormBounds(residuals, form, root)
        for name, step in steps.items():
            boxes = _boxes(point, value, random)
            before = boxes.copy()
            for _ in range(2):
                step.contract(boxes)
                is_in = (boxes.lo[:-1] <= point[:, None]) & (point[:, None] <= boxes.hi[:-1])
                assert is_in.all() and float(boxes.lo[-1].max()) <= value + 1e-120, name
            counts[name] += bool((boxes.lo[-1] > 0.999 * float(value)).any())
            counts["contraction"] += bool((before.hi[:-1] > boxes.hi[:-1]).any())
