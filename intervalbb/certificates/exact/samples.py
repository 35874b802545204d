"""Estimates in doubles at random points of a case, which tell what is worth trying."""

from collections.abc import Mapping

import numpy as np
from scipy.special import erf

from contractors.arithmetic.rows import Flags, Floats
from intervalbb.certificates.exact.bench import Failed, Sign, atoms_under
from intervalbb.checker.facts import Facts
from intervalbb.checker.field import Form, Polynomial, terms_of
from intervalbb.checker.normal import NOTHING, POSITIVE

_DRAWN, _KEPT, _LEAST = 4000, 500, 12
_LONG = 60.0
_NOISE = 1e-11  # relative to the terms of a sum
_FUNCTIONS = {"exp": np.exp, "log": np.log, "sin": np.sin, "cos": np.cos, "atan": np.arctan}
_FUNCTIONS |= {"erf": erf, "abs": np.abs}


class Samples:
    """`points` has a row of values for each variable."""

    def __init__(self, facts: Facts, points: Mapping[int, Floats]) -> None:
        self._facts, self.points, self._atoms = facts, points, dict[int, Floats]()
        self._zeros = np.zeros_like(next(iter(points.values())))

    def __len__(self) -> int:
        return len(self._zeros)

    def moved(self, variable: int, values: Floats) -> "Samples":
        return Samples(self._facts, {**self.points, variable: values})

    def where(self, chosen: np.ndarray) -> "Samples":
        return Samples(self._facts, {v: values[chosen] for v, values in self.points.items()})

    def meets(self, relations: list[Sign]) -> Flags:
        """Leaves out the equalities."""
        found = np.ones(len(self), dtype=bool)
        for polynomial, signs in relations:
            if signs != NOTHING:
                found &= self.of_polynomial(polynomial)[0] * (1 if signs & POSITIVE else -1) >= 0
        return found

    def of_polynomial(self, polynomial: Polynomial) -> tuple[Floats, Floats]:
        """Its values, and the sum of its terms' sizes."""
        total, size = self._zeros, self._zeros
        for coefficient, powers in terms_of(polynomial):
            if coefficient.height_bits() > 1000:
                raise Failed
            term = self._zeros + float(coefficient)
            for number, count in powers.items():
                term = term * self._of_atom(number) ** count
            total, size = total + term, size + np.abs(term)
        self._facts.spend(20 * len(polynomial))
        return total, size

    def values(self, form: Form) -> Floats:
        return self.of_polynomial(form.top)[0] / self.of_polynomial(form.bottom)[0]

    def signs(self, form: Form) -> Floats:
        """0 where rounding may hide the sign, and NaN where there is no value."""
        (top, size), bottom = self.of_polynomial(form.top), self.of_polynomial(form.bottom)
        signs = np.sign(top) * np.sign(bottom[0]) * (np.abs(top) > _NOISE * size)
        return np.where(np.abs(bottom[0]) > _NOISE * bottom[1], signs, np.nan)

    def _of_atom(self, number: int) -> Floats:
        if number not in self._atoms:
            op, args, degree, node = self._facts.atoms[number]
            if node is not None and node in self.points:
                found = self.points[node]
            elif op == "pi":
                found = self._zeros + np.pi
            elif op == "root":
                found = self.values(args[0]) ** (1 / degree)
            elif op in _FUNCTIONS and args:
                found = _FUNCTIONS[op](self.values(args[0]))
            else:
                raise Failed
            self._atoms[number] = found
        return self._atoms[number]


def violated_goal(facts: Facts, table: list[Sign]) -> tuple[Form, Sign, Samples]:
    """A relation that seems to fail wherever the simpler ones hold, and points at which those do.

    Its form is oriented so that the case has it negative or zero, and the samples not negative.
    """
    random, case = np.random.default_rng(0), facts.case
    if not case.variables:
        raise Failed
    points = {v: _spread(random, *map(float, case.ranges[v])) for v in case.variables}
    samples = Samples(facts, points)

    def size(fact: Sign) -> tuple[int, int]:
        atoms = [facts.atoms[number] for number in atoms_under(facts, [fact[0]])]
        return sum(bool(atom.args) for atom in atoms), len(fact[0])

    for goal in sorted(table, key=size):
        for sign in (1, -1) if goal[1] == NOTHING else (-1 if goal[1] & POSITIVE else 1,):
            if not (holds := samples.signs(form := facts.form(goal[0] * sign)) < 0).any():
                return form, goal, samples.where(np.arange(min(len(samples), _KEPT)))
        if goal[1] != NOTHING and len(samples := samples.where(holds)) < _LEAST:
            break
    raise Failed


def _spread(random: np.random.Generator, lo: float, hi: float) -> Floats:
    """Denser near the ends, where most claims touch. In a long range, it stays near zero."""
    if hi - lo < _LONG:
        return lo + (hi - lo) * random.beta(0.6, 0.6, _DRAWN)
    signs = random.choice([-1] * (lo < 0) + [1] * (hi > 0), _DRAWN)
    return (min(max(lo, 0.0), hi) + signs * np.exp(random.uniform(-3, 3, _DRAWN))).clip(lo, hi)
