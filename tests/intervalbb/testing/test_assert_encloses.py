"""`assert_encloses` finds planted faults, passes sound enclosures, and reports clearly."""

import math
import pickle
import platform
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction
from math import inf
from types import SimpleNamespace

import flint
import gmpy2
import mpmath
import numpy as np
import pytest
import sympy as sp
from folders import ROOT
from planted_faults import FAULTS, LINE, NEAR, at_corners

from contractors.arithmetic.mode import foreign_code, rounding_direction
from intervalbb import InputError, Interval
from intervalbb.testing import Counterexample, assert_encloses, evaluate

pytestmark = pytest.mark.filterwarnings("error:nothing was checked")
NAMESPACE = {"Interval": Interval, "Fraction": Fraction}
mp = mpmath.mp.clone()
mp.prec = 4000
FUNCTIONS = SimpleNamespace(**{name: getattr(mp, name) for name in dir(mp)}, min=min)


def failure(*args, **options):
    with pytest.raises(Counterexample) as caught:
        assert_encloses(*args, **options)
    return caught.value


def as_mpf(number):
    top, bottom = number.as_integer_ratio()
    return mp.mpf(top) / bottom


@pytest.mark.parametrize("name", FAULTS)
def test_a_planted_fault_is_found_and_mpmath_confirms_it(name):
    expression, enclosure, bounds = FAULTS[name]
    for seed in range(2):
        found = failure(expression, enclosure, bounds, seed=seed)
        assert all(x in found.box[key] for key, x in found.point.items())
        point = {key: as_mpf(x) for key, x in found.point.items()}
        text = expression.replace("0.1*x", "x/10")  # Python would read 0.1 as a double
        value, answer = evaluate(text, {**point, "pi": +mp.pi}, FUNCTIONS), enclosure(found.box)
        if not isinstance(answer, tuple):
            answer = Interval(answer).lo, Interval(answer).hi
        assert not answer[0] <= value <= answer[1]


@pytest.mark.parametrize(
    "name", ["no outward rounding of a sum", "an extremum missed", "a pole ignored"]
)
def test_the_classic_faults_are_found_with_every_seed(name):
    for seed in range(2, 22):
        assert len(str(failure(*FAULTS[name], seed=seed, examples=100))) < 300


def test_the_report_is_small_and_can_be_pasted():
    found = failure(*FAULTS["an extremum missed"])
    names = dict(NAMESPACE)
    exec("\n".join(line.strip() for line in str(found).splitlines()[1:3]), names)
    assert names["box"] == found.box == {"x": Interval(-1, 1)}
    assert names["point"] == found.point == {"x": 0.0}
    assert "the value at the point is 1, which is 0.46 above" in str(found)
    assert pickle.loads(pickle.dumps(found)).point == found.point


@pytest.mark.parametrize("name", ["a pole cut off at the largest double", "zero times infinity"])
def test_long_points_and_infinite_ends_can_be_pasted(name):
    found, names = failure(*FAULTS[name]), dict(NAMESPACE)
    exec("\n".join(line.strip() for line in str(found).splitlines()[1:3]), names)
    assert (names["box"], names["point"]) == (found.box, found.point)


def test_a_seed_repeats_the_boxes():
    def boxes_tried(seed):
        seen = []
        assert_encloses(
            "x", lambda box: seen.append(box) or box["x"], {"x": NEAR}, examples=40, seed=seed
        )
        return seen

    assert boxes_tried(1) == boxes_tried(1) != boxes_tried(2)
    assert all(box["x"] in Interval(*NEAR) for box in boxes_tried(1))


@pytest.mark.parametrize(
    ("expression", "answer", "bounds"),
    [
        ("sin(x)", 0, (0, 0)),
        ("sqrt(x)", 2, (4, 4)),
        ("x**(1/3)", 2, (8, 8)),
        ("x - x", 0, LINE),
        ("x/x", 1, LINE),
        ("x/10", Fraction(1, 10), (1, 1)),
        ("sin(x)**2 + cos(x)**2", 1, LINE),
        ("sqrt(x)**2 - x", 0, LINE),
        ("exp(log(x))/x", 1, LINE),
        ("sin(pi*x)", 0, (3, 3)),
        ("floor(sin(pi*x))", 0, (3, 3)),
        ("tanh(x)", (-1, 1), LINE),
        ("exp(-exp(x))", (0, 1), LINE),
        ("exp(x)", (sys.float_info.max, inf), (710, None)),
        ("exp(x)", (0, 5e-324), (None, -745)),
        ("(1 - cos(x))/x**2", (0.5 - 2**-54, 0.5), (-1e-9, 1e-9)),
        ("atan(1/x) + atan(x) - pi/2", 0, (0, None)),
    ],
)
def test_an_exact_answer_raises_no_alarm(expression, answer, bounds):
    assert assert_encloses(expression, lambda _: answer, {"x": bounds}, examples=25).judged


def test_a_branch_that_no_precision_decides_is_not_guessed():
    with pytest.warns(UserWarning, match="nothing was checked"):
        text = "Piecewise((0, sin(pi*x) == 0), (1, True))"
        assert assert_encloses(text, lambda _: 0, {"x": (3, 3)}, examples=3).judged == 0


def test_precision_rises_until_cancellation_is_resolved():
    # The value lies about 1e-602 under 1/6, which takes 4000 bits to see.
    quotient, at = "(x - sin(x))/x**3", {"x": (1e-300, 1e-300)}
    assert_encloses(quotient, lambda _: (0.16, Fraction(1, 6)), at, examples=1)
    assert failure(quotient, lambda _: (Fraction(1, 6), 1), at).point == {"x": 1e-300}


class Methods:
    def __init__(self, lo, hi):
        self.lb, self.ub = lambda: lo, lambda: hi


def pyinterval(lo, hi):
    return pytest.importorskip("interval").interval([lo, hi])


KINDS = {
    "Interval": Interval,
    "list": lambda lo, hi: [lo, hi],
    "array": lambda lo, hi: np.array([lo, hi]),
    "fractions": lambda lo, hi: (Fraction(lo), Fraction(hi)),
    "decimals": lambda lo, hi: (Decimal(lo), Decimal(hi)),
    "text": lambda lo, hi: (str(Decimal(lo)), str(Decimal(hi))),
    "mpf": lambda lo, hi: (mpmath.mpf(lo), mpmath.mpf(hi)),
    "mpfr": lambda lo, hi: (gmpy2.mpfr(lo), gmpy2.mpfr(hi)),
    "balls": lambda lo, hi: (flint.arb(lo), flint.arb(hi)),
    "mpmath.iv": lambda lo, hi: mpmath.iv.mpf([lo, hi]),
    "pyinterval": pyinterval,
    "Arb": lambda lo, hi: flint.arb(lo).union(flint.arb(hi)),
    "SymPy": lambda lo, hi: sp.Interval(sp.Rational(lo), sp.Rational(hi)),
    "lo and hi": lambda lo, hi: SimpleNamespace(lo=np.array([lo]), hi=np.array([hi])),
    "inf and sup": lambda lo, hi: SimpleNamespace(inf=lo, sup=hi),
    "methods": Methods,
}


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_interval_is_read_to_the_last_bit(kind):
    make, bounds = KINDS[kind], {"x": (-2, 2)}
    assert_encloses("x", lambda box: make(box["x"].lo, box["x"].hi), bounds, examples=30)
    above = math.nextafter(0.1, 1)
    assert failure("x", lambda _: make(above, above), {"x": (0.1, 0.1)}).point == {"x": 0.1}


def test_ends_with_many_digits_are_read_exactly():
    third, at = mp.mpf(1) / 3, {"x": (1, 1)}
    below, above = third - 4 * mp.eps, third + 4 * mp.eps
    assert_encloses("x/3", lambda _: (below, above), at, examples=1)
    assert failure("x/3", lambda _: (above, 1), at).point == {"x": 1}
    with flint.ctx.workprec(300):
        root = flint.arb(2).sqrt()
        shifted = root + flint.arb(2) ** -290
    assert_encloses("sqrt(2*x)", lambda _: root, at, examples=1)
    assert failure("sqrt(2*x)", lambda _: shifted, at).point == {"x": 1}


def test_ends_beyond_the_doubles_are_read_exactly():
    def around(lower, upper):
        return lambda box: tuple(mpmath.exp(box["x"].lo) * share for share in (lower, upper))

    assert_encloses("exp(x)", around(0.99, 1.01), {"x": (1e9, 1e9)}, examples=1)
    assert failure("exp(x)", around(1.01, 1.02), {"x": (-1e9, -1e9)}).point == {"x": -1e9}


def test_a_gap_in_a_union_holds_nothing():
    assert_encloses("1/x", lambda _: [(-inf, -1), (1, inf)], {"x": (-1, 1)}, examples=30)
    assert abs(failure("1/x", lambda _: [(-inf, -1), (1, inf)], {"x": (-2, 2)}).point["x"]) > 1


@pytest.mark.parametrize("answer", [None, Interval.empty(), (math.nan, 9), (9, -9), ()])
def test_an_empty_answer_is_right_only_outside_the_domain(answer):
    assert failure("log(x)", lambda _: answer, {"x": NEAR}).point["x"] > 0
    with pytest.warns(UserWarning, match="nothing was checked: log.x. had no value"):
        assert assert_encloses("log(x)", lambda _: answer, {"x": (-9, 0)}, examples=9).judged == 0


def test_an_enclosure_may_refuse_a_box_that_leaves_the_domain():
    def logarithm(box):
        math.log(box["x"].lo)
        return box["x"].log()

    summary = assert_encloses("log(x)", logarithm, {"x": NEAR}, examples=100)
    assert summary.judged > 20 and summary.refused > 20
    # The enclosure of exp reaches zero, although exp does not.
    summary = assert_encloses(
        "log(exp(x))", lambda box: logarithm({"x": box["x"].exp()}), {"x": (-800, 0)}, examples=30
    )
    assert summary.judged and summary.refused


@pytest.mark.parametrize("text", ["log(x)", "exp(x)"])
def test_an_error_that_no_domain_explains_is_a_failure(text):
    def fragile(box):
        math.sqrt(5 - box["x"].hi)
        return evaluate(text, box)

    found = failure(text, fragile, {"x": NEAR})
    assert "raised ValueError" in str(found) and isinstance(found.__cause__, ValueError)
    assert found.box["x"].hi > 5


@pytest.mark.parametrize(
    ("enclosure", "error"),
    [(lambda box: box["y"], KeyError), (lambda _: Interval(2, 1), InputError)],
)
def test_other_errors_pass_on_with_the_box(enclosure, error):
    with pytest.raises(error) as caught:
        assert_encloses("1/x", enclosure, {"x": NEAR})
    assert caught.value.__notes__ == ['box = {"x": Interval(-9.0, 9.0)}']


@pytest.mark.skipif(
    (sys.platform, platform.machine()) != ("linux", "x86_64"), reason="it uses x86's constant"
)
def test_the_enclosure_runs_in_the_callers_rounding_mode():
    def upward_sum(box):
        x, y = box["x"], box["y"]
        return -(-x.lo - y.lo), x.hi + y.hi

    bounds, upward = {"x": NEAR, "y": NEAR}, 0x800
    with foreign_code(upward):
        assert_encloses("x + y", upward_sum, bounds, examples=100)
        assert rounding_direction() == upward
    assert "misses a value" in str(failure("x + y", upward_sum, bounds, examples=100))


def test_sympy_and_numpy_state_expressions_too():
    x, careless = sp.Symbol("x"), at_corners("cos(x)")
    assert_encloses(sp.cos(x), lambda box: box[x].cos(), {x: NEAR}, examples=20)
    assert failure(sp.cos(x), careless, {x: NEAR}).point == {"x": 0}
    assert failure(lambda x: np.cos(x), careless, {"x": NEAR}).point == {"x": 0}
    assert_encloses(np.prod, lambda box: box[0] * box[1], [NEAR, NEAR], examples=20)
    assert len(failure(np.prod, lambda box: box[0], [NEAR, NEAR]).point) == 2


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"expression": None}, "needs an expression"),
        ({"expression": "y"}, "y"),
        ({"enclosure": (0, 1)}, "function of a box"),
        ({"enclosure": lambda _: {}}, "cannot read {} as an interval"),
        ({"enclosure": lambda _: (0, None)}, "end is None"),
        ({"bounds": {"x": (1, 0)}}, "reversed"),
        ({"bounds": {"x": sp.FiniteSet(1, 2)}}, "not a union"),
        ({"bounds": {}, "expression": "1"}, "at least one variable"),
        ({"examples": 0}, "examples must be"),
        ({"seed": 0.5}, "seed must be"),
    ],
)
def test_bad_input_names_the_cause(arguments, cause):
    sound = {"expression": "x", "enclosure": lambda box: box["x"], "bounds": {"x": NEAR}}
    with pytest.raises(InputError, match=cause):
        assert_encloses(**sound | arguments)


def test_only_this_package_needs_hypothesis():
    code = "import sys; sys.modules['hypothesis'] = None\nimport intervalbb\nprint('imported')\n"
    command = [sys.executable, "-c", code + "import intervalbb.testing"]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert run.stdout == "imported\n" and "the extra 'testing'" in run.stderr
