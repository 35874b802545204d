"""Random mixed-integer models, each with many planted feasible points, most of them extreme.

They have what the sparse relaxation's cuts look for: knapsacks, big-M rows, flows that are switched
off, assignments, products of binaries, convex and concave costs, and perspectives. Every other
model is awkward too: it has integers far from zero, loose or missing bounds, extreme units, poles,
kinks, and terms without an envelope. All values are exact.
"""

from dataclasses import dataclass
from fractions import Fraction
from math import floor, isqrt, prod
from random import Random

import intervalbb as ibb

SAMPLES = 120


class _Factor(str):
    """The text of a factor, with the function `at` that gives its value at a point."""

    def __new__(cls, text, at):
        self = super().__new__(cls, f"({text})")
        self.at = at
        return self


def _root_or_more(square):
    return Fraction(isqrt(floor(square * 10**80)) + 1, 10**40)


def _value(terms, point):
    def factor(name):
        return name.at(point) if isinstance(name, _Factor) else point[name]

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
        return _Writer(Random(seed), is_awkward=seed % 2).model()


class _Writer:
    def __init__(self, random, is_awkward):
        self.random, self.is_awkward = random, is_awkward
        self.unit = Fraction(10) ** random.choice((0, 0, 0, -2, 3, *(0, -9, 9, 40) * is_awkward))
        self.binaries = [f"b{k}" for k in range(random.randint(3, 8))]
        self.counts = [f"n{k}" for k in range(random.choice((0, 0, 1, 3)) + is_awkward)]
        self.reals = [f"x{k}" for k in range(random.choice((0, 2, 3, 5)))]
        self.bounds = dict.fromkeys(self.binaries, (0, 1))
        for name in self.counts:
            far = random.choice((0, 0, 0, 0, 1000, -(10**7), 10**12, 2**53 - 2)) * is_awkward
            self.bounds[name] = far + random.randint(-3, 0), far + random.randint(1, 5)
        for name in self.reals:
            lo = random.choice((0, 0, 0, -abs(self.number())))
            hi = random.choice((1, abs(self.number()), abs(self.number())))
            self.bounds[name] = lo * self.unit, hi * self.unit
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
        if self.is_awkward:
            self.add_oddities()
        integers = self.binaries + self.counts
        return IntegerModel(self.bounds, integers, objective, self.relations, self.points)

    def add_oddities(self):
        random = self.random
        for _ in range(random.randint(0, 2)):
            kinds = self.quotient, self.quotient, self.kink, self.norm, self.power
            self.inequality([*random.choice(kinds)(), *self.linear(2)])
        for name in self.counts + self.reals:
            (lo, hi), more = self.bounds[name], (0, 0, 0, 0, Fraction(2, 3), 10**9, 10**25, None)
            below, above = random.choice(more), random.choice(more)
            lo, hi = "-inf" if below is None else lo - below, "inf" if above is None else hi + above
            self.bounds[name] = lo, hi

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
        """The variable is zero where one or two binaries are off. The factor may be too big."""
        random, (lo, hi) = self.random, self.bounds[name]
        binaries = random.sample(self.binaries, random.choice((1, 1, 2)))
        offs = {binary: random.randint(0, 1) for binary in binaries}
        for point in self.points:
            point[name] *= any(point[binary] != off for binary, off in offs.items())
        for sign, end in ((1, hi), (-1, -lo)):
            big = end * random.choice((1, 1, 3, 1000))
            terms = [(big if off else -big, [binary]) for binary, off in offs.items()]
            self.relations.append(([(sign, [name]), *terms], "<=", big * sum(offs.values())))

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
        a, b, c = self.scaled(x)[0], self.scaled(*[x] * power)[0], self.number()

        def at(point):
            t = point[y] + shift
            return t * (a * point[x] / t + b * (point[x] / t) ** power + c)

        t = f"({y} + ({shift}))"
        text = f"{t}*(({a})*{x}/{t} + ({b})*({x}/{t})**{power} + ({c}))"
        return [(1, [_Factor(text, at)]), *self.linear(2)]

    def quotient(self):
        """Of two integers. The points at its pole are not feasible."""
        x, y = self.random.sample(self.binaries + self.counts, 2)
        if not any(point[y] for point in self.points):
            return []
        self.points = [point for point in self.points if point[y]]
        return [(self.number(), [_Factor(f"{x}/{y}", lambda p: Fraction(p[x], p[y]))])]

    def kink(self):
        first, second = self.linear(2), self.linear(2)
        text = f"max({_text(first)}, {_text(second)})"
        return [
            (self.number(), [_Factor(text, lambda p: max(_value(first, p), _value(second, p)))])
        ]

    def norm(self):
        """Its value is taken a little too high, which keeps the points feasible."""
        squares = [self.scaled(name, name) for name in self.random.sample(sorted(self.bounds), 3)]
        squares = [(abs(weight), names) for weight, names in squares]
        text = f"sqrt({_text(squares)})"
        return [(1, [_Factor(text, lambda point: _root_or_more(_value(squares, point)))])]

    def power(self):
        a, b, c = self.random.sample(self.binaries, 3)
        text = f"(2 + {a})**({b} + {c})"
        return [(self.number(), [_Factor(text, lambda p: (2 + p[a]) ** (p[b] + p[c]))])]

    def cut(self):
        return [self.scaled(*self.random.sample(self.binaries, 2)) for _ in range(14)]

    def inequality(self, terms):
        """It is tight at some point, and removes a share of the others."""
        values = sorted(_value(terms, point) for point in self.points)
        limit = values[int(self.random.uniform(0.4, 0.95) * len(values))]
        self.points = [point for point in self.points if _value(terms, point) <= limit]
        self.relations.append((terms, "<=", limit))
