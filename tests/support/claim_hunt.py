"""Claims that fail at a planted point, and often nowhere else. None may be proved.

Each margin is made of differences `g(x) - g(point)`, so it is exactly zero at the point. The point
may lie on a bound, on the edge of a hypothesis, or on the edge of a function's domain.
"""

import re
from collections import Counter
from fractions import Fraction
from random import Random
from typing import Any
from unittest.mock import patch

from random_models import UndefinedError, random_tree, text_of, value_of

import intervalbb as ibb
from intervalbb.strategy import claims as tuning

# Each is zero where u and v are. Most are positive nearby, wherever they are defined.
_MARGINS = (
    "u**2", "u**4", "abs(u)", "sqrt(u)", "u**(3/2)", "exp(u) - 1 - u", "u - log(1 + u)",
    "1 - cos(u)", "u*atan(u)", "u - sin(u)", "cosh(u) - 1 - u**2/2", "acos(1 - u)", "max(u, -2*u)",
    "sqrt(1 + u**2) - 1", "(1 + u)*log(1 + u) - u", "floor(u)**2", "u*sign(u)", "u**2/(1 + u)",
    "(1 + u)**(1 + u) - 1 - u", "exp(u**2/2) - cosh(u)", "1 - sin(2*u + pi/2)", "2**u - 1 - u/2",
    "u**2 + u*v + v**2", "u**4 + v**4 - u*v**3", "exp(u) - exp(v)*(1 + u - v)", "u*v",
    "cosh(u) - 1 + v**2 - sin(u*v)", "sqrt(u**2 + v**2) - u", "u + v - 2*sqrt(u*v)",
    "atan(u) + atan(v) - atan(u + v)", "(1 + u)**(1 + v) - 1 - u*(1 + v)", "min(u**2, abs(v))",
    "Piecewise((u**2, v <= 0), (v, True))", "u*sin(v) + u**2 + v**2",
    "(1 + u)**(1/(1 + u)) - exp(u)", "exp(u) - (1 + u)*exp(-v**2)", "exp(u*atan(u)) - 1",
    "(1 + u**2)**(2 + v) - 1", "exp(u**2) - (1 + u)**u", "(2 + u)**(2 + u) - 4*exp(u)",
    "5 - 3*sin(u + atan(3/4)) - 4*cos(u + atan(3/4))", "2*sin(u/2) - sin(u)", "1 - cos(u)*cos(v)",
    "atan(1 + u) + atan(1/(1 + u)) - pi/2", "exp(1/(1 + u)**2) - exp((1 - u)/(1 + u))",
)  # fmt: skip
# Each is false where the margin m is zero. d is the squared distance from the point.
_FALSE = (
    "m > 0", "m > 0", "m >= 1e-30", "m >= 1e-30*exp(-1e40*d)", "m != 0", "not (m <= 0)",
    "m > 0 or d > 0", "m >= 0 and d > 0", "m > 0 or m < -1", "Implies(m <= 0, d > 0)",
    "m >= 1e-300 or d >= 1e-700", "exp(m) > 1", "m >= 1 - sign(d)", "m == 1e-40",
)  # fmt: skip
# Each has no value there.
_UNDEFINED = "1/m >= 0", "log(m) < m", "m < 0 or m/m == 1", "0*log(d) + m >= 0", "m**d >= 0"
_PLACES = *map(Fraction, (0, 0, 1, -1, 2, "1/2", "1/3", "-7/10")), ("pi",), ("sqrt", Fraction(2))
_LITTLE_WORK = {"EXACT_WORK": 2e8, "LAST_EXACT_WORK": 3e8, "TIGHT_CLAIM_WORK": 1e7}


def _filled(template: str, **parts: str) -> str:
    return re.sub(r"\b[uvmd]\b", lambda name: f"({parts[name[0]]})", template)


def _difference(random: Random, point: dict[str, Any]) -> str:
    """It is defined at the point, and zero there."""
    while True:
        tree = random_tree(random, tuple(point), random.choice((0, 0, 0, 1, 1, 2)))
        try:
            if not isinstance(tree, Fraction) and value_of(tree, point) is not None:
                return f"{random.choice(('', '', '-'))}({text_of(tree)} - {text_of(tree, point)})"
        except (UndefinedError, ArithmeticError):
            pass


def _side(random: Random, place: Any) -> tuple[str | None, ...]:
    reaches = (random.choice((None, "0", "1/2", "1", "3", "1e-25")) for _ in range(2))
    ends = zip("-+", reaches, strict=True)
    return tuple(reach and f"{text_of(place)} {sign} {reach}" for sign, reach in ends)


def check_claim(seed: int, counts: Counter[str]) -> None:
    """Also counts the methods that prove the weak claim, which come nearest to a fault."""
    random = Random(seed)
    point = {name: random.choice(_PLACES) for name in "xyz"[: random.choice((1, 1, 2, 2, 3))]}
    bounds = {name: _side(random, place) for name, place in point.items()}
    whole = [name for name, place in point.items() if place in (0, 1, 2) and random.random() < 0.1]
    u, v, *others = (_difference(random, point) for _ in range(4))
    margin = _filled(random.choice(_MARGINS), u=u, v=v)
    distance = " + ".join(f"({name} - {text_of(place)})**2" for name, place in point.items())
    forms = "u >= 0", "u >= 0", "u == 0", "u**2 <= 1/4", "u == 0 or u > 1", "u != 1"
    given = [_filled(random.choice(forms), u=w) for w in (u, v, *others) if random.random() < 0.2]

    def prove(template: str, **options: Any) -> ibb.Proof:
        claim = _filled(template, m=margin, d=distance)
        with patch.multiple(tuning, **_LITTLE_WORK):
            return ibb.prove(claim, bounds, given, integers=whole, node_limit=200, **options)

    try:
        weak = prove("m >= 0")
        defined = random.random() < 0.2
        template = random.choice(_UNDEFINED if defined else _FALSE)
        false = prove(template, defined=defined)
    except ibb.InputError:  # a constant part has no value, or its sign cannot be told
        counts["refused"] += 1
        return
    assert not false, (template, margin, bounds, given, whole)
    assert "no point is feasible" not in weak.message, (margin, bounds, given, whole)
    counts.update(["tight"] * bool(weak) + [f"false, {false.status}"])
    counts.update({" ".join(reason.split()[:2]) for reason in weak.reasons})
