"""Random chains, stars, bands, trees and coupled sums, each with a planted feasible point."""

from fractions import Fraction
from random import Random

from random_models import text_of, value_of
from written_models import ORACLE_LIMIT, TWO, Writer, WrittenModel, total

import intervalbb as ibb

SHAPES = "chain", "star", "band", "tree", "ring", "forest", "separable"
_HOLDING = ("==", 0), ("<=", 0), ("<=", 0), ("<=", "1/10"), ("<=", 1), ("<", "1/10")


def scopes_of(shape, random, size):
    """The variables of each group of terms and constraints, by number."""
    hub = list(range(random.randint(1, 2)))
    return {
        "chain": [[k, k + 1] for k in range(size - 1)],
        "star": [[*hub, k] for k in range(len(hub), size)],
        "band": [[k, k + 1, k + 2] for k in range(size - 2)],
        "tree": [[random.randrange(k), k] for k in range(1, size)],
        "ring": [[k, (k + 1) % size] for k in range(size)],
        "forest": [[k - 1, k] if k % 3 else [k] for k in range(size)],
        "separable": [[k] for k in range(size)],
    }[shape]


def names_in(tree):
    if isinstance(tree, str | Fraction):
        return {tree} if isinstance(tree, str) else set()
    return set().union(*map(names_in, tree[1:]))


def sibling_of(tree, names, random):
    """The same operations on other variables, with some other numbers."""
    if isinstance(tree, str):
        return names[tree]
    if isinstance(tree, Fraction):
        return random.choice((tree, tree, tree + Fraction(1, 10), -tree, Fraction(int(tree))))
    if tree[0] == "**":
        return "**", sibling_of(tree[1], names, random), tree[2]
    return (tree[0], *(sibling_of(arg, names, random) for arg in tree[1:]))


class StructuredModel(WrittenModel):
    @classmethod
    def from_seed(cls, seed):
        random, model = Random(seed), cls()
        size, numbers = model.choose_scopes(seed, random)
        names, integer_share = [f"x{k}" for k in range(size)], random.choice((0, 0, 0.3, 1))
        for name in names:
            if random.random() < integer_share:
                model.add_integer(random, name)
            else:
                model.add_variable(random, name, is_plain=random.random() < 0.97)
        scopes = [[names[k] for k in scope] for scope in numbers]
        model.is_rough, model.is_linear = random.random() < 0.5, random.random() < 0.15
        terms = model.trees_on(scopes, random)
        for _ in range(random.choice((0, 0, 1, 1, 2))):
            holding = random.choice(_HOLDING)
            for tree in model.trees_on(scopes, random):
                model.require(
                    tree, *(holding if random.random() < 0.7 else random.choice(_HOLDING))
                )
        for _ in range(model.coupling_rows(random)):
            model.add_coupling_row(random, names)
        if random.random() < 0.5:
            terms = model.least_at_planted(terms, random)
        scale = Fraction(10) ** random.choice((0, 0, 0, random.randint(-12, 12)))
        offset = random.choice((0, 0, 0, 10**9)) * scale / 3
        model.objective = "+", ("*", scale, total(terms)), offset
        return model

    def choose_scopes(self, seed, random):
        """Sets the shape. Returns the number of variables, and the scopes."""
        self.shape, size = SHAPES[seed % len(SHAPES)], random.randint(5, 8)
        return size, scopes_of(self.shape, random, size)

    def coupling_rows(self, random):
        return random.choice((1, 1, 2) if self.shape == "separable" else (0, 0, 0, 1, 2))

    def add_integer(self, random, name):
        self.planted[name] = value = Fraction(random.randint(-4, 6))
        reaches = 0, 1, 3, Fraction(5, 2)
        self.bounds[name] = value - random.choice(reaches), value + random.choice(reaches)
        self.integers.append(name)

    def is_readable(self, tree):
        try:
            return bool(ibb.Problem(text_of(tree), dict.fromkeys(self.bounds, (0, 1))))
        except ibb.InputError:
            return False

    def is_usable(self, tree):
        value = value_of(tree, self.planted)
        is_modest = value is not None and abs(value) < ORACLE_LIMIT
        return is_modest and self.is_readable(tree) and not self.is_saturated(tree)

    def tree_on(self, scope, random):
        self.writer = writer = Writer(random, scope, self.is_rough)
        linear = total(("*", writer.number(), name) for name in scope)
        if self.is_linear:
            return linear
        link = random.choice((linear, ("sin", linear), ("*", scope[0], scope[-1])))
        return "+", link, self.defined_tree(random.randint(1, 3))

    def trees_on(self, scopes, random):
        """One tree for each scope. Often they are alike, so that their bags form a family."""
        trees, are_alike = [self.tree_on(scopes[0], random)], random.random() < 0.7
        for scope in scopes[1:]:
            tree = None
            if are_alike and len(scope) == len(scopes[0]):
                tree = sibling_of(trees[0], dict(zip(scopes[0], scope, strict=True)), random)
            trees.append(tree if tree and self.is_usable(tree) else self.tree_on(scope, random))
        return trees

    def require(self, tree, sense, slack):
        self.constraints.append([(tree, sense, Fraction(slack))])

    def add_coupling_row(self, random, names):
        """Whole weights make the partial sums of integers whole, and halves do not."""
        if random.random() < 0.4:
            terms = self.trees_on([[name] for name in names], random)
        else:
            unit = Fraction(1, random.choice((1, 1, 2, 10)))
            terms = [("*", unit * random.choice((1, 1, 2, 3, -1)), name) for name in names]
        self.require(total(terms), *random.choice(_HOLDING))

    def least_at_planted(self, trees, random):
        """Terms that are never negative at a feasible point, and zero at the planted one.

        The bounds are then tight at that point, and the active constraints have multipliers.
        """
        differences = [("-", tree, self.at_planted(tree)) for tree in trees]
        terms = [("abs", d) if random.random() < 0.3 else ("**", d, TWO) for d in differences]
        for name, (lo, hi) in self.bounds.items():
            if self.planted[name] in (lo, hi):
                terms.append(("-", name, lo) if self.planted[name] == lo else ("-", hi, name))
        for ((tree, _, slack),) in self.constraints:
            if not slack:
                terms.append(("*", abs(self.writer.number()), ("-", self.at_planted(tree), tree)))
        return terms

    def is_feasible_with(self, moved):
        """Whether the planted point is surely still feasible with some coordinates replaced."""
        point = self.planted | moved
        for name, value in moved.items():
            lo, hi = self.bounds[name]
            rooms = [("-", value, lo)] * (lo is not None) + [("-", hi, value)] * (hi is not None)
            if any(value_of(room, {}) < 0 for room in rooms):
                return False
        for ((tree, sense, slack),) in self.constraints:
            if names_in(tree) & moved.keys():
                excess = value_of(("-", ("-", tree, self.at_planted(tree)), slack), point)
                if sense == "==" or excess is None or excess > -1e-30:
                    return False
        return True
