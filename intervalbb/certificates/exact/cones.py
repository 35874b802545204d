"""Closes a case in several variables around a single point at which it touches.

Near the point, a variable that is far from it measures the distance, and the others become bounded
directions. In the distance, the first derivatives are exactly zero, and the next is positive for
all directions. So a definite Hessian is enough, and so is a definite form of higher degree.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product

import numpy as np
from flint import arb, fmpq

from intervalbb.certificates.exact.bench import Bench, Failed, Sign, variables_of
from intervalbb.certificates.exact.line import Zero, close_by_zeros
from intervalbb.certificates.exact.places import Place, fraction_in, guesses
from intervalbb.certificates.exact.rates import derivative_of
from intervalbb.certificates.exact.samples import Samples, violated_goal
from intervalbb.checker.facts import Facts
from intervalbb.checker.field import Form, atoms_in
from intervalbb.checker.normal import POSITIVE

_MOST_VARIABLES, _MOST_ZEROS, _HALVINGS = 5, 6, 6
_RADII = fmpq(1, 2), fmpq(1, 8), fmpq(1, 64)
_STARTS, _ROUNDS, _CLOUD = 3, 35, 100
_TOLERANCES, _TINY = (1e-6, 1e-4, 1e-2), 1e-9


def close_around_point(
    bench: Bench,
    facts: Facts,
    table: list[Sign],
    search: Callable[[], None],
    close_inside: Callable[[], None],
    close_outside: Callable[[], None],
) -> None:
    """`close_inside` is the other way for the neighbourhood, as at a face with a slope."""
    form, goal, samples = violated_goal(facts, table)
    variables = sorted(variables_of(facts, form.top))
    if len(variables) > _MOST_VARIABLES or bench.case.integers.intersection(variables):
        raise Failed
    # The relation as it was written has the tighter ranges, if it is just a multiple of the form.
    written = [r for r in bench.case.relations if _is_multiple(facts, facts.of(r[1]), form)]
    kind, node = min(written, default=bench.relation(bench.of_polynomial(facts, goal[0]), goal[1]))
    others = [each for each in table if each != goal]
    lows = (_descended(facts, form, start, others) for start in _starts(samples, form))
    if not (
        found := next(
            filter(None, (_exact_zero(bench, node, low, variables) for low in lows)), None
        )
    ):
        raise Failed
    point, margin = found
    names = (f"{bench.graph.nodes[v].name} = {place.name}" for v, place in point.items())
    steps = {
        v: bench.node("sum", "0", ["1", v], ["-1", place.node()]) for v, place in point.items()
    }
    bench.take("deduce", [kind, node], ["<" if margin else kind, bench.sum(-margin, [(1, node)])])
    charts = _Charts(bench, point, steps, search, close_outside)
    target = len(bench.case.relations) - 1
    # The others make each step slower, but simple ones may be what rules a direction out.
    simple = [
        position
        for position, (_, each) in enumerate(bench.case.relations)
        if (own := facts.of(each)).bottom.is_one()
        and own.top.total_degree() == 1
        and all(facts.atoms[k].node in point for k in atoms_in(own.top))
    ]

    def close_charts() -> None:
        bench.take("keep", target, *simple)
        charts.close()

    def close_ball(radius: fmpq) -> None:
        bench.take(
            "compare", bench.sum(-radius * radius, [(1, bench.power(s, 2)) for s in steps.values()])
        )
        if bench.facts() and not bench.tries(close_charts):
            close_inside()

    for radius in _RADII:
        if bench.tries(partial(close_ball, radius)):
            close_outside()
            close_outside()
            bench.reasons.append(f"an isolated zero at {', '.join(names)}")
            return
    raise Failed


def _is_multiple(facts: Facts, first: Form, second: Form) -> bool:
    ratio = first / second
    is_simple = len(ratio.top) == 1 or ratio.top.is_constant()
    return is_simple and facts.signs(ratio) == POSITIVE and facts.range_of(ratio)[1].is_finite()


def _starts(samples: Samples, form: Form) -> Iterator[Samples]:
    """Low points that lie far apart."""
    low = samples.where(np.argsort(samples.values(form))[: len(samples) // 8 + 1])
    points = np.array(list(low.points.values()))
    distances, chosen = np.full(len(low), np.inf), 0
    for _ in range(_STARTS):
        yield low.where(np.array([chosen]))
        distances = np.minimum(distances, np.abs(points - points[:, [chosen]]).sum(axis=0))
        chosen = int(np.argmax(distances))


def _descended(facts: Facts, form: Form, cloud: Samples, others: list[Sign]) -> dict[int, float]:
    """Shrinks a cloud of points around the least value in it."""
    random, ranges, reach = np.random.default_rng(0), facts.case.ranges, 0.3
    for _ in range(_ROUNDS):
        values = np.nan_to_num(
            np.where(cloud.meets(others), cloud.values(form), np.inf), nan=np.inf
        )
        best = {v: float(row[np.argmin(values)]) for v, row in cloud.points.items()}
        rows = {v: x + np.append(0.0, random.normal(0, reach, _CLOUD)) for v, x in best.items()}
        cloud = Samples(facts, {v: row.clip(*map(float, ranges[v])) for v, row in rows.items()})
        reach *= 0.7
    return best


def _exact_zero(
    bench: Bench, node: int, low: dict[int, float], variables: list[int]
) -> tuple[dict[int, Place], fmpq] | None:
    """A simple point near the given one, and the node's value there: zero, or a tiny fraction."""
    for tolerance in _TOLERANCES if np.isfinite([low[v] for v in variables]).all() else ():
        near = (guesses(bench, low[v] - tolerance, low[v] + tolerance) for v in variables)
        for places in product(*near):
            point = dict(zip(variables, places, strict=True))
            series = bench.expansion(node, {v: [place.value] for v, place in point.items()})
            if series and abs(series[0]) < _TINY and (margin := fraction_in(series[0])) is not None:
                return (point, margin) if margin >= 0 else None
    return None


class _Charts:
    """The first relation is to be shown false."""

    def __init__(
        self,
        bench: Bench,
        point: dict[int, Place],
        steps: dict[int, int],
        search: Callable[[], None],
        again: Callable[[], None],
    ) -> None:
        self._bench, self._point, self._steps = bench, point, steps
        self._search, self._again = search, again

    def close(self) -> None:
        """Some variable has at least the mean of the squared distances."""
        bench, count = self._bench, len(self._steps)
        squares = {v: bench.power(step, 2) for v, step in self._steps.items()}
        *first, last = squares
        shortfalls = []
        for variable in first:
            terms = [(1 - count * (v == variable), square) for v, square in squares.items()]
            shortfalls.append(bench.sum(0, terms))
            bench.take("compare", shortfalls[-1])
            for kind in ("<=", "=="):
                self._close_chart(variable, kind)
        bench.take("deduce", ["<", bench.sum(0, [(-1, each) for each in shortfalls])])
        self._close_chart(last, "<=")

    def _close_chart(self, furthest: int, kind: str) -> None:
        bench = self._bench
        bench.take("compare", self._steps[furthest])
        for sign in (-1, 0, 1):
            if not bench.facts():
                continue
            if sign:
                self._close_cone(furthest, sign, kind)
            else:
                bench.take("substitute", furthest, self._point[furthest].node(), bench.sum(1), 1)
                self._again()

    def _close_cone(self, furthest: int, sign: int, kind: str) -> None:
        bench, step = self._bench, self._steps[furthest]
        directions = [v for v in self._point if v != furthest]
        for v in directions:
            old = bench.sum(0, [(1, self._point[v].node()), (1, bench.product([v, step]))])
            bench.take("substitute", v, old, bench.node("divide", self._steps[v], step), 1)
        size = bench.sum(-len(directions), [(1, bench.power(v, 2)) for v in directions])
        bench.take("deduce", [kind, size])
        if bench.close():
            return
        node, nothing = bench.case.relations[0][1], [arb(0)] * _MOST_ZEROS
        slanted = {v: [arb(0.31 + 0.17 * k), arb(0), *nothing] for k, v in enumerate(directions)}
        slanted[furthest] = [self._point[furthest].value, arb(1), *nothing]
        series = bench.expansion(node, slanted) or []
        order = next((k for k, each in enumerate(series) if not each.contains(0)), 0)
        zero = Zero(furthest, self._point[furthest], step, order)
        if len(directions) == 1:
            self._by_taylor(zero, sign, directions[0], _HALVINGS)
        else:
            self._by_derivatives(zero, sign)

    def _by_taylor(self, zero: Zero, sign: int, direction: int, halvings: int) -> None:
        bench = self._bench
        bench.take("propagate", 2)
        close = partial(close_by_zeros, bench, bench.case.relations[0], zero, sign, "")
        if bench.close() or bench.tries(close):
            return
        if not halvings:
            raise Failed
        bench.take("split", direction, sum(map(float, bench.case.ranges[direction])) / 2)
        for _ in range(2):
            self._by_taylor(zero, sign, direction, halvings - 1)

    def _by_derivatives(self, zero: Zero, sign: int) -> None:
        """Several directions need too many pieces for exact steps, so the search gets them."""
        bench, position = self._bench, 0
        for _ in range(zero.order):
            if not (facts := bench.facts()):
                return
            rate = derivative_of(facts, facts.of(bench.case.relations[position][1]), zero.variable)
            hints = zero.place.node(), int(sign < 0), "<", bench.of_form(facts, rate * sign)
            bench.take("slope", zero.variable, *hints, position)
            if not bench.case.is_empty:  # the value at the point has to be zero
                bench.take("keep", len(bench.case.relations) - 1)
                bench.take("signs")
            bench.must_close()
            position = len(bench.case.relations) - 1
        if not bench.close():
            self._search()
