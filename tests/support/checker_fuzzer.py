"""Random steps of every kind on a case with a known point, which no accepted step may lose."""

from collections import Counter
from fractions import Fraction
from math import floor, isfinite
from random import Random

from checker_oracle import ERROR, HUGE, UNDEFINED, exact, is_number, mp, real
from checker_statements import RandomStatement

from intervalbb.checker.intervals import Rejected
from intervalbb.checker.linear import _fact
from intervalbb.checker.proof import fixed_precision
from intervalbb.checker.taylor import quadratic_under

# How often each kind is drawn.
KINDS = {
    "node": 1,
    "track": 5,
    "propagate": 4,
    "identity": 3,
    "restate": 1,
    "curve": 4,
    "combine": 4,
    "centred": 4,
    "convex": 2,
    "monotone": 4,
    "split": 2,
    "alternatives": 2,
}
_STEPS_IN_RUN = 50


class Fault(AssertionError):
    """The checker accepted something false. `kind` is that of the step."""

    def __init__(self, kind, complaint, steps):
        super().__init__(f"{kind}: {complaint}, after\n" + "\n".join(map(str, steps)))
        self.kind, self.complaint = kind, complaint


class Tally:
    def __init__(self):
        self.accepted, self.refused = Counter(), Counter()
        self.changing = Counter()  # the accepted steps that had an effect


def _end(number):
    """An exact number of Arb's, as one of the oracle's."""
    if number.is_finite():
        return mp.ldexp(*map(int, number.man_exp()))
    return mp.inf if number > 0 else -mp.inf if number < 0 else mp.nan


def _least(ball, factor=1):
    """The least that `ball * factor` can be."""
    if not ball.is_finite():
        return -mp.inf
    return _end(ball.mid()) * factor - _end(ball.rad()) * abs(factor)


class Walk:
    """Follows the point down the tree of cases."""

    statement_type = RandomStatement

    def __init__(self, seed, tally):
        self.random, self._tally = Random(seed), tally
        self.statement = self.statement_type(self.random)
        self.proof, self.oracle = self.statement.proof, self.statement.oracle

    @property
    def case(self):
        return self.proof.cases[-1]

    def run(self):
        try:
            self._claim_what_the_point_denies()
        except Rejected:  # a bound has a value at the point, but the checker cannot show that
            self._tally.refused["claim"] += 1
            return
        self._tally.accepted["claim"] += 1
        self._check("claim")
        self._infer("propagate", 1)
        for kind in self.random.choices(list(KINDS), list(KINDS.values()), k=_STEPS_IN_RUN):
            getattr(self, f"_{kind}")()
        for kind in ("end", "closed"):
            self._demand(not self._attempt(kind), kind, "the point's case was passed over")

    def _claim_what_the_point_denies(self):
        statement, random = self.statement, self.random
        objective, side = statement.defined(), random.choice((1, -1))
        bound = statement.level(objective, side)
        is_strict = bound == self.oracle[objective] or random.random() < 0.2
        goal = "sum", str(-side * bound), [str(side), objective]
        if random.random() < 0.15:
            bound, goal = "infeasible", ("sum", "-1", ["0", objective])
        sense = "minimize" if side > 0 else "maximize"
        statement.take("claim", sense, objective, str(bound), is_strict, None)
        statement.lines.append(goal)  # the claim adds this node by itself
        if objective in statement.constants:
            statement.constants.append(len(statement.lines) - 1)

    # What must hold.

    def _demand(self, is_true, kind, complaint):
        if not is_true:
            raise Fault(kind, f"{complaint} at {self.oracle.point}", self.statement.steps)

    def _check(self, kind):
        case, oracle = self.case, self.oracle
        self._demand(not case.is_empty, kind, "the case is called empty")
        for node, ends in case.ranges.items():
            (lo, hi), value = map(_end, ends), oracle[node]
            is_range = all(end.is_exact() for end in ends) and mp.inf > lo <= hi > -mp.inf
            self._demand(is_range, kind, f"node {node} has bad ends")
            self._demand(value is not UNDEFINED, kind, f"node {node} is known, but undefined")
            if is_number(value):
                slack = 0 if isinstance(value, Fraction) else ERROR
                is_inside = lo - slack <= real(value) <= hi + slack
                self._demand(is_inside, kind, f"node {node} is out of its range")
        for condition in (*case.relations, *case.disjunctions):
            self._demand(oracle.holds(condition) is not False, kind, "a condition fails")

    def _attempt(self, kind, *hints):
        """A step that is refused leaves no trace."""
        before = list(self.proof.cases)
        self.proof.cases[-1] = self.case.copy()
        try:
            self.statement.take(kind, *hints)
        except Rejected:
            self.proof.cases = before
            self._tally.refused[kind] += 1
            return False
        self._tally.accepted[kind] += 1
        if kind != "closed" and self.proof.cases:
            self._tally.changing[kind] += self._differs_from(before[-1])
        return True

    def _differs_from(self, earlier):
        return self.case.ranges != earlier.ranges

    def _infer(self, kind, *hints):
        if is_accepted := self._attempt(kind, *hints):
            self._check(kind)
        return is_accepted

    # The hints.

    def _known(self):
        return sorted(self.case.ranges)

    def _number(self):
        return float(self.statement.fraction())

    def _place(self, node):
        """A hint in a node's range: often an end or the point, and now and then outside."""
        value = self.oracle[node]
        at = float(value) if is_number(value) else 0.0
        lo, hi = (float(end) for end in self.case.ranges[node])
        lo, hi = lo if isfinite(lo) else at - 9, hi if isfinite(hi) else at + 9
        inside = [self.random.uniform(lo, hi) for _ in range(4)]
        found = self.random.choice((*inside, lo, hi, at, at, self._number()))
        return found if isfinite(found) else 0.0

    def _curve_hints(self):
        """A node, one that it is most often a function of alone, and the marks."""
        statement, random, known = self.statement, self.random, self._known()
        result = random.choice([node for node in known if node not in statement.variables])
        candidates = [node for node in statement.below(result) if node in self.case.ranges]
        alone = [
            node
            for node in candidates[:-1]
            if set(statement.variables).isdisjoint(statement.below(result, node))
        ]
        argument = random.choice(known if random.random() < 0.1 else alone or candidates)
        marks = [self._place(argument) for _ in range(random.choice((1, 1, 3, 7)))]
        return argument, result, sorted(marks) if random.random() < 0.8 else marks

    def _slope(self, argument, result):
        """Most often the slope at the point, since a curve's bound is then tightest there."""
        if is_number(start := self.oracle[argument]) and self.random.random() < 0.7:
            nudged = self.oracle.at(self.oracle.point | {argument: real(start) + ERROR})
            if is_number(self.oracle[result]) and is_number(nudged[result]):
                return float((real(nudged[result]) - real(self.oracle[result])) / ERROR)
        return self._number()

    def _random_fact(self):
        random, lines, known = self.random, self.statement.lines, self._known()
        products = [node for node in known if lines[node][0] in ("multiply", "divide")]
        kind, weight = random.choice(("range", "curve", "curve", "product")), self._number()
        if kind == "curve":
            argument, result, marks = self._curve_hints()
            return ["curve", weight, result, argument, self._slope(argument, result), marks]
        if kind == "product" and products:
            i, j = random.randint(0, 1), random.randint(0, 1)
            sign = 1 if i == j or random.random() < 0.1 else -1
            return ["product", sign * (abs(weight) or 1.0), random.choice(products), i, j]
        if random.random() < 0.5:
            return ["range", -abs(weight), random.choice(self.case.relations)[1]]
        return ["range", weight, random.choice(known)]

    def _lagrangian_hints(self):
        random, terms = self.random, {}
        for _ in range(random.choice((1, 1, 2))):
            sense, node = random.choice(self.case.relations)
            node = random.choice(self._known()) if random.random() < 0.1 else node
            is_free = sense == "==" or random.random() < 0.1
            weight = self._number() if is_free else abs(self._number()) or 1.0
            terms[node] = [node, weight, random.choice((0.0, 0.0, 0.01, self._number()))]
        return list(terms.values()), [self._place(v) for v in self.statement.variables]

    # The steps.

    def _node(self):
        node = self.statement.grow(self.random.choice((None, self._known())))
        self._tally.accepted["node"] += 1
        return node

    def _track(self):
        is_new = self.random.random() < 0.7
        self._infer("track", self._node() if is_new else self.statement.pick())

    def _propagate(self):
        self._infer("propagate", self.random.choice((1, 1, 2, 5)))

    def _identity(self):
        left, right = self.statement.near_identity(self._known())
        self._infer("identity", self.statement.sum(0, (1, left), (-1, right)))

    def _restate(self):
        old = self.random.choice(self.case.relations)[1]
        left, right = self.statement.near_identity(self._known())
        self._infer("restate", [old, self.statement.sum(0, (1, old), (1, left), (-1, right))])

    def _curve(self):
        argument, result, marks = self._curve_hints()
        self._infer("curve", argument, result, self.random.choice((1, -1)), marks)

    def _combine(self):
        """A false fact seldom loses the point when random ones are added, so each is checked."""
        before = self.case
        facts = [self._random_fact() for _ in range(self.random.randint(1, 3))]
        for fact in facts if self._infer("combine", *facts) else ():
            terms, bound = _fact(before, *fact)
            if all(is_number(self.oracle[node]) for _, node in terms):
                most = -sum(_least(weight, -real(self.oracle[node])) for weight, node in terms)
                self._demand(most + ERROR >= _least(bound), "combine", f"{fact} fails")

    def _centred(self):
        self._infer("centred", *self._lagrangian_hints())

    def _convex(self):
        random, (terms, centre) = self.random, self._lagrangian_hints()
        shifts = [random.choice((0.0, 1e-9, 0.1, 3.0, 3.0, 100.0, 1e4)) for _ in centre]
        point = [random.choice((0.0, random.uniform(-1, 1))) for _ in centre]
        if self._infer("convex", terms, centre, shifts, point):
            self._check_quadratic(terms, centre)

    def _check_quadratic(self, terms, centre):
        """`convex` either closes the case or does nothing, so its form is checked by itself."""
        if not all(is_number(self.oracle[node]) for node, _, _ in terms):
            return
        form, steps = quadratic_under(self.case, terms, centre), []
        for variable, hint in zip(self.statement.variables, centre, strict=True):
            lo, hi = map(_end, self.case.ranges[variable])
            offset = real(self.oracle[variable]) - min(max(mp.mpf(hint), lo), hi)
            steps.append(offset / (hi - lo) if lo < hi else 0)
        parts = [_least(form.value), *map(_least, form.linear, steps)]
        for row, s in zip(form.matrix, steps, strict=True):
            parts += [_least(entry, s * t / 2) for entry, t in zip(row, steps, strict=True)]
        values = [(real(self.oracle[node]), w, r) for node, w, r in terms]
        slack = ERROR + 1e-17 * sum(map(abs, parts))  # the checker's widths are rounded up
        is_under = sum(parts) <= sum(g * (w + r * g) for g, w, r in values) + slack
        self._demand(is_under, "convex", "the quadratic form is above the Lagrangian")

    def _monotone(self):
        """The rule moves the point to a face, where it must still be in the case."""
        random, before, variables = self.random, self.case, self.statement.variables
        moved = random.sample(variables, min(len(variables), random.choice((1, 1, 2))))
        moves = [[variable, random.randint(0, 1)] for variable in moved]
        ends = [_end(before.ranges[variable][end]) for variable, end in moves]
        if any(mp.isfinite(end) and end and not 1 / HUGE < abs(end) < HUGE for end in ends):
            return  # the oracle could not follow
        if not self._attempt("monotone", *moves):
            return
        faces = {variable: exact(_end(self.case.ranges[variable][0])) for variable in moved}
        earlier, self.oracle = self.oracle, self.oracle.at(self.oracle.point | faces)
        is_whole = (faces[v].denominator == 1 for v in moved if v in self.statement.integers)
        self._demand(all(is_whole), "monotone", "an integer is not whole")
        self._check("monotone")
        if random.random() < 0.9:  # on a flat box, the later steps would have little to do
            self.proof.cases, self.oracle = [before], earlier
            self.statement.steps.pop()
        self.statement.oracle = self.oracle

    def _split(self):
        variable = self.random.choice(self.statement.variables)
        cut, value = self._place(variable), self.oracle[variable]
        start = floor(cut) + 1 if variable in self.statement.integers else cut
        self._branch([value <= cut, value >= start], "split", variable, cut)

    def _alternatives(self):
        if self.case.disjunctions:
            position = self.random.randrange(len(self.case.disjunctions))
            parts = self.case.disjunctions[position][1:]
            self._branch(list(map(self.oracle.holds, parts)), "alternatives", position)

    def _branch(self, has_point, kind, *hints):
        """Goes on in a case that has the point. The others are closed if they can be."""
        self._demand(self._attempt(kind, *hints), kind, "a division was refused")
        cases, steps = self.proof.cases[::-1], self.statement.steps
        for position, (case, is_inside) in enumerate(zip(cases, has_point, strict=True)):
            self.proof.cases = [case]
            steps.append(f"in case {position}")
            if is_inside:
                self._check(kind)
            else:
                self.statement.take("propagate", 2)
                self._attempt("closed")
        position = self.random.choice([k for k, is_inside in enumerate(has_point) if is_inside])
        steps.append(f"on in case {position}")
        self.proof.cases = [cases[position]]


def fuzz_bound(seed, tally):
    """Raises `Fault` if the checker loses the point."""
    with fixed_precision():
        Walk(seed, tally).run()
