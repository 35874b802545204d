"""Random models with planted symmetries, and with ones that a single change has spoilt.

The models are judged by plain Python on fractions, which shares no code with the solver.
"""

import random
from dataclasses import replace
from fractions import Fraction
from itertools import product
from math import inf
from unittest.mock import patch

import intervalbb as ibb
from intervalbb.feasibility.incumbent import Incumbent
from intervalbb.model.forms import Forms
from intervalbb.model.options import Options
from intervalbb.model.space import SearchSpace
from intervalbb.model.symmetry import is_symmetry
from intervalbb.presolve.parts import Part
from intervalbb.search.limits import Limits, computing
from intervalbb.search.recipe import Recipe
from intervalbb.search.steps import FIRST_ORDER, Context
from intervalbb.solving import symmetric
from intervalbb.strategy.symmetries import Proposal

TERMS = {
    "{0}": lambda a, b, c: a,
    "{0}*{1}": lambda a, b, c: a * b,
    "{0}*{1}*{2}": lambda a, b, c: a * b * c,
    "({0} - {1})**2": lambda a, b, c: (a - b) ** 2,
    "({0} - {1})**3": lambda a, b, c: (a - b) ** 3,
    "({0} - {1} + 1)**4": lambda a, b, c: (a - b + 1) ** 4,
    "abs({0} - 2*{1})": lambda a, b, c: abs(a - 2 * b),
    "{0}/({1} + 5)": lambda a, b, c: a / (b + 5),
    "({0} - {1})": lambda a, b, c: a - b,
    "min({0}, max({1}, {2}))": lambda a, b, c: min(a, max(b, c)),
    "max({0}, {1}, 1)": lambda a, b, c: max(a, b, 1),
    "min({0} + {1}, 1)": lambda a, b, c: min(a + b, 1),
}
FLAWS = "weight", "limit", "bound", "relation", "integrality"
HOLDS = {"<=": lambda v: v <= 0, "<": lambda v: v < 0, "==": lambda v: v == 0}


def _generators(rng):
    """Of a table whose rows are exchanged or rotated, and perhaps its columns too."""
    rows, columns = rng.choice([(2, 1), (3, 1), (4, 1), (5, 1), (6, 1), (2, 2), (3, 2), (2, 3)])
    cells = list(product(range(rows), range(columns)))
    rng.shuffle(cells)
    moves = [
        lambda r, c: ((r + 1) % rows, c),
        lambda r, c: (1 - r if r < 2 else r, c),
        lambda r, c: (rows - 1 - r, c),
        lambda r, c: (r, (c + 1) % columns),
    ]
    chosen = rng.sample(moves, rng.randint(1, 3))
    return [tuple(cells.index(move(*cell)) for cell in cells) for move in chosen]


class Planted:
    def __init__(self, rng):
        self.generators = _generators(rng)
        self.size = len(self.generators[0])
        self.domains = {}
        for k in range(self.size):
            domain = rng.choice([(0, 1), (0, 2), (-1, 1)]), rng.random() < 0.5
            self.domains |= {j: domain for (j,) in self._orbit((k,)) if k not in self.domains}
        self.objective = [term for _ in range(rng.randint(1, 2)) for term in self._terms(rng)]
        point = rng.choice(self.grid())
        self.constraints = []
        for _ in range(rng.randint(0, 2)):
            terms = self._terms(rng)
            sides = [terms] if rng.random() < 0.4 else [[term] for term in terms]
            sense = rng.choice(["<=", "<", "=="] if len(sides) == 1 else ["<=", "<"])
            limit = max(self.value(side, point) for side in sides) + (sense == "<")
            self.constraints += [(side, sense, limit) for side in sides]
        self.flaw = rng.choice(FLAWS) if rng.random() < 0.5 else None
        self._spoil(rng)

    def _orbit(self, places):
        orbit = [places]
        for each in orbit:
            images = {tuple(generator[k] for k in each) for generator in self.generators}
            orbit += sorted(images - set(orbit))
        return orbit

    def _terms(self, rng):
        text, weight = rng.choice(list(TERMS)), rng.choice([-2, -1, 1, 3])
        count = text.count("{")
        places = tuple(rng.randrange(self.size) for _ in range(count))
        return [(weight, text, each) for each in self._orbit(places)]

    def _spoil(self, rng):
        tiny, k = Fraction(1, 10 ** rng.choice([0, 30])), rng.randrange(self.size)
        (lo, hi), is_integer = self.domains[k]
        if self.flaw == "weight":
            weight, *rest = self.objective.pop(rng.randrange(len(self.objective)))
            self.objective.append((weight + tiny, *rest))
        elif self.flaw == "bound":
            self.domains[k] = (lo, hi + tiny), is_integer
        elif self.flaw == "integrality":
            self.domains[k] = (lo, hi), not is_integer
        elif self.flaw and self.constraints:
            side, sense, limit = self.constraints.pop(rng.randrange(len(self.constraints)))
            other = rng.choice(sorted(HOLDS.keys() - {sense}))
            changed = (sense, limit + tiny) if self.flaw == "limit" else (other, limit)
            self.constraints.append((side, *changed))

    def grid(self):
        sides = (self.domains[k][0] for k in range(self.size))
        return list(product(*(map(Fraction, range(lo, int(hi) + 1)) for lo, hi in sides)))

    @staticmethod
    def value(terms, point):
        arguments = (([point[k] for k in places] * 3)[:3] for _, _, places in terms)
        return sum(w * TERMS[text](*a) for (w, text, _), a in zip(terms, arguments, strict=True))

    def residuals(self, point):
        rows = ((self.value(side, point) - limit, sense) for side, sense, limit in self.constraints)
        return {(abs(value) if sense == "==" else value, sense) for value, sense in rows}

    def is_feasible(self, point):
        return all(HOLDS[sense](value) for value, sense in self.residuals(point))

    def model(self):
        def text(terms):
            names = ([f"x{k}" for k in places] for _, _, places in terms)
            pairs = zip(terms, names, strict=True)
            return " + ".join(f"({w})*({form.format(*each)})" for (w, form, _), each in pairs)

        bounds = {f"x{k}": tuple(map(str, self.domains[k][0])) for k in range(self.size)}
        integers = [f"x{k}" for k in range(self.size) if self.domains[k][1]]
        rows = [f"{text(side)} {sense} {limit}" for side, sense, limit in self.constraints]
        problem = ibb.Problem(text(self.objective), bounds, rows, integers=integers)
        return problem._model.as_minimization()


def _assert_alike(planted, point, places):
    image = [point[k] for k in places]
    assert all(planted.domains[k] == planted.domains[j] for k, j in enumerate(places))
    assert planted.value(planted.objective, image) == planted.value(planted.objective, point)
    assert planted.is_feasible(image) == planted.is_feasible(point)
    return image


def _check_permutations(planted, space, rng, counts):
    """Refinement proposes few false ones, so the planted and some random ones are tried too."""
    forms, size = Forms(space.model), planted.size
    proposed = Proposal(forms, space.hi - space.lo, lambda _: True).permutations
    for places in (*proposed, *planted.generators, tuple(rng.sample(range(size), size))):
        if not is_symmetry(forms, places):
            counts[f"refused for a {planted.flaw or 'chance'}"] += 1
            continue
        counts["accepted"] += 1
        for _ in range(3):
            point = [Fraction(rng.randint(-99, 99), 50) for _ in range(size)]
            image = _assert_alike(planted, point, places)
            assert planted.residuals(image) == planted.residuals(point)


def _searched(model, least, slack, rounds):
    """Searches without heuristics, under a cutoff. No bound may pass `least`, which is attained."""
    options = Options()
    part = symmetric.SymmetricPart(Part.whole(model), options, Limits(options), Recipe(finder=None))
    part.incumbent.adopt((), float(least) + slack)
    with computing():
        for _ in range(rounds):
            if not part.is_finished:
                part.advance()
            assert part.lower <= least
    return part


def _check_search(model, least, rng, counts):
    """The ordering may join at any time."""
    with patch.object(symmetric, "SYMMETRY_DELAY", rng.choice([0, 3e6, 1e7])):
        part = _searched(model, least, rng.choice([1e-3, inf]), 12)
    if part.layout.ordering:
        counts["restarted" if part._floor > -inf else "joined"] += 1


def _check_ties(space, ordering, minimizer, rng, counts):
    """Ordered, the monotonicity test keeps a minimizer's ordered variables. Else it owns up."""
    for model in (space.model, replace(space.model, ordering=ordering)):
        options, box = Options(), space.root()
        context = Context(
            SearchSpace(model), Incumbent(options.tolerance), options, Limits(options)
        )
        for k, x in enumerate(minimizer):
            box.lo[k] = max(box.lo[k, 0], float(x) - rng.randint(0, 1))
            box.hi[k] = min(box.hi[k, 0], float(x) + rng.randint(0, 1))
        test = FIRST_ORDER.build(context).monotonicity
        test.contract_with(box, *context.system.values_and_slopes(box.lo, box.hi))
        for k in ordering.variables:
            if not box.lo[k, 0] <= float(minimizer[k]) <= box.hi[k, 0]:
                assert test.has_broken_ties[k] and not model.ordering
                counts["broken ties"] += 1


def check_model(seed, counts):
    rng = random.Random(seed)
    planted = Planted(rng)
    with computing():
        space = SearchSpace(model := planted.model())
        _check_permutations(planted, space, rng, counts)
        if not (ordering := symmetric.find_ordering(space)):
            return
        counts["orderings"] += 1
        feasible = list(filter(planted.is_feasible, planted.grid()))
        for point in rng.sample(feasible, min(len(feasible), 10)):
            image = _assert_alike(planted, point, ordering.arrangement(point).tolist())
            assert all(image[a] >= image[b] for a, b in ordering.pairs)
        if feasible:
            least = min(planted.value(planted.objective, point) for point in feasible)
            _check_search(model, least, rng, counts)
            if space.system.is_integer.all():  # so the grid has every point
                best = [p for p in feasible if planted.value(planted.objective, p) == least]
                _check_ties(space, ordering, rng.choice(best), rng, counts)
