"""The min-max search: the shared loop on boxes of x, with independent parts solved apart."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from math import inf

import numpy as np

from contractors.arithmetic.rows import Floats
from contractors.contractor import Contractor
from contractors.errors import InputError
from contractors.propagation import Propagator
from contractors.system import System
from intervalbb.model.model import Model
from intervalbb.model.options import Options
from intervalbb.model.result import ByVariable, MinimaxResult, Status
from intervalbb.model.space import Candidate
from intervalbb.presolve.parts import Part
from intervalbb.presolve.periods import within_one_period
from intervalbb.presolve.reduction import Reduction
from intervalbb.search.limits import Limits, solving
from intervalbb.search.recipe import Recipe
from intervalbb.search.splitting import BoxSplitter
from intervalbb.search.steps import Context, Step
from intervalbb.solving.parts import PartSearch
from intervalbb.solving.pipeline import Pipeline
from intervalbb.solving.verification import verified
from intervalbb.strategy.branching import blame, with_widths
from intervalbb.variants.minimax.adversary import sample_of
from intervalbb.variants.minimax.coupled import CoupledExchange
from intervalbb.variants.minimax.exchange import Exchange
from intervalbb.variants.minimax.game import Contest, Game
from intervalbb.variants.minimax.lists import Lists, first_lists
from intervalbb.variants.minimax.pool import Pool, PoolBounds
from intervalbb.variants.minimax.replies import Replies, first_replies
from intervalbb.variants.minimum import solve_model

_FEASIBILITY_NODES = 1_000_000


def _splitter(context: Context) -> BoxSplitter:
    lo, hi = context.space.sampling_box()
    rule = with_widths(blame, np.where(lo < hi, hi - lo, np.inf)[:, None])
    return BoxSplitter(rule, context.system.is_integer)


def _exchange(game: Game) -> type[Exchange]:
    return CoupledExchange if game.is_coupled else Exchange


def _recipe(game: Game, pool: Pool) -> Recipe:
    """Each step works on its own copy of the game, since graphs grow and threads share this one."""
    contest = Contest.of(game)
    builds: dict[str, Callable[[Context], Contractor]]
    if game.is_coupled:
        builds = {"coupled replies": lambda c: Replies(contest.copy(), [pool], c)}
    else:
        builds = {
            "samples": lambda c: PoolBounds(contest.copy(), [pool], c),
            "lists": lambda _: Lists(game.copy()),
        }
    return Recipe(
        steps=[Step(name, build, is_copied=False) for name, build in builds.items()],
        # A box's last side is the worst value, which is no formula, so propagation leaves it out.
        propagation=lambda c: Propagator(System(c.system.graph, c.system.variables, game.on_x)),
        splitter=_splitter,
        finder=lambda c, *_: _exchange(game)(game.copy(), pool, c.incumbent, c.options, c.limits),
        root_notes=first_replies(contest) if game.is_coupled else first_lists(game),
    )


def _first_pool(game: Game, limits: Limits) -> Pool:
    """Fails if the constraints that do not mention x leave no y, whatever x is."""
    ours = {variable.node for variable in game.xs}
    own = tuple(r for r in game.on_y if ours.isdisjoint(game.graph.variables_in([r.node])))
    inner = Model(game.graph, game.ys, None, own)
    result = solve_model(inner, Options(node_limit=_FEASIBILITY_NODES, threads=1), limits)
    if result.status == Status.INFEASIBLE:
        raise InputError("the inner variables' set is empty: no point meets their constraints")
    if (sample := sample_of(result)) is None and not limits.is_out_of_time():
        raise InputError("no point was proved to meet the inner variables' constraints")
    return Pool(() if sample is None else (sample,))


class _GameSearch(PartSearch):
    def __init__(
        self, game: Game, places: list[list[int]], options: Options, limits: Limits
    ) -> None:
        self._pool = _first_pool(game, limits)
        outer = Part(game.outer, [copy[: game.size] for copy in places])
        super().__init__(outer, options, limits, _recipe(game.copy(), self._pool))
        self.inner_places = [copy[game.size :] for copy in places]
        self.exchange = _exchange(game)(game, self._pool, self.incumbent, options, limits)

    def offer(self, point: Floats) -> None:
        if self._pool.samples:
            self.exchange.descend(point)


class _MinMax(Pipeline):
    """The model has the variables of both players, but a point has only the first `size`."""

    def __init__(self, given: Model, size: int, options: Options, limits: Limits) -> None:
        super().__init__(given, options, limits)
        self._size, self._outer = size, Game(self.stated, size).outer
        del self.names[size:]

    def start(self, model: Model) -> Floats | None:
        """The reduction expects a point of both players, though no search reads its y."""
        start = super().start(self._outer)
        return None if start is None else np.pad(start, (0, len(model.variables) - self._size))

    def reductions(self, model: Model) -> Iterator[Reduction]:
        """Neither player gains by moving a whole period."""
        yield within_one_period(Reduction(model, model))

    def searches_of(self, part: Part) -> Iterator[PartSearch]:
        """Copies of one part may differ in how many of their variables minimize."""
        by_size = defaultdict(list)
        for places in part.places:
            by_size[sum(place < self._size for place in places)].append(places)
        for size, copies in by_size.items():
            if size == len(part.model.variables):
                yield from super().searches_of(Part(part.model, copies))
            else:
                yield _GameSearch(Game(part.model, size).copy(), copies, self.options, self.limits)

    def verified(self, found: Candidate) -> Candidate | None:
        """The worst value is no formula, so only the point is checked."""
        return verified(self._outer, found._replace(value=inf), self.options.feas_tol) and found


def solve_game(
    given: Model, size: int, inner_names: Sequence[str], options: Options
) -> MinimaxResult:
    """The first `size` variables minimize, and the others maximize."""
    if not given.is_plain:
        raise InputError("a min-max problem takes no disjunctions or sets, nor a union as bounds")
    with solving(options) as limits:
        result = (run := _MinMax(given, size, options, limits)).run()
        has_point = run.job.best() is not None
        cases = _worst_cases(run.job.parts, len(given.variables))[:, size:] if has_point else ()
    named = [ByVariable(dict(zip(inner_names, case.tolist(), strict=True))) for case in cases]
    return MinimaxResult(**vars(result), worst_cases=named)


def _worst_cases(pieces: Sequence[PartSearch], size: int) -> Floats:
    """Worst cases of the whole. Any mix of the parts' cases is one, so we join the k-th of each."""
    found = [(p, p.exchange.worst_cases()) for p in pieces if isinstance(p, _GameSearch)]
    counts = [len(cases) for _, cases in found]
    joined = np.zeros((max(counts, default=0) * all(counts), size))
    for k, row in enumerate(joined):
        for piece, cases in found:
            for places in piece.inner_places:
                row[places] = cases[k % len(cases)]
    return joined
