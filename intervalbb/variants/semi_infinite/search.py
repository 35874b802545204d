"""The search under for-all constraints: samples give the bounds, and restrictions the points."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import replace

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import Floats
from contractors.contractor import Contractor
from contractors.interruption import interruptible
from contractors.propagation import Propagator
from intervalbb.model.model import Model
from intervalbb.model.options import Options
from intervalbb.model.space import SearchSpace
from intervalbb.presolve.parts import Part
from intervalbb.search.limits import Limits
from intervalbb.search.loop import PointFinder
from intervalbb.search.pruner import Pruner
from intervalbb.search.recipe import DEFAULT_RECIPE, Recipe
from intervalbb.search.steps import Context, Step
from intervalbb.search.with_sets import WithSets
from intervalbb.solving.parts import PartSearch
from intervalbb.variants.minimax.adversary import Adversary, Solver, sample_of
from intervalbb.variants.minimax.game import Contest
from intervalbb.variants.minimax.pool import Pool, PoolBounds
from intervalbb.variants.minimax.replies import Replies, first_replies
from intervalbb.variants.semi_infinite.moving import MovingBounds
from intervalbb.variants.semi_infinite.restriction import Restriction
from intervalbb.variants.semi_infinite.statement import contest_of

_FEASIBILITY_NODES = 10_000


def first_pools(
    contest: Contest, options: Options, limits: Limits, solve: Solver
) -> list[Pool] | None:
    """The middle and two corners of each box of parameters. None if guards leave no known y."""
    pools = []
    for game in contest.games:
        if game.on_y:
            inner = Model(game.graph, game.ys, None, game.on_y)
            result = solve(inner, Options(node_limit=_FEASIBILITY_NODES, threads=1), limits)
            samples = [] if (sample := sample_of(result)) is None else [sample]
        else:
            adversary = Adversary(game, options, limits, solve)
            lo, hi = adversary.climber.lo[:, 0], adversary.climber.hi[:, 0]
            samples = [
                each for y in (lo / 2 + hi / 2, lo, hi) for each in adversary.samples_near(y)
            ]
        if not samples:
            return None
        pools.append(Pool(tuple(samples)))
    return pools


class _Pieces(WithSets):
    """The sets' own contractors, which cut the parameters' box, and so miss no narrow peak."""

    def __init__(self, context: Context) -> None:
        assert context.space.region
        super().__init__(Propagator(context.system), context.space.region)


class _Both:
    def __init__(self, *finders: PointFinder) -> None:
        self._finders = finders

    def begin(self) -> None:
        for finder in self._finders:
            finder.begin()

    def search(self, boxes: Boxes, work: float) -> None:
        for finder in self._finders:
            finder.search(boxes, work)


def _own(contest: Contest) -> Contest:
    """A copy for one step of one thread, since graphs grow and sets have tables."""
    twin = contest.copy()
    return replace(twin, outer=replace(twin.outer, sets=deepcopy(twin.outer.sets)))


def _recipe(contest: Contest, pools: Sequence[Pool], solve: Solver) -> Recipe:
    def propagation(context: Context) -> Contractor:
        basic = Propagator(context.system)
        others = SearchSpace(_own(contest).outer).region
        return WithSets(basic, others) if others else basic

    def finder(context: Context, pruner: Pruner, lead: PointFinder | None) -> PointFinder:
        settings = context.incumbent, context.options, context.limits
        restriction = Restriction(_own(contest), pools, *settings, solve)
        if not contest.outer.sets:
            return restriction
        # The local solver cannot see the other sets, so the usual heuristics help.
        assert DEFAULT_RECIPE.finder
        return _Both(
            restriction, DEFAULT_RECIPE.finder(context, DEFAULT_RECIPE.pruner(context), lead)
        )

    builds: dict[str, Callable[[Context], Contractor]] = {
        "samples": lambda c: PoolBounds(contest.copy(), pools, c),
        "moving samples": lambda c: MovingBounds(contest.copy(), pools, c),
        "replies": lambda c: Replies(contest.copy(), pools, c),
        "pieces": _Pieces,
    }
    steps = [Step(name, build, is_copied=False) for name, build in builds.items()]
    return Recipe(steps, propagation=propagation, finder=finder, root_notes=first_replies(contest))


class SemiInfinitePart(PartSearch):
    """Its space keeps all the sets, so whatever else passes the gate is checked against them."""

    def __init__(
        self,
        part: Part,
        contest: Contest,
        pools: Sequence[Pool],
        options: Options,
        limits: Limits,
        solve: Solver,
    ) -> None:
        super().__init__(part, options, limits, _recipe(contest, pools, solve), contest.give)
        self._finder = lambda: Restriction(
            _own(contest), pools, self.incumbent, options, limits, solve
        )

    def offer(self, point: Floats) -> None:
        super().offer(point)
        with interruptible(self._limits.is_out_of_time):
            self._finder().descend(point)


def semi_infinite_search(
    part: Part, options: Options, limits: Limits, solve: Solver, give: float
) -> PartSearch | None:
    """None if the model has no for-all constraint that can be sampled."""
    # A cluster's workers can only build the default search.
    with interruptible(limits.is_out_of_time):
        contest = contest_of(part.model) if options.client is None else None
        if contest and (pools := first_pools(contest, options, limits, solve)):
            return SemiInfinitePart(
                part, replace(contest, give=give), pools, options, limits, solve
            )
    return None
