"""The pruning of `pareto`, with one step at a time and no heuristics, and then whole runs.

A staircase is made up that passes just above the planted point's value. The point has to survive
on the way down a tree of boxes, whose weights and floors change from each level to the next.
"""

from dataclasses import replace
from fractions import Fraction
from random import Random
from unittest import mock

import numpy as np
from hard_models import at_most
from mpmath import mp
from random_models import PRECISION, random_point, text_of, value_of
from written_models import WrittenModel, total

import intervalbb as ibb
from intervalbb.feasibility.incumbent import Incumbent
from intervalbb.model.options import Options
from intervalbb.model.space import SearchSpace
from intervalbb.presolve.disjunctions import with_selectors
from intervalbb.search.limits import Limits, computing
from intervalbb.search.recipe import DEFAULT_RECIPE, Recipe
from intervalbb.search.steps import SINGULAR, Context, Keeps
from intervalbb.strategy.tuning import Cost
from intervalbb.variants.pareto import statement as statements
from intervalbb.variants.pareto.corners import Corners
from intervalbb.variants.pareto.pruning import (
    ROOT_NOTES,
    FrontPruner,
    FrontSplitter,
    value_rows,
)
from intervalbb.variants.pareto.reading import Source
from intervalbb.variants.pareto.steps import front_steps

LEVELS = 6


def written_with_objectives(seed):
    """Some objectives share a long sum, and some occur in the constraints."""
    written, random = WrittenModel.from_seed(seed, is_least=False), Random(seed)
    trees = [written.objective, *(written.defined_tree(2) for _ in range(random.choice((1, 1, 2))))]
    if random.random() < 0.4:
        long = total([*written.writer.names, ("sin", written.writer.names[0])])
        trees[-1] = "+", ("*", long, trees[-1]), ("atan", long)
    if random.random() < 0.4:
        mixed = "+", ("*", written.writer.number(), trees[0]), ("atan", trees[-1])
        written.constraints.append([(mixed, "<=", Fraction(random.choice((0, 1)), 10))])
    return written, trees


def above(value):
    return np.array([np.nextafter(float(each + 1e-30), np.inf) for each in value])


def staircase_above(value, random):
    """Its points are near a random plane through the value, and each is above it in some way."""
    units = 10 ** random.uniform(-5, 0, len(value))
    corners, normal = Corners(units), random.random(len(value)) + 0.05
    for _ in range(random.choice((0, 1, 3, 40))):
        step = random.normal(size=len(value)) * 10 ** random.uniform(-1, 2)
        step -= normal * (normal @ step) / (normal @ normal) + random.random()
        step[step.argmax()] = max(step.max(), 0.0) * random.integers(2)
        corners.rule_out(above(value) + step * units)
    return corners.staircase()


def holding(boxes, exact, value):
    """The boxes that hold the point and its value, and whose floor is true of them."""
    rows = value_rows(len(value))
    sides = [*enumerate(exact), *enumerate(value, rows.start)]

    def holds(lo, hi, floor):
        weights = lo[rows.stop : -1]
        height = sum(mp.mpf(weight) * each for weight, each in zip(weights, value, strict=True))
        is_inside = all(at_most(lo[k], x) and at_most(x, hi[k]) for k, x in sides)
        return is_inside and at_most(floor, height + 1e-40)

    with mp.workdps(PRECISION):
        kept = list(map(holds, boxes.lo.T, boxes.hi.T, boxes.notes["floor"]))
    return boxes.take(np.flatnonzero(kept))


def shrink(boxes, exact, random):
    for k, x in enumerate(exact):
        reach = (abs(float(x)) + 1) * (1e-15 + 10 ** random.uniform(-6, 1) * random.random(2))
        boxes.lo[k] = np.maximum(boxes.lo[k], float(x) - reach[0])
        boxes.hi[k] = np.minimum(boxes.hi[k], float(x) + reach[1])


# That rule moves the planted point by whole periods. The whole runs below have it.
@mock.patch.object(statements, "within_one_period", lambda reduction: reduction)
def check_steps(seed, counts):
    (written, trees), random = written_with_objectives(seed), np.random.default_rng(seed)
    source = Source.of([], *written.arguments()[1:], written.integers, None)
    model = source.model()
    nodes = source.read(model, dict(enumerate(map(text_of, trees))), ())
    stated = statements.simplified(statements.Statement.of(model, nodes))
    stated = stated._replace(model=with_selectors(stated.model))
    stated = statements.presolved(stated)[1] if seed % 3 else stated
    known = dict(zip(written.planted, written.coordinates(), strict=True))
    exact = [known[v.name] for v in stated.model.variables if v.name in known]
    value = [value_of(tree, written.planted) for tree in trees]
    space, options = SearchSpace(lifted := statements.lifted(stated)), Options()
    counts["named sums"] += any(v.name.startswith("#front sum") for v in lifted.variables)
    own = [node for node, _ in lifted.constraints[: len(stated.model.constraints)]]
    names = (lifted.graph[node].name for node in lifted.graph.variables_in(own))
    counts["named values"] += any(name.startswith("#front value") for name in names)
    context = Context(space, Incumbent(abs), options, Limits(options), Keeps.EVERY_POINT)
    tilts, context.limits.log.trace = random.random() < 0.8, []
    skipped = [step.name for step in SINGULAR if seed % 10]  # they are slow
    cutoff = above(value) - (np.arange(len(value)) != seed % len(value)) * random.random()
    steps = front_steps(stated, lambda: cutoff, tilts)
    steps = [step for step in steps if step.suits(context) and step.name not in skipped]
    for step in (steps[k] for k in random.permutation(len(steps))[:3]):
        stairs = staircase_above(value, random)
        context.is_large = not tilts  # which gives it the sparse relaxation
        recipe = Recipe([step], {step.name: Cost(overhead=1, price=0)})
        pruner = FrontPruner(recipe.pruner(context), lambda stairs=stairs: stairs, tilts)
        size = len(stated.model.variables)
        splitter = FrontSplitter(DEFAULT_RECIPE.splitter(context), size, len(trees))
        boxes = replace(space.root(), notes=dict(ROOT_NOTES))
        for _ in range(LEVELS):
            boxes = holding(pruner.prune(boxes), exact, value)
            assert len(boxes), step.name
            if not splitter.choose(boxes).all():
                break
            counts["split values"] += bool((boxes.notes["objective"] >= 0).any())
            boxes = holding(splitter.split(boxes), exact, value)
            boxes.notes = {k: v for k, v in boxes.notes.items() if k in (*ROOT_NOTES, "record")}
            if random.random() < 0.4:
                shrink(boxes, exact, random)
    counts.update(name for name, changed in context.limits.log.trace if len(changed))


def feasible_values(written, trees, random):
    ends = {
        k: [None if e is None else value_of(e, {}) for e in pair]
        for k, pair in written.bounds.items()
    }
    inner = {
        name: [
            None if end is None else float(end) + inset
            for end, inset in zip(pair, (1e-9, -1e-9), strict=True)
        ]
        for name, pair in ends.items()
    }
    yield [value_of(tree, written.planted) for tree in trees]
    for _ in range(20):
        point = random_point(random, inner)
        kept = [k for k, (lo, hi) in inner.items() if None not in (lo, hi) and lo > hi]
        point |= {name: written.planted[name] for name in (*kept, *written.integers)}
        excess = written.excess(point)
        if excess is not None and excess < -1e-30:
            values = [value_of(tree, point) for tree in trees]
            yield from [values] * (None not in values)


def check_run(seed, counts):
    (written, trees), random = written_with_objectives(seed), Random(seed)
    front = ibb.pareto(
        list(map(text_of, trees)),
        *written.arguments()[1:],
        integers=written.integers,
        tol=random.choice((None, 0.3, 0.03)),
        node_limit=random.choice((1, 30, 300)),
        time_limit=3,
        threads=1,
    )
    counts[str(front.status)] += 1
    feasible = list(feasible_values(written, trees, random))
    for value in feasible:
        near = front.lower[(front.lower <= np.array(value, dtype=float) + 1e-3).all(axis=1)]
        assert any(all(map(at_most, row, value)) for row in near), "a value is under all bounds"
    for k in random.sample(range(len(front.points)), min(3, len(front.points))):
        lo, hi = front.witness[k].T
        point = dict(zip(written.bounds, map(Fraction, lo.tolist()), strict=True))
        values, excess = [value_of(tree, point) for tree in trees], written.excess(point)
        if (lo == hi).all() and None not in (*values, excess):
            assert at_most(excess, 0) and all(map(at_most, values, front.points[k])), (
                "a false point"
            )
            counts["points"] += 1
    check_on_front(front, text_of(trees[-1]), feasible, counts)


def check_on_front(front, last_objective, feasible, counts):
    """Maximizing an objective works against the ceilings that the front's points set."""
    unbeaten = [v for v in feasible if not (front.points <= above(v)).all(axis=1).any()]
    if unbeaten:
        limits = {"node_limit": 30, "time_limit": 3, "threads": 1}
        best = ibb.minimize_on_front(last_objective, front, maximize=True, **limits)
        assert all(at_most(value[-1], best.upper) for value in unbeaten), "false on the front"
        counts["on the front"] += 1


def check(seed, counts):
    with computing():
        check_steps(seed, counts)
    if seed % 4 == 0:
        check_run(seed, counts)
