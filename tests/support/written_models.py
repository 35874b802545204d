"""Random models of the kinds that people write, each with a planted feasible point.

They repeat subterms inside `min`, `max`, `abs` and `Piecewise`, fix variables, test constants,
define variables by equalities, and have decimal and irrational bounds with the point on them.
"""

from dataclasses import dataclass, field
from fractions import Fraction
from functools import reduce
from itertools import combinations
from random import Random

from mpmath import mp
from random_models import (
    POWERS,
    PRECISION,
    ROUGH,
    SMOOTH,
    perhaps_special,
    text_of,
    value_of,
)

ZERO, ONE, TWO = map(Fraction, range(3))
IRRATIONALS = (("pi",), ("E",), ("sqrt", TWO), ("/", ("pi",), Fraction(3)), ("log", TWO))
PARTIAL = ("log", "sqrt", "asin", "acosh", "tan")
ORACLE_LIMIT = 1e12


def total(terms):
    return reduce(lambda a, b: ("+", a, b), terms)


class Writer:
    """Makes trees, and uses its earlier ones again."""

    def __init__(self, random, names, is_rough):
        self.random, self.names, self.is_rough = random, names, is_rough
        self.fixed, self.earlier = [], []

    def number(self):
        return Fraction(self.random.randint(-30, 30) or 1, self.random.choice((1, 4, 10, 10)))

    def tree(self, depth):
        random = self.random
        if self.earlier and random.random() < 0.25:
            return random.choice(self.earlier)
        if depth <= 0 or random.random() < 0.1:
            return random.choice(self.names) if random.random() < 0.85 else self.number()
        kinds = [self.call, self.power, self.arithmetic, self.arithmetic, self.kink, self.product]
        kinds += [self.choice, self.logarithms] * self.is_rough
        self.earlier.append(found := random.choice(kinds)(depth - 1))
        return found

    def call(self, depth):
        op = self.random.choice(SMOOTH + (ROUGH + PARTIAL) * self.is_rough)
        return perhaps_special(self.random, (op, self.tree(depth)), self.names, self.is_rough)

    def power(self, depth):
        exponent = self.random.choice(POWERS if self.is_rough else POWERS[:4])
        return "**", self.tree(depth), Fraction(exponent)

    def arithmetic(self, depth):
        operators = ("+", "+", "-", "-", "*", "*") + ("/", "/", "atan2") * self.is_rough
        return self.random.choice(operators), self.tree(depth), self.tree(depth)

    def product(self, depth):
        """Products of sums, polynomials in one variable, and quadratic forms."""
        pairs = [self.random.choices(self.names, k=2) for _ in range(self.random.randint(1, 3))]
        sums = [("+", a, ("*", self.number(), b)) for a, b in pairs]
        if self.random.random() < 0.3:
            return "*", sums[0], sums[-1]
        if self.random.random() < 0.4:
            name = self.random.choice(self.names)
            return total(("*", self.number(), ("**", name, Fraction(k))) for k in (4, 3, 2))
        squares = [("*", Fraction(3), ("**", name, TWO)) for name in self.names]
        pairs = combinations(self.names, 2)
        return total([*squares, *(("*", ("*", self.number(), a), b) for a, b in pairs)])

    def alike(self, depth):
        """Two trees with a part in common. What differs is often a function of one variable."""
        random, shared = self.random, self.tree(depth)
        own = Writer(random, [random.choice(self.names)], self.is_rough)
        kinds = (own.call, own.power, own.tree) if random.random() < 0.6 else (self.tree,)
        op = random.choice(("+", "+", "+", "*"))
        return [(op, shared, random.choice(kinds)(random.randint(0, 1))) for _ in range(2)]

    def kink(self, depth):
        a, b = self.alike(depth)
        op = self.random.choice(("min", "max", "abs"))
        return (op, ("-", a, b)) if op == "abs" else (op, a, b)

    def choice(self, depth):
        random = self.random
        constant = ("-", random.choice([*self.fixed * 3, *IRRATIONALS[:2]]), self.number())
        test = constant if random.random() < 0.5 else self.tree(depth)
        branches = self.alike(depth) if random.random() < 0.4 else [self.number(), self.tree(0)]
        if random.random() < 0.7:
            partial = random.choice(PARTIAL), random.choice(self.names)
            branches[1] = ("+", partial, self.tree(depth))
        random.shuffle(branches)
        return "if", test, *branches

    def logarithms(self, depth):
        """Entropy, and powers and ratios written with logarithms."""
        a, b = self.tree(min(depth, 1)), self.tree(0)
        return self.random.choice(
            (
                ("*", a, ("log", a)),
                ("*", a, ("log", ("/", a, ("+", a, b)))),
                ("exp", ("*", self.number(), ("log", a))),
                ("/", ("+", ("+", a, b), ONE), ("+", ("+", a, b), self.number())),
            )
        )


@dataclass
class WrittenModel:
    """A relation is `(tree, sense, slack)`: the tree against its planted value plus the slack.

    Each of `constraints` is a list of alternatives, of which the first holds at `planted`.
    Bounds and planted coordinates are constant trees.
    """

    bounds: dict = field(default_factory=dict)
    planted: dict = field(default_factory=dict)
    integers: list = field(default_factory=list)
    constraints: list = field(default_factory=list)
    objective: object = None
    is_least: bool = False  # the planted point is a global minimizer, and the value there is zero
    is_only_least: bool = False

    @classmethod
    def from_seed(cls, seed, names="xyzw", is_plain=False, is_total=False, is_least=None):
        """One that `is_plain` has finite bounds, and neither integers nor disjunctions."""
        random, model = Random(seed), cls()
        names = list(names[: random.randint(1, len(names))])
        model.writer = writer = Writer(random, names, random.random() < 0.7 and not is_total)
        for name in names:
            model.add_variable(random, name, is_plain)
            writer.fixed += [name] * (model.bounds[name][0] == model.bounds[name][1] is not None)
        for _ in range(random.choice((0, 0, 1, 1, 2, 3))):
            model.add_constraint(random, is_plain)
        if not is_plain and random.random() < 0.25:
            model.add_defined_variable(random)
        if random.random() < 0.4 if is_least is None else is_least:
            model.plant_minimum(random)
        else:
            model.objective = total([model.defined_tree(3) for _ in range(random.randint(1, 3))])
            if "d" in model.bounds and "d" not in writer.names:
                model.objective = ("+", model.objective, "d")
            if random.random() < 0.1 and not is_plain:
                model.add_free_variable(random)
        return model

    def add_variable(self, random, name, is_plain):
        kind, width = random.random(), Fraction(random.choice((1, 2, 5, 20, 60)), 10)
        if kind < 0.15 and not is_plain:
            value = Fraction(random.randint(-4, 6))
            ends = [value - random.choice((0, 1, 3, width)), value + random.choice((0, 2, width))]
            self.integers.append(name)
        elif kind < 0.27:
            ends = [value := random.choice((ZERO, ONE, Fraction(-3, 10), IRRATIONALS[0]))] * 2
        else:
            value = Fraction(random.randint(-25, 30), random.choice((8, 10)))
            value = random.choice(IRRATIONALS) if random.random() < 0.25 else value
            ends = [(op, value, width * random.choice((1, 2, 3)) / 2) for op in "-+"]
            if random.random() < 0.5:
                ends[random.randrange(2)] = value
            if random.random() < 0.15 and not is_plain:
                ends[random.randrange(2)] = None
        self.bounds[name], self.planted[name] = tuple(ends), value

    def defined_tree(self, depth):
        while True:
            value = value_of(tree := self.writer.tree(depth), self.planted)
            is_modest = value is not None and abs(value) < ORACLE_LIMIT
            if is_modest and self.is_readable(tree) and not self.is_saturated(tree):
                return tree
            self.writer.earlier = self.writer.earlier[: len(self.writer.earlier) // 2]

    def is_saturated(self, tree):
        """The oracle would round these to limits that the solver knows they never reach."""
        if isinstance(tree, str | Fraction):
            return False
        is_far = (
            tree[0] in ("tanh", "erf", "erfc", "expm1", "expit", "log_ndtr", "logaddexp")
            and abs(value_of(tree[1], self.planted) or 0) > 7
        )
        is_lost = tree[0] == "exp" and (value_of(tree[1], self.planted) or 0) < -100
        return is_far or is_lost or any(map(self.is_saturated, tree[1:]))

    @staticmethod
    def is_readable(tree):
        """The parser refuses a constant that is no real number, even in a branch."""
        import intervalbb as ibb

        try:
            return bool(ibb.Problem(text_of(tree), dict.fromkeys("xyzwuvd", (0, 1))))
        except ibb.InputError:
            return False

    def add_constraint(self, random, is_plain):
        def relation(slacks):
            names = self.writer.names
            linear = total(("*", self.writer.number(), n) for n in random.sample(names, len(names)))
            tree = linear if random.random() < 0.3 else self.defined_tree(2)
            sense, slack = random.choice(slacks)
            return tree, sense, Fraction(slack)

        holding = (("==", 0), ("<=", 0), ("<=", 0), ("<=", "1/10"), ("<=", 1), ("<", "1/10"))
        count = 0 if is_plain or random.random() < 0.8 else random.randint(1, 2)
        others = [relation((("<=", -1), ("<", 0), ("==", "1/2"), ("<=", 1))) for _ in range(count)]
        self.constraints.append([relation(holding), *others])

    def add_defined_variable(self, random):
        """`d == tree`, or `d >= tree`, as an epigraph has it."""
        tree = self.defined_tree(2)
        self.bounds["d"], self.planted["d"] = (None, None), self.at_planted(tree)
        self.constraints.append([(("-", tree, "d"), random.choice(("==", "==", "<=")), ZERO)])
        self.writer.names += ["d"] * (random.random() < 0.5)

    def add_free_variable(self, random):
        """Only a polynomial in the objective holds it back."""
        self.bounds["v"], self.planted["v"] = (None, None), self.writer.number() ** 3
        factors = [("exp", ("sin", self.defined_tree(0))), *(self.defined_tree(0) for _ in "321")]
        terms = (("*", a, ("**", "v", Fraction(4 - k))) for k, a in enumerate(factors))
        self.objective = total([self.objective, *terms])

    def at_planted(self, tree):
        """The tree as a constant."""
        if isinstance(tree, str | Fraction):
            return self.planted.get(tree, tree)
        if tree[0] == "if":
            return self.at_planted(tree[2 if value_of(tree[1], self.planted) <= 0 else 3])
        return (tree[0], *map(self.at_planted, tree[1:]))

    def plant_minimum(self, random):
        """A sum of terms that are never negative at a feasible point, and zero at the planted."""

        def weighted(term):
            factor = ("exp", ("sin", self.defined_tree(1)))
            return ("*", factor if random.random() < 0.5 else abs(self.writer.number()), term)

        def distance(tree):
            difference = ("-", tree, self.at_planted(tree))
            return ("abs", difference) if random.random() < 0.3 else ("**", difference, TWO)

        self.is_least, self.is_only_least = True, random.random() < 0.6
        terms = [weighted(distance(self.defined_tree(2))) for _ in range(random.randint(0, 2))]
        for name, (lo, hi) in self.bounds.items():
            value = self.planted[name]
            rise = ("-", name, lo) if value == lo else ("-", hi, name) if value == hi else None
            if rise and None not in (lo, hi) and random.random() < 0.3:
                concave = ("*", ("-", name, lo), ("-", ("+", hi, ONE), name))
                terms.append(concave if value == lo else weighted(("atan", rise)))
            elif rise:
                terms.append(weighted(rise))
            elif self.is_only_least:
                terms.append(distance(name))
        for (tree, _, slack), *others in self.constraints:
            if not (slack or others) and random.random() < 0.7:
                terms.append(("*", abs(self.writer.number()), ("-", self.at_planted(tree), tree)))
        self.objective = total(terms or [ZERO])

    def text_of_relation(self, tree, sense, slack):
        return f"{text_of(tree)} {sense} {slack} + {text_of(self.at_planted(tree))}"

    def arguments(self):
        bounds = {
            name: tuple(None if end is None else text_of(end) for end in ends)
            for name, ends in self.bounds.items()
        }
        constraints = [
            " or ".join(self.text_of_relation(*relation) for relation in alternatives)
            for alternatives in self.constraints
        ]
        return text_of(self.objective), bounds, constraints

    def coordinates(self):
        """The planted point in high precision."""
        return [value_of(value, {}) for value in self.planted.values()]

    def planted_value(self):
        return mp.mpf(0) if self.is_least else value_of(self.objective, self.planted)

    def excess(self, point):
        """The largest violation at a point of fractions, or None where the oracle cannot tell."""

        def of_relation(tree, sense, slack):
            value = value_of(("-", ("-", tree, self.at_planted(tree)), slack), point)
            return value if value is None or sense != "==" else abs(value)

        worst = mp.mpf("-inf")
        with mp.workdps(PRECISION):
            for alternatives in self.constraints:
                values = [of_relation(*relation) for relation in alternatives]
                if None in values:
                    return None
                worst = max(worst, min(values))
        return worst
