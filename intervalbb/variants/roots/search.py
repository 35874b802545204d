"""The search for roots: a minimization of zero that has no cutoff, and so keeps every solution."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

from contractors.arithmetic.boxes import Boxes
from contractors.errors import InputError
from contractors.expressions.bounds import Bounded
from contractors.expressions.relations import Relation
from intervalbb.model.model import Model, Variable
from intervalbb.model.options import Options
from intervalbb.model.result import PreciseBox, Roots, named_box
from intervalbb.search.limits import Limits, solving
from intervalbb.solving.pipeline import Pipeline
from intervalbb.variants.digits.goal import Goal
from intervalbb.variants.digits.roots import RootRefiner
from intervalbb.variants.roots.recipe import RootsRecipe
from intervalbb.variants.roots.verdicts import Ends, judge

_NOT_NARROWED = (
    "Newton's method stalls, as at a sharp kink, or with a constant that is only known to lie in "
    "an interval"
)


class _AllRoots(Pipeline):
    presolves = splits = False


def find_roots(model: Model, unions: Sequence[Sequence[Bounded]], options: Options) -> Roots:
    """`unions` are bounds of several pieces. The model's first disjunctions stand for them."""
    model = replace(model, disjunctions=model.disjunctions[len(unions) :])
    if not model.is_plain or any(variable.is_integer for variable in model.variables):
        raise InputError("roots takes no integers, disjunctions or sets: minimize does")
    if not model.variables or all(sense != "==" for _, sense in model.constraints):
        raise InputError("roots needs a variable and an equation, such as 'x**2 == 2'")
    if options.branching == "auto":
        options = replace(options, branching="smear")
    model = replace(model, graph=model.graph.copy(), objective=None, maximize=False)
    unique, undecided, is_complete = list[tuple[Ends, PreciseBox | None]](), list[Ends](), True
    with solving(options) as limits:
        for count, pieces in enumerate(product(*unions)):
            if count and (not is_complete or limits.reached()):
                region = model.region()  # it holds the pieces that were not searched
                undecided, is_complete = [(region.lo, region.hi)], False
                break
            proved, rest, is_complete = _search(piece := _on_pieces(model, pieces), options, limits)
            unique += zip(proved, _refined(piece, proved, options, limits), strict=True)
            undecided += rest
        message = "the whole region was searched" if is_complete else str(limits.reached())
        if options.digits and (missed := sum(precise is None for _, precise in unique)):
            reason = limits.reached() if limits.is_out_of_time() else _NOT_NARROWED
            message += (
                f"; {missed} of the roots are not proved to {options.digits} digits: {reason}"
            )
    unique.sort(key=lambda root: root[0][0].tolist())
    names = [variable.name for variable in model.variables]
    return Roots(
        unique=[named_box(names, *box) for box, _ in unique],
        undecided=[named_box(names, *box) for box in undecided],
        complete=is_complete,
        nodes=limits.nodes,
        seconds=limits.seconds,
        message=message,
        precise=[precise for _, precise in unique] if options.digits else None,
    )


def _refined(
    model: Model, roots: list[Ends], options: Options, limits: Limits
) -> list[PreciseBox | None]:
    if not options.digits:
        return [None] * len(roots)
    refiner = RootRefiner(model, Goal(options.digits), limits.is_out_of_time)
    return [refiner.refined(*box) for box in roots]


def _on_pieces(model: Model, pieces: Sequence[Bounded]) -> Model:
    graph, constraints = model.graph, list(model.constraints)
    variables = {variable.node: variable for variable in model.variables}
    for name, node, lower, upper in pieces:
        if lower is not None and lower == upper:
            # A point becomes an equation, since Newton's proof needs one for each variable, and
            # room on both sides of the root.
            constraints.append(Relation(graph.subtract(node, lower), "=="))
            lower = upper = None
        variables[node] = Variable(name, node, lower, upper)
    return replace(model, variables=tuple(variables.values()), constraints=tuple(constraints))


def _search(model: Model, options: Options, limits: Limits) -> tuple[list[Ends], list[Ends], bool]:
    """Returns the boxes of single roots, the undecided ones, and whether the search finished."""
    run = _AllRoots(model, options, limits)
    run.recipe = recipe = RootsRecipe()
    run.run()
    (part,) = run.job.parts
    rest, is_complete = part.open_boxes(), part.is_finished
    recipe.findings.undecided.append(Boxes(rest.lo[:-1], rest.hi[:-1]))
    equations = recipe.equations(part.space.system)
    return *judge(part.space, equations, recipe.findings, limits.is_out_of_time), is_complete
