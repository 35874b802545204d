"""Solves a fact for a variable: to eliminate that, or to find its exact bound."""

from flint import fmpq

from intervalbb.certificates.exact.bench import Bench, is_one_sided, variables_of
from intervalbb.checker.facts import Facts
from intervalbb.checker.field import GENERATORS, Form, Polynomial, atoms_in
from intervalbb.checker.normal import NEGATIVE, NOTHING, POSITIVE


def solved_for(facts: Facts, polynomial: Polynomial, number: int) -> Form | None:
    """The value of the atom's highest power where the polynomial is zero, if no other occurs."""
    atom, degree = facts.atoms[number], atoms_in(polynomial)[number]
    if atom.op != "variable":
        return None
    factor, rest = divmod(polynomial, GENERATORS[number] ** degree)
    if any(atom.node in variables_of(facts, part) for part in (factor, rest)):
        return None
    return None if facts.signs(facts.form(factor)) & NOTHING else Form(facts, -rest, factor)


def bound_in(facts: Facts, polynomial: Polynomial) -> tuple[int, Form] | None:
    """A variable and a constant, if the polynomial is a multiple of their difference."""
    for number, degree in atoms_in(polynomial).items():
        node = facts.atoms[number].node
        is_alone = degree == 1 and node is not None and variables_of(facts, polynomial) == {node}
        if (
            is_alone
            and node is not None
            and (end := solved_for(facts, polynomial, number)) is not None
        ):
            return node, end
    return None


def zeros_in(facts: Facts, polynomial: Polynomial, variable: int) -> list[Form]:
    """Where it is zero, if it is linear in the variable, in its logarithm or in its exponential."""
    moving = [k for k in atoms_in(polynomial) if variable in variables_of(facts, GENERATORS[k])]
    if len(moving) != 1:
        return []
    atom, degree = facts.atoms[moving[0]], atoms_in(polynomial)[moving[0]]
    factor, rest = divmod(polynomial, GENERATORS[moving[0]] ** degree)
    if moving[0] in atoms_in(rest) or facts.signs(facts.form(factor)) & NOTHING:
        return []
    value = Form(facts, -rest, factor)
    if degree > 1 and value:
        if facts.signs(value) & NEGATIVE:
            return []
        value = facts.power(value, fmpq(1, degree))
    if atom.op == "variable":
        return [value]
    if not atom.args or atom.args[0] - facts.of(variable):
        return []
    if atom.op == "exp" and facts.signs(value) == POSITIVE:
        return [facts.log(value)]
    return [facts.exp(value)] if atom.op == "log" else []


def unsigned_constant(facts: Facts) -> int | None:
    """A variable that an equality such as `s**2 == 6` would define if its sign were known."""
    for polynomial, signs in facts.table.values():
        for number in atoms_in(polynomial) if signs == NOTHING else ():
            node = facts.atoms[number].node
            is_alone = node is not None and variables_of(facts, polynomial) == {node}
            if is_alone and solved_for(facts, polynomial, number) is not None:
                assert node is not None
                if not is_one_sided(facts.node_signs(node)):
                    return node
    return None


def eliminate(bench: Bench, facts: Facts) -> bool:
    """Replaces one variable that an equality defines. Linear ones go first, to avoid roots."""
    options = [
        (degree, -number, polynomial)
        for polynomial, signs in facts.table.values()
        if signs == NOTHING
        for number, degree in atoms_in(polynomial).items()
    ]
    for degree, negated, polynomial in sorted(
        options, key=lambda each: (each[0], len(each[2]), each[1])
    ):
        value, variable = solved_for(facts, polynomial, -negated), facts.atoms[-negated].node
        if value is None or variable is None or variable in bench.case.integers:
            continue
        signs = facts.node_signs(variable)
        if degree > 1 and not is_one_sided(signs):
            continue
        sign = -1 if degree > 1 and signs & NEGATIVE and not signs & POSITIVE else 1

        def replace(
            value: Form = value * sign**degree,
            degree: int = degree,
            v: int = variable,
            sign: int = sign,
        ) -> None:
            root = bench.power(bench.of_form(facts, value), fmpq(1, degree))
            bench.take("substitute", v, bench.sum(0, [(sign, root)]), bench.sum(1), degree)

        if bench.tries(replace):
            bench.reasons.append(f"the equality that defines {bench.graph.nodes[variable].name}")
            return True
    return False
