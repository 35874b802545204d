"""Values, backward steps and partial derivatives of every operator of the table."""

import math
from itertools import product

import numpy as np
import pytest
from gmpy2 import mpq
from hypothesis import given, settings
from hypothesis import strategies as st
from operator_oracle import CASES, Case, enclose, is_empty, moved, mp
from special_oracle import is_special

from contractors.arithmetic.direct import run_step
from contractors.arithmetic.rows import SMOOTH, UNKNOWN
from contractors.expressions.derivatives import gradient
from contractors.expressions.evaluation import evaluate
from contractors.expressions.graph import Graph
from contractors.expressions.operators import OPERATORS
from contractors.expressions.precise import precise_ends
from contractors.expressions.tape import Tape
from intervalbb.testing import intervals, points_in

every_case = pytest.mark.parametrize("case", CASES, ids=str)
quick = settings(max_examples=100, derandomize=True, deadline=None, database=None)

# How many doubles an end may lie beyond the tightest one.
SLACK = 32
# Their ranges are not exact. test_cardinal_bounds.py tests how close they come.
SINC_DERIVATIVES = ("sinc_slope", "sinc_bend")
# They cancel a little. test_special_ranges.py tests how close they come.
CANCELLING = ("logaddexp", "log_ndtr", "log_ndtr_slope", "log_ndtr_bend")
# Their backward steps find at most the domain or a crude bound.
WITHOUT_INVERSE = (
    "gamma",
    "loggamma",
    "lgamma",
    "digamma",
    "polygamma_1",
    "besselj_3",
    "besseli_2",
)
WITHOUT_INVERSE += ("log_ndtr", "log_ndtr_slope", "log_ndtr_bend")
# No two are equal or opposite, and none is on a kink, a jump or the edge of a domain.
REGULAR = (-2.7, -0.6, 0.35, 0.8, 1.3, 4.1)

numbers = points_in((-math.inf, math.inf))
sides = intervals()
gaps = intervals(0, math.inf).map(lambda x: x.hi)


@st.composite
def points_in_boxes(draw, case):
    box = [draw(sides) for _ in range(case.operator.arity)]
    return tuple(draw(points_in(side)) for side in box), [(side.lo, side.hi) for side in box]


def as_box(point):
    return [(x, x) for x in point]


def regular_points(case):
    coordinates = (-0.35, -0.1) if case.name == "lambertw_lower" else REGULAR
    points = product(coordinates, repeat=case.operator.arity)
    return [p for p in points if len(set(p)) == len(p) and case.at(*p) is not None]


@every_case
@quick
@given(data=st.data())
def test_value_holds_the_true_value(case, data):
    point, box = data.draw(points_in_boxes(case))
    value = case.at(*point)
    for lo, hi, grade in map(case.forward, (box, as_box(point))):
        assert (lo <= hi and lo < math.inf and hi > -math.inf) or (lo, hi) == (math.inf, -math.inf)
        assert grade == UNKNOWN if value is None else lo <= value <= hi


@pytest.mark.parametrize("case", [c for c in CASES if c.name not in CANCELLING], ids=str)
@quick
@given(data=st.data())
def test_value_at_a_point_is_tight(case, data):
    point = data.draw(st.tuples(*[numbers] * case.operator.arity))
    value = case.at(*point)
    is_unreduced = case.name in ("sin", "cos", "tan", "sinc", *SINC_DERIVATIVES)
    is_unreduced = is_unreduced and abs(point[0]) > 2**42
    if value is None or is_unreduced or (case.name == "one_sided" and point[0] == 0):
        return
    least, most = enclose(value)
    lo, hi, _ = case.forward(as_box(point))
    if case.name in SINC_DERIVATIVES and abs(point[0]) > 1:
        # They are differences, so near their zeros the error is small only against the amplitude.
        assert hi - lo <= 2 * SLACK * 2.0**-52 / abs(point[0])
        return
    slack = SLACK
    if case.name in ("pow", "real_power", "integer_power") and value:
        # The logarithm of the result magnifies errors, such as that of an exponent like 1/3.
        slack *= 1 + int(min(abs(mp.log(abs(value))), 750))
    if case.name == "integer_power":
        slack = SLACK + 4 * abs(int(case.exponent))
    is_subnormal_inside = case.name == "integer_power" and not 1e-300 < abs(value) < 1e300
    assert is_subnormal_inside or (moved(least, -slack) <= lo and hi <= moved(most, slack))


# test_special_ranges.py finds the turning points of the special functions.
@pytest.mark.parametrize(
    "case", [c for c in CASES if c.operator.arity == 1 and not is_special(c.name)], ids=str
)
def test_value_on_a_box_is_the_range(case):
    extremes = [0, 1, -1, 1 / mp.e, *(k * mp.pi / 2 for k in range(-2, 3))]
    for a, b in product(REGULAR, repeat=2):
        lo, hi, grade = case.forward([(a, b)])
        if a < b and grade > UNKNOWN:
            values = [case.at(x) for x in (a, b, *extremes) if a <= x <= b]
            assert lo <= min(values) and max(values) <= hi
            ends = pytest.approx((float(min(values)), float(max(values))), rel=1e-13)
            assert case.name in SINC_DERIVATIVES or (lo, hi) == ends


@every_case
def test_an_empty_argument_gives_an_empty_value(case):
    box = [(math.inf, -math.inf), *as_box(REGULAR[2:])][: case.operator.arity]
    assert case.forward(box) == (math.inf, -math.inf, UNKNOWN)
    assert is_empty(case.backward((-math.inf, math.inf), box))
    assert is_empty(case.backward((math.inf, -math.inf), [(-9.0, 9.0)] * len(box)))


@every_case
@quick
@given(data=st.data(), below=gaps, above=gaps)
def test_backward_step_keeps_every_solution(case, data, below, above):
    point, box = data.draw(points_in_boxes(case))
    value = case.at(*point)
    if value is not None:
        lo, hi = enclose(value)
        for result, start in product([(lo, hi), (lo - below, hi + above)], [box, as_box(point)]):
            narrowed = case.backward(result, start)
            assert all(a <= x <= b for x, (a, b) in zip(point, narrowed, strict=True))


@pytest.mark.parametrize(
    "case", [c for c in CASES if c.name not in ("one_sided", *WITHOUT_INVERSE)], ids=str
)
def test_backward_step_contracts(case):
    for point in regular_points(case):
        value = case.at(*point)
        for wrong in (float(value) - 0.5 * abs(float(value)) - 1, 2 * abs(float(value)) + 1):
            assert is_empty(case.backward((wrong, wrong), as_box(point)))
        for k, x in enumerate(point):
            if (
                case.operator.is_conditional
                or case.at(*point[:k], x + 1e-9, *point[k + 1 :]) == value
            ):
                continue
            box = as_box(point)
            box[k] = (x - 0.01, x + 0.01)
            lo, hi = case.backward(enclose(value), box)[k]
            assert 0 <= hi - lo < 1e-6


@pytest.mark.parametrize(
    ("name", "result", "limits", "hull"),
    [
        ("sin", (0.5, 0.5), (1, 14), (5 * math.pi / 6, 25 * math.pi / 6)),
        ("sin", (1, 2), (-math.inf, 0), (-math.inf, -3 * math.pi / 2)),
        ("cos", (-1, -0.5), (-7, 7), (-4 * math.pi / 3, 4 * math.pi / 3)),
        ("cos", (0.5, 1), (2, 12), (5 * math.pi / 3, 12)),
        ("tan", (1, math.inf), (2, 9), (5 * math.pi / 4, 5 * math.pi / 2)),
        ("floor", (0.5, 2.5), (-9, 9), (1, 3)),
        ("ceil", (0.5, 2.5), (-9, 9), (0, 2)),
        ("sign", (0.5, 2.5), (-9, 9), (0, 9)),
    ],
)
def test_backward_step_gives_the_hull(name, result, limits, hull):
    assert Case(name).backward(result, [limits])[0] == pytest.approx(hull, rel=1e-14)


@every_case
def test_partials_are_the_slopes(case):
    graph = Graph()
    inputs = [graph.variable(name) for name in "xyw"[: case.operator.arity]]
    if case.exponent is None:
        node = graph.apply(case.name, *inputs)
    else:
        node = graph.power(inputs[0], mpq(case.exponent))
    assert graph[node].op == case.name
    points = regular_points(case)
    at = np.array(points).T
    values = evaluate(Tape(graph, inputs, [node, *gradient(graph, node, inputs)]), at, at)
    assert (values.grade[0] == SMOOTH).all()
    step = mp.ldexp(1, -200)
    for (lane, point), k in product(enumerate(points), range(len(inputs))):
        beside = case.at(*point[:k], point[k] + step, *point[k + 1 :])
        slope = float((beside - case.at(*point)) / step)
        ends = values.lo[k + 1, lane], values.hi[k + 1, lane]
        assert ends == pytest.approx((slope, slope), rel=1e-11)


@pytest.mark.parametrize("case", [c for c in CASES if c.operator.exact], ids=str)
def test_exact_values_are_true_and_stay_exact(case):
    found = 0
    for point in product((-2.5, -1.0, 0.0, 0.25, 1.0, 4.0), repeat=case.operator.arity):
        exact = case.operator.exact(*map(mpq, point))
        if exact is not None:
            found += 1
            assert mp.almosteq(
                case.at(*point), mp.mpf(int(exact.numerator)) / int(exact.denominator)
            )
            if case.name != "pow":
                assert case.forward(as_box(point))[:2] == (exact, exact)
    assert found


@pytest.mark.parametrize("case", [c for c in CASES if c.operator.definition], ids=str)
def test_definition_and_precise_value_are_the_same_function(case):
    graph = Graph()
    others = [graph.number(-2)] * (case.operator.arity - 1)
    node = graph.apply(case.name, x := graph.variable("x"), *others)
    defined = case.operator.definition(graph, x, *others)
    used = {graph[index].op for index in graph.reachable([defined])}
    assert not any(OPERATORS[op].definition for op in used & OPERATORS.keys())
    for point in (*REGULAR, -1.0, 0.0, 1e-9, *[200.0] * (case.name in SINC_DERIVATIVES)):
        value = case.at(point, *[-2] * len(others))
        for ends in precise_ends(graph, [node, defined], {x: (point, point)}):
            assert (ends is None) == (value is None)
            if ends:
                lo, hi = (mp.mpf(int(end.numerator)) / int(end.denominator) for end in ends)
                assert lo - 1e-300 <= value <= hi + mp.mpf(1e-300) and hi - lo < 1e-50


@every_case
def test_claimed_curvature_holds(case):
    sign = case.operator.curvature(mpq(case.exponent or 0))
    if sign:
        for a, b in product(regular_points(case), repeat=2):
            middle = case.at(*((mp.mpf(x) + y) / 2 for x, y in zip(a, b, strict=True)))
            assert sign * (case.at(*a) + case.at(*b) - 2 * middle) >= -1e-100


@every_case
def test_lanes_do_not_affect_each_other(case):
    ends = (-math.inf, *REGULAR, 0.0, 1.0, 1e300, math.inf)
    drawn = np.sort(np.random.default_rng(0).choice(ends, (4, 2, 40)), axis=1)
    result, *box = (tuple(side) for side in drawn[: 1 + case.operator.arity])
    exponent = (float(case.exponent or 0),) * 2
    for address in (case.operator.forward_address, case.operator.backward_address):
        together = run_step(address, box, result, exponent)
        for k in range(40):
            z, *sides = ((lo[k], hi[k]) for lo, hi in (result, *box))
            alone = run_step(address, sides, z, exponent)
            np.testing.assert_array_equal(together[:, :, k], alone[:, :, 0])
