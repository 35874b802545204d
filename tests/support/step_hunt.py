"""Each step of the search, each cut and each rule of presolve, alone: the planted point survives.

A whole solve hides a bad step, since the heuristics tend to find the optimum before it is lost.
"""

from contextlib import nullcontext
from dataclasses import replace
from fractions import Fraction
from random import Random
from unittest import mock

import numpy as np
from hard_models import at_most
from mpmath import mp
from node_values import values_at
from operator_oracle import enclose
from random_models import PRECISION
from spaces import relaxation_of, sparse_relaxation_of
from written_models import WrittenModel

import intervalbb as ibb
from contractors.arithmetic.boxes import Boxes
from contractors.propagation import Propagator
from intervalbb.feasibility.incumbent import Incumbent
from intervalbb.model.options import Options
from intervalbb.model.space import Candidate, SearchSpace
from intervalbb.presolve import chain, constraints, elimination
from intervalbb.presolve.disjunctions import with_selectors
from intervalbb.presolve.division import off_the_jumps
from intervalbb.presolve.parts import split_into_parts
from intervalbb.presolve.quotients import divide_out
from intervalbb.presolve.reduction import Reduction
from intervalbb.presolve.rewriting import rewrite
from intervalbb.presolve.squares import complete_squares
from intervalbb.search.lattice import Lattice
from intervalbb.search.limits import Limits
from intervalbb.search.steps import SINGULAR, STEPS, Context, Keeps

BOXES = 12


def _without(definitions_of):
    return lambda model: Reduction(model, model).substitute(*definitions_of(model))


def _same_variables(rule):
    return lambda model: Reduction(model, rule(model))


RULES = {
    "rewriting": _same_variables(rewrite),
    "tidying": _same_variables(constraints.tidy_constraints),
    "quotients": _same_variables(divide_out),
    "squares": _same_variables(complete_squares),
    "fixed variables": _without(lambda model: (elimination.fixed_variables(model),)),
    "defined variables": _without(elimination.defined_variables),
    # The planted point lies on its epigraph, so it survives these too.
    "epigraphs": _same_variables(elimination.tighten_epigraphs),
    "all": lambda model: replace(chain.presolve(off_the_jumps(rewrite(model))), original=model),
}


class Planted:
    """A model's planted point, in the variables that a reduced model has kept."""

    def __init__(self, written, model):
        known = dict(zip(written.planted, written.coordinates(), strict=True))
        self.model, self.space = model, SearchSpace(model)
        self.exact = {v.name: known[v.name] for v in model.variables if v.name in known}
        self.size, self.value = len(self.exact), written.planted_value()
        self.lo, self.hi = np.reshape([_around(x) for x in self.exact.values()], (-1, 2)).T

    def boxes(self, random):
        """Of all sizes. Some have the point on a face, and some a cutoff just above its value."""
        root = self.space.root()
        boxes = root.take(np.zeros(BOXES, dtype=np.int64))
        scales = 10 ** random.uniform(-7, 1.5, BOXES)
        scales[0], own = np.inf, slice(self.size)
        reach = random.uniform(0.05, 1, (2, self.size, BOXES)) * scales
        reach[random.random(reach.shape) < 0.12] = 0.0
        boxes.lo[own] = np.maximum(boxes.lo[own], self.lo[:, None] - reach[0])
        boxes.hi[own] = np.minimum(boxes.hi[own], self.hi[:, None] + reach[1])
        boxes.hi[-1] = (
            _around(self.value, is_rounded=bool(self.value))[1]
            + random.choice((0, 1, 1, np.inf), BOXES) * np.minimum(scales, 30) ** 2
        )
        Lattice(self.space.system).round(boxes)
        return boxes

    def is_in(self, boxes):
        rows = [*enumerate(self.exact.values()), (-1, self.value)]
        return not boxes.is_empty().any() and all(
            at_most(boxes.lo[k].max(), x) and at_most(x, boxes.hi[k].min()) for k, x in rows
        )

    def as_box(self, within):
        """The point's own enclosure, with the selectors and the cutoff of some boxes."""
        boxes = Boxes(within.lo.copy(), within.hi.copy())
        boxes.lo[: self.size], boxes.hi[: self.size] = self.lo[:, None], self.hi[:, None]
        return boxes


def _around(value, is_rounded=False):
    """The doubles around a number of the oracle, which may be a double but for its rounding."""
    with mp.workdps(PRECISION):
        lo, hi = enclose(value)
        slack = 1e-60 * (1 + abs(value))
        if is_rounded or 0 < min(value - lo, hi - value) < slack or 0 < abs(value) < slack:
            return enclose(value - slack)[0], enclose(value + slack)[1]
        return lo, hi


def fraction_of(value):
    with mp.workdps(PRECISION):
        return Fraction(mp.nstr(value, PRECISION - 10)) if value else Fraction(0)


def _steps(space, keeps, skipped=SINGULAR):
    options = Options()
    context = Context(space, Incumbent(options.tolerance), options, Limits(options), keeps)
    return {
        step.name: step.build(context)
        for step in STEPS
        if step.suits(context) and step not in skipped
    }


def check_steps(written, planted, random, counts):
    """The steps may drop all that is not the kind of point that was planted."""
    space, keeps = planted.space, Keeps.EVERY_MINIMIZER if written.is_least else Keeps.EVERY_POINT
    steps = {"propagation": Propagator(space.system)}
    skipped = SINGULAR if random.random() < 0.9 else ()  # they are slow, and have their own hunt
    steps |= _steps(space, Keeps.LEAST_VALUE if written.is_only_least else keeps, skipped)
    if random.random() < 0.3:
        steps["sparse relaxation"] = sparse_relaxation_of(space)
    for name, step in steps.items():
        if random.random() < 0.5 and planted.size == space.size:
            step.focus_on(planted.lo + random.choice((0, 0.01)) * random.normal(size=planted.size))
        boxes = planted.boxes(random)
        before = boxes.copy()
        step.contract(boxes)
        Lattice(space.system).round(boxes)
        assert planted.is_in(boxes), name
        counts[name] += bool(((before.lo < boxes.lo) | (before.hi > boxes.hi)).any())
        steps["propagation"].contract(alone := planted.as_box(boxes))
        assert not alone.is_empty().any(), f"{name} leaves the point no alternative"


def check_cuts(planted, random, counts):
    """Every column is defined at the point, and every row of the polytope holds there."""
    system, boxes = planted.space.system, planted.boxes(random)
    is_sparse = random.random() < 0.3
    relaxation = (sparse_relaxation_of if is_sparse else relaxation_of)(planted.space)
    point = {name: fraction_of(value) for name, value in planted.exact.items()}
    try:
        columns = values_at(system.graph, relaxation.lifting.nodes, point)
    except (OverflowError, ZeroDivisionError):
        return
    assert None not in columns, "a column is undefined"
    for lane in random.choice(BOXES, 2):
        relaxation.focus_on(planted.lo)
        relaxation.contract(box := boxes.take(np.array([lane])))
        assert planted.is_in(box), "relaxation"
        polytope = relaxation.parts.polytope if is_sparse else relaxation.polytope
        for row in range(polytope.used[0]):
            entries = range(*polytope.starts[row : row + 2])
            terms = [Fraction(polytope.values[k]) * columns[polytope.columns[k]] for k in entries]
            play = sum(
                Fraction(polytope.radii[k]) * abs(columns[polytope.columns[k]]) for k in entries
            )
            play += (
                1 + sum(abs(Fraction(polytope.values[k])) for k in entries) + sum(map(abs, terms))
            ) / 10**35
            assert float(polytope.lo[row]) <= sum(terms) + play, f"row {row}"
            assert sum(terms) - play <= float(polytope.hi[row]), f"row {row}"
        counts["cuts"] += int(polytope.used[0]) - polytope.size - 1


def _is_refuted(space, lo, hi, least, most):
    """Intervals show that the box has no feasible point with a value from `least` to `most`."""
    root = space.root()
    box = Boxes.single([*lo, least], [*hi, most])
    box = Boxes(np.maximum(box.lo, root.lo), np.minimum(box.hi, root.hi))
    Propagator(space.system).contract(box)
    return bool(box.is_empty()[0])


def check_rule(name, written, model, random, counts):
    """The planted point stays feasible, and no point or value is invented."""
    reduction = RULES[name](replace(model, graph=model.graph.copy()))
    reduced = reduction.model
    if reduced.roots() == model.roots() and reduced.constraints == model.constraints:
        return
    counts[name] += 1
    planted, original = Planted(written, reduced), SearchSpace(reduction.original)
    space = planted.space
    assert not _is_refuted(space, planted.lo, planted.hi, *_around(planted.value, True)), name
    # Quarters land on the edges of domains, where a rewriting is most likely to be wrong.
    points = np.rint(4 * random.uniform(*space.sampling_box(), (24, space.size)).T) / 4
    points = np.where(space.system.is_integer[:, None], np.rint(points), points)
    lo, hi, grade = space.system.values(points, points)
    is_met = np.where(
        space.system.is_equality[:, None], (lo >= 0)[:-1] & (hi <= 0)[:-1], hi[:-1] < 0
    )
    is_inside = (space.inner_lo[:, None] <= points) & (points <= space.inner_hi[:, None])
    is_inside &= ~space.is_pinned[:, None]
    for k in np.flatnonzero(is_met.all(axis=0) & (grade > 0).all(axis=0) & is_inside.all(axis=0))[
        :6
    ]:
        point = points[:, k].copy()
        witness = reduction.restore(Candidate(point, 0.0, (point, point))).witness
        assert not _is_refuted(original, *witness, lo[-1, k], hi[-1, k]), f"{name} invents a point"


def check_components(planted, counts):
    """The parts' values at the point add up to the whole's."""
    found = split_into_parts(planted.model)
    least = most = Fraction(0)
    for component in found if len(found) > 1 else ():
        space = SearchSpace(component.model)
        for places in component.places:
            lo, hi = planted.lo[places], planted.hi[places]
            assert not _is_refuted(space, lo, hi, -np.inf, np.inf), "components"
            values = space.system.values(lo[:, None], hi[:, None])
            least += Fraction(max(values.lo[-1, 0], -1e300))
            most += Fraction(min(values.hi[-1, 0], 1e300))
    if len(found) > 1:
        counts["components"] += 1
        assert (
            least - Fraction(1, 10**30) <= fraction_of(planted.value) <= most + Fraction(1, 10**30)
        )


def _is_off_an_epigraph(written, model):
    """Such a point is no minimizer, and presolve may drop it. An ordinary variable can form one."""
    planted, tightened = Planted(written, model), elimination.tighten_epigraphs(model).constraints
    values = planted.space.system.values(planted.lo[:, None], planted.hi[:, None]).hi[:-1, 0]
    pairs = zip(model.constraints, tightened, values, strict=True)
    return any(old != new and value < 0 for old, new, value in pairs)


def nested_sums():
    """Short sums are then kept nested, as otherwise only long chains of them are."""
    limits = {"_MAX_SCALED_BITS": 0, "_SEALED_DEPTH": 1, "_SEALED_BITS": 0}
    return mock.patch.multiple("contractors.expressions.graph", **limits)


# This rule moves the planted point by whole periods, so singular_hunt.py checks it instead.
@mock.patch.object(chain, "within_one_period", lambda model: model)
def check_model(seed, counts):
    """`counts` learns how often each step, cut and rule had anything to do."""
    written, random = WrittenModel.from_seed(seed), np.random.default_rng(seed)
    with np.errstate(all="ignore"), nested_sums() if seed % 10 == 9 else nullcontext():
        problem = ibb.Problem(*written.arguments(), integers=written.integers)
        stated = problem._model.as_minimization()
        model = with_selectors(stated)
        if model.is_plain and _is_off_an_epigraph(written, model):
            return
        if model.is_plain:
            for name in RULES:
                check_rule(name, written, model, random, counts)
            check_components(Planted(written, model), counts)
        # The steps meet what presolve leaves: constant tests, for one.
        if Random(seed).random() < 0.6:
            model = chain.presolve(with_selectors(rewrite(stated))).model
        if model.is_plain:
            check_cuts(Planted(written, model), random, counts)
        check_steps(written, Planted(written, model), random, counts)
