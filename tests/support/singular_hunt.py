"""The steps and rules for singularities, each alone: a planted point survives them."""

from dataclasses import replace
from fractions import Fraction
from random import Random

import numpy as np
from random_models import text_of
from singular_models import SingularModel

import intervalbb as ibb
from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.exact import enclose_rational
from contractors.expressions.evaluation import enclose_constant
from contractors.propagation import Propagator
from intervalbb.feasibility.incumbent import Incumbent
from intervalbb.model.options import Options
from intervalbb.model.space import SearchSpace
from intervalbb.presolve.division import off_the_jumps
from intervalbb.presolve.periods import within_one_period
from intervalbb.presolve.reduction import Reduction
from intervalbb.presolve.rewriting import rewrite
from intervalbb.search.limits import Limits
from intervalbb.search.steps import STEPS, Context

NAMES = "series", "magnitudes", "directions", "single points"
BOXES, PIECES = 16, 4000


def _around(value):
    return np.nextafter(float(value), -np.inf), np.nextafter(float(value), np.inf)


def _problem(written, random):
    """A constraint is tight from one side or from both, or is an equality with a slack variable."""
    bounds, planted, constraints = dict(written.bounds), dict(written.planted), []
    for tree, value in written.constraints:
        lo, hi = (text_of(Fraction(end)) for end in _around(value))
        sides = [f"{text_of(tree)} >= {lo}", f"{text_of(tree)} {random.choice(('<', '<='))} {hi}"]
        if random.random() < 0.4 and "s" not in bounds:
            bounds["s"], planted["s"] = (lo, hi), value
            sides = [f"{text_of(tree)} == s"]
        constraints += random.sample(sides, random.randint(1, len(sides)))
    problem = ibb.Problem(
        text_of(written.objective), bounds, constraints, integers=written.integers
    )
    ends = [(float(x),) * 2 if isinstance(x, Fraction) else _around(x) for x in planted.values()]
    return problem._model.as_minimization(), *np.array([*ends, _around(written.value)]).T


def _boxes(root, lo, hi, random):
    """Of all sizes, relative to the point and absolute. The first is the whole region."""
    sizes = np.where(random.random((len(lo), BOXES)) < 0.5, np.abs(lo[:, None]), 1.0)
    reach = random.random((2, len(lo), BOXES)) * sizes * 10 ** random.uniform(-9, 2, BOXES)
    reach[random.random(reach.shape) < 0.15] = np.inf
    reach[..., 0], reach[..., 1] = np.inf, 0.0
    least, most = lo[:, None] - reach[0], hi[:, None] + reach[1]
    return Boxes(np.maximum(root.lo, least), np.minimum(root.hi, most))


def _meets(boxes, lo, hi):
    overlaps = (boxes.lo <= hi[:, None]) & (lo[:, None] <= boxes.hi)
    return overlaps.all(axis=0) & ~boxes.is_empty()


def check_faces(directions, lo, hi, counts):
    """Each inner search still has the point, in its own coordinates, if it is within reach."""
    for zone in vars(directions).get("_zones", ()):
        graph = zone._known.refined.graph
        centres = {k: enclose_constant(graph, node) for k, node in zone._centre.items()}
        if not zone._clearing or None in centres.values():  # nothing is cut around such a centre
            continue
        if any(a < b or lo[k] < hi[k] for k, (a, b) in centres.items()):
            continue
        offsets = {k: Fraction(lo[k]) - Fraction(a) for k, (a, _) in centres.items()}
        if not (size := max(map(abs, offsets.values()))):
            continue
        ends = [
            enclose_rational(offsets[k] / size) if k in offsets else (lo[k], hi[k])
            for k in range(len(lo) - 1)
        ]
        t = enclose_rational(1 / size if zone._is_infinite else size)
        point = np.array([*ends, t, (lo[-1], hi[-1])]).T
        for search in zone._clearing._searches:
            if _meets(search._face.box, *point).all() and t[1] <= search._face.reach:
                assert _meets(search.boxes, *point).any(), "a face has lost the point"
                counts["faces"] += 1


def check_steps(model, lo, hi, random, counts):
    options, space = Options(), SearchSpace(model)
    context = Context(space, Incumbent(options.tolerance), options, Limits(options))
    context.incumbent.cutoff = hi[-1]
    for step in (step for step in STEPS if step.name in NAMES):
        contractor = step.build(context)
        for _ in range(3):
            boxes = _boxes(space.root(), lo, hi, random)
            Propagator(space.system).contract(before := boxes.copy())
            contractor.contract(boxes)
            assert _meets(boxes, lo, hi).all(), step.name
        counts[step.name] += bool(((before.lo < boxes.lo) | (before.hi > boxes.hi)).any())
        check_faces(contractor, lo, hi, counts)


def check_period(model, lo, hi, counts):
    """Some point of the shorter range gives every function its planted value."""
    shorter = within_one_period(Reduction(model, model)).model.variables
    for k, (old, new) in enumerate(zip(model.variables, shorter, strict=True)):
        if old != new:
            space = SearchSpace(
                replace(model, variables=(*model.variables[:k], new, *model.variables[k + 1 :]))
            )
            whole = SearchSpace(model)
            assert whole.inner_lo[k] <= space.lo[k] and space.hi[k] <= whole.inner_hi[k]
            pieces = Boxes(np.tile(lo[:, None], PIECES), np.tile(hi[:, None], PIECES))
            cuts = np.linspace(space.lo[k], space.hi[k], PIECES + 1)
            pieces.lo[k], pieces.hi[k] = cuts[:-1], cuts[1:]
            Propagator(space.system).contract(pieces)
            assert not pieces.is_empty().all(), "periods"
            counts["periods"] += 1


def check_model(seed, counts):
    written, random = SingularModel(seed), np.random.default_rng(seed)
    with np.errstate(all="ignore"):
        try:
            model, lo, hi = _problem(written, Random(seed))
        except ibb.InputError:  # a constant that is no real number, in a branch that is not taken
            return
        found = ibb.enclose(text_of(written.objective), written.bounds)
        assert found.lo <= hi[-1] and lo[-1] <= found.hi, "enclose"
        check_period(model, lo, hi, counts)
        moved = off_the_jumps(rewrite(model) if seed % 3 else model)
        if written.kind == "division":
            values = SearchSpace(moved).system.values(lo[:, None], hi[:, None])
            assert values.lo[-1] <= float(written.value) <= values.hi[-1], "division"
            counts["division"] += bool(values.lo[-1] == values.hi[-1])
        check_steps(moved if seed % 5 else model, lo, hi, random, counts)
