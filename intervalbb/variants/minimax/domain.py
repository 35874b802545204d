"""The proof that the payoff is defined, at one x, for every feasible y."""

from functools import cached_property
from math import inf

import numpy as np

from contractors.arithmetic.boxes import Boxes, centre_of
from contractors.arithmetic.rows import DEFINED, Floats
from contractors.expressions.graph import Graph
from contractors.expressions.precise import precise_ends
from contractors.propagation import Propagator
from contractors.system import System
from intervalbb.variants.minimax.game import Game

# The operators whose domain has an end that belongs to it. A negative power's does not, but it is
# undefined on the clipped argument too.
CLOSED_DOMAINS = {
    "sqrt": (0, inf),
    "real_power": (0, inf),
    "acosh": (1, inf),
    "asin": (-1, 1),
    "acos": (-1, 1),
}
_DEPTH, _MOST_BOXES, _MOST_EDGE_BOXES = 60, 4096, 64


class PayoffDomain:
    """Bisects y. That never ends where y reaches the very edge of the domain, for rounding takes
    `sqrt(t - 0.1)` out of it at t = 0.1, and so those boxes are decided in exact arithmetic.
    """

    def __init__(self, game: Game) -> None:
        self._game, self.work = game, 0.0

    @cached_property
    def _feasible(self) -> Propagator:
        game = self._game
        is_integer = game.reply.system.is_integer.tolist()
        return Propagator(System(game.graph, game.system.variables, game.on_y, None, is_integer))

    def doubt(self, witness: tuple[Floats, Floats]) -> Floats | None:
        """None if the proof succeeds for each x in the box, and else a y near which it fails."""
        game, size = self._game, self._game.size
        if game.graph.is_total[game.payoff]:
            return None
        boxes = Boxes.single(game.reply.lo, game.reply.hi)
        boxes.lo[:size, 0], boxes.hi[:size, 0] = witness
        for depth in range(_DEPTH):
            self._feasible.contract(boxes)
            boxes = boxes.without_empty()
            grades = game.system.values(boxes.lo, boxes.hi).grade[0]
            boxes = boxes.take(np.flatnonzero(grades < DEFINED))
            if depth % 4 == 0 and 0 < len(boxes) <= _MOST_EDGE_BOXES:
                boxes = self._off_the_edges(boxes)
            self.work += 2e5 + 100 * len(boxes)
            if not 0 < len(boxes) < _MOST_BOXES:
                break
            side, count = size + depth % len(game.ys), len(boxes)
            cuts, boxes = centre_of(boxes.lo[side], boxes.hi[side]), Boxes.joined([boxes, boxes])
            boxes.hi[side, :count] = boxes.lo[side, count:] = cuts
        return boxes.centres()[size:, len(boxes) // 2] if len(boxes) else None

    @cached_property
    def _clipped(self) -> tuple[System, list[System]]:
        """The payoff with each argument clipped to its closed domain, and the arguments' margins.

        Where no margin is negative, no clip acts, so the payoff is defined if the clipped one is.
        """
        graph, variables = self._game.graph, self._game.system.variables
        image, margins = dict[int, int](), list[int]()
        for index in graph.reachable([self._game.payoff]):
            node = graph[index]
            args = [image[arg] for arg in node.args]
            ends = CLOSED_DOMAINS.get(node.op, (-inf, inf))
            for sign, clip, end in zip((1, -1), ("max", "min"), ends, strict=True):
                if abs(end) < inf:
                    margins.append(graph.scale(sign, image[node.args[0]], -sign * int(end)))
                    args = [graph.apply(clip, args[0], graph.number(end))]
            image[index] = graph.rebuild(node, args) if args else index
        clipped, *others = (
            System(graph, variables, (), node) for node in (image[self._game.payoff], *margins)
        )
        return clipped, others

    def _off_the_edges(self, boxes: Boxes) -> Boxes:
        """Leaves out the boxes on whose part within y's exact bounds the payoff is defined."""
        clipped, margins = self._clipped
        is_defined = clipped.values(boxes.lo, boxes.hi).grade[0] >= DEFINED
        for margin in margins:
            values, slopes = margin.values_and_slopes(boxes.lo, boxes.hi)
            is_defined &= values.grade[0] >= DEFINED
            for lane in np.flatnonzero(is_defined & (values.lo[0] < 0)):
                signs = np.select([slopes.lo[:, lane] >= 0, slopes.hi[:, lane] <= 0], [1, -1])
                is_defined[lane] = self._holds_at_corner(
                    margin, boxes.take(np.array([lane])), signs
                )
        return boxes.take(np.flatnonzero(~is_defined))

    def _holds_at_corner(self, margin: System, box: Boxes, signs: Floats) -> bool:
        """The margin is least at the corner that the signs of its slopes point away from."""
        game, graph, corner = self._game, self._game.graph, dict[int, int]()
        for column, sign in zip(margin.jacobian.columns.tolist(), signs.tolist(), strict=True):
            variable, lo, hi = game.model.variables[column], box.lo[column, 0], box.hi[column, 0]
            end = lo if sign > 0 else hi
            if not (np.isfinite(end) and (sign or lo == hi)):
                return False
            bound, outer = (
                (variable.lower, game.reply.lo) if sign > 0 else (variable.upper, game.reply.hi)
            )
            # The exact bound lies within the box, or else the box has no feasible y.
            is_bound = sign and column >= game.size and end == outer[column]
            is_exact = is_bound and not variable.is_integer
            corner[variable.node] = bound if bound is not None and is_exact else graph.number(end)
        self.work += 2e5
        (value,) = graph.substitute(margin.functions, corner)
        (ends,) = precise_ends(graph, [_with_exact_turns(graph, value)], {})
        return ends is not None and ends[0] >= 0


def _with_exact_turns(graph: Graph, root: int) -> int:
    """Evaluates sines and cosines at multiples of pi/2, where no precision would show a zero."""
    image = dict[int, int]()
    for index in graph.reachable([root]):
        if graph[index].op in ("sin", "cos"):
            factor, rest = graph.split_factor(graph[index].args[0])
            if rest == graph.pi() and (2 * factor).denominator == 1:
                quarters = int(2 * factor) + (graph[index].op == "cos")
                image[index] = graph.number((0, 1, 0, -1)[quarters % 4])
    return graph.substitute([root], image)[0]
