"""Finds points that are proved to satisfy constraints, inside their set and on its boundary.

A point on a curve is seldom rational. It is then a tiny ball, in which Krawczyk's test proves one.
"""

from collections.abc import Mapping, Sequence
from random import Random

from flint import arb, arb_mat
from gmpy2 import mpq

from contractors.arithmetic.balls import Ball, working_precision
from contractors.expressions.conditions import All, Any, Condition, fold, relations_in
from contractors.expressions.derivatives import gradient
from contractors.expressions.graph import ZERO
from contractors.expressions.relations import Relation
from intervalbb.model.model import Model
from intervalbb.testing.doubles import LARGEST, nearest_double
from intervalbb.testing.oracle import (
    PRECISIONS,
    Number,
    Oracle,
    Point,
    as_ball,
    as_rational,
    is_at_most,
    is_below,
    is_number,
)

_BITS, _NEWTON_STEPS = 320, 24
_SETTLED, _RADIUS = arb(2.0**-160), arb(2.0**-128)  # relative to a coordinate
_ALWAYS_SMOOTH = ("variable", "linear", "multiply", "square")


def _holds(relation: Relation, values: Mapping[int, Number]) -> bool:
    if not is_number(value := values[relation.node]):
        return False
    if relation.sense == "<":
        return is_below(value, ZERO)
    return is_at_most(value, ZERO) and (relation.sense == "<=" or is_at_most(ZERO, value))


class Solutions:
    def __init__(self, model: Model, random: Random) -> None:
        self._graph, self._random = model.graph, random
        self._variables = [variable.node for variable in model.variables]
        self._condition = All((*model.constraints, *model.disjunctions))
        self.nodes = sorted({relation.node for relation in relations_in(self._condition)})
        self._slopes = {node: gradient(self._graph, node, self._variables) for node in self.nodes}
        slopes = [slope for row in self._slopes.values() for slope in row]
        self._plain = Oracle(self._graph, self._variables, self.nodes)
        self._with_slopes = Oracle(self._graph, self._variables, [*self.nodes, *slopes])

    def is_solution(self, point: Point) -> bool:
        """Whether a rational point is proved to satisfy the constraints."""
        with working_precision(PRECISIONS[0]):
            values = self._plain.values(point)
            return fold(
                self._condition,
                lambda relation: _holds(relation, values),
                lambda group, parts: all(parts) if isinstance(group, All) else any(parts),
            )

    def near(self, start: Point, movable: Sequence[int]) -> Point | None:
        """A solution that differs from `start` only along some of the axes `movable`, or None."""
        random = self._random
        relations = fold(self._condition, lambda relation: [relation], self._some_alternative)
        active = list(dict.fromkeys(each.node for each in relations if each.sense == "=="))
        edges = [each.node for each in relations if each.sense == "<=" and each.node not in active]
        room = min(len(edges), len(movable) - len(active))
        if room > 0 and random.random() < 0.7:
            active += random.sample(edges, random.randint(1, room))
        if 0 < len(active) <= len(movable):
            axes = self._axes_for(active, movable)
            others = [each for each in relations if each.node not in active or each.sense == "<"]
            if axes and (found := self._solved(start, active, axes, others)):
                return found
        return start if self.is_solution(start) else None

    def _some_alternative(self, group: Condition, parts: list[list[Relation]]) -> list[Relation]:
        if isinstance(group, Any):
            return self._random.choice(parts) if parts else [Relation(self._graph.number(1), "<")]
        return [relation for part in parts for relation in part]

    def _axes_for(self, active: Sequence[int], movable: Sequence[int]) -> list[int] | None:
        """For each equation, another axis on which it depends."""
        axes: list[int] = []
        for node in active:
            slopes = self._slopes[node]
            free = [k for k in movable if k not in axes and self._graph.value_of(slopes[k]) != 0]
            if not free:
                return None
            axes.append(self._random.choice(free))
        return axes

    def _solved(
        self, start: Point, active: Sequence[int], axes: Sequence[int], others: Sequence[Relation]
    ) -> Point | None:
        with working_precision(_BITS):
            if (found := self._newton(start, active, axes)) is None:
                return None
            ball = self._krawczyk(found, active, axes, others)
        rational = [x if type(x) is mpq else as_rational(x) for x in found]
        if any(type(x) is not mpq or abs(x) > LARGEST for x in rational):
            return None
        # A solution that is a double makes the sharper test, and needs no regular Jacobian.
        rounded = tuple(mpq(nearest_double(x)) if k in axes else x for k, x in enumerate(rational))
        if ball is None or all(ball[k].contains(nearest_double(rounded[k])) for k in axes):
            return rounded if self.is_solution(rounded) else ball
        return ball

    def _linearized(
        self, values: Mapping[int, Number], active: Sequence[int], axes: Sequence[int]
    ) -> tuple[arb_mat, arb_mat] | None:
        """The residuals as a column, and their Jacobian."""
        rows = [
            [values[k] for k in (node, *(self._slopes[node][a] for a in axes))] for node in active
        ]
        if not all(is_number(entry) for row in rows for entry in row):
            return None
        balls = [list(map(as_ball, row)) for row in rows]
        return arb_mat([row[:1] for row in balls]), arb_mat([row[1:] for row in balls])

    def _newton(self, start: Point, active: Sequence[int], axes: Sequence[int]) -> Point | None:
        point = [as_ball(x).mid() if k in axes else x for k, x in enumerate(start)]
        for _ in range(_NEWTON_STEPS):
            if not (linear := self._linearized(self._with_slopes.values(point), active, axes)):
                return None
            steps = linear[1].solve(linear[0], nonstop=True).entries()
            if not all(step.is_finite() for step in steps):
                return None
            for axis, step in zip(axes, steps, strict=True):
                point[axis] = (point[axis] - step).mid()
            if all(
                abs(s.mid()) <= _SETTLED * abs(point[k]) for k, s in zip(axes, steps, strict=True)
            ):
                break
        return tuple(point)

    def _krawczyk(
        self, centre: Point, active: Sequence[int], axes: Sequence[int], others: Sequence[Relation]
    ) -> Point | None:
        """A ball around the centre that holds a zero of `active`, and in which `others` hold."""
        offsets = [arb(0, (_RADIUS * abs(centre[axis])).upper()) for axis in axes]
        ball = list(centre)
        for axis, offset in zip(axes, offsets, strict=True):
            ball[axis] += offset
        on_ball = self._with_slopes.values(ball)
        here = self._linearized(self._with_slopes.values(centre), active, axes)
        around = self._linearized(on_ball, active, axes)
        if not here or not around or self._may_jump(on_ball, active):
            return None
        inverse = here[1].inv(nonstop=True).mid()
        spread = arb_mat([[offset] for offset in offsets])
        identity = arb_mat([[int(i == j) for j in axes] for i in axes])
        image = (identity - inverse * around[1]) * spread - inverse * here[0]
        is_proved = all(
            part.is_finite() and offset.contains_interior(part)
            for offset, part in zip(offsets, image.entries(), strict=True)
        )
        return tuple(ball) if is_proved and all(_holds(each, on_ball) for each in others) else None

    def _may_jump(self, values: Mapping[int, Number], active: Sequence[int]) -> bool:
        """A derivative does not show a jump. But each operator jumps by at least 1, if at all."""
        nodes = [
            k for k in self._graph.reachable(active) if self._graph[k].op not in _ALWAYS_SMOOTH
        ]
        return any(is_number(values[k]) and not _is_narrow(as_ball(values[k])) for k in nodes)


def _is_narrow(ball: Ball) -> bool:
    return bool(ball.rad() < 0.25)
