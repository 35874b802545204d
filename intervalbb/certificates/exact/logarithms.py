"""Removes a power such as `x**y` from a relation, by taking logarithms of both sides."""

from collections.abc import Callable

from intervalbb.certificates.exact.bench import Bench, Failed, Sign, atoms_under, variables_of
from intervalbb.checker.facts import Facts
from intervalbb.checker.field import GENERATORS, Form, Polynomial, atoms_in, terms_of
from intervalbb.checker.normal import NEGATIVE, NOTHING, POSITIVE


def take_logarithms(
    bench: Bench, facts: Facts, goals: list[Sign], again: Callable[[], None]
) -> None:
    """For a relation between two positive sides, each a product of exponentials and one factor."""
    for goal in goals:
        polynomial = -goal[0] if goal[1] & POSITIVE else goal[0]
        if goal[1] != NOTHING and (ratio := _ratio_of_sides(facts, polynomial)) is not None:
            break
    else:
        raise Failed
    # The case has `ratio <= 1`. Ranges carry that from the exponential to its argument.
    logarithm = bench.of_form(facts, facts.log(ratio))
    kind, others = (
        "<=" if goal[1] & NOTHING else "<",
        [e for e in facts.table.values() if e != goal],
    )
    bench.take("deduce", [kind, bench.sum(-1, [(1, bench.node("exp", logarithm))])])
    bench.take("propagate", 1)
    if kind == "<":  # ranges are closed, so the logarithm's zero is a case of its own
        bench.take("compare", logarithm)
    bench.restate(facts, others, [[kind, logarithm]])
    again()
    for _ in range(2 if kind == "<" else 0):
        bench.take("propagate", 1)
        bench.must_close()
    bench.reasons.append("taking logarithms of both sides")


def _ratio_of_sides(facts: Facts, polynomial: Polynomial) -> Form | None:
    """`a/b`, if the polynomial is `a - b` and only a, or only b, has each exponential."""
    moving = {
        k
        for k in atoms_in(polynomial)
        if facts.atoms[k].op == "exp" and variables_of(facts, GENERATORS[k])
    }
    # Without a logarithm in an exponent, one function would only be traded for another.
    if not any(
        facts.atoms[k].op == "log" for k in atoms_under(facts, (GENERATORS[k] for k in moving))
    ):
        return None
    sides: dict[tuple[int, ...], Form] = {}
    for coefficient, powers in terms_of(polynomial):
        for number, count in powers.items():
            coefficient *= GENERATORS[number] ** count
        key = tuple(powers.get(k, 0) for k in moving)
        sides[key] = facts.form(coefficient) + sides.get(key, 0)
    by_sign = {facts.signs(side): side for side in sides.values()}
    if len(sides) != 2 or by_sign.keys() != {NEGATIVE, POSITIVE}:
        return None
    return -by_sign[POSITIVE] / by_sign[NEGATIVE]
