"""Each step for sparse systems, alone, on random banded systems: the planted root survives."""

from dataclasses import replace
from fractions import Fraction
from random import Random
from unittest import mock

import numpy as np

import intervalbb as ibb
from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.exact import enclose_rational
from intervalbb.feasibility.incumbent import Incumbent
from intervalbb.model.options import Options
from intervalbb.model.space import SearchSpace
from intervalbb.search.limits import Limits
from intervalbb.search.steps import Context, Keeps
from intervalbb.strategy import sparse_roots
from intervalbb.variants.roots.recipe import sparse_steps
from intervalbb.variants.roots.sparse import SparseEquations
from intervalbb.variants.roots.structure import structure_of

BOXES = 16
# Each is defined wherever a root is planted: at tenths from -2 to 2. {p} is x's planted value.
# {guard} keeps the parser from refusing a constant in a branch that is not taken.
TERMS = [
    "0",
    "{x}^2",
    "{x}^3",
    "exp({x})",
    "exp(300*({x} - {p}))",
    "sin(5*{x})",
    "{x}*{y}",
    "{x}*({y} - {b})",
    "({y} - {x})^2 - ({x} - {b})^2",
    "exp({y}) + exp({b})",
    "1/({x} - 1/3)",
    "1/({y} - {b} + 1/7)",
    "abs({x} - {p})",
    "abs({y} - {x})",
    "max({x}, {b})",
    "sqrt({x} - {p})",
    "log({x} + 2.01)",
    "floor({x} + 1/3)",
    "sign({x} - {p} + 1e-30)",
    "(1 + ({x} + {y})^2)*({y} - {x})",
    "Piecewise((sqrt({guard}({y} - {x})), {y} - {x} > 1/7), ({b}*({y} - {x}), True))",
    "{y}/pi + sin({x})",
    "pi*({b} - 2*{x} + {y})",
]
# The weights of neighbours, by their distance.
STENCILS = [
    {-1: 1, 0: -2, 1: 1},
    {-1: 1, 0: -2, 1: 1},
    {-1: "1/3", 0: "-0.66", 1: "1/3"},
    {-1: 1, 0: 0, 1: 1},
    {-1: -1, 0: 5, 1: -2},
    {-1: -1, 0: 1},
    {-2: 1, -1: -4, 0: 6, 1: -4, 2: 1},
    {-3: 1, -1: 1, 0: -4, 1: 1, 3: 1},
    {-1: "1e150", 0: "-2e150", 1: "1e150"},
    {-1: "1e-160", 0: "-2e-160", 1: "1e-160"},
]


def space_of(equations, bounds):
    model = ibb.Problem("0", bounds, equations)._model
    return SearchSpace(replace(model, graph=model.graph.copy()))


def planted_system(random, choices):
    """Equations `g(x) == g(root)`, in random order, and the root by the variables' names."""
    size, is_cyclic = random.choice((7, 20, 45, 90)), random.random() < 0.2
    stencil, terms = random.choice(STENCILS), random.choices(choices, k=random.choice((1, 1, 2, 3)))
    factor = random.choice(("1", "-1/30", f"1/{size * size}", f"-10/{size * size}", "1e-13"))
    root = [Fraction(random.randint(-20, 20), 10) for _ in range(size)]

    def side(names, i, term, guard=""):
        def at(k):
            return names[k % size] if is_cyclic or 0 <= k < size else "0"

        term = term.format(b=at(i - 1), x=at(i), y=at(i + 1), p=f"({root[i]})", guard=guard)
        linear = " + ".join(f"({weight})*{at(i + k)}" for k, weight in stencil.items())
        return f"{linear} + ({factor})*({term})"

    names, values, equations = [f"x{i}" for i in range(size)], [f"({x})" for x in root], []
    for i in range(size):
        term = random.choice(terms)
        equations.append(f"{side(names, i, term)} == {side(values, i, term, 'abs')}")
    random.shuffle(equations)
    if random.random() < 0.2:
        equations.insert(random.randrange(size), "x0*x3 <= 4")
    return equations, dict(random.sample(list(zip(names, root, strict=True)), size))


def boxes_around(lo, hi, random):
    """Of all sizes, up to infinite. Some have the root on faces, or at a corner."""
    scales = 10 ** random.uniform(-14, 1.5, BOXES)
    scales[:3] = np.inf, 1e308, 1e3
    reach = random.uniform(0.05, 1, (2, len(lo), BOXES)) * scales
    reach[random.random(reach.shape) < random.choice((0, 0, 0.1, 0.9), BOXES)] = 0.0
    reach[random.random(reach.shape) < random.choice((0, 0, 0, 0.02), BOXES)] = np.inf
    reach[0, :, 3:6], reach[1, :, 6:9] = 0.0, 0.0
    far = np.full(BOXES, np.inf)
    return Boxes(
        np.vstack((lo[:, None] - reach[0], -far)), np.vstack((hi[:, None] + reach[1], far))
    )


def structure_at_any_size(space):
    with mock.patch.multiple(
        sparse_roots, LEAST_VARIABLES=1, most_entries=lambda _: 1e9, most_products=lambda _: 1e9
    ):
        return structure_of(space)


def check(seed, counts, terms=TERMS):
    """`counts` gets the number of boxes that each step narrowed."""
    equations, root = planted_system(Random(seed), terms)
    space, random = space_of(equations, dict.fromkeys(root, (-3, 3))), np.random.default_rng(seed)
    if not (structure := structure_at_any_size(space)):
        return
    lo, hi = np.array([enclose_rational(root[v.name]) for v in space.model.variables]).T
    options = Options()
    context = Context(
        space, Incumbent(options.tolerance), options, Limits(options), Keeps.EVERY_POINT
    )
    steps = {step.name: step.build(context).contract for step in sparse_steps(structure)}
    newton = SparseEquations(space.system, structure.ordering)
    steps["newton"] = lambda boxes: newton.narrow(boxes.lo[:-1], boxes.hi[:-1])
    for name, contract in steps.items():
        before = boxes_around(lo, hi, random)
        if name == "shooting" and len(seeds := structure.shooting[1].seeds):
            # With the seeds known, the forms' other symbols decide whether the root survives.
            before.lo[seeds, ::2], before.hi[seeds, ::2] = lo[seeds, None], hi[seeds, None]
        with np.errstate(all="ignore"):
            contract(boxes := before.copy())
        is_kept = (boxes.lo[:-1] <= lo[:, None]) & (hi[:, None] <= boxes.hi[:-1])
        assert is_kept.all(), f"{name} lost the root of seed {seed}"
        counts[name] += int(((boxes.lo > before.lo) | (boxes.hi < before.hi)).any(axis=0).sum())
