"""Closes a case by a sum of squares, with its relations as multipliers.

Squares times products of the relations are made to add up to zero. None of the terms is negative,
so each is zero. That is a contradiction, or else gives equalities with which the proof goes on.
"""

from collections.abc import Callable
from itertools import combinations, combinations_with_replacement
from math import prod
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly_ctx

from intervalbb.certificates.exact.bench import Bench, Failed, Sign, atoms_under, is_one_sided
from intervalbb.certificates.exact.gram import Block, Solution, find_squares, squares_of
from intervalbb.checker.facts import Facts
from intervalbb.checker.field import GENERATORS, RING, Polynomial, atoms_in, terms_of
from intervalbb.checker.normal import NOTHING, POSITIVE

_MOST_ATOMS, _MOST_HYPOTHESES, _MOST_DEGREE, _EXTRA_DEGREES = 10, 14, 16, 2
_MOST_MONOMIALS, _MOST_BITS, _MOST_CONCLUSIONS = 130, 500, 6


class _Hypothesis(NamedTuple):
    """The polynomial is not negative."""

    polynomial: Polynomial
    is_strict: bool
    is_goal: bool


class _Ring:
    """Polynomials in a few of the atoms, ordered by degree, and the equalities among them."""

    def __init__(self, facts: Facts, atoms: list[int], zeros: list[Polynomial]) -> None:
        self._atoms, self._own = atoms, fmpq_mpoly_ctx.get(("x", len(atoms)), "degrevlex")
        self.one = self._own.constant(1)
        for number in atoms:  # the laws of roots, sines and absolute values
            power = GENERATORS[number] ** max(facts.atoms[number].degree, 2)
            zeros = [*zeros, power - facts.reduced(power)]
        self.zeros = [
            self.ours(z) for z in zeros if not z.is_zero() and atoms_in(z).keys() <= {*atoms}
        ]

    def ours(self, polynomial: Polynomial) -> Polynomial:
        """Scaled so that the largest coefficient is 1 or -1."""
        terms = terms_of(polynomial / max(map(abs, polynomial.coeffs())))
        if any(coefficient.height_bits() > _MOST_BITS for coefficient, _ in terms):
            raise Failed
        return self._own.from_dict({tuple(p.get(k, 0) for k in self._atoms): c for c, p in terms})

    def theirs(self, polynomial: Polynomial) -> Polynomial:
        return polynomial.compose(*(GENERATORS[k] for k in self._atoms), ctx=RING)

    def divided(self, polynomial: Polynomial) -> tuple[list[Polynomial], Polynomial]:
        """A multiplier for each equality, and the remainder."""
        multipliers = [self.one * 0] * len(self.zeros)
        for k, zero in 2 * list(enumerate(self.zeros)):
            whole, polynomial = divmod(polynomial, zero)
            multipliers[k] += whole
        return multipliers, polynomial

    def reduced(self, polynomial: Polynomial) -> Polynomial:
        return self.divided(polynomial)[1] if self.zeros else polynomial

    def monomials(self, degree: int) -> list[Polynomial]:
        found = []
        for factors in combinations_with_replacement([self.one, *self._own.gens()], degree):
            if self.reduced(monomial := prod(factors, start=self.one)) == monomial:
                found.append(monomial)
            if len(found) > _MOST_MONOMIALS:
                raise Failed
        return found


def close_by_squares(
    bench: Bench, facts: Facts, goals: list[Sign], again: Callable[[], None]
) -> None:
    atoms = atoms_under(facts, (polynomial for polynomial, _ in goals))
    if not 0 < len(atoms) <= _MOST_ATOMS:
        raise Failed
    known = {
        str(GENERATORS[k]): (GENERATORS[k], facts.signs(facts.form(GENERATORS[k]))) for k in atoms
    }
    table = [
        each
        for each in (known | facts.table).values()
        if is_one_sided(each[1]) and atoms_in(each[0]).keys() <= {*atoms}
    ]
    ring = _Ring(facts, atoms, [polynomial for polynomial, signs in table if signs == NOTHING])
    hypotheses = [
        _Hypothesis(
            ring.ours(p if signs & POSITIVE else -p), not signs & NOTHING, (p, signs) in goals
        )
        for p, signs in table
        if signs != NOTHING
    ]
    degrees = [int(each.polynomial.total_degree()) for each in hypotheses if each.is_goal]
    if not degrees or len(hypotheses) > _MOST_HYPOTHESES or max(degrees) > _MOST_DEGREE:
        raise Failed
    all_products = [p for count in range(3) for p in combinations(hypotheses, count)]
    for degree in range(max(degrees), max(degrees) + _EXTRA_DEGREES + 1):
        products, blocks = [], []
        for factors in all_products:
            weight = prod((each.polynomial for each in factors), start=ring.one)
            if (room := degree - int(weight.total_degree())) >= 0:
                products.append(factors)
                blocks.append(
                    Block(weight, ring.monomials(room // 2), any(f.is_goal for f in factors))
                )
        if found := find_squares(blocks, ring.reduced, bench.spend):
            _conclude(bench, facts, ring, products, found)
            again()
            bench.reasons.append("a sum of squares")
            return
    raise Failed


def _conclude(
    bench: Bench,
    facts: Facts,
    ring: _Ring,
    products: list[tuple[_Hypothesis, ...]],
    found: Solution,
) -> None:
    """Ranges show the checker that no term is negative, and the normal form that they cancel."""

    def node(polynomial: Polynomial) -> int:
        return bench.of_polynomial(facts, ring.theirs(polynomial))

    terms, total, signed = list[tuple[fmpq, int]](), ring.one * 0, dict[int, None]()
    conclusions = list[tuple[tuple[int, ...], int]]()
    for factors, block, matrix in zip(products, found.blocks, found.matrices, strict=True):
        if not block.basis:
            continue
        weights = [node(each.polynomial) for each in factors]
        signed |= dict.fromkeys(weights)
        basis = list(map(node, block.basis))
        for weight, row in squares_of(matrix, found.floor):
            root = bench.sum(0, [pair for pair in zip(row, basis, strict=True) if pair[0]])
            terms.append((weight, bench.product([bench.power(root, 2), *weights])))
            total += (
                block.weight
                * weight
                * sum(b * c for b, c in zip(block.basis, row, strict=True)) ** 2
            )
        weak = sum(not each.is_strict for each in factors)
        for polynomial, root in zip(block.basis, basis, strict=True):
            terms.append((found.floor, bench.product([bench.power(root, 2), *weights])))
            total += block.weight * found.floor * polynomial**2
            conclusions.append(
                ((weak + int(polynomial.total_degree()), weak, len(polynomial)), terms[-1][1])
            )
    zeros = list(map(node, ring.zeros))
    for zero, multiplier in zip(zeros, ring.divided(total)[0], strict=True):
        terms.append((fmpq(-1), bench.product([zero, node(multiplier)])))
    count = len(bench.case.relations)
    bench.take(
        "deduce",
        *(bench.relation(k, POSITIVE | NOTHING) for k in signed),
        *(["==", k] for k in zeros),
    )
    bench.take("propagate", 1)
    for signs in (POSITIVE | NOTHING, NOTHING):  # the first is enough if its range is positive
        bench.take("deduce", bench.relation(bench.sum(0, terms), signs))
    bench.take("propagate", 1)
    first = len(bench.case.relations)
    bench.take("deduce", *(["==", term] for _, term in sorted(conclusions)[:_MOST_CONCLUSIONS]))
    if not bench.case.is_empty:
        bench.take("keep", *range(count), *range(first, len(bench.case.relations)))
