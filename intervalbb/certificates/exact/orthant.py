"""Proves a polynomial's sign for positive variables, by comparing them with each other and with 1.

Where `a > b`, a becomes `b + a`. That goes on until all coefficients have one sign. It proves many
symmetric inequalities, and those that touch at single rational points.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations
from typing import NamedTuple

from intervalbb.certificates.exact.bench import (
    Bench,
    Failed,
    Sign,
    is_one_sided,
    variables_of,
)
from intervalbb.certificates.exact.equations import bound_in
from intervalbb.certificates.exact.rates import derivative_of
from intervalbb.checker.facts import Facts
from intervalbb.checker.field import GENERATORS, RING, Form, Polynomial, atoms_in, terms_of
from intervalbb.checker.normal import NEGATIVE, NOTHING, POSITIVE

MOST_COMPARISONS = 9
_MOST_TERMS, _WORK_PER_TERM = 3000, 30_000


def close_on_orthant(
    bench: Bench, facts: Facts, goals: list[Sign], again: Callable[[int], None]
) -> None:
    """Makes the variables of the largest relation positive, and compares them.

    `again` is told how many comparisons were made.
    """
    if not (strict := [goal for goal in goals if goal[1] != NOTHING]):
        raise Failed
    curved = [g for g in strict if any(facts.atoms[k].op != "variable" for k in atoms_in(g[0]))]
    polynomial, signs = max(curved or strict, key=lambda g: (not g[1] & NOTHING, len(g[0])))
    is_plain = not curved
    if not is_plain and not _is_homogeneous_pair(facts, facts.form(polynomial)):
        raise Failed
    for variable in sorted(variables_of(facts, polynomial)):
        if (own := facts.node_signs(variable)) == NEGATIVE:
            negated = bench.sum(0, [(-1, variable)])
            bench.take("substitute", variable, negated, negated, 1)
            return again(0)
        if own != POSITIVE:
            return bench.compare(variable, partial(again, 0))
    if not is_plain:
        return _close_homogeneous(bench, facts, polynomial, partial(again, MOST_COMPARISONS))
    comparison = _best_comparison(bench, -polynomial if signs & POSITIVE else polynomial)
    for _ in _apply(bench, facts, comparison):
        again(1)
    bench.reasons.append("ordering the variables, which gives coefficients of one sign")
    return None


def _is_homogeneous_pair(facts: Facts, form: Form) -> bool:
    """By Euler's identity."""
    if len(variables := variables_of(facts, form.top)) != 2:
        return False
    a, b = (facts.of(v) * derivative_of(facts, form, v) for v in variables)
    return ((a + b) / form).rational is not None


def _close_homogeneous(
    bench: Bench, facts: Facts, polynomial: Polynomial, again: Callable[[], None]
) -> None:
    """If only the ratio of two positive variables matters, one of them becomes a factor."""
    a, b = sorted(variables_of(facts, polynomial))
    bench.take("substitute", a, bench.node("multiply", a, b), bench.node("divide", a, b), 1)
    if (after := bench.facts()) is None:
        return
    goals = [
        p for p, signs in after.table.values() if is_one_sided(signs) and not bound_in(after, p)
    ]
    if not any(variables_of(after, each) == {a} for each in goals):
        raise Failed
    again()
    bench.reasons.append("the ratio of the variables, which is all that matters")


class Comparison(NamedTuple):
    """Of the atom `first` with the atom `second`, or with 1 if that is None."""

    first: int
    second: int | None

    def children(self, polynomial: Polynomial) -> Iterator[Polynomial]:
        a = GENERATORS[self.first]
        if self.second is not None:
            b = GENERATORS[self.second]
            yield from (_replaced(polynomial, k, a + b) for k in (self.second, self.first))
            return
        mirrored, higher = RING.constant(0), polynomial  # it becomes a**degree * p(1/a)
        for _ in range(atoms_in(polynomial)[self.first] + 1):
            higher, lowest = divmod(higher, a)
            mirrored = mirrored * a + lowest
        yield from (_replaced(each, self.first, a + 1) for each in (mirrored, polynomial))


def _replaced(polynomial: Polynomial, number: int, value: Polynomial) -> Polynomial:
    return polynomial.compose(*(value if g == GENERATORS[number] else g for g in RING.gens()))


def _badness(polynomial: Polynomial) -> float:
    """The share of the coefficients that is negative, by number and by size."""
    coefficients = polynomial.coeffs()
    negative = [-c for c in coefficients if c < 0]
    size = float(sum(negative) / sum(map(abs, coefficients))) if negative else 0.0
    return size + len(negative) / len(coefficients)


def _best_comparison(bench: Bench, polynomial: Polynomial) -> Comparison:
    """For a polynomial that should be positive."""
    atoms = list(atoms_in(polynomial))
    if len(polynomial) > _MOST_TERMS or sum(polynomial.coeffs()) < 0:  # negative where all are 1
        raise Failed
    options = [Comparison(*pair) for pair in combinations(atoms, 2)]
    if len({sum(powers.values()) for _, powers in terms_of(polynomial)}) > 1:
        options += [Comparison(atom, None) for atom in atoms]
    bench.spend(_WORK_PER_TERM * len(polynomial) * len(options))
    if not options:
        raise Failed
    return min(options, key=lambda each: sum(map(_badness, each.children(polynomial))))


def _apply(bench: Bench, facts: Facts, comparison: Comparison) -> Iterator[None]:
    """Yields once for each of the three cases, with that one on top."""
    a = bench.of_atom(facts, comparison.first)
    b = bench.sum(1) if comparison.second is None else bench.of_atom(facts, comparison.second)
    difference, total = bench.sum(0, [(1, a), (-1, b)]), bench.sum(0, [(1, a), (1, b)])
    bench.take("compare", difference)
    if comparison.second is None:
        bench.take(
            "substitute", a, bench.power(total, -1), bench.sum(-1, [(1, bench.power(a, -1))]), 1
        )
    else:
        bench.take("substitute", b, total, bench.sum(0, [(-1, difference)]), 1)
    yield
    bench.take("substitute", a, b, bench.sum(1), 1)
    yield
    bench.take("substitute", a, total, difference, 1)
    yield
