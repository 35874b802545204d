"""Finds variables that can be eliminated, because their bounds or an equality determine them."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from contractors.arithmetic.rows import DEFINED
from contractors.expressions.graph import Graph
from contractors.expressions.relations import Relation
from intervalbb.model.model import Model
from intervalbb.presolve.ranges import Ranges


class _Solution(NamedTuple):
    """An equality read as `factor * variable + rest == 0`."""

    factor: int
    rest: int


def fixed_variables(model: Model) -> dict[int, int]:
    """Maps each variable with equal bounds to that bound. An integer's must be a whole number."""
    graph, fixed = model.graph, {}
    for variable in model.variables:
        if variable.lower is not None and variable.lower == variable.upper:
            value = graph.value_of(variable.lower)
            if not variable.is_integer or (value is not None and value.denominator == 1):
                fixed[variable.node] = variable.lower
    return fixed


def tighten_epigraphs(model: Model) -> Model:
    """Turns `f(x) <= t` into an equality if nothing else stops t from improving the objective."""
    graph = model.graph
    assert model.objective is not None
    costs = graph.terms_of(model.objective)[0]
    falling = {
        v.node: cost
        for v in model.variables
        if (cost := costs.get(v.node))
        and not v.is_integer
        and (v.lower if cost > 0 else v.upper) is None
    }
    if not falling:
        return model
    uses = Counter(v for node, _ in model.constraints for v in graph.variables_in([node]))
    lone = {v for v in falling if uses[v] == 1} - _nonlinear_variables(graph, model.objective)
    constraints = list(model.constraints)
    for k, (node, sense) in enumerate(constraints):
        weights = graph.terms_of(node)[0]
        held = {v for v in lone & weights.keys() if weights[v] * falling[v] < 0}
        if sense == "<=" and held and held - _nonlinear_variables(graph, node):
            constraints[k] = Relation(node, "==")
    return replace(model, constraints=tuple(constraints))


def defined_variables(model: Model) -> tuple[dict[int, int], set[int]]:
    """Returns an expression for each variable to eliminate, and the equalities so solved.

    A variable that other constraints use nonlinearly stays, since splitting it is the best way to
    tighten those terms. A linear equality of two variables only renames one, so it is exempt.
    """
    graph = model.graph
    equalities = [node for node, sense in model.constraints if sense == "=="]
    if not equalities:
        return {}, set()
    assert model.objective is not None
    in_objective = _nonlinear_variables(graph, model.objective)
    nonlinear = Counter(
        v for node, _ in model.constraints for v in _nonlinear_variables(graph, node)
    )
    in_equalities = Counter(v for node in equalities for v in graph.variables_in([node]))
    continuous = {variable.node for variable in model.variables if not variable.is_integer}
    ranges, definitions, mentioned = Ranges(model), dict[int, int](), set[int]()
    solved = set()
    for equality in equalities:
        variables = graph.variables_in([equality])
        if not definitions.keys().isdisjoint(variables):
            continue
        own = _nonlinear_variables(graph, equality)
        wanted = continuous.intersection(variables) - mentioned
        if own or len(variables) > 2:
            wanted = {v for v in wanted if nonlinear[v] == (v in own) and in_equalities[v] == 1}
        if not own and len(variables) > 2:
            wanted -= in_objective
        for variable in sorted(wanted, key=lambda v: (in_equalities[v], v in own, -v))[:8]:
            solution = _solve_for(graph, equality, variable)
            if solution and _is_never_zero(graph, solution.factor, ranges):
                quotient = graph.divide(solution.rest, solution.factor)
                definitions[variable] = graph.scale(-1, quotient)
                mentioned.update(variables)
                solved.add(equality)
                break
    return definitions, solved


def _nonlinear_variables(graph: Graph, function: int) -> set[int]:
    terms = graph.terms_of(function)[0]
    return set(graph.variables_in(term for term in terms if graph[term].op != "variable"))


def _solve_for(graph: Graph, equality: int, variable: int) -> _Solution | None:
    weights, constant = graph.terms_of(equality)
    factors, rest = [], []
    for term, weight in weights.items():
        if term == variable:
            factors.append((weight, graph.number(1)))
        elif not _mentions(graph, term, variable):
            rest.append((weight, term))
        elif (other := next(_cofactors(graph, term, variable), None)) is not None:
            factors.append((weight, other))
        else:
            return None
    return _Solution(graph.linear(factors), graph.linear(rest, constant))


def _mentions(graph: Graph, index: int, variable: int) -> bool:
    return index >= variable and variable in graph.reachable([index])


def _cofactors(graph: Graph, term: int, variable: int) -> Iterator[int]:
    node = graph[term]
    if node.op == "multiply":
        for one, other in (node.args, node.args[::-1]):
            if one == variable and not _mentions(graph, other, variable):
                yield other


def _is_never_zero(graph: Graph, factor: int, ranges: Ranges) -> bool:
    if (value := graph.value_of(factor)) is not None:
        return bool(value)
    lo, hi, grade = ranges.where_feasible([factor])
    return bool(grade[0] >= DEFINED and (lo[0] > 0 or hi[0] < 0))
