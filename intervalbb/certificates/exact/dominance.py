"""Closes a case next to t = 0, where a relation has logarithms or exponentials that are singular.

The relation is a sum of analytic coefficients times products of singular atoms. It is divided by
its largest term, and each other term is written so that intervals see it vanish.
"""

from collections import defaultdict
from typing import NamedTuple

from flint import arb, fmpq

from intervalbb.certificates.exact.bench import BITS, Bench, Failed
from intervalbb.checker.facts import Facts, signs_in
from intervalbb.checker.field import GENERATORS, Form, Polynomial, atoms_in, terms_of
from intervalbb.checker.normal import ANY, NEGATIVE, POSITIVE
from intervalbb.checker.series import precision

_ORDERS = 6, 40
_BOUNDED = "sin", "cos", "atan", "erf"


def order_of_zero(bench: Bench, node: int, variable: int, at: arb) -> int:
    """How many Taylor coefficients seem to be zero."""
    for count in _ORDERS:
        for order, coefficient in enumerate(bench.series(node, variable, at, count) or ()):
            if not coefficient.contains(0):
                return order
    raise Failed


class _Term(NamedTuple):
    """`quotient * t**order` times the singular atoms' `powers`."""

    quotient: int
    order: int
    powers: dict[int, int]


def close_by_dominance(bench: Bench, variable: int, nodes: list[int]) -> None:
    if not bench.case.ranges[variable][1] < 1:
        raise Failed
    if (facts := bench.facts()) is None:
        return
    terms = _terms(bench, facts, variable, polynomial := facts.of(nodes[0]).top)
    largest = max(terms, key=lambda term: _size(bench, facts, variable, term))
    total = bench.sum(0, [(1, _ratio(bench, facts, variable, each, largest)) for each in terms])
    bench.take("deduce", ["<=", bench.sum(-1, [(0, total)])])
    if not bench.case.is_empty:
        if (signs := signs_in(bench.case.ranges[total])) not in (NEGATIVE, POSITIVE):
            raise Failed
        bench.take("deduce", bench.relation(total, signs))
        bench.take("signs")
    if not bench.case.is_empty:  # a form with roots can factor in two ways, so ranges have to do
        powers = (bench.power(bench.of_atom(facts, k), n) for k, n in largest.powers.items())
        scale = bench.product([bench.power(variable, largest.order), *powers])
        quotient = bench.node("divide", bench.of_polynomial(facts, polynomial), scale)
        opposite = bench.relation(quotient, ANY & ~signs)
        difference = bench.sum(0, [(1, quotient), (-1, total)])
        bench.take("deduce", opposite, bench.relation(difference, ANY & ~signs))
        bench.take("signs")  # the difference is zero, but its range is not
    bench.must_close("the term that outweighs the others next to a singular point")


def _terms(bench: Bench, facts: Facts, variable: int, polynomial: Polynomial) -> list[_Term]:
    zero, nodes = arb(0), {k: bench.of_atom(facts, k) for k in atoms_in(polynomial)}
    singular = {k for k, node in nodes.items() if not bench.series(node, variable, zero)}
    groups: defaultdict[tuple[tuple[int, int], ...], Polynomial] = defaultdict(int)
    for coefficient, powers in terms_of(polynomial):
        for number in powers.keys() - singular:
            coefficient *= GENERATORS[number] ** powers[number]
        groups[tuple((k, n) for k, n in powers.items() if k in singular)] += coefficient
    centre, found = bench.sum(0), []
    step = bench.node("sum", "0", ["1", variable], ["-1", centre])
    for key, coefficient in groups.items():
        node = bench.of_form(facts, facts.form(coefficient))
        order = order_of_zero(bench, node, variable, zero)
        quotient = bench.node("divide", node, bench.power(step, order)) if order else node
        bench.take("taylor", quotient, variable, centre, order, order + 4, 128)
        found.append(_Term(quotient, order, dict(key)))
    return found


def _size(bench: Bench, facts: Facts, variable: int, term: _Term) -> float:
    """The logarithm of the term at a tiny t, with what only oscillates left out."""
    with precision(BITS):
        tiny = arb(2) ** -30
        total = tiny.log() * term.order
        for number, count in term.powers.items():
            if facts.atoms[number].op in _BOUNDED:
                total -= 1e-3
            elif (series := bench.series(bench.of_atom(facts, number), variable, tiny)) is None:
                raise Failed
            else:
                size = abs(series[0]).log() * count
                # So near to zero, a logarithm is still no match for a single power.
                total += size / 20 if facts.atoms[number].op == "log" else size
        return float(total)


def _ratio(bench: Bench, facts: Facts, t: int, term: _Term, largest: _Term) -> int:
    """The term over the scale of the largest one."""
    factors, order = [term.quotient], term.order - largest.order
    logarithms, exponent = 0, facts.form(0)
    for number in term.powers.keys() | largest.powers.keys():
        count, atom = (
            term.powers.get(number, 0) - largest.powers.get(number, 0),
            facts.atoms[number],
        )
        if atom.op == "log" and not atom.args[0] - facts.of(t):
            logarithms = count
        elif (own := _exponent_of(facts, number)) is not None:
            if (small := _vanishing(bench, facts, t, own * count)) is None:
                exponent += own * count
            else:
                factors.append(bench.node("exp", small))
        elif count:
            factors.append(bench.power(bench.of_atom(facts, number), count))
    entropy = bench.node("xlogx", t)
    if logarithms > 0:
        factors.append(_times_logarithms(bench, t, logarithms))
        order -= 1
    elif logarithms:
        factors.append(bench.power(bench.node("log", t), logarithms))
    if not exponent:
        return bench.product([*factors, bench.power(t, order)])
    # t**n * exp(u) is exp((t*u + n*xlogx(t)) / t), in which the logarithm no longer counts.
    inner = bench.sum(0, [(1, bench.of_form(facts, exponent * facts.of(t))), (order, entropy)])
    return bench.product([*factors, bench.node("exp", bench.node("divide", inner, t))])


def _times_logarithms(bench: Bench, t: int, count: int) -> int:
    """`t * log(t)**n`, as `(n * xlogx(t**(1/n)))**n`."""
    root = bench.node("xlogx", bench.power(t, fmpq(1, count)))
    return bench.power(bench.sum(0, [(count, root)]), count)


def _vanishing(bench: Bench, facts: Facts, t: int, form: Form) -> int | None:
    """For t times a polynomial in t and log(t): a node whose range shows that it vanishes."""
    (own,), (logarithm,) = atoms_in(facts.of(t).top), atoms_in(facts.log(facts.of(t)).top)
    terms = []
    for coefficient, powers in terms_of(form.top):
        if not form.bottom.is_one() or powers.keys() - {logarithm} != {own}:
            return None
        first = _times_logarithms(bench, t, powers[logarithm]) if logarithm in powers else t
        terms.append((coefficient, bench.product([first, bench.power(t, powers[own] - 1)])))
    return bench.sum(0, terms)


def _exponent_of(facts: Facts, number: int) -> Form | None:
    """The logarithm of an exponential, or of a root of one."""
    atom = facts.atoms[number]
    if atom.op == "root" and (inner := facts.atom_of(atom.args[0])) and inner.op == "exp":
        return inner.args[0] / atom.degree
    return atom.args[0] if atom.op == "exp" else None
