"""Random models at awkward scales, with disjunctions, for the hunt for false bounds."""

from dataclasses import replace
from fractions import Fraction
from random import Random

from mpmath import mp
from random_models import PRECISION, RandomModel, random_point, random_tree, text_of, value_of

import intervalbb as ibb

SETTINGS = (
    {"branching": "widest", "node_selection": "double-heap", "seed": 1},
    {"branching": "smear", "node_selection": "depth-first", "abs_tol": 1e-10, "rel_tol": 1e-10},
    {"node_selection": "diving", "feas_tol": 0, "penalty": False},
)


def at_most(a, b):
    """Allows for the oracle's own rounding."""
    with mp.workdps(PRECISION):
        return a <= b or mp.mpf(a) - b < 1e-35 * (1 + abs(b))


def _rescaled(tree, factors):
    if isinstance(tree, str):
        return ("*", factors[tree], tree) if tree in factors else tree
    if isinstance(tree, Fraction):
        return tree
    return (tree[0], *(_rescaled(arg, factors) for arg in tree[1:]))


def stretched(model, random):
    """Variables and functions get scales from 1e-12 to 1e12. Powers of two keep bounds exact."""
    units = {
        n: Fraction(2) ** random.randint(-40, 40)
        for n in model.bounds
        if n not in model.integers and random.random() < 0.5
    }
    factors = {name: 1 / unit for name, unit in units.items()}

    def scaled(tree, slack=None):
        weight = Fraction(10) ** random.choice((0, random.randint(-12, 12)))
        return ("*", weight, _rescaled(tree, factors)), slack and slack * weight

    return replace(
        model,
        objective=scaled(model.objective)[0],
        constraints=[scaled(*constraint) for constraint in model.constraints],
        bounds={
            n: tuple(end and float(end * units.get(n, 1)) for end in ends)
            for n, ends in model.bounds.items()
        },
        planted={name: value * units.get(name, 1) for name, value in model.planted.items()},
    )


def patterned(model, random):
    """Adds what chance seldom builds: a norm, a relative error, and a limit on a monomial."""
    names = list(model.bounds)

    def part():
        return random_tree(random, names, random.randint(0, 2), rough=random.random() < 0.3)

    def number():
        return Fraction(random.randint(-5, 30), 10)

    def squares(count):
        square = ("*", number(), ("**", part(), Fraction(2)))
        return ("+", square, squares(count - 1) if count else number() * random.randint(0, 1))

    def monomial(count):
        base = ("+", ("**", part(), Fraction(2)), number())
        power = ("**", base, Fraction(random.choice((2, 1, -2, 3)), 2))
        return ("*", power, monomial(count - 1) if count else number())

    def is_usable(tree):
        """The oracle gives up past 1e40, and a model may yet be stretched."""
        value = value_of(tree, model.planted)
        return value is not None and abs(value) < 1e20

    total = ("+", part(), part())
    error = ("/", ("+", ("*", number(), total), number()), ("+", total, number()))
    objective = model.objective
    for term in (("sqrt", squares(random.randint(1, 3))), ("**", error, Fraction(2))):
        if is_usable(term):
            objective = ("+", objective, ("*", number(), term))
    limit = monomial(random.randint(1, 3)), random.choice((None, Fraction(0), Fraction(1, 10)))
    limits = [limit] * is_usable(limit[0])
    return replace(model, objective=objective, constraints=[*model.constraints, *limits])


def check_model(seed, node_limit=300):
    """Each bound is held against sampled and planted points, and against another setting's."""
    random, model = Random(-seed), RandomModel.from_seed(seed)
    model = patterned(model, random) if seed % 5 == 3 else model
    model = stretched(model, random) if seed % 3 == 1 else model
    objective, bounds, constraints = model.arguments()
    if has_choice := seed % 4 == 2 and bool(constraints):
        trees = (random_tree(random, list(bounds), 2) for _ in range(random.randint(1, 2)))
        others = (
            text_of(t) for t in trees if value_of(t, random_point(random, bounds)) is not None
        )
        constraints[0] = " or ".join([constraints[0], *(f"{text} < 0" for text in others)])
    results = [
        ibb.minimize(
            objective,
            bounds,
            constraints,
            integers=model.integers,
            node_limit=node_limit,
            threads=1,
            **options,
        )
        for options in ({}, random.choice(SETTINGS))
    ]
    assert max(r.lower for r in results) <= min(r.upper for r in results)
    least = min(model.feasible_values(), default=mp.inf)
    for result in results:
        assert at_most(result.lower, least)
        if result.witness and all(x.lo == x.hi for x in result.witness.values()):
            point = {name: Fraction(value) for name, value in result.x.items()}
            value, excess = value_of(model.objective, point), model.excess(point)
            assert value is None or at_most(value, result.upper)
            assert excess is None or has_choice or at_most(excess, 1e-50)
    return results[0]
