"""Chooses the steps that show a claim to have no counterexample."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import lcm
from typing import NamedTuple

from flint import arb, fmpq

from intervalbb.certificates.exact import orthant
from intervalbb.certificates.exact.bench import (
    Bench,
    Failed,
    atoms_under,
    is_one_sided,
    variables_of,
)
from intervalbb.certificates.exact.equations import bound_in, eliminate
from intervalbb.certificates.exact.handover import IsInfeasible, hand_over
from intervalbb.certificates.exact.line import Line, Target
from intervalbb.certificates.exact.places import Place
from intervalbb.certificates.writer import Claim, begun
from intervalbb.checker.facts import ALLOWED, Facts
from intervalbb.checker.field import Form, Polynomial, atoms_in
from intervalbb.checker.intervals import Empty, Rejected
from intervalbb.checker.normal import NEGATIVE, NOTHING, POSITIVE
from intervalbb.checker.proof import fixed_precision
from intervalbb.model.model import Model

_MOST_DEPTH, _MOST_COMPARISONS = 40, 9
_LEAST_FORGOTTEN = 4
_CONSTANT_BITS = 256, 4096


class ExactProof(NamedTuple):
    lines: list[str]  # a whole certificate, if one was asked for
    reasons: list[str]


def prove_exactly(
    given: Model,
    claim: Claim,
    work: float,
    should_stop: Callable[[], object],
    is_infeasible: IsInfeasible,
    is_written: bool,
) -> ExactProof | None:
    """Raises `Exhausted` if more work or time might have found a proof."""
    lines: list[str] = []
    with fixed_precision():
        try:
            ledger = begun(replace(given, graph=given.graph.copy()), claim, None, lines.append, 2)
            bench = Bench(ledger, lines, work, should_stop)
            bench.take("within")
            _Prover(bench, partial(hand_over, bench, is_infeasible, is_written)).close()
            ledger.take("end")
        except (Failed, Rejected, Empty, RecursionError):
            return None
    return ExactProof(lines, list(dict.fromkeys(bench.reasons)))


class _Prover:
    def __init__(self, bench: Bench, hand_over: Callable[[], None]) -> None:
        self._bench, self._hand_over = bench, hand_over

    def close(self, depth: int = 0, comparisons: int = 0) -> None:
        """Takes the top case off, or raises `Failed`."""
        bench, again = self._bench, partial(self.close, depth + 1, comparisons)
        if depth > _MOST_DEPTH:
            raise Failed
        try:
            facts = bench.facts()
        except Rejected:  # too long for exact forms
            return self._hand_over()
        if facts is None:
            return None
        if bench.case.disjunctions:
            count = len(bench.case.disjunctions[0]) - 1
            bench.take("alternatives", 0)
            return _repeat(again, count)
        if self._forget_the_trivial(facts) or eliminate(bench, facts):
            return again()
        table = [each for each in facts.table.values() if is_one_sided(each[1])]
        table = [each for each in table if bound_in(facts, each[0]) or _may_fail(facts, *each)]
        goals = [each for each in table if not bound_in(facts, each[0])]
        variables = set[int]().union(*(variables_of(facts, polynomial) for polynomial, _ in goals))
        # The whole claim is searched anyway, and so needs no handing over.
        may_have_margin = len(variables) > 1 and depth > 0 and not comparisons
        is_algebraic = all(
            facts.atoms[number].op in ("variable", "root", "abs")
            for number in atoms_under(facts, (polynomial for polynomial, _ in goals))
        )
        if may_have_margin and is_algebraic and bench.tries(partial(self.close, depth, 1)):
            return None
        if may_have_margin and bench.tries(self._hand_over):
            return None
        if (node := self._case_distinction(facts, goals, len(variables) > 1)) is not None:
            bench.take("compare", node)
            return _repeat(again, 3)
        if bench.tries(partial(self._close_constants, facts, goals)):
            return None
        alone = [g for g in goals if len(variables_of(facts, g[0])) == 1]
        for variable in {v for polynomial, _ in alone for v in variables_of(facts, polynomial)}:
            if bench.tries(partial(self._close_line, facts, variable, table, again)):
                return None
        if len(variables) < 2:
            if comparisons or not depth:
                raise Failed
            return self._hand_over()
        return self._close_polynomial(facts, goals, depth, comparisons)

    def _forget_the_trivial(self, facts: Facts) -> bool:
        """Changes of variable leave relations behind that say nothing new, and slow every step."""
        graph, relations, first = self._bench.graph, self._bench.case.relations, dict[object, int]()
        for position, (kind, node) in enumerate(relations):
            inner = [graph.nodes[index] for index in graph.under([node])]
            is_plain = all(n.op in ("sum", "multiply", "variable") or n.is_constant for n in inner)
            if not is_plain or facts.of(node).rational is None:
                first.setdefault((kind, str(facts.of(node)) if is_plain else node), position)
        if is_worth := len(first) + _LEAST_FORGOTTEN <= len(relations):
            self._bench.take("keep", *first.values())
        return is_worth

    def _case_distinction(
        self, facts: Facts, goals: list[tuple[Polynomial, int]], splits_products: bool
    ) -> int | None:
        """A node whose sign removes a kink, or separates the factors of a relation."""
        bench, unsure = self._bench, list[Polynomial]()
        tops = [facts.of(node).top for _, node in bench.case.relations]
        for atom in map(facts.atoms.__getitem__, atoms_under(facts, tops)):
            if atom.op == "abs":
                return bench.of_form(facts, atom.args[0])
            if atom.op in ("select", "sign", "pow") and atom.node is not None:
                return bench.graph.nodes[atom.node].args[0]
        for kind, node in bench.case.relations:
            if form := facts.of(node):
                _, odd, even = facts.sorted_factors(form)
                is_weak = bool(ALLOWED[kind] & NOTHING)
                unsure += [
                    f
                    for f, _ in facts.factors(even)[1]
                    if is_weak and facts.signs(facts.form(f)) & NOTHING
                ]
                factors = [f for f, _ in facts.factors(odd)[1]]
                if len(factors) > 1 and (
                    splits_products or any(bound_in(facts, f) for f in factors)
                ):
                    unsure += factors
        unsure = [
            f for f in unsure if facts.signs(facts.form(f)) not in (NEGATIVE, NOTHING, POSITIVE)
        ]
        return bench.of_polynomial(facts, min(unsure, key=len)) if unsure else None

    def _state(self, facts: Facts, polynomial: Polynomial, signs: int) -> Target | None:
        """Makes a fact a relation of the case, so that a range can contradict it."""
        bench = self._bench
        kind, node = bench.relation(bench.of_polynomial(facts, polynomial), signs)
        is_stated = bench.tries(partial(bench.take, "deduce", [kind, node]))
        return (kind, node) if is_stated else None

    def _close_constants(self, facts: Facts, goals: list[tuple[Polynomial, int]]) -> None:
        bench = self._bench
        for polynomial, signs in goals:
            if not variables_of(facts, polynomial) and (
                target := self._state(facts, polynomial, signs)
            ):
                for bits in _CONSTANT_BITS:
                    bench.take("taylor", target[1], None, bench.sum(0), 0, 0, bits)
                    if bench.close("a constant, computed with more digits"):
                        return
        raise Failed

    def _close_line(
        self,
        facts: Facts,
        variable: int,
        table: list[tuple[Polynomial, int]],
        again: Callable[[], None],
    ) -> None:
        bench, ends = self._bench, []
        relations, targets = bench.case.relations, dict[Target, Polynomial | None]()
        for polynomial, signs in table:
            if variables_of(facts, polynomial) != {variable}:
                continue
            if bound := bound_in(facts, polynomial):
                ends += _place(bench, facts, bound[1])
            elif target := self._state(facts, polynomial, signs):
                targets[target] = polynomial
        for kind, node in relations:
            is_own = bench.graph.variables_in([node]) == [variable]
            if (
                is_own
                and (form := facts.of(node)).rational is None
                and not bound_in(facts, form.top)
            ):
                targets.setdefault((kind, node), None)
        Line(bench, facts, variable, targets, ends, again).close()

    def _close_polynomial(
        self, facts: Facts, goals: list[tuple[Polynomial, int]], depth: int, comparisons: int
    ) -> None:
        """Makes the variables of the largest relation positive and free of roots, and compares."""
        bench, again = self._bench, partial(self.close, depth + 1, max(comparisons, 1))
        strict = [goal for goal in goals if goal[1] != NOTHING]
        if not strict or comparisons > _MOST_COMPARISONS:
            raise Failed
        polynomial, signs = max(strict, key=lambda goal: (not goal[1] & NOTHING, len(goal[0])))
        atoms = [facts.atoms[number] for number in atoms_under(facts, [polynomial])]
        for variable in sorted(variables_of(facts, polynomial)):
            if (own := facts.node_signs(variable)) == NEGATIVE:
                negated = bench.sum(0, [(-1, variable)])
                bench.take("substitute", variable, negated, negated, 1)
                return again()
            if own != POSITIVE:
                bench.take("compare", variable)
                return _repeat(again, 3)
            roots = [
                a.degree for a in atoms if a.op == "root" and not a.args[0] - facts.of(variable)
            ]
            if roots:
                new = bench.power(variable, fmpq(1, lcm(*roots)))
                bench.take("substitute", variable, bench.power(variable, lcm(*roots)), new, 1)
                return again()
        if any(facts.atoms[number].op != "variable" for number in atoms_in(polynomial)):
            return self._close_homogeneous(facts, polynomial, depth)
        comparison = orthant.best_comparison(bench, -polynomial if signs & POSITIVE else polynomial)
        for _ in orthant.apply(bench, facts, comparison):
            self.close(depth + 1, max(comparisons, 1) + 1)
        bench.reasons.append("ordering the variables, which gives coefficients of one sign")
        return None

    def _close_homogeneous(self, facts: Facts, polynomial: Polynomial, depth: int) -> None:
        """If only the ratio of two positive variables matters, one of them becomes a factor."""
        bench, variables = self._bench, sorted(variables_of(facts, polynomial))
        if len(variables) != 2:
            raise Failed
        a, b = variables
        bench.take("substitute", a, bench.node("multiply", a, b), bench.node("divide", a, b), 1)
        if (after := bench.facts()) is None:
            return
        goals = [
            p for p, signs in after.table.values() if is_one_sided(signs) and not bound_in(after, p)
        ]
        if not any(variables_of(after, each) == {a} for each in goals):
            raise Failed
        self.close(depth + 1, _MOST_COMPARISONS + 1)
        bench.reasons.append("the ratio of the variables, which is all that matters")


def _may_fail(facts: Facts, polynomial: Polynomial, signs: int) -> bool:
    """Whether a fact says more than the others do. Only then can it lead to a contradiction."""
    entry = facts.table.pop(key := str(polynomial))
    implied = facts.signs(facts.form(polynomial))
    facts.table[key] = entry
    return bool(implied & ~signs & ~NOTHING)


def _repeat(action: Callable[[], None], count: int) -> None:
    for _ in range(count):
        action()


def _place(bench: Bench, facts: Facts, end: Form) -> list[Place]:
    series = bench.series(bench.of_form(facts, end), None, arb(0))
    if series is None:
        return []
    name = str(end.rational) if end.rational is not None else f"{float(series[0]):.15g}"
    return [Place(name, series[0], partial(bench.of_form, facts, end))]
