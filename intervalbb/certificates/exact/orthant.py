"""Proves a polynomial's sign for positive variables, by comparing them with each other and with 1.

Where `a > b`, a becomes `b + a`. That goes on until all coefficients have one sign. It proves many
symmetric inequalities, and those that touch at single rational points.
"""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from intervalbb.certificates.exact.bench import Bench, Failed
from intervalbb.checker.facts import Facts
from intervalbb.checker.field import GENERATORS, RING, Polynomial, atoms_in, terms_of

_MOST_TERMS, _WORK_PER_TERM = 3000, 30_000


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


def best_comparison(bench: Bench, polynomial: Polynomial) -> Comparison:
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


def apply(bench: Bench, facts: Facts, comparison: Comparison) -> Iterator[None]:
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
