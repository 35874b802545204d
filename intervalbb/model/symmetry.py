"""Checks that variables are interchangeable, and adds constraints that order them."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from contractors.errors import InputError
from contractors.expressions.names import name_of, spelling
from contractors.expressions.relations import Relation
from intervalbb.model.forms import Forms
from intervalbb.model.model import Model
from intervalbb.model.ordering import Permutation


def with_symmetry(model: Model, given: Any) -> Model:
    """Records the `given` groups in the model, after checking that they are interchangeable."""
    places = {spelling(variable.name): k for k, variable in enumerate(model.variables)}
    if isinstance(given, str) or not np.iterable(given):
        raise InputError("symmetric must be a list of groups of variables")
    names = [
        [name_of(v) for v in (g if np.iterable(g) and not isinstance(g, str) else [g])]
        for g in given
    ]
    for name in (name for group in names for name in group if spelling(name) not in places):
        raise InputError(f"symmetric names {name}, which has no bounds")
    groups = tuple(tuple(places[spelling(name)] for name in group) for group in names)
    flat = [place for group in groups for place in group]
    if len(groups) < 2 or len(set(map(len, groups))) > 1 or not 0 < len(flat) == len(set(flat)):
        raise InputError("symmetric needs two or more groups of one size, with no variable twice")
    if model.sets:
        raise InputError("the symmetry of a problem with sets cannot be checked")
    forms = Forms(model)
    # One swap and one rotation generate all permutations, so only those two are checked.
    for moved in ((groups[1], groups[0], *groups[2:]), (*groups[1:], groups[0])):
        image = dict(zip(flat, (place for group in moved for place in group), strict=True))
        if part := forms.changed_part(image):
            raise InputError(f"the symmetric groups are not interchangeable, as written, in {part}")
    return replace(model, symmetric=groups)


def is_symmetry(forms: Forms, image: Permutation) -> bool:
    """Whether it is proved that permuting a point keeps its feasibility and its value."""
    is_permutation = sorted(image) == list(range(forms.size))
    return is_permutation and forms.changed_part(dict(enumerate(image))) is None


def ordered(model: Model) -> Model:
    """Adds the model's ordering, or puts its groups' first variables in falling order.

    Either keeps the least value, but not every minimizer.
    """
    firsts = (group[0] for group in model.symmetric)
    pairs = model.ordering.pairs if model.ordering else pairwise(firsts)
    nodes = [variable.node for variable in model.variables]
    order = [Relation(model.graph.subtract(nodes[b], nodes[a]), "<=") for a, b in pairs]
    return replace(model, constraints=(*model.constraints, *order), ordering=None)
