"""Removes a root from a relation, by raising both sides to a power once their signs are known."""

from collections.abc import Callable
from math import lcm

from flint import fmpq

from intervalbb.certificates.exact.bench import (
    Bench,
    Failed,
    Sign,
    atoms_under,
    is_one_sided,
    variables_of,
)
from intervalbb.checker.facts import Facts
from intervalbb.checker.field import GENERATORS, atoms_in
from intervalbb.checker.normal import NEGATIVE, NOTHING, POSITIVE


def power_away(bench: Bench, facts: Facts, goals: list[Sign], again: Callable[[], None]) -> None:
    """Makes a variable a power, so that its own roots are polynomials."""
    roots = [facts.atoms[number] for number in atoms_under(facts, (p for p, _ in goals))]
    for variable in sorted(set(bench.case.variables) - bench.case.integers):
        own = facts.of(variable)
        if degrees := [a.degree for a in roots if a.op == "root" and not a.args[0] - own]:
            old, new = (bench.power(variable, fmpq(lcm(*degrees)) ** k) for k in (1, -1))
            bench.take("substitute", variable, old, new, 1)
            return again()
    raise Failed


def clear_root(bench: Bench, facts: Facts, goals: list[Sign], again: Callable[[], None]) -> None:
    """For a relation on `rest + factor * root**k`, the outermost root first."""
    options = [
        (number, goal)
        for goal in goals
        for number, count in atoms_in(goal[0]).items()
        if facts.atoms[number].op == "root"
        and variables_of(facts, GENERATORS[number])
        and number not in atoms_in(goal[0] % GENERATORS[number] ** count)
        and goal[1] != NOTHING
    ]
    if not options:
        raise Failed
    number, goal = max(options, key=lambda option: option[0])
    polynomial = -goal[0] if goal[1] & POSITIVE else goal[0]
    power = GENERATORS[number] ** atoms_in(polynomial)[number]
    factor, rest = divmod(polynomial, power)
    signs = [facts.signs(facts.form(each)) for each in (rest, factor)]
    kind, others = (
        "<=" if goal[1] & NOTHING else "<",
        [e for e in facts.table.values() if e != goal],
    )
    if signs[0] not in (NEGATIVE, NOTHING, POSITIVE) or not is_one_sided(signs[1]):
        unsure = rest if is_one_sided(signs[1]) else factor
        return bench.compare(bench.of_polynomial(facts, unsure), again)
    whole = bench.of_polynomial(facts, polynomial)
    if signs[0] == NEGATIVE and not signs[1] & POSITIVE:  # it is sure to hold
        bench.restate(facts, others, [])
        return again()
    if signs[0] == NOTHING or (signs[0] == POSITIVE and not signs[1] & NEGATIVE):
        # One side is not negative, so the relation holds of the other alone.
        part = bench.of_polynomial(facts, rest if signs[0] == NOTHING else factor * power)
        bench.take("deduce", [kind, whole], bench.relation(part, NOTHING | POSITIVE))
        bench.take("propagate", 1)
        bench.restate(facts, others, [[kind, bench.sum(0, [(1, whole), (-1, part)])]])
        return again()
    # a**n - b**n is a - b times a sum of products of a and b, which is positive.
    side, degree = 1 if signs[0] == POSITIVE else -1, facts.atoms[number].degree
    a, b = (bench.of_polynomial(facts, each * side) for each in (rest, -factor * power))
    terms = (
        bench.product([bench.power(a, k), bench.power(b, degree - 1 - k)]) for k in range(degree)
    )
    positive = bench.sum(0, [(1, term) for term in terms])
    bench.restate(facts, others, [[kind, bench.product([whole, positive])]])
    again()
    bench.reasons.append("raising both sides to a power, which removes a root")
    return None
