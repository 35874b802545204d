"""The ITF1788 test vectors for IEEE 1788, for every operation on offer."""

import math
import operator
import re
from collections import defaultdict
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from folders import SHARED
from operator_oracle import Case

from contractors import IntervalArray
from contractors.expressions.interval import Interval

VECTORS = SHARED / "formats" / "itf1788"
pytestmark = pytest.mark.skipif(
    not VECTORS.is_dir(), reason="the ITF1788 vectors are not in ../shared/formats/itf1788"
)

ENTIRE = Interval(-math.inf, math.inf)

TIGHTEST = {
    **{name: getattr(operator, name) for name in ("pos", "neg", "add", "sub", "mul", "abs")},
    **{name: getattr(Interval, name) for name in ("sqrt", "sign", "floor", "ceil", "min", "max")},
    "div": operator.truediv,
    "recip": lambda x: 1 / x,
    "sqr": Interval.square,
    "intersection": operator.and_,
    "convexHull": operator.or_,
    "equal": operator.eq,
    "subset": lambda x, y: x in y,
    "isMember": lambda x, y: not math.isnan(x) and x in y,
    "isEmpty": lambda x: x.is_empty,
    "disjoint": lambda x, y: not x & y,
    "precedes": Interval.precedes,
    "strictPrecedes": lambda x, y: x.precedes(y, strict=True),
    "inf": lambda x: x.lo,
    "sup": lambda x: x.hi,
    "mid": lambda x: x.midpoint,
    "wid": lambda x: x.width,
}
_FUNCTIONS = "exp log sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh"
ENCLOSING = {
    **{name: getattr(Interval, name) for name in _FUNCTIONS.split()},
    "pown": operator.pow,
    # `**` would allow a negative base where the exponent is a single integer.
    "pow": lambda x, y: x._apply("pow", y),
}
ON_ARRAYS = {
    **TIGHTEST,
    **ENCLOSING,
    **{name: getattr(np, name) for name in ("sqrt", "sign", "floor", "ceil")},
    **{name: getattr(np, re.sub("^a", "arc", name)) for name in _FUNCTIONS.split()},
    "min": np.minimum,
    "max": np.maximum,
    "sqr": np.square,
    "equal": IntervalArray.equals,
    "subset": lambda x, y: y.contains(x),
    "isMember": lambda x, y: y.contains(
        np.nan_to_num(x, nan=math.inf, posinf=math.inf, neginf=-math.inf)
    ),
    "disjoint": lambda x, y: (x & y).is_empty,
    "precedes": IntervalArray.precedes,
}


def as_interval(ends):
    return Interval(*ends) if ends[0] <= ends[1] else Interval.empty()


def narrowed(case, result, *box, index=0):
    sides = [*map(as_interval, case.backward((result.lo, result.hi), [(x.lo, x.hi) for x in box]))]
    return sides[index] if all(sides) else Interval.empty()


def _pown_reverse(result, *rest):
    x, n = rest if len(rest) == 2 else (ENTIRE, *rest)
    if n in (0, 1):  # the graph has no such nodes
        return None
    return narrowed(Case("square") if n == 2 else Case("integer_power", Fraction(n)), result, x)


def _unary_reverse(name):
    return lambda result, x=ENTIRE: narrowed(Case(name), result, x)


def _product_reverse(other, result, x=ENTIRE):
    return narrowed(Case("multiply"), result, x, other)


REVERSE = {
    **{
        f"{name}Rev{suffix}": _unary_reverse("square" if name == "sqr" else name)
        for name in ("abs", "sqr", "sin", "cos", "tan", "cosh")
        for suffix in ("", "Bin")
    },
    "pownRev": _pown_reverse,
    "pownRevBin": _pown_reverse,
    "mulRev": _product_reverse,
    "mulRevTen": _product_reverse,
    "powRev1": lambda y, result, x: narrowed(Case("pow"), result, x, y),
    "powRev2": lambda x, result, y: narrowed(Case("pow"), result, x, y, index=1),
}


def _number(text):
    # The vectors were written as C++ literals, so a decimal stands for the nearest double.
    return float.fromhex(text) if "x" in text else float(text)


def _value(text):
    named = {"[empty]": Interval.empty(), "[entire]": ENTIRE, "true": True, "false": False}
    text = text.replace(" ", "").lower()
    if text in named:
        return named[text]
    return Interval(*map(_number, text[1:-1].split(","))) if text[0] == "[" else _number(text)


@cache
def _statements():
    found = defaultdict(list)
    for path in sorted(VECTORS.glob("*.itl")):
        text = re.sub(r"/\*.*?\*/|//[^\n]*", "", path.read_text(encoding="utf-8"), flags=re.DOTALL)
        for name, rest in re.findall(r"^\s*(\w+) ([^;{]*=[^;]*);", text, flags=re.MULTILINE):
            # Decorations are not offered.
            if not re.search(r"\]_|nai|signal", rest):
                found[name].append(rest)
    return found


def vectors(name):
    assert _statements()[name]
    for text in _statements()[name]:
        *args, expected = map(_value, re.findall(r"\[[^\]]*\]|[^\s=]+", text))
        yield text, args, expected


def on_arrays(name):
    """Runs all the vectors of an operation in one call."""
    texts, rows, expected = zip(*vectors(name), strict=True)
    columns = zip(*rows, strict=True)
    args = [IntervalArray(c) if isinstance(c[0], Interval) else np.array(c) for c in columns]
    return zip(texts, ON_ARRAYS[name](*args), expected, strict=True)


@pytest.mark.parametrize("name", TIGHTEST | ENCLOSING)
def test_an_interval_is_tightest(name):
    for text, args, expected in vectors(name):
        found = (TIGHTEST | ENCLOSING)[name](*args)
        assert found == expected or (found != found and expected != expected), text


@pytest.mark.parametrize("name", TIGHTEST)
def test_an_array_is_tightest(name):
    for text, found, expected in on_arrays(name):
        assert found == expected or (found != found and expected != expected), text


@pytest.mark.parametrize("name", ENCLOSING)
def test_an_array_encloses(name):
    for text, found, expected in on_arrays(name):
        assert expected in found, text
        assert found.is_empty == expected.is_empty, text


def test_the_power_of_an_array_encloses():
    for text, (x, y), expected in vectors("pow"):
        assert expected in (IntervalArray([x]) ** y)[0], text


# These expect too much: with 1/4 <= x <= 1, x**y >= 2 needs y <= -1/2.
NOT_TIGHTEST = {
    "[0.25, 0.5] [2.0, infinity] [entire] = [entire]",
    "[0.25, 1.0] [2.0, infinity] [entire] = [-infinity, 0.0]",
}


@pytest.mark.parametrize("name", REVERSE)
def test_reverse(name):
    for text, args, expected in vectors(name):
        found = REVERSE[name](*args)
        if name == "powRev2" and text in NOT_TIGHTEST:
            expected = Interval(-math.inf, -0.5)
        assert found is None or expected in found, (text, found)
