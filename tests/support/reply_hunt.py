"""Each step for for-all constraints and for min-max, alone: a planted x survives it.

The payoff is a formula in x plus terms that are at most zero for every feasible y, and zero at a
planted y. Just outside the inner set they are positive, so a reply that strays loses the planted x.
"""

from fractions import Fraction
from random import Random

import numpy as np

import intervalbb as ibb
from intervalbb.feasibility.incumbent import Incumbent
from intervalbb.model.options import Options
from intervalbb.model.space import Candidate, SearchSpace
from intervalbb.search.limits import solving
from intervalbb.search.steps import Context, Keeps
from intervalbb.variants.minimax.adversary import Adversary
from intervalbb.variants.minimax.game import Contest, Game
from intervalbb.variants.minimax.lists import Lists, first_lists
from intervalbb.variants.minimax.pool import Pool, PoolBounds
from intervalbb.variants.minimax.replies import Replies, first_replies
from intervalbb.variants.minimum import solve_model
from intervalbb.variants.semi_infinite.moving import MovingBounds
from intervalbb.variants.semi_infinite.search import first_pools
from intervalbb.variants.semi_infinite.statement import contest_of

BOXES, GENERATIONS = 24, 3
SHAPES = ("{0}", "{0}", "{0}*{1}", "{0}**2", "sin(3*{0})", "(exp({0}) - 1)", "abs({0})", "{0}**3")


class Planted:
    """Formulas are written in the offsets from the planted point, so they vanish there exactly."""

    def __init__(self, seed, may_couple):
        self.random = random = Random(seed)
        self.integers, self.x, self.x_bounds, self.y_bounds = [], {}, {}, {}
        for name in "abc"[: random.randint(1, 3)]:
            self.integers += [name] * (random.random() < 0.15)
            self.x[name] = at = random.randint(-8, 8) / (1 if name in self.integers else 8)
            self.x_bounds[name] = at - random.choice((0, 1, 2)), at + random.choice((1, 2))
        self.dx = [f"({name} - {at})" for name, at in self.x.items()]
        self.dy, self.terms, self.constraints = [], [], []
        for name in "stu"[: random.randint(1, 3)]:
            self._add_parameter(name, is_whole=may_couple and random.random() < 0.2)
        for _ in range(random.choice((0, 1, 1, 2)) if may_couple else random.choice((0, 0, 1))):
            self._add_constraint(may_couple)
        self.gain = self.formula(self.dx)
        self.payoff = " + ".join([self.gain, *self.terms])

    def formula(self, offsets):
        random = self.random
        shapes = (random.choice(SHAPES) for _ in range(random.randint(1, 3)))
        parts = (shape.format(*random.choices(offsets, k=2)) for shape in shapes)
        return "(" + " + ".join(f"{random.randint(-20, 20) / 10}*{part}" for part in parts) + ")"

    def _add_parameter(self, name, is_whole):
        random = self.random
        at = Fraction(random.randint(-20, 20), 1 if is_whole else 10)
        below, above = random.choice(((0, 1), (2, 0), (1, 2), (3, 3), (3, 3), (0, 0)))
        self.y_bounds[name] = at - below, at + above
        self.dy.append(offset := f"({name} - ({at}))")
        if not (below and above):
            self.terms.append(f"{random.choice((1, 1e6)) * (-1 if above else 1)}*{offset}")
        if is_whole:
            self.integers.append(name)
            self.terms.append(f"{offset}*(1 - {offset})")  # positive only between two integers
        if random.random() < 0.7:
            weight = random.choice(("1", "0.3", f"(2 + sin({random.choice(self.dx)} + 5*{name}))"))
            self.terms.append(f"-{weight}*({offset} - {self.formula(self.dx)})**2")

    def _add_constraint(self, may_couple):
        random = self.random
        level = f"{random.choice(self.dy)} + {self.formula(self.dy)}/4"
        if may_couple and random.random() < 0.85:
            level += f" + {self.formula(self.dx + self.dy * random.randint(0, 1))}"
        if random.random() < 0.2:  # slack at the planted point, and perhaps tight nearby
            self.constraints.append(
                f"{level} {random.choice(('<', '<='))} {10 ** -random.randint(0, 4)}"
            )
            return
        self.constraints.append(
            f"{level} {'==' if may_couple and random.random() < 0.3 else '<='} 0"
        )
        self.terms.append(f"{random.choice((0.5, 3, 1000))}*({level})")

    def boxes(self, space, notes, random):
        """Of all sizes, some with the planted x on a face. Its value, zero, is the cutoff."""
        boxes = space.root()
        boxes.notes |= notes
        boxes = boxes.take(np.zeros(BOXES, dtype=np.int64))
        boxes.hi[-1] = random.choice((0.0, 0.0, np.inf), BOXES)
        self.shrink(boxes, space, 10 ** random.uniform(-7, 1, BOXES), random)
        return boxes

    def shrink(self, boxes, space, scales, random):
        x = np.array(list(self.x.values()))[:, None]
        reach = random.uniform(0.05, 1, (2, len(x), BOXES)) * scales
        reach[random.random(reach.shape) < 0.15] = 0.0
        reach = np.where(space.system.is_integer[:, None], np.floor(reach), reach)
        boxes.lo[:-1] = np.maximum(boxes.lo[:-1], x - reach[0])
        boxes.hi[:-1] = np.minimum(boxes.hi[:-1], x + reach[1])

    def is_in(self, boxes):
        point = np.array([*self.x.values(), 0.0])[:, None]
        return ((boxes.lo <= point) & (point <= boxes.hi)).all()


def for_all_steps(planted, options, limits):
    guards = [f"not ({each})" for each in planted.constraints]
    body = " or ".join([*guards, f"{planted.payoff} <= 0"])
    problem = ibb.Problem(
        f"-{planted.gain} + {planted.formula(planted.dx)}/4",
        planted.x_bounds,
        ibb.for_all(planted.y_bounds, body),
        integers=planted.integers,
    )
    model = problem._model.as_minimization()
    contest = contest_of(model)
    pools = contest and first_pools(contest, options, limits, solve_model)
    steps = {"samples": PoolBounds, "moving samples": MovingBounds, "replies": Replies}
    return SearchSpace(model), contest, pools, steps if pools else {}


def game_steps(planted, options, limits):
    bounds = planted.x_bounds | planted.y_bounds
    problem = ibb.Problem(planted.payoff, bounds, planted.constraints, integers=planted.integers)
    game = Game(problem._model, len(planted.x))
    contest, space = Contest.of(game), SearchSpace(game.outer)
    if game.is_coupled:
        return space, contest, [Pool(())], {"coupled replies": Replies}
    pools = first_pools(contest, options, limits, solve_model)
    # The lists may move a side to a face, unless a constraint mentions it.
    on_x = [f"{name} <= 99" for name in planted.x]
    held = ibb.Problem(
        planted.payoff, bounds, planted.constraints + on_x, integers=planted.integers
    )
    steps = {"game samples": PoolBounds, "lists": lambda *_: Lists(Game(held._model, game.size))}
    return space, contest, pools, steps if pools else {}


def check_model(seed, counts):
    planted, random = Planted(seed, may_couple=seed % 3 > 0), np.random.default_rng(seed)
    options, incumbent = Options(seed=seed), Incumbent(Options().tolerance)
    with solving(options) as limits:
        build = game_steps if seed % 3 else for_all_steps
        space, contest, pools, steps = build(planted, options, limits)
        if not steps:
            counts["no sample"] += 1
            return
        # The steps follow an incumbent near the planted point, which sets no cutoff.
        near = np.array(list(planted.x.values())) + random.choice((0, 1e-6, 1e-3))
        incumbent.relaxed = Candidate(near, 0.0, None)
        for game, pool in zip(contest.games, pools, strict=True):
            if not game.is_coupled:
                found = Adversary(game, options, limits, solve_model).scouted(near, pool.samples)
                pool.samples = pool.decisive = tuple(found[:4])
        context = Context(space, incumbent, options, limits, Keeps.EVERY_POINT)
        notes = first_replies(contest) | first_lists(contest.games[0])
        for name, kind in steps.items():
            step, boxes = kind(contest.copy(), pools, context), planted.boxes(space, notes, random)
            for _ in range(GENERATIONS):  # children inherit their parent's notes
                before = boxes.copy()
                step.contract(boxes)
                assert planted.is_in(boxes), (seed, name)
                counts[name] += int(((boxes.lo > before.lo) | (boxes.hi < before.hi)).any(0).sum())
                counts[f"{name}, tight"] += int((boxes.lo[-1] > -1e-9).sum())
                planted.shrink(boxes, space, 0.3 * (boxes.hi - boxes.lo)[:-1].max(axis=0), random)
