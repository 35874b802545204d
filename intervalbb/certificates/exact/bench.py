"""Takes steps that can be undone, and builds the nodes that they mention."""

from collections.abc import Callable, Iterable
from math import inf
from typing import Any

from flint import arb, fmpq

from intervalbb.certificates.ledger import Ledger
from intervalbb.checker.case import Case, order_of
from intervalbb.checker.facts import Facts
from intervalbb.checker.field import Form, Polynomial, atoms_in, terms_of
from intervalbb.checker.graph import Node
from intervalbb.checker.intervals import Empty, Rejected
from intervalbb.checker.linear import jet_of
from intervalbb.checker.normal import NEGATIVE, NOTHING, POSITIVE
from intervalbb.checker.series import Series, expand, on_balls, precision

BITS = 512  # of the numbers that guide the search
# Measured, in the solver's units of about a nanosecond.
_WORK_PER_NODE, _WORK_PER_TAYLOR_NODE, _WORK_PER_FORM_UNIT = 15_000, 75_000, 800
_INSTALMENT = 300
_FACTS_IN_STEP = {"deduce": 1, "substitute": 1, "signs": 1, "slope": 4}

Sign = tuple[Polynomial, int]  # a fact: a polynomial, and the signs that it may have


class Failed(Exception):
    """This way of closing a case did not work."""


class Exhausted(Exception):
    """The time or the work is used up."""


class _MeteredFacts(Facts):
    """Pays for its work as it goes, since a single form can take seconds."""

    def __init__(self, case: Case, pay: Callable[[float], None]) -> None:
        self._pay, self._paid = pay, 0
        super().__init__(case)

    def spend(self, work: int) -> None:
        super().spend(work)
        if self.work - self._paid > _INSTALMENT:
            unpaid, self._paid = self.work - self._paid, self.work
            self._pay(_WORK_PER_FORM_UNIT * unpaid)


class Bench:
    """`lines` is the list that the ledger writes to."""

    def __init__(
        self, ledger: Ledger, lines: list[str], work: float, should_stop: Callable[[], object]
    ) -> None:
        self.ledger, self._lines, self.graph = ledger, lines, ledger.proof.graph
        self.work_left, self.should_stop = work, should_stop
        self.reasons: list[str] = []  # what closed the cases, in words
        self._built: dict[object, tuple[int, Node]] = {}
        self._work_of_facts = 0.0  # the latest, by which that of the checker's own is estimated
        self._reserve = 0.0  # the work that the current method has to leave for the others

    @property
    def case(self) -> Case:
        return self.ledger.case

    def spend(self, work: float) -> None:
        self.work_left -= work
        if self.work_left < 0 or self.should_stop():
            raise Exhausted
        if self.work_left < self._reserve:
            raise Failed

    def take(self, *step: Any) -> None:
        weight = _WORK_PER_TAYLOR_NODE if step[0] == "taylor" else _WORK_PER_NODE
        count = _FACTS_IN_STEP.get(step[0], step[0] == "taylor" and step[4] > 0)
        self.spend(weight * (10 + len(self.case.order)) + self._work_of_facts * count)
        self.ledger.take(*step)

    def close(self, reason: str | None = None) -> bool:
        """Takes the case off if it is empty."""
        if is_empty := self.case.is_empty:
            self.ledger.take("closed")
            self.reasons += [reason] if reason else []
        return is_empty

    def must_close(self, reason: str | None = None) -> None:
        if not self.close(reason):
            raise Failed

    def tries(self, action: Callable[[], object], most_work: float = inf) -> bool:
        """Undoes all of an action that fails. It may touch no case but the top one."""
        proof, reserve = self.ledger.proof, self._reserve
        self._reserve = max(reserve, self.work_left - most_work)
        cases, steps = list(proof.cases), proof.steps_in_case
        sizes = len(self.graph.nodes), len(self._lines), len(self.reasons)
        proof.cases[-1] = self.case.copy()
        try:
            action()
        except (Failed, Rejected, Empty, OverflowError, RecursionError):
            proof.cases, proof.steps_in_case = cases, steps
            del self.graph.nodes[sizes[0] :], self._lines[sizes[1] :], self.reasons[sizes[2] :]
            for cache in (order_of, jet_of):  # the nodes' numbers will be used again
                cache.cache_clear()
            return False
        finally:
            self._reserve = reserve
        return True

    def compare(self, node: int, close: Callable[[], None]) -> None:
        """Closes the three cases of the node's sign."""
        self.take("compare", node)
        for _ in range(3):
            close()

    def restate(self, facts: Facts, kept: list[Sign], added: list[list[Any]]) -> None:
        """Replaces all relations by these facts, followed by these further relations."""
        relations = []
        for polynomial, signs in kept:
            node = self.of_polynomial(facts, polynomial)
            is_plain = is_one_sided(signs)
            relations.append(
                self.relation(node, signs)
                if is_plain
                else self.relation(self.power(node, 2), POSITIVE)
            )
        count = len(self.case.relations)
        self.take("deduce", *relations, *added)
        if not self.case.is_empty:
            self.take("keep", *range(count, len(self.case.relations)))

    def facts(self) -> Facts | None:
        """None if propagation or the signs close the case, which is then taken off."""
        self.take("propagate", 4)
        if self.close():
            return None
        try:
            facts = _MeteredFacts(self.case, self.spend)
        except Empty:
            self.take("signs")
            self.must_close("the signs of exact factors")
            return None
        self._work_of_facts = _WORK_PER_FORM_UNIT * facts.work
        return facts

    def node(self, op: str, *rest: Any) -> int:
        nodes, key = self.graph.nodes, (op, repr(rest))
        index, node = self._built.get(key, (len(nodes), None))
        if index >= len(nodes) or nodes[index] is not node:
            self.ledger.take("node", index := len(nodes), op, *rest)
            self._built[key] = index, nodes[index]
        return index

    def sum(self, number: Any, terms: Iterable[tuple[Any, int]] = ()) -> int:
        terms = list(terms)
        if not number and len(terms) == 1 and terms[0][0] == 1:
            return terms[0][1]
        return self.node("sum", str(number), *([str(weight), node] for weight, node in terms))

    def power(self, base: int, exponent: Any) -> int:
        if exponent in (0, 1):
            return base if exponent else self.sum(1)
        return self.node("power", base, str(exponent))

    def product(self, factors: Iterable[int]) -> int:
        found, *others = list(factors) or [self.sum(1)]
        for factor in others:
            found = self.node("multiply", found, factor)
        return found

    def of_atom(self, facts: Facts, number: int) -> int:
        op, args, degree, node = facts.atoms[number]
        if node is not None:
            return node
        inner = [self.of_form(facts, arg) for arg in args]
        return self.power(inner[0], fmpq(1, degree)) if op == "root" else self.node(op, *inner)

    def of_polynomial(self, facts: Facts, polynomial: Polynomial) -> int:
        atoms = {number: self.of_atom(facts, number) for number in atoms_in(polynomial)}
        terms = terms_of(polynomial)
        products = [
            (c, self.product(self.power(atoms[k], n) for k, n in powers.items()))
            for c, powers in terms
            if powers
        ]
        return self.sum(sum((c for c, powers in terms if not powers), fmpq(0)), products)

    def of_form(self, facts: Facts, form: Form) -> int:
        top = self.of_polynomial(facts, form.top)
        if form.bottom.is_one():
            return top
        # With its monomial apart, a divisor that vanishes at an end keeps its sign in ranges.
        parts = (monomial := form.bottom.term_content()), form.bottom / monomial
        factors = (self.of_polynomial(facts, each) for each in parts if not each.is_one())
        return self.node("divide", top, self.product(factors))

    def relation(self, node: int, signs: int) -> list[Any]:
        """It says that the node has these signs, which must not be both strict ones."""
        if signs == NOTHING:
            return ["==", node]
        return [
            "<=" if signs & NOTHING else "<",
            self.sum(0, [(-1 if signs & POSITIVE else 1, node)]),
        ]

    def series(self, node: int, variable: int | None, at: arb, count: int = 1) -> Series | None:
        """Estimates. None where the node is not analytic, or depends on another variable."""
        start = [at, arb(1), *[arb(0)] * count][:count]
        return self.expansion(node, {} if variable is None else {variable: start})

    def expansion(self, node: int, given: dict[int, Series]) -> Series | None:
        """The same, with a series for each variable."""
        zeros = [arb(0)] * (count := max(map(len, given.values()), default=1))
        self.work_left -= 300 * count * (count + 10) * len(self.graph.under([node]))
        try:
            with precision(BITS):
                return [arb(each) for each in expand(self.graph, node, given, zeros, on_balls)]
        except Rejected:
            return None


def is_one_sided(signs: int) -> bool:
    return signs & (NEGATIVE | POSITIVE) != NEGATIVE | POSITIVE


def variables_of(facts: Facts, polynomial: Polynomial) -> set[int]:
    found: set[int] = set()
    for atom in map(facts.atoms.__getitem__, atoms_in(polynomial)):
        found.update(() if atom.node is None else facts.graph.variables_in([atom.node]))
        for arg in atom.args:
            found |= variables_of(facts, arg.top) | variables_of(facts, arg.bottom)
    return found


def atoms_under(facts: Facts, polynomials: Iterable[Polynomial]) -> list[int]:
    """Their atoms and those within them, the inner ones first."""
    found = {number for each in polynomials for number in atoms_in(each)}
    for number in reversed(range(len(facts.atoms))):
        for arg in facts.atoms[number].args if number in found else ():
            found |= {*atoms_in(arg.top), *atoms_in(arg.bottom)}
    return sorted(found)
