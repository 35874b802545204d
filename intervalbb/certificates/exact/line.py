"""Closes a case in one variable: Taylor forms on pieces, and exact zeros where it touches."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from math import inf, lcm, sqrt
from typing import NamedTuple

from flint import arb, fmpq

from intervalbb.certificates.exact.bench import BITS, Bench, Failed, atoms_under
from intervalbb.certificates.exact.dominance import close_by_dominance, order_of_zero
from intervalbb.certificates.exact.places import Place, guesses, stationary_place
from intervalbb.checker.facts import Facts
from intervalbb.checker.field import Polynomial
from intervalbb.checker.series import precision

_ORDER, _TAYLOR_BITS = 9, 192
_MOST_DEPTH, _MOST_SHRINKS, _TAIL_STEPS, _PIECES = 90, 14, 5, 4
_THIN, _NEAR, _DEPTH_OF_THIN_MARGIN = 1e-14, 1e-6, 14

Target = tuple[str, int]  # a relation of the case, to be shown false


class Zero(NamedTuple):
    variable: int
    place: Place
    step: int  # the variable less the place
    order: int


def close_by_zeros(bench: Bench, target: Target, zero: Zero, sign: int, reason: str) -> None:
    """For a case that lies on one side of the zero, which `sign` tells."""
    (kind, node), (variable, place, step, zeros) = target, zero
    quotient = bench.node("divide", node, bench.power(step, zeros)) if zeros else node
    order, bits = (zeros + _ORDER - 3, _TAYLOR_BITS) if zeros else (_ORDER, BITS)
    bench.take("taylor", quotient, variable, place.node(), zeros, order, bits)
    if not bench.case.is_empty:
        lo, hi = bench.case.ranges[quotient]
        if not (lo > 0 or hi < 0):
            raise Failed
        signed = bench.sum(0, [(sign**zeros, quotient)])
        bench.take("deduce", ["==" if kind == "==" else "<=", signed])
        bench.take("propagate", 1)
    bench.must_close(reason)


class Line:
    """`again` closes a case from the start, as after a change of variable."""

    def __init__(
        self,
        bench: Bench,
        facts: Facts,
        variable: int,
        targets: dict[Target, Polynomial | None],
        ends: list[Place],
        again: Callable[[], None],
    ) -> None:
        self._bench, self._facts, self._variable = bench, facts, variable
        self._targets, self._ends, self._again = targets, ends, again
        self._name = bench.graph.nodes[variable].name
        self._is_special: dict[str, bool] = {}

    def _side(self) -> tuple[float, float]:
        lo, hi = self._bench.case.ranges[self._variable]
        return float(lo), float(hi)

    def _violated(self, at: arb) -> tuple[list[Target], bool]:
        """The targets that are false at a point, and whether all the others have a value."""
        values = {t: self._bench.series(t[1], self._variable, at) for t in self._targets}
        known = {target: series[0] for target, series in values.items() if series}
        false = [t for t, value in known.items() if value > 0 or (value < 0 and t[0] == "==")]
        return false, any(self._targets[t] is not None for t in known) and all(
            t in known and known[t] < 0
            for t, polynomial in self._targets.items()
            if polynomial is not None
        )

    def close(self, done: frozenset[str] = frozenset(), depth: int = 0) -> None:
        """`done` has the places that lie outside the case."""
        bench = self._bench
        bench.take("propagate", 1)
        if bench.close():
            return
        lo, hi = self._side()
        if lo == -inf or hi == inf:
            return self._close_endless(done, lo, hi)
        middle = _middle(lo, hi)
        violated, is_feasible = self._violated(arb(middle))
        for target in violated[:2]:
            if bench.tries(partial(self._by_taylor, target, 0.5 * lo + 0.5 * hi)):
                return
        ends = [end for end in self._ends if lo <= float(end.value) <= hi]
        places = [*guesses(bench, lo, hi), *ends]
        if depth == _DEPTH_OF_THIN_MARGIN and violated:
            places += stationary_place(bench, violated[0][1], self._variable, lo, hi)
        for place in places:
            if place.name not in done and self._matters(place):
                return self._close_around(place, done | {place.name})
        if is_feasible or depth > _MOST_DEPTH or not lo < middle < hi:
            raise Failed
        bench.take("split", self._variable, middle)
        for _ in range(2):
            self.close(done, depth + 1)

    def _by_taylor(self, target: Target, centre: float) -> None:
        bench = self._bench
        at = bench.sum(fmpq(*centre.as_integer_ratio()))
        bench.take("taylor", target[1], self._variable, at, 0, _ORDER, _TAYLOR_BITS)
        bench.must_close()

    def _matters(self, place: Place) -> bool:
        """Whether no target is clearly false there, and some is zero or singular."""
        if place.name not in self._is_special:
            found = {
                t: self._bench.series(t[1], self._variable, place.value) for t in self._targets
            }
            is_false = any(
                s and (s[0] > 0 or (s[0] < 0 and t[0] == "==")) for t, s in found.items()
            )
            is_tight = any(not s or s[0].contains(0) for s in found.values())
            is_thin = any(s and s[0] < _THIN and self._is_thin(t, place) for t, s in found.items())
            self._is_special[place.name] = is_thin or (is_tight and not is_false)
        return self._is_special[place.name]

    def _is_thin(self, target: Target, place: Place) -> bool:
        """Whether the margin is positive, but is twice as large very near to the place."""
        value, *rest = self._bench.series(target[1], self._variable, place.value, _ORDER) or [0]
        step = arb(_NEAR * (abs(float(place.value)) or 1.0))
        return 0 < value < _THIN and any(abs(c) * step**k > value for k, c in enumerate(rest, 1))

    def _close_around(self, place: Place, done: frozenset[str]) -> None:
        bench, centre = self._bench, place.node()
        step = bench.node("sum", "0", ["1", self._variable], ["-1", centre])
        bench.take("compare", step)
        for sign in (-1, 0, 1):
            if bench.facts() is None:
                continue
            if sign:
                self._close_beside(place, step, sign, done)
            else:
                bench.take("substitute", self._variable, centre, bench.sum(1), 1)
                self._again()

    def _close_beside(self, place: Place, step: int, sign: int, done: frozenset[str]) -> None:
        bench, variable = self._bench, self._variable
        with precision(BITS):
            near = place.value + sign * arb(2) ** -40 * min(
                max(self._reach(place, sign), 1e-3), 1.0
            )
        violated = self._violated(near)[0]
        smooth = [t for t in violated if bench.series(t[1], variable, place.value)]
        if smooth:
            zeros = order_of_zero(bench, smooth[0][1], variable, place.value)
            if not zeros and place.name != "0" and self._is_thin(smooth[0], place):
                return self._move_to_zero(place, step, sign, 1)  # where doubles lie densest
            zero, name = Zero(variable, place, step, zeros), f"{self._name} = {place.name}"
            reason = f"a zero of order {zeros} at {name}" * (zeros > 0)
            closer = partial(close_by_zeros, bench, smooth[0], zero, sign, reason)
            return self._shrink(place, sign, done, closer)
        polynomials = [p for t in violated if (p := self._targets[t]) is not None]
        if not polynomials:
            raise Failed
        if other := self._other_place(done, _even_cuts(*self._side())):
            return self._close_around(other, done - {place.name} | {other.name})
        degree = self._degree_of_roots(polynomials, place)
        if place.name == "0" and sign > 0 and degree == 1:
            return self._shrink(
                place,
                sign,
                done,
                partial(
                    close_by_dominance,
                    bench,
                    variable,
                    [t[1] for t in violated if self._targets[t] is not None],
                ),
            )
        return self._move_to_zero(place, step, sign, degree)

    def _other_place(self, done: frozenset[str], cuts: list[float]) -> Place | None:
        """A place to deal with before a change of variable, after which it has no simple name."""
        lo, hi = self._side()
        places = (p for piece in pairwise(sorted(cuts)) for p in guesses(self._bench, *piece))
        inside = (p for p in places if p.name not in done and lo < float(p.value) < hi)
        return next(filter(self._matters, inside), None)

    def _move_to_zero(self, place: Place, step: int, sign: int, degree: int) -> None:
        bench, variable = self._bench, self._variable
        old = bench.sum(0, [(1, place.node()), (sign, bench.power(variable, degree))])
        new = bench.power(bench.sum(0, [(sign, step)]), fmpq(1, degree))
        bench.take("substitute", variable, old, new, 1)
        self._again()

    def _reach(self, place: Place, sign: int) -> float:
        return max(sign * (self._side()[sign > 0] - float(place.value)), 1e-300)

    def _degree_of_roots(self, polynomials: list[Polynomial], place: Place) -> int:
        """The power of the distance that makes the roots which vanish at the place analytic."""
        bench, facts, found = self._bench, self._facts, 1
        for number in atoms_under(facts, polynomials):
            if (atom := facts.atoms[number]).op == "root":
                node = bench.of_form(facts, atom.args[0])
                base = bench.series(node, self._variable, place.value, atom.degree) or [arb(1)]
                if all(each.contains(0) for each in base):  # no power helps, so it has to go
                    raise Failed
                found = lcm(found, atom.degree) if base[0].contains(0) else found
        return found

    def _shrink(
        self,
        place: Place,
        sign: int,
        done: frozenset[str],
        closer: Callable[[], None],
        count: int = 0,
    ) -> None:
        """Halves the neighbourhood until `closer` works on it. The rest is searched as usual."""
        bench, reach = self._bench, self._reach(place, sign)
        if reach < inf and bench.tries(closer):
            return
        if count > _MOST_SHRINKS:
            raise Failed
        bench.take(
            "split", self._variable, float(place.value) + sign * min(reach / (2 + count), 2.0)
        )
        parts = (
            partial(self._shrink, place, sign, done, closer, count + 1),
            partial(self.close, done),
        )
        for part in parts[::sign]:
            part()

    def _close_endless(self, done: frozenset[str], lo: float, hi: float) -> None:
        bench, sign = self._bench, 1 if hi == inf else -1
        start = sign * (lo if sign > 0 else hi)
        if start < 1:
            bench.take("split", self._variable, 2.0 * sign)
            for _ in range(2):
                self.close(done)
        elif not bench.tries(partial(self._close_far_out, done, sign, start)):
            if other := self._other_place(done, [sign * start * 2**k for k in range(_PIECES)]):
                self._close_before(other, sign, done)
            else:
                self._invert(sign)

    def _close_before(self, place: Place, sign: int, done: frozenset[str]) -> None:
        """Cuts the endless part off, some way beyond the place."""
        bench = self._bench
        bench.take("split", self._variable, 1.3 * float(place.value))
        # The touches of a periodic claim never end, so the tail is not looked at for more.
        parts = partial(self.close, done), partial(self._invert, sign)
        for part in parts[::sign]:
            part()

    def _invert(self, sign: int) -> None:
        bench = self._bench
        inverse = bench.sum(0, [(sign, bench.power(self._variable, -1))])
        bench.take("substitute", self._variable, inverse, inverse, 1)
        self._again()
        bench.reasons.append(
            f"the leading terms as {self._name} goes to {'-' * (sign < 0)}infinity"
        )

    def _close_far_out(self, done: frozenset[str], sign: int, start: float) -> None:
        """For a claim that plain intervals decide beyond some point."""
        bench = self._bench
        for cut in (start * 4.0**count for count in range(1, _TAIL_STEPS + 1)):
            far = bench.case.copy()
            far.attempt(
                type(far).narrow,
                self._variable,
                (arb(cut), arb.pos_inf()) if sign > 0 else (arb.neg_inf(), arb(-cut)),
            )
            far.attempt(type(far).propagate, 1)
            if far.is_empty:
                bench.take("split", self._variable, sign * cut)
                for _ in range(2):
                    self.close(done)
                return
        raise Failed


def _even_cuts(lo: float, hi: float) -> list[float]:
    """They stay clear of the ends."""
    return [lo + (hi - lo) * (k + 0.37) / _PIECES for k in range(_PIECES)] * (hi - lo < inf)


def _middle(lo: float, hi: float) -> float:
    """By order of magnitude if the ends differ much. It is seldom a simple number."""
    nearest, furthest = max(lo, -hi, 0.0), max(-lo, hi)
    if furthest > 50 * max(nearest, 1.0) or 0 < 1000 * nearest < furthest:
        return (1 if hi > -lo else -1) * sqrt(nearest or 1.0) * sqrt(furthest) * 1.01
    return 0.5123 * lo + 0.4877 * hi
