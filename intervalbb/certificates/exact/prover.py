"""Chooses the steps that show a claim to have no counterexample."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from math import inf
from typing import Any, NamedTuple

from flint import arb

from intervalbb.certificates.exact.angles import is_periodic, scale_angles
from intervalbb.certificates.exact.bench import (
    Bench,
    Failed,
    Sign,
    atoms_under,
    is_one_sided,
    variables_of,
)
from intervalbb.certificates.exact.cones import close_around_point
from intervalbb.certificates.exact.equations import bound_in, eliminate, unsigned_constant
from intervalbb.certificates.exact.handover import BY_SEARCH, IsInfeasible, hand_over
from intervalbb.certificates.exact.line import Line, Target
from intervalbb.certificates.exact.logarithms import take_logarithms
from intervalbb.certificates.exact.orthant import MOST_COMPARISONS, close_on_orthant
from intervalbb.certificates.exact.places import Place
from intervalbb.certificates.exact.roots import clear_root, power_away
from intervalbb.certificates.exact.slopes import close_by_slopes
from intervalbb.certificates.exact.squares import close_by_squares
from intervalbb.certificates.lowering import for_checker
from intervalbb.certificates.writer import Claim, begun
from intervalbb.checker.facts import ALLOWED, Facts
from intervalbb.checker.field import Form, Polynomial
from intervalbb.checker.intervals import Empty, Rejected
from intervalbb.checker.normal import NEGATIVE, NOTHING, POSITIVE
from intervalbb.checker.proof import fixed_precision
from intervalbb.model.model import Model

_MOST_DEPTH, _MOST_SQUARES, _MOST_SLOPES, _MOST_POINTS = 40, 2, 4, 3
_SHORT_WORK, _LONG_WORK = 8e8, 2e9  # so that one that goes astray leaves work for the others
_ALGEBRAIC = {"variable", "root", "abs", "pi"}
_LEAST_FORGOTTEN = 4
_CONSTANT_BITS = 256, 4096


class ExactProof(NamedTuple):
    lines: list[str]  # a whole certificate, or none if a case was left to the search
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
            model = for_checker(given)
            ledger = begun(replace(model, graph=model.graph.copy()), claim, None, lines.append, 2)
            bench = Bench(ledger, lines, work, should_stop)
            bench.take("within")
            _Prover(bench, partial(hand_over, bench, is_infeasible, is_written)).close(_Path())
            ledger.take("end")
        except (Failed, Rejected, Empty, RecursionError):
            return None
    return ExactProof(
        [] if BY_SEARCH in bench.reasons else lines, list(dict.fromkeys(bench.reasons))
    )


class _Path(NamedTuple):
    """How often each method was used on the way to a case."""

    depth: int = 0
    comparisons: int = 0  # on the orthant, and 1 more once that method has begun
    squares: int = 0
    slopes: int = 0
    points: int = 0
    logarithms: int = 0
    is_searched: bool = True  # or else handing it over may be worth while

    def deeper(self, **changes: int) -> "_Path":
        counts: dict[str, Any] = {name: getattr(self, name) + n for name, n in changes.items()}
        return self._replace(depth=self.depth + 1, is_searched=False, **counts)


class _Method(NamedTuple):
    close: Callable[[], None]
    most_work: float = inf


class _Prover:
    def __init__(self, bench: Bench, hand_over: Callable[..., None]) -> None:
        self._bench, self._hand_over = bench, hand_over

    def close(self, path: _Path) -> None:
        """Takes the top case off, or raises `Failed`."""
        bench, again = self._bench, partial(self.close, path.deeper())
        if path.depth > _MOST_DEPTH:
            raise Failed
        try:
            facts = bench.facts()
        except Rejected:  # too long for exact forms
            if path.is_searched:
                raise
            return self._hand_over()
        if facts is None:
            return None
        if bench.case.disjunctions:
            count = len(bench.case.disjunctions[0]) - 1
            bench.take("alternatives", 0)
            for _ in range(count):
                again()
            return None
        if self._forget_the_trivial(facts) or eliminate(bench, facts):
            return again()
        if (variable := unsigned_constant(facts)) is not None:
            return bench.compare(variable, again)
        table = [each for each in facts.table.values() if is_one_sided(each[1])]
        table = [each for each in table if bound_in(facts, each[0]) or _may_fail(facts, *each)]
        goals = [each for each in table if not bound_in(facts, each[0])]
        for method in self._methods(facts, table, goals, path):
            if bench.tries(method.close, method.most_work):
                return None
        raise Failed

    def _methods(
        self, facts: Facts, table: list[Sign], goals: list[Sign], path: _Path
    ) -> Iterator[_Method]:
        """The ways to go on, the likeliest first."""
        bench, polynomials = self._bench, [polynomial for polynomial, _ in goals]

        def again(**changes: int) -> Callable[[], None]:
            return partial(self.close, path.deeper(**changes))

        def on_orthant(comparisons: int) -> None:
            again(comparisons=comparisons + (not path.comparisons))()

        def outside() -> None:
            if not bench.close() and not bench.tries(partial(self._hand_over, is_thorough=True)):
                again(points=1)()

        is_several = len(set[int]().union(*(variables_of(facts, p) for p in polynomials))) > 1
        operators = {facts.atoms[number].op for number in atoms_under(facts, polynomials)}
        is_algebraic, is_fresh = operators <= _ALGEBRAIC, not path.comparisons
        may_search = is_fresh and not path.is_searched
        search = [_Method(self._hand_over)] * may_search
        if is_several and not is_algebraic and not path.slopes:
            yield from search
            search = []
        if (node := self._case_distinction(facts, goals, is_several)) is not None:
            yield _Method(partial(bench.compare, node, again()))
            yield from search
            return
        yield _Method(partial(self._close_constants, facts, goals))
        squares = [
            _Method(partial(close_by_squares, bench, facts, goals, again(squares=1)), _SHORT_WORK)
        ]
        squares *= is_fresh and path.squares < _MOST_SQUARES
        angles = [_Method(partial(scale_angles, bench, facts, goals, again()), _LONG_WORK)]
        if is_periodic(facts, goals):  # it may touch in every period, so pieces would never end
            yield from angles + squares
            angles = squares = []
        alone = [each for p in polynomials if len(each := variables_of(facts, p)) == 1]
        for variable in sorted(set[int]().union(*alone)):
            yield _Method(partial(self._close_line, facts, variable, table, again()))
        yield from angles
        if "root" in operators and is_several:
            yield _Method(partial(power_away, bench, facts, goals, again()), _LONG_WORK)
        roots = [_Method(partial(clear_root, bench, facts, goals, again()), _LONG_WORK)]
        logarithms = [
            _Method(partial(take_logarithms, bench, facts, goals, again(logarithms=1)), _LONG_WORK)
        ]
        orthant = [_Method(partial(close_on_orthant, bench, facts, goals, on_orthant), _LONG_WORK)]
        slopes = [_Method(partial(close_by_slopes, bench, facts, table, again(slopes=1), again()))]
        inside = partial(self.close, path.deeper(points=_MOST_POINTS)._replace(is_searched=True))
        around = partial(close_around_point, bench, facts, table, self._hand_over, inside, outside)
        point = [_Method(around)] * (is_fresh and path.points < _MOST_POINTS)
        roots *= "root" in operators
        logarithms *= "exp" in operators and not path.logarithms
        orthant *= path.comparisons <= MOST_COMPARISONS
        slopes *= is_fresh and path.slopes < _MOST_SLOPES
        if not is_several:
            yield from roots + search if is_algebraic else logarithms + search + roots
            yield from squares + slopes
        elif is_algebraic:
            yield from roots + squares + orthant + search + slopes + point
        else:
            yield from orthant + slopes + logarithms + search + roots + point + squares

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
        self, facts: Facts, goals: list[Sign], splits_products: bool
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

    def _close_constants(self, facts: Facts, goals: list[Sign]) -> None:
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
        table: list[Sign],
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


def _may_fail(facts: Facts, polynomial: Polynomial, signs: int) -> bool:
    """Whether a fact says more than the others do. Only then can it lead to a contradiction."""
    entry = facts.table.pop(key := str(polynomial))
    implied = facts.signs(facts.form(polynomial))
    facts.table[key] = entry
    return bool(implied & ~signs & ~NOTHING)


def _place(bench: Bench, facts: Facts, end: Form) -> list[Place]:
    series = bench.series(bench.of_form(facts, end), None, arb(0))
    if series is None:
        return []
    name = str(end.rational) if end.rational is not None else f"{float(series[0]):.15g}"
    return [Place(name, series[0], partial(bench.of_form, facts, end))]
