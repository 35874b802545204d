"""Random models with 0/0, logarithms at zero, infinite ranges, periods and integer division.

The planted point lies at any scale from the singular place, so the oracle needs many digits.
"""

from fractions import Fraction
from random import Random

from mpmath import mp
from random_models import text_of
from written_models import ONE, TWO, ZERO, total

KINDS = "point", "point", "infinity", "infinity", "mixed", "orthant", "periodic", "division"
VANISHING = "sin", "tan", "atan", "sinh", "tanh", "asinh", "asin", "atanh", "erf", "abs", "sqrt"
VANISHING += "expm1", "log1p"
ANY = (*VANISHING, "cos", "cosh", "exp", "log", "acos", "acosh", "floor", "ceil", "sign")
ANY += "erfc", "sinc"
EXPONENTS = [Fraction(each) for each in (2, 2, 3, 4, -1, -2, "1/2", "1/3", "3/2", "-1/2", 9)]
CENTRES = ZERO, ZERO, ZERO, ONE, Fraction(-1, 2), Fraction(1, 10), ("pi",), ("sqrt", TWO)
_PLAIN = {
    "+": lambda a, b: a + b,
    "-": lambda a, b: a - b,
    "*": lambda a, b: a * b,
    "/": lambda a, b: a / b,
    "min": min,
    "max": max,
    "abs": abs,
}


def _value(tree, point):
    """Rational operations stay exact, so that a jump or a zero is hit exactly."""
    if isinstance(tree, str | Fraction):
        return point.get(tree, tree)
    op, *args = tree
    if op == "if":
        return _value(args[1 if _value(args[0], point) <= 0 else 2], point)
    values = [_value(arg, point) for arg in args]
    if all(isinstance(value, Fraction) for value in values) and args:
        if op in _PLAIN:
            return _PLAIN[op](*values)
        if op in ("floor", "ceil"):
            return Fraction(getattr(values[0], f"__{op}__")())
        values = values if op != "**" or values[1].denominator > 1 else [values[0], int(values[1])]
    values = [mp.mpf(v.numerator) / v.denominator if hasattr(v, "numerator") else v for v in values]
    if op not in _PLAIN and op != "log" and any(abs(value) > 1e60 for value in values):
        raise OverflowError
    if op == "**" and (values[0] < 0 or not any(values)) and not isinstance(args[1], Fraction):
        raise ZeroDivisionError
    if op in ("erf", "erfc", "tanh") and abs(values[0]) > 15:  # it would round to 1
        raise OverflowError
    result = _PLAIN.get(op, pow if op == "**" else getattr(mp, op, None))
    result = result(*values) if args else +result
    if isinstance(result, mp.mpc) or not mp.isfinite(result) or abs(mp.mag(result or 1)) > 1e6:
        raise ZeroDivisionError
    sizes = [abs(value) for value in (*values, result)]
    is_lost = op in ("+", "-") and 0 < min(sizes) < max(sizes) * mp.mpf(10) ** (100 - mp.dps)
    if is_lost or (not result and all(values) and op not in ("floor", "ceil")):
        raise OverflowError  # both precisions could make the same mistake
    return result


def value_of(tree, point):
    """None where it is undefined, or where two precisions do not agree."""
    found = []
    for digits in (500, 900):
        with mp.workdps(digits):
            try:
                value = _value(tree, point)
            except (ZeroDivisionError, OverflowError):
                return None
            is_exact = isinstance(value, Fraction)
            found.append(mp.mpf(value.numerator) / value.denominator if is_exact else value)
    with mp.workdps(900):
        is_sure = abs(found[0] - found[1]) <= 1e-40 * abs(found[1]) and (found[1] or is_exact)
    return found[1] if is_sure else None


class SingularModel:
    """Each constraint holds a tree between the doubles around its planted value, or under them."""

    def __init__(self, seed):
        self.random = random = Random(seed)
        self.kind, self.bounds, self.planted = KINDS[seed % len(KINDS)], {}, {}
        self.small, self.large, self.integers = [], [], []
        for name in "xyz"[: random.choice((1, 1, 2, 2, 3)) + (self.kind == "orthant")]:
            self.add_variable(name)
        self.names = list(self.bounds)
        # An ordinary parameter, which is a coefficient in the series and may guard a domain.
        self.bounds["w"], self.planted["w"] = (-1, 1), Fraction(random.uniform(-1, 1))
        self.objective, self.value = self.defined()
        self.constraints = [self.defined() for _ in range(random.choice((0, 0, 0, 1, 1, 2)))]
        self.constraints += [self.defined() for _ in self.names if self.kind == "orthant"]

    def add_variable(self, name):
        random, kind = self.random, self.kind
        scale = random.choice((0, 0.3, 1, 1, 3, 10, 30)) * random.random()
        side = random.choice((1, 1, -1))
        if kind == "division":
            self.integers.append(name)
            self.bounds[name], value = (-40, 40), random.randint(-12, 12)
        elif kind == "point" or (kind == "mixed" and random.random() < 0.5):
            centre = random.choice(CENTRES)
            near, far = (("+", centre, side * Fraction(k)) for k in (random.choice((0, -1)), 2))
            self.bounds[name] = tuple(map(text_of, (near, far)[::side]))
            distance = 10**-scale if centre == ZERO else max(10**-scale, 1e-14)
            is_on_it = centre in (ZERO, ONE) and random.random() < 0.1
            value = float(value_of(centre, {})) + side * distance * (not is_on_it)
            self.small.append(("-", name, centre))
        else:
            side = 1 if kind == "orthant" else side
            end = random.choice((0, 0, None, -3 * side)) if kind != "orthant" else 0
            self.bounds[name] = (end, None)[::side]
            value = side * 10 ** (min(scale, 6) if kind == "periodic" else scale)
            value = value ** random.choice((1, 1, -1))
            self.large.append(name)
        self.planted[name] = Fraction(value)

    def number(self):
        return Fraction(self.random.choice((1, 1, 2, 3, -1, -2)), self.random.choice((1, 1, 2, 3)))

    def vanishing(self, depth):
        """A tree that goes to zero at the singular place."""
        random = self.random
        if depth <= 0:
            falling = [("/", ONE, name) for name in self.large]
            falling += [("exp", ("*", -ONE, ("abs", name))) for name in self.large[:1]]
            return ("*", self.number(), random.choice(self.small + falling))
        a, b = self.vanishing(depth - 1), self.vanishing(random.randrange(depth))
        base = ("+", TWO, random.choice(("w", ("pi",), ("sqrt", TWO))))
        outer = random.choice(("exp", "log", "sqrt", "sin", "atan"))
        return random.choice(
            (
                (random.choice(VANISHING), a),
                ("-", (random.choice(VANISHING[:9]), a), a),
                ("-", (random.choice(("exp", "cos", "cosh")), a), ONE),
                ("log", ("+", ONE, a)),
                ("-", ("**", ("+", ONE, a), random.choice(EXPONENTS)), ONE),
                ("**", a, abs(random.choice(EXPONENTS))),
                (random.choice(("+", "-", "*", "min", "max")), a, b),
                ("+", ("**", a, TWO), ("**", b, random.choice((TWO, Fraction(4))))),
                ("/", ONE, ("log", ("abs", a))),
                ("-", (outer, ("+", base, a)), (outer, base)),
                ("-", ("**", base, ("+", ONE, a)), base),
            )
        )

    def growing(self, depth):
        random = self.random
        if depth <= 0:
            poles = [("/", ONE, each) for each in self.small]
            return ("*", self.number(), random.choice(self.large + poles))
        a, b = self.growing(depth - 1), self.growing(random.randrange(depth))
        return random.choice(
            (
                (random.choice(("exp", "log", "sqrt", "sinh", "cosh", "asinh", "acosh")), a),
                (random.choice(("floor", "ceil", "abs")), a),
                ("**", a, abs(random.choice(EXPONENTS))),
                (random.choice(("+", "-", "*", "max")), a, b),
                ("+", a, random.choice((self.number(), ("sin", b)))),
                ("log", ("abs", self.vanishing(depth - 1))),
            )
        )

    def indeterminate(self):
        random = self.random
        small, tiny = (self.vanishing(random.choice((0, 1, 1, 1, 2))) for _ in range(2))
        large, vast = (self.growing(random.choice((0, 1, 1, 1, 2))) for _ in range(2))
        outer = random.choice(ANY)
        found = random.choice(
            (
                ("/", small, tiny),
                ("/", small, tiny),
                ("*", small, large),
                ("/", large, vast),
                ("-", large, vast),
                ("-", (outer, ("+", large, self.number())), (outer, large)),
                ("*", ("-", (outer, large), (outer, ("*", TWO, large))), vast),
                ("**", ("abs", small), tiny),
                ("**", ("+", ONE, small), large),
                ("**", large, small),
                ("*", ("if", small, ONE, ("/", small, tiny)), ("cos", large)),
                ("if", ("abs", self.vanishing(0)), self.number(), ("/", small, tiny)),
            )
        )
        if random.random() < 0.15:
            zero = "-", ("/", ("sqrt", "w"), ("sqrt", "w")), ONE
            guarded = "/", ONE, ("+", tiny, random.choice((zero, ("*", ZERO, ("log", "w")))))
            found = "+", found, ("if", "w", "w", guarded)
        return (random.choice(ANY), found) if random.random() < 0.15 else found

    def monomial(self):
        found = self.number()
        for name in self.random.sample(self.names, self.random.randint(1, len(self.names))):
            power = ("**", name, self.random.choice((ONE, ONE, *EXPONENTS)))
            shifted, decay = ("+", name, self.number()), ("exp", ("*", self.number(), name))
            found = ("*", found, self.random.choice((power, power, power, shifted, decay)))
        return found

    def periodic(self):
        random = self.random
        unit = random.choice((ONE, ONE, ONE, ("pi",), ("pi",), ("sqrt", TWO)))
        angle = total(("*", ("*", self.number(), unit), n) for n in random.choices(self.names, k=2))
        saw = ("-", angle, ("*", random.choice((ONE, ONE, TWO)), ("floor", angle)))
        wave = random.choice(("sin", "cos", "tan")), angle
        inner = "sin", ("+", wave, random.choice((angle, ("ceil", angle), ("/", angle, ("pi",)))))
        return random.choice((wave, wave, ("exp", wave), ("*", wave, wave), saw, inner))

    def division(self):
        a, b = (("+", self.random.choice(self.names), self.number()) for _ in range(2))
        a = self.random.choice((a, ("*", a, b), Fraction(60), ("**", a, TWO)))
        b = self.random.choice((b, Fraction(3), Fraction(-7), ("**", self.names[0], TWO)))
        ratio = ("+", ("/", a, b), self.random.choice((ZERO, ("/", ONE, self.names[-1]))))
        return self.random.choice(("floor", "ceil")), ratio

    def defined(self):
        """A tree and its planted value."""
        makers = {"orthant": self.monomial, "periodic": self.periodic, "division": self.division}
        for _ in range(100):
            make = makers.get(self.kind, self.indeterminate)
            tree = total([make() for _ in range(self.random.choice((1, 1, 1, 1, 2, 3)))])
            value = value_of(tree, self.planted)
            if value is not None and (not value or 1e-300 < abs(value) < 1e300):
                return tree, value
        return self.names[0], value_of(self.names[0], self.planted)
