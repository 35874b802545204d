"""The min-max search: the shared loop on boxes of x, with independent parts solved apart."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from math import inf

import numpy as np

from contractors.arithmetic.rows import Floats
from contractors.errors import InputError
from contractors.propagation import Propagator
from contractors.system import System
from intervalbb.feasibility.incumbent import Incumbent
from intervalbb.model.model import Model
from intervalbb.model.options import Options
from intervalbb.model.result import ByVariable, MinimaxResult, Status
from intervalbb.model.space import SearchSpace
from intervalbb.presolve.parts import Component, split_components
from intervalbb.presolve.reduction import Reduction
from intervalbb.presolve.widening import widened
from intervalbb.search.limits import Limits, solving
from intervalbb.search.loop import Search, Worker
from intervalbb.search.pruner import Pipeline
from intervalbb.search.recipe import default_search
from intervalbb.search.step import Step
from intervalbb.solving.driver import drive
from intervalbb.solving.parts import Part, Parts
from intervalbb.solving.pipeline import solve_model, start_of
from intervalbb.solving.report import result_of
from intervalbb.solving.verification import verified
from intervalbb.strategy import branching
from intervalbb.variants.minimax.exchange import Exchange, sample_of
from intervalbb.variants.minimax.game import Game
from intervalbb.variants.minimax.lists import Lists, first_lists, list_shapes
from intervalbb.variants.minimax.pool import Pool, PoolBounds

_FEASIBILITY_NODES = 1_000_000


class _GamePart(Part):
    def __init__(
        self, game: Game, places: list[list[int]], options: Options, limits: Limits
    ) -> None:
        super().__init__(Component(game.outer, [p[: game.size] for p in places]), options, limits)
        self.inner_places, self._game = [p[game.size :] for p in places], game
        inner = Model(game.graph, game.ys, None, game.on_y)
        result = solve_model(inner, Options(node_limit=_FEASIBILITY_NODES, threads=1), limits)
        if result.status == Status.INFEASIBLE:
            raise InputError("the inner variables' set is empty: no point meets their constraints")
        if (sample := sample_of(result)) is None and not limits.is_out_of_time():
            raise InputError("no point was proved to meet the inner variables' constraints")
        self._pool = Pool(() if sample is None else (sample,))
        self.exchange = Exchange(game, self._pool, self.incumbent, options, limits)

    def offer(self, point: Floats) -> None:
        if self._pool.samples:
            self.exchange.descend(point)

    def _started(self) -> Search:
        pristine = self._game.copy()

        def recipe(
            own: SearchSpace, incumbent: Incumbent, options: Options, limits: Limits
        ) -> Worker:
            game, (lo, hi) = pristine.copy(), own.sampling_box()
            steps = [
                Step(
                    "samples",
                    lambda: PoolBounds(game, self._pool, incumbent, limits),
                    3e5,
                    0.0,
                    0.0,
                ),
                Step("lists", lambda: Lists(game), 3e6),
            ]
            basic = Propagator(System(game.graph, own.system.variables, game.on_x))
            rule = branching.with_widths(
                branching.blame, np.where(lo < hi, hi - lo, np.inf)[:, None]
            )
            return Worker(
                Pipeline(basic, steps, incumbent, limits),
                branching.Brancher(rule, own.system.is_integer),
                Exchange(game, self._pool, incumbent, options, limits),
            )

        parts = self.instance, self.incumbent, self._options, self._limits
        search, root = default_search(*parts, recipe, list_shapes(self._game)), self.instance.root()
        root.notes = first_lists(self._game)
        search.start(root)
        return search


def solve_game(
    given: Model, size: int, inner_names: Sequence[str], options: Options
) -> MinimaxResult:
    """The first `size` variables minimize, and the others maximize."""
    if not given.is_plain:
        raise InputError("a min-max problem takes no disjunctions or sets")
    with solving(options) as limits:
        model, pieces = widened(given, options.widen).as_minimization(), list[Part]()
        for component in split_components(model):
            by_size = defaultdict(list)
            for places in component.places:
                by_size[sum(place < size for place in places)].append(places)
            for count, copies in by_size.items():
                if count == len(component.model.variables):
                    pieces.append(Part(replace(component, places=copies), options, limits))
                else:
                    pieces.append(
                        _GamePart(Game(component.model, count).copy(), copies, options, limits)
                    )
        parts = Parts(pieces, options, limits)
        outer = Game(model, size).outer
        if (start := start_of(Reduction(outer, outer), options)) is not None:
            parts.offer(start)
        drive(parts, limits, options)
        parts.prove_relaxed()
        names, best = [variable.name for variable in model.variables[:size]], parts.best()
        # The worst value is no formula, so only the point is checked.
        proved, relaxed = (
            found
            if found and verified(outer, found._replace(value=inf), options.feas_tol)
            else None
            for found in (parts.proved(), best)
        )
        result = result_of(parts, names, proved, relaxed, options, limits)
        cases = _worst_cases(pieces, len(model.variables))[:, size:] if best else ()
    named = [ByVariable(dict(zip(inner_names, case.tolist(), strict=True))) for case in cases]
    return MinimaxResult(**vars(result), worst_cases=named)


def _worst_cases(pieces: Sequence[Part], size: int) -> Floats:
    """Any choice among the parts' cases would do, so the k-th of each are put together."""
    found = [(p, p.exchange.worst_cases()) for p in pieces if isinstance(p, _GamePart)]
    counts = [len(cases) for _, cases in found]
    joined = np.zeros((max(counts, default=0) * all(counts), size))
    for k, row in enumerate(joined):
        for piece, cases in found:
            for places in piece.inner_places:
                row[places] = cases[k % len(cases)]
    return joined
