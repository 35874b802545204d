"""The problem whose constraints each give way by a small amount."""

from dataclasses import replace

from gmpy2 import mpq

from contractors.expressions.conditions import All, eased
from intervalbb.model.model import Model


def widened(model: Model, amount: float) -> Model:
    """Bounds, whole values and the functions' domains stay as they are."""
    if not amount:
        return model
    graph, margin = model.graph.copy(), mpq(float(amount))
    conditions = eased(graph, All((*model.constraints, *model.disjunctions)), margin)
    sets = tuple(part._eased(margin) for part in model.sets)
    bare = replace(model, graph=graph, constraints=(), disjunctions=(), sets=sets)
    return bare.constrained([conditions])
