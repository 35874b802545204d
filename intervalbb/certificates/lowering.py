"""States a model in the operators that the checker knows."""

from dataclasses import replace

from contractors.expressions.definitions import lowered
from contractors.expressions.evaluation import evaluate
from contractors.expressions.graph import Revision
from contractors.expressions.tape import Tape
from intervalbb.model.model import Model


def for_checker(model: Model) -> Model:
    """The same problem, with each operator that has a definition written out."""
    if Revision.DEFINED_OPERATOR not in model.graph.revisions:
        return model
    model = replace(model, graph=model.graph.copy())
    image = lowered(model.graph, model.roots(), _sincs_around_zero(model))
    variables = tuple(
        each._replace(
            lower=None if each.lower is None else image[each.lower],
            upper=None if each.upper is None else image[each.upper],
        )
        for each in model.variables
    )
    return replace(model.mapped(image), variables=variables)


def _sincs_around_zero(model: Model) -> set[int]:
    """Only these need the clamped form. Its kinks would slow the proof for the others."""
    graph, region = model.graph, model.region()
    sincs = [index for index in graph.reachable(model.functions()) if graph[index].op == "sinc"]
    if not sincs:
        return set()
    tape = Tape(graph, [each.node for each in model.variables], [graph[k].args[0] for k in sincs])
    lo, hi, _ = evaluate(tape, region.lo[:, None], region.hi[:, None])
    return {index for k, index in enumerate(sincs) if lo[k, 0] <= 0 <= hi[k, 0]}
