"""Derivatives of normal forms."""

from collections.abc import Callable

from flint import fmpq

from intervalbb.certificates.exact.bench import Failed, variables_of
from intervalbb.checker.facts import Facts
from intervalbb.checker.field import GENERATORS, Form, Polynomial, atoms_in


def derivative_of(facts: Facts, form: Form, variable: int) -> Form:
    def of_polynomial(polynomial: Polynomial) -> Form:
        total = facts.form(0)
        for number in atoms_in(polynomial):
            if variable in variables_of(facts, GENERATORS[number]):
                outer = polynomial.derivative(len(GENERATORS) - 1 - number)
                total += facts.form(outer) * _derivative_of_atom(facts, number, variable)
        return total

    return (of_polynomial(form.top) - form * of_polynomial(form.bottom)) / facts.form(form.bottom)


def _derivative_of_atom(facts: Facts, number: int, variable: int) -> Form:
    (op, args, degree, node), own = facts.atoms[number], facts.form(GENERATORS[number])
    if node == variable:
        return facts.form(1)
    outer: dict[str, Callable[[Form], Form]] = {
        "exp": lambda _: own,
        "log": lambda u: 1 / u,
        "sin": lambda u: facts.turn(u)[0],
        "cos": lambda u: -facts.turn(u)[1],
        "atan": lambda u: 1 / (1 + u * u),
        "erf": lambda u: facts.exp(-u * u) * 2 / facts.power(facts.pi, fmpq(1, 2)),
        "root": lambda u: own / (u * degree),
    }
    if op not in outer or not args:
        raise Failed
    return outer[op](args[0]) * derivative_of(facts, args[0], variable)
