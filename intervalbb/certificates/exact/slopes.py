"""Uses monotonicity in one variable to reach a face, a diagonal, or a curve of minima."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from intervalbb.certificates.exact.bench import Bench, Failed, Sign, is_one_sided, variables_of
from intervalbb.certificates.exact.equations import zeros_in
from intervalbb.certificates.exact.rates import derivative_of
from intervalbb.certificates.exact.samples import Samples, violated_goal
from intervalbb.checker.facts import Facts
from intervalbb.checker.field import GENERATORS, RING, Form, Polynomial, atoms_in, terms_of
from intervalbb.checker.intervals import Empty, Rejected
from intervalbb.checker.normal import NEGATIVE, NOTHING, POSITIVE

_MOST_DIVISORS, _MOST_TRIED = 8, 3
_LEAST_DEFINED = 0.6  # the share of the samples that must have values; others may overflow


class _Move(NamedTuple):
    """`function` seems to fall as the variable moves to the centre, and not below zero."""

    function: Form
    variable: int
    centre: Form
    derivative: Form
    stays_zero: bool  # at the centre
    difficulty: tuple[int, ...]


def close_by_slopes(
    bench: Bench,
    facts: Facts,
    table: list[Sign],
    again: Callable[[], None],
    same: Callable[[], None],
) -> None:
    """`again` closes a case after a move, and `same` one that was only divided."""
    form, goal, samples = violated_goal(facts, table)
    variables, moves = sorted(variables_of(facts, form.top) - bench.case.integers), list[_Move]()
    for variable in variables:
        ends = [end for each in table if each != goal for end in zeros_in(facts, each[0], variable)]
        ends += [facts.form(0)] * is_one_sided(facts.node_signs(variable))
        for function in _multiples(facts, form, variable):
            with suppress(Rejected, Empty, Failed):  # too long, or an atom has no derivative
                moves += _moves(facts, samples, function, variable, ends)
            bench.spend(0)
    for move in sorted(moves, key=lambda each: each.difficulty)[:_MOST_TRIED]:
        if (pole := _doubtful_pole(facts, move)) is not None:
            return bench.compare(pole, same)
        if bench.tries(partial(_take, bench, facts, move, goal, again)):
            return bench.reasons.append(f"monotonicity in {bench.graph.nodes[move.variable].name}")
    for variable in variables:  # a linear function is least at one end or the other
        rate = derivative_of(facts, form, variable)
        rises = samples.signs(rate)
        is_linear = variable not in variables_of(facts, rate.top) | variables_of(facts, rate.bottom)
        is_bounded = all(end.is_finite() for end in bench.case.ranges[variable])
        if is_linear and is_bounded and (rises > 0).any() and (rises < 0).any():
            return bench.compare(bench.of_form(facts, rate), same)
    raise Failed


def _doubtful_pole(facts: Facts, move: _Move) -> int | None:
    """A variable that is the centre and may be zero, if the function has a pole there."""
    atom = facts.atom_of(move.centre)
    if (
        atom
        and facts.signs(move.centre) & NOTHING
        and not (move.function.bottom % facts.of(move.variable).top)
    ):
        return atom.node
    return None


def _multiples(facts: Facts, form: Form, variable: int) -> list[Form]:
    """The form over positive divisors that may make its derivative simpler."""
    moving = {k for k in atoms_in(form.top) if variable in variables_of(facts, GENERATORS[k])}
    divisors: list[Polynomial] = [RING.constant(1)]
    divisors += [facts.of(node).bottom for _, node in facts.case.relations]
    # A logarithm or an arctangent with a constant factor leaves no trace in the derivative.
    divisors += [form.top // GENERATORS[k] ** atoms_in(form.top)[k] for k in sorted(moving)]
    for _, powers in terms_of(form.top):
        divisors.append(RING.constant(1))
        for number in moving & powers.keys():
            divisors[-1] *= GENERATORS[number] ** powers[number]
    found: dict[str, Form] = {}
    for divisor in divisors:
        kept = facts.form(1)
        for factor, count in facts.factors(divisor)[1]:
            if variable in variables_of(facts, factor):
                kept *= facts.form(factor) ** count
        if len(found) < _MOST_DIVISORS and (signs := facts.signs(kept)) in (NEGATIVE, POSITIVE):
            found.setdefault(str(kept), form / kept * (1 if signs == POSITIVE else -1))
    return list(found.values())


def _moves(
    facts: Facts, samples: Samples, function: Form, variable: int, ends: list[Form]
) -> Iterator[_Move]:
    if not (derivative := derivative_of(facts, function, variable)):
        rises, unsure = np.zeros(len(samples)), []
        ends = [*ends, facts.form(0), facts.form(1)]  # a constant can be taken anywhere
    else:
        rises = samples.signs(derivative)
        unsure = [f for f, _ in facts.factors(facts.sorted_factors(derivative)[1])[1]]
    minima = [zero for factor in unsure for zero in zeros_in(facts, factor, variable)]
    unsure = [f for f in unsure if not is_one_sided(facts.signs(facts.form(f)))]
    for centre in {str(each): each for each in (*ends, *minima)}.values():
        places = samples.values(centre)
        away = rises * np.sign(samples.points[variable] - places)
        if not _seems_not_negative(away):
            continue
        there = samples.moved(variable, places).signs(function)
        halfway = samples.moved(variable, (places + samples.points[variable]) / 2)
        away = halfway.signs(derivative) * np.sign(samples.points[variable] - places)
        if _seems_not_negative(there) and _seems_not_negative(away):
            widest = max((len(variables_of(facts, factor)) for factor in unsure), default=0)
            stays_zero = not (there > 0).any()
            difficulty = widest, sum(map(len, unsure)), not stays_zero, len(derivative.top)
            yield _Move(function, variable, centre, derivative, stays_zero, difficulty)


def _seems_not_negative(signs: np.ndarray) -> bool:
    return not (signs < 0).any() and bool(np.isfinite(signs).mean() > _LEAST_DEFINED)


def _take(bench: Bench, facts: Facts, move: _Move, goal: Sign, again: Callable[[], None]) -> None:
    variable, graph, kind = move.variable, bench.graph, "<=" if goal[1] & NOTHING else "<"
    node, centre = bench.of_form(facts, move.function), bench.of_form(facts, move.centre)
    bench.restate(facts, [each for each in facts.table.values() if each != goal], [[kind, node]])
    if bench.close():
        return
    count = len(bench.case.relations)
    fixed = [
        k
        for k, (_, n) in enumerate(bench.case.relations)
        if variable not in graph.variables_in([n])
    ]
    rates = {
        k: derivative_of(facts, facts.of(each), variable)
        for k, (sense, each) in enumerate(bench.case.relations[:-1])
        if k not in fixed and sense != "==" and _is_polynomial(facts, facts.of(each))
    }
    carried = {
        sign: [k for k, rate in rates.items() if not facts.signs(rate * sign) & NEGATIVE]
        for sign in (-1, 1)
    }
    derivative = bench.of_form(facts, move.derivative)
    bench.take("compare", bench.sum(0, [(1, variable), (-1, centre)]))
    for sign in (-1, 0, 1):
        if bench.facts() is None:
            continue
        if not sign:
            bench.take("substitute", variable, centre, bench.sum(1), 1)
            again()
            continue
        rate, at_centre = bench.sum(0, [(sign, derivative)]), "<" if move.stays_zero else kind
        step = "slope", variable, centre, int(sign < 0), at_centre, rate, count - 1
        if not (carried[sign] and bench.tries(partial(bench.take, *step, *carried[sign]))):
            bench.take(*step)
        if not bench.close():
            bench.take("keep", *fixed, len(bench.case.relations) - 1)
            again()
        again()


def _is_polynomial(facts: Facts, form: Form) -> bool:
    is_plain = all(facts.atoms[k].op in ("variable", "pi") for k in atoms_in(form.top))
    return is_plain and form.bottom.is_one()
