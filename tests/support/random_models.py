"""Random models as text, with a precise evaluator that shares no code with the solver."""

from dataclasses import dataclass
from fractions import Fraction
from random import Random

from mpmath import mp
from special_oracle import function_of, is_special

SMOOTH = ("sin", "cos", "exp", "atan", "tanh", "sinh", "cosh", "asinh", "erf")
SMOOTH += ("expm1", "erfc", "sinc")
ROUGH = ("sqrt", "log", "abs", "tan", "asin", "acos", "acosh", "atanh", "sign", "floor", "ceil")
ROUGH += ("log1p",)
# These are slow, so few models have one.
SMOOTH_SPECIAL = ("besselj_0", "besselj_1", "besseli_1", "log_ndtr", "expit", "logaddexp")
ROUGH_SPECIAL = ("gamma", "loggamma", "lgamma", "digamma", "polygamma_1", "erfinv", "erfcinv")
ROUGH_SPECIAL += ("lambertw", "lambertw_lower")
SPECIAL_SHARE = 0.02
POWERS = (2, 2, 3, 4, -1, -2, Fraction(1, 3), Fraction(3, 2), Fraction(-1, 2))
PRECISION = 80  # digits


class UndefinedError(Exception):
    pass


def special_call(random, names, argument, rough):
    op = random.choice(SMOOTH_SPECIAL + ROUGH_SPECIAL * rough)
    return (op, argument, random.choice(names)) if op == "logaddexp" else (op, argument)


def random_tree(random, names, depth, rough=True):
    if depth == 0 or random.random() < 0.1:
        if random.random() < 0.8:
            return random.choice(names)
        return Fraction(random.randint(-30, 30), random.choice((1, 4, 10)))
    kind = random.random()
    left = random_tree(random, names, depth - 1, rough)
    if kind < SPECIAL_SHARE:
        return special_call(random, names, left, rough)
    if kind < 0.25:
        return random.choice(SMOOTH + ROUGH if rough else SMOOTH), left
    if kind < 0.4:
        return "**", left, Fraction(random.choice(POWERS if rough else POWERS[:4]))
    operators = ("+", "+", "-", "-", "*", "*", "*") + (
        ("/", "min", "max", "atan2") if rough else ()
    )
    return random.choice(operators), left, random_tree(random, names, depth - 1, rough)


def text_of(tree, point=None):
    """With a point, its numbers stand in the variables' places."""
    if isinstance(tree, str):
        return text_of(point[tree]) if point else tree
    if isinstance(tree, Fraction):
        return f"({tree})"
    op, *args = tree
    if op == "if" and point:  # the other branch may be no real number
        return text_of(_branch(tree, point), point)
    texts = [text_of(arg, point) for arg in args]
    if op == "if":
        return f"Piecewise(({texts[1]}, {texts[0]} <= 0), ({texts[2]}, True))"
    if not args:
        return op
    if op[-1].isdecimal() and "_" in op:
        op, order = op.split("_")
        texts.insert(0, order)
    return f"{op}({', '.join(texts)})" if op[0].isalpha() else f"({texts[0]} {op} {texts[1]})"


def _real(number):
    return mp.mpf(number.numerator) / number.denominator if isinstance(number, Fraction) else number


_EXACT = {
    "+": lambda a, b: a + b,
    "-": lambda a, b: a - b,
    "*": lambda a, b: a * b,
    "/": lambda a, b: a / b,
    "min": min,
    "max": max,
    "abs": abs,
    "sign": lambda a: Fraction(int(a > 0) - int(a < 0)),
    "floor": lambda a: Fraction(a.__floor__() if isinstance(a, Fraction) else int(mp.floor(a))),
    "ceil": lambda a: -_EXACT["floor"](-a),
}


def _branch(tree, point):
    """`("if", test, a, b)` is `a` where the test is not positive, and `b` elsewhere."""
    with mp.workdps(PRECISION):
        test = _value(tree[1], point)
        if not isinstance(test, Fraction) and abs(test) < 1e-30:
            raise UndefinedError
    return tree[2] if test <= 0 else tree[3]


def _value(tree, point):
    """A point's coordinates are fractions, or constant trees such as `("pi",)`."""
    if isinstance(tree, str | Fraction):
        return _value(point[tree], point) if isinstance(tree, str) else tree
    op, *args = tree
    if op == "if":
        return _value(_branch(tree, point), point)
    if not args:
        return +getattr(mp, op.lower())
    values = [_value(arg, point) for arg in args]
    is_exact = all(isinstance(value, Fraction) for value in values)
    if not is_exact:
        values = [_real(value) for value in values]
        # Next to an integer, rounding could put the oracle on the wrong side of a jump or edge.
        rounded = [v for v, arg in zip(values, args, strict=True) if not isinstance(arg, Fraction)]
        is_continuous = op in ("+", "-", "*", "abs", "min", "max", *SMOOTH) or (
            op == "**" and args[1] == 2
        )
        if not is_continuous and any(abs(v - mp.nint(v)) < 1e-30 for v in rounded):
            raise UndefinedError
    if op in _EXACT:
        result = _EXACT[op](*values)
    elif op == "**":
        result = (
            values[0] ** int(args[1])
            if args[1].denominator == 1
            else _real(values[0]) ** _real(args[1])
        )
    elif (op == "atan2" and not any(values)) or (
        (op in SMOOTH or is_special(op)) and abs(values[0]) > 1e15
    ):
        raise UndefinedError
    else:
        result = function_of(mp, op)(*map(_real, values))
    if isinstance(result, mp.mpc) or not abs(result) < 1e40:
        raise UndefinedError
    return result


def value_of(tree, point):
    """The value at a point of fractions, or None where it is undefined or too close to call."""
    with mp.workdps(PRECISION):
        try:
            return _real(_value(tree, point))
        except (UndefinedError, ZeroDivisionError):
            return None


def random_point(random, bounds):
    point = {}
    for name, (lo, hi) in bounds.items():
        lo = Fraction(lo if lo is not None else (hi or 0) - 10 ** random.randint(0, 3))
        hi = Fraction(hi if hi is not None else lo + 10 ** random.randint(0, 4))
        share = random.choice((0, 1, Fraction(1, 2), *[Fraction(random.randint(1, 999), 1000)] * 6))
        point[name] = lo + share * (hi - lo)
    return point


def random_bounds(random, names, infinite=True):
    bounds = {}
    for name in names:
        lo = random.randint(-12, 8) / 4
        hi = lo + random.choice((0.25, 1, 2, 5, 20))
        is_open = infinite and random.random() < 0.1
        bounds[name] = (
            random.choice(((lo, None), (None, hi), (None, None))) if is_open else (lo, hi)
        )
    return bounds


@dataclass
class RandomModel:
    """A constraint compares a tree with its value at `planted`; an inequality adds a slack."""

    objective: object
    bounds: dict
    constraints: list
    integers: list
    planted: dict

    @classmethod
    def from_seed(cls, seed):
        random = Random(seed)
        names = ["x", "y", "z", "w"][: random.randint(1, 4)]
        rough = random.random() < 0.6
        while True:
            bounds = random_bounds(random, names)
            planted = random_point(random, bounds)
            integers = [n for n in names if planted[n].denominator == 1 and random.random() < 0.3]
            trees = [random_tree(random, names, random.randint(2, 4), rough)]
            trees += [random_tree(random, names, 2, rough) for _ in range(random.randint(0, 3))]
            if all(value_of(tree, planted) is not None for tree in trees):
                slacks = (None, Fraction(0), Fraction(1, 10), Fraction(1))
                constraints = [(tree, random.choice(slacks)) for tree in trees[1:]]
                return cls(trees[0], bounds, constraints, integers, planted)

    def arguments(self):
        constraints = [
            f"{text_of(tree)} {'==' if slack is None else f'<= {slack} +'} "
            f"{text_of(tree, self.planted)}"
            for tree, slack in self.constraints
        ]
        return text_of(self.objective), self.bounds, constraints

    def excess(self, point):
        """The largest violation at a point, or None where that is unknown."""
        worst = mp.mpf("-inf")
        with mp.workdps(PRECISION):
            for tree, slack in self.constraints:
                value, planted = value_of(tree, point), value_of(tree, self.planted)
                if value is None or planted is None:
                    return None
                difference = value - planted
                worst = max(worst, abs(difference) if slack is None else difference - _real(slack))
        return worst

    def feasible_values(self, count=60):
        random, values = Random(0), [value_of(self.objective, self.planted)]
        for _ in range(count):
            point = random_point(random, self.bounds) | {n: self.planted[n] for n in self.integers}
            excess = self.excess(point)
            if excess is not None and excess < -1e-30:
                values.append(value_of(self.objective, point))
        return [value for value in values if value is not None]
