"""Random steps of format 2 on a case with a known point, mixed with some of the older steps."""

from contextlib import suppress
from fractions import Fraction
from typing import Any
from unittest.mock import patch

from checker_exact_statements import NOISE, ExactStatement
from checker_fuzzer import Tally, Walk
from checker_oracle import ERROR, UNDEFINED, exact, is_number, mp, real
from checker_slopes import steepest_place, with_derivative

from intervalbb.checker.case import Case
from intervalbb.checker.facts import Facts
from intervalbb.checker.field import Form, Polynomial, terms_of
from intervalbb.checker.intervals import ENTIRE, Empty, Rejected
from intervalbb.checker.normal import NEGATIVE, NOTHING, POSITIVE
from intervalbb.checker.proof import fixed_precision

EXACT_STEPS = "within", "compare", "signs", "deduce", "keep", "substitute", "taylor", "slope"
# How often each kind is drawn.
_KINDS = {
    "forms": 5,
    "roots": 4,
    "compare": 3,
    "deduce": 3,
    "keep": 2,
    "substitute": 3,
    "taylor": 2,
    "mean_value": 1,
}
_KINDS |= {"taylor_at_zero": 2, "signs": 0.5, "propagate": 2, "split": 1, "alternatives": 1}
_KINDS |= {"monotone": 1, "restate": 0.5, "track": 0.5, "identity": 0.3, "curve": 0.3}
_KINDS_FOR_SLOPES = {"mean_value": 4, "alternatives": 2, "keep": 1, "split": 1}
_STEPS_IN_RUN = 20
_MOST_WORK = (
    100_000  # in one step; with the checker's own limit, a few walks would take all the time
)


class _Unsure(Exception):
    pass


def _sign_of(value: Any) -> int:
    return POSITIVE if value > 0 else NEGATIVE if value < 0 else NOTHING


def _is_close(first: Any, second: Any) -> bool:
    return bool(abs(real(first) - real(second)) <= ERROR * (1 + abs(real(first))))


class FormValues:
    """Evaluates the checker's polynomials at the point. ArithmeticError if one has no value."""

    def __init__(self, facts: Facts, oracle: Any) -> None:
        self._oracle, self._atoms = oracle, list[Any]()
        for atom in facts.atoms:
            try:
                self._atoms.append(self._of_atom(*atom))
            except _Unsure:
                self._atoms.append(None)

    def _of_atom(self, op: str, args: tuple[Form, ...], degree: int, node: int | None) -> Any:
        if node is not None:
            if self._oracle[node] is UNDEFINED:
                raise ArithmeticError(f"the atom of node {node} is undefined")
            return real(self._oracle[node]) if is_number(self._oracle[node]) else None
        if op == "pi":
            return +mp.pi
        x = self.of_form(args[0])
        if (op == "root" and x < 0) or (op == "log" and x <= 0):
            raise ArithmeticError(f"an atom {op} is undefined")
        if op in ("exp", "erf", "sin", "cos") and abs(x) > (8 if op == "erf" else 60):
            raise _Unsure
        found = (
            mp.root(x, degree) if op == "root" else abs(x) if op == "abs" else getattr(mp, op)(x)
        )
        return mp.zero if abs(found) < NOISE else found

    def of_polynomial(self, polynomial: Polynomial) -> Any:
        terms = []
        for coefficient, powers in terms_of(polynomial):
            if any(self._atoms[k] is None for k in powers):
                raise _Unsure
            factors = (self._atoms[k] ** count for k, count in powers.items())
            terms.append(mp.fprod(factors) * int(coefficient.p) / int(coefficient.q))
        total, size = mp.fsum(terms), mp.fsum(terms, absolute=True)
        if NOISE * size < abs(total) < ERROR * size:
            raise _Unsure
        return total if abs(total) > NOISE * size else mp.zero

    def of_form(self, form: Form) -> Any:
        return self.of_polynomial(form.top) / self.of_polynomial(form.bottom)


class ExactWalk(Walk):
    statement_type = ExactStatement
    statement: ExactStatement

    def run(self) -> None:
        try:
            self._claim_what_the_point_denies()
        except Rejected:
            return
        if self.random.random() < 0.6:
            self._infer("within")
        self._infer("propagate", 1)
        kinds = _KINDS if self.random.random() < 0.75 else _KINDS_FOR_SLOPES
        for kind in self.random.choices(list(kinds), list(kinds.values()), k=_STEPS_IN_RUN):
            getattr(self, f"_{kind}")()
        for kind in ("within", "closed"):
            self._demand(not self._attempt(kind), kind, "it comes at the wrong time")

    def _attempt(self, kind: str, *hints: Any) -> bool:
        is_accepted = super()._attempt(kind, *hints)
        self.statement.catch_up()
        return is_accepted

    def _differs_from(self, earlier: Case) -> bool:
        case = self.case
        is_alike = (case.is_empty, case.relations) == (earlier.is_empty, earlier.relations)
        return not is_alike or super()._differs_from(earlier)

    def _expression(self) -> int:
        """Of the variables alone or of all that is known, and often zero by some law."""
        statement, random = self.statement, self.random
        pool = list(random.choice((statement.variables, self._known())))
        for _ in range(random.randint(1, 2)):
            pool.append(statement.grow(pool))
        return (
            statement.minus(*statement.near_identity(pool)) if random.random() < 0.2 else pool[-1]
        )

    def _forms(self) -> None:
        self._check_forms(self.case.copy(), self._expression())

    def _roots(self) -> None:
        """On the whole space, so that just the factors that are chosen have a known sign."""
        factors, node = self.statement.of_factors()
        case = Case(self.proof.graph, dict.fromkeys(self.case.variables, ENTIRE), frozenset())
        for factor in factors:
            if is_number(value := self.oracle[factor]) and self.random.random() < 0.4:
                case.assume(("<=", self.statement.sum(0, (-1 if value > 0 else 1, factor))))
        self._check_forms(case, node)

    def _check_forms(self, case: Case, node: int) -> None:
        """Takes the part of the case where the node is defined, and checks all facts there."""
        if not is_number(self.oracle[node]):
            return
        try:
            case.assume(("<=", self.statement.sum(-1, (0, node))))
            case.propagate(1)
            facts = Facts(case)
            claims = {k: (facts.of(k), facts.node_signs(k)) for k in case.ranges}
            self._check_facts(facts, claims)
        except (Empty, ArithmeticError) as error:
            self._demand(False, "forms", f"{error!r} with node {node}")
        except (Rejected, _Unsure):
            self._tally.refused["forms"] += 1
        else:
            self._tally.accepted["forms"] += 1

    def _check_facts(self, facts: Facts, claims: dict[int, tuple[Form, int]]) -> None:
        values = FormValues(facts, self.oracle)
        for node, (form, signs) in claims.items():
            if is_number(value := self.oracle[node]):
                is_equal = _is_close(value, values.of_form(form))
                self._demand(is_equal, "forms", f"node {node} differs from its form")
                self._demand(signs & _sign_of(value), "forms", f"node {node} has another sign")
        for polynomial, signs in facts.table.values():
            is_true = signs & _sign_of(values.of_polynomial(polynomial))
            self._demand(is_true, "forms", f"{polynomial} has another sign")

    def _alternatives(self) -> None:
        if all(map(self.oracle.holds, self.case.disjunctions)):  # else the digits cannot tell
            super()._alternatives()

    def _signs(self) -> None:
        self._infer("signs")

    def _compare(self, node: int | None = None) -> None:
        statement, random = self.statement, self.random
        if node is None:
            node = self._expression() if random.random() < 0.6 else statement.pick(self._known())
            node = statement.vanishing(node) if random.random() < 0.5 else node
        value = self.oracle[node]
        if not (is_number(value) or value is UNDEFINED) or not self._attempt("compare", node):
            return
        self._demand(value is not UNDEFINED, "compare", f"node {node} is undefined")
        cases, position = self.proof.cases[::-1], 1 + int(value > 0) - int(value < 0)
        self.proof.cases = [cases[random.choice([k for k in range(3) if k != position])]]
        statement.steps.append("in a case without the point")
        self._attempt("signs")
        statement.steps.append(f"on in case {position}")
        self.proof.cases = [cases[position]]
        self._check("compare")

    def _deduce(self) -> None:
        """A strict relation on an exact zero is the likeliest false one to get through."""
        statement, random = self.statement, self.random
        node = self._expression() if random.random() < 0.7 else statement.pick(self._known())
        is_positive = is_number(self.oracle[node]) and self.oracle[node] > 0
        sign = -1 if is_positive != (random.random() < 0.2) else 1
        self._infer("deduce", [random.choice(("<", "<=", "==")), statement.sum(0, (sign, node))])

    def _keep(self) -> None:
        count = len(self.case.relations)
        self._infer("keep", *self.random.sample(range(count), self.random.randint(0, count)))
        self._infer("propagate", 1)

    def _curve(self) -> None:
        if self.case.order:
            super()._curve()

    def _restate(self) -> None:
        if self.case.relations:
            super()._restate()

    def _substitute(self) -> None:
        statement, random = self.statement, self.random
        variable = random.choice(statement.variables)
        old, new, degree = statement.change_of_variable(variable)
        before, after = self.oracle[variable], self.oracle[new]
        if random.random() < 0.25:  # then no relation keeps `monotone` from leaving the old bounds
            self._infer("keep")
        elif random.random() < 0.5:  # which may give the variable a sign, or fix it
            self._compare(random.choice((variable, statement.vanishing(variable))))
        if not (is_number(after) or after is UNDEFINED):
            return
        if not self._attempt("substitute", variable, old, new, degree):
            return
        self._demand(after is not UNDEFINED, "substitute", "the new value is undefined")
        self._demand(variable not in statement.integers, "substitute", "an integer is replaced")
        statement.oracle = self.oracle = self.oracle.at(self.oracle.point | {variable: after})
        is_back = not is_number(self.oracle[old]) or _is_close(before, self.oracle[old])
        self._demand(is_back, "substitute", "the variable is not given back")
        self._check("substitute")
        self._monotone()
        self._infer("propagate", 1)

    def _centre(self, variable: int) -> int:
        """Most often near the point, and now and then irrational or made of other variables."""
        statement, random = self.statement, self.random
        if random.random() < 0.2:
            return statement.pick(statement.variables + statement.constants)
        offset = Fraction(random.choice((0, 1, -1, 1, -1)), random.choice((2, 8, 64)))
        return statement.sum(Fraction(round(float(self.oracle[variable]) * 12), 12) + offset)

    def _close_in(self, variable: int) -> None:
        """On a narrow range, a wrong coefficient is not hidden by the remainder."""
        if variable not in self.statement.integers and self.random.random() < 0.7:
            reach = self.random.choice((0.1, 1e-3, 1e-9))
            for sign in (-1, 1):
                cut = float(self.oracle[variable]) + sign * reach
                self._branch([sign > 0, sign < 0], "split", variable, cut)

    def _series_hints(self, zeros: int) -> tuple[int, int, int]:
        return zeros, zeros + self.random.choice((0, 1, 2, 5, 9)), self.random.choice((64, 200))

    def _taylor(self) -> None:
        statement, random = self.statement, self.random
        variable = random.choice(statement.variables)
        self._close_in(variable)
        node = self._expression() if random.random() < 0.7 else statement.pick(self._known())
        moving = None if random.random() < 0.1 else variable
        self._infer("taylor", node, moving, self._centre(variable), *self._series_hints(0))

    def _taylor_at_zero(self) -> None:
        statement, random = self.statement, self.random
        variable = random.choice(statement.variables)
        self._close_in(variable)
        step = statement.minus(variable, centre := self._centre(variable))
        self._compare(step)
        top, zeros = statement.with_zero(variable, centre, step)
        zeros = max(1, zeros + random.choice((0, 0, 0, -1, 1)))
        if random.random() < 0.1:
            top = statement.sum(Fraction(1, 10**12), (1, top))
        quotient = statement.node(
            "divide", top, step if zeros == 1 else statement.power(step, zeros)
        )
        is_accepted = self._infer("taylor", quotient, variable, centre, *self._series_hints(zeros))
        (self._tally.accepted if is_accepted else self._tally.refused)["taylor with zeros"] += 1

    def _mean_value(self) -> None:
        """The relation holds at the point. Often a pole, a kink or a jump lies on the way."""
        statement, random = self.statement, self.random
        variable = random.choice(statement.variables)
        centre = (
            statement.sum(statement.fraction()) if random.random() < 0.5 else self._centre(variable)
        )
        moved = []
        for _ in range(random.choice((1, 1, 2))):
            node, rate = with_derivative(statement, variable)
            if not is_number(value := self.oracle[node]):
                return
            level = Fraction(round(float(value) * 8) + random.choice((1, -1)), 8)
            level = value if isinstance(value, Fraction) and random.random() < 0.3 else level
            side = 1 if real(value) <= real(level) else -1
            self._compare(node := statement.sum(-side * level, (side, node)))
            if self._infer("deduce", [random.choice(("<", "<=")), node]):
                moved.append((len(self.case.relations) - 1, node, statement.sum(0, (side, rate))))
        if random.random() < 0.9:
            self._compare(statement.minus(variable, centre))
        if moved and is_number(place := self.oracle[centre]):
            end = int((real(place) > real(self.oracle[variable])) != (random.random() < 0.1))
            sign = (-1 if end else 1) * random.choice((1,) * 9 + (-1,))
            hints = (
                variable,
                centre,
                end,
                random.choice(("<", "<=")),
                statement.sum(0, (sign, moved[0][2])),
            )
            if self._attempt("slope", *hints, *(position for position, *_ in moved)):
                self._follow_slope(variable, exact(place), moved[0][1], hints[3])

    def _follow_slope(self, variable: int, centre: Fraction, node: int, kind: str) -> None:
        statement, oracle, (between, face) = self.statement, self.oracle, self.proof.cases
        start = exact(oracle[variable])
        self._demand(start != centre, "slope", "the point is at the centre")
        for share in (Fraction(1, 1000), Fraction(1, 2), Fraction(self.random.randint(1, 23), 24)):
            inner = oracle.at(oracle.point | {variable: centre + share * (start - centre)})
            self._demand(inner[node] is not UNDEFINED, "slope", "the segment has a gap")
            is_kept = all(inner.holds(each) is not False for each in between.relations[:-1])
            self._demand(between.is_empty or is_kept, "slope", "a relation fails on the segment")
        there = oracle.at(oracle.point | {variable: centre})
        self._demand(there[node] is not UNDEFINED, "slope", "the centre has no value")
        if there.holds((kind, node)):
            self.proof.cases = [face]
        elif (place := steepest_place(oracle, node, variable, centre)) is not None:
            statement.oracle = self.oracle = oracle.at(oracle.point | {variable: place})
            self.proof.cases = [between]
            self._tally.accepted["slope to a new place"] += 1
        else:
            raise _Unsure
        self._check("slope")


def fuzz_exact(seed: int, tally: Tally) -> None:
    """Raises `Fault` if the checker loses the point, or if a form or a sign is wrong there."""
    limit = patch("intervalbb.checker.field._MAX_WORK", _MOST_WORK)
    with fixed_precision(), limit, suppress(_Unsure):  # which means that the oracle lost the point
        ExactWalk(seed, tally).run()
