"""Random mixed-integer models, each with many planted feasible points, most of them extreme.

They have what the sparse relaxation's cuts look for: knapsacks, big-M rows, flows that are switched
off, assignments, products of binaries, convex and concave costs, and perspectives. All values are
exact.
"""

from dataclasses import dataclass
from fractions import Fraction
from math import prod
from random import Random

import intervalbb as ibb

SAMPLES = 120


class _Perspective(str):
    """A factor: the text of `t * (a*x/t + b*(x/t)**power + c)`, with `t = y + shift`."""

    def __new__(cls, x, y, shift, power, a, b, c):
        t = f"({y} + ({shift}))"
        self = super().__new__(cls, f"({t}*(({a})*{x}/{t} + ({b})*({x}/{t})**{power} + ({c})))")
        self.parts = x, y, shift, power, a, b, c
        return self

    def at(self, point):
        x, y, shift, power, a, b, c = self.parts
        t = point[y] + shift
        return t * (a * point[x] / t + b * (point[x] / t) ** power + c)


def _value(terms, point):
    def factor(name):
        return name.at(point) if isinstance(name, _Perspective) else point[name]

    return sum(weight * prod(map(factor, names)) for weight, names in terms)


def _text(terms):
    return " + ".join("*".join([f"({weight})", *names]) for weight, names in terms)


@dataclass
class IntegerModel:
    """A polynomial is a list of `(weight, names)`. A relation is `(polynomial, sense, limit)`."""

    bounds: dict
    integers: list
    objective: list
    relations: list
    points: list

    def problem(self):
        relations = [f"{_text(terms)} {sense} {limit}" for terms, sense, limit in self.relations]
        bounds = {name: tuple(map(str, ends)) for name, ends in self.bounds.items()}
        return ibb.Problem(_text(self.objective), bounds, relations, integers=self.integers)

    def value(self, point):
        return _value(self.objective, point)

    @classmethod
    def from_seed(cls, seed):
        return _Writer(Random(seed)).model()


class _Writer:
    def __init__(self, random):
        self.random, self.unit = random, Fraction(10) ** random.choice((0, 0, 0, -2, 3))
        self.binaries = [f"b{k}" for k in range(random.randint(3, 8))]
        self.counts = [f"n{k}" for k in range(random.choice((0, 0, 1, 3)))]
        self.reals = [f"x{k}" for k in range(random.choice((0, 2, 3, 5)))]
        self.bounds = dict.fromkeys(self.binaries, (0, 1))
        self.bounds |= {n: (random.randint(-3, 0), random.randint(1, 5)) for n in self.counts}
        for name in self.reals:
            lo = random.choice((0, 0, 0, -abs(self.number())))
            self.bounds[name] = lo * self.unit, abs(self.number()) * self.unit
        self.points = [{} for _ in range(SAMPLES)]
        self.relations = []

    def number(self):
        return Fraction(self.random.randint(-40, 40) or 1, self.random.choice((1, 1, 3, 4, 10)))

    def model(self):
        random = self.random
        self.sample()
        if random.random() < 0.4:
            self.assignment()
        for name in self.reals:
            if random.random() < 0.7:
                self.switch(name)
        if len(self.reals) > 1 and random.random() < 0.5:
            self.balance()
        for _ in range(random.randint(1, 5)):
            kinds = self.linear, self.linear, self.costs, self.big_m, self.perspective
            self.inequality(random.choice(kinds)())
        objective = self.linear(len(self.bounds)) + random.choice((list, self.costs, self.cut))()
        integers = self.binaries + self.counts
        return IntegerModel(self.bounds, integers, objective, self.relations, self.points)

    def sample(self):
        for point in self.points:
            for name, (lo, hi) in self.bounds.items():
                share = self.random.choice((0, 1, Fraction(self.random.randint(0, 12), 12)))
                is_real = name in self.reals
                point[name] = lo + share * (hi - lo) if is_real else self.random.randint(lo, hi)

    def assignment(self):
        names = self.binaries[:3]
        for point in self.points:
            point |= dict.fromkeys(names, 0) | {self.random.choice(names): 1}
        self.relations.append(([(1, [name]) for name in names], "==", 1))

    def switch(self, name):
        """The variable is zero where a binary has one of its values. The factor may be too big."""
        binary, off, (lo, hi) = (
            self.random.choice(self.binaries),
            self.random.randint(0, 1),
            self.bounds[name],
        )
        for point in self.points:
            point[name] *= point[binary] != off
        for sign, end in ((1, hi), (-1, -lo)):
            big = end * self.random.choice((1, 1, 3, 1000))
            self.relations.append(
                ([(sign, [name]), (big if off else -big, [binary])], "<=", big * off)
            )

    def balance(self):
        """A new variable is a sum of others. It may lack a bound."""
        terms = [(self.number(), [name]) for name in self.reals] + self.linear(1)
        for point in self.points:
            point["s"] = _value(terms, point)
        sums = [point["s"] for point in self.points]
        self.bounds["s"] = min(sums), self.random.choice((max(sums), "inf"))
        self.relations.append(([*terms, (-1, ["s"])], "==", 0))

    def scaled(self, *names):
        return self.number() / self.unit ** sum(name[0] in "xs" for name in names), list(names)

    def linear(self, count=None):
        count = count or self.random.randint(2, len(self.bounds))
        return [self.scaled(name) for name in self.random.sample(sorted(self.bounds), count)]

    def big_m(self):
        return [*self.linear(2), (30 * self.number(), [self.random.choice(self.binaries)])]

    def costs(self):
        random, names = self.random, self.reals + self.counts or self.binaries
        powers = [self.scaled(*[name] * random.choice((2, 2, 3, 4))) for name in names]
        if random.random() < 0.6:
            powers = [(abs(weight), names) for weight, names in powers]
        products = [self.scaled(*random.sample(sorted(self.bounds), 2)) for _ in range(3)]
        return powers + products[: random.randint(0, 3)] + self.linear(2)

    def perspective(self):
        """The divisor is tiny, ordinary, negative, or of either sign."""
        random = self.random
        x, y = (
            random.choice(self.reals + self.counts or self.binaries),
            random.choice(self.binaries),
        )
        shift = random.choice((Fraction(1, 1000), Fraction(1, 3), Fraction(-3), Fraction(-1, 2)))
        power = random.choice((2, 2, 3))
        weights = self.scaled(x)[0], self.scaled(*[x] * power)[0], self.number()
        return [(1, [_Perspective(x, y, shift, power, *weights)]), *self.linear(2)]

    def cut(self):
        return [self.scaled(*self.random.sample(self.binaries, 2)) for _ in range(14)]

    def inequality(self, terms):
        """It is tight at some point, and removes a share of the others."""
        values = sorted(_value(terms, point) for point in self.points)
        limit = values[int(self.random.uniform(0.4, 0.95) * len(values))]
        self.points = [point for point in self.points if _value(terms, point) <= limit]
        self.relations.append((terms, "<=", limit))
