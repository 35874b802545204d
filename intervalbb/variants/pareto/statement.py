"""A model with several objectives: how it is simplified, and the form in which it is searched."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from contractors.expressions.graph import Graph
from contractors.expressions.relations import Relation
from intervalbb.model.model import Model, Variable
from intervalbb.presolve.chain import without_defined_variables
from intervalbb.presolve.constraints import tidy_constraints
from intervalbb.presolve.division import off_the_jumps
from intervalbb.presolve.periods import within_one_period
from intervalbb.presolve.quotients import divide_out
from intervalbb.presolve.reduction import Reduction
from intervalbb.presolve.rewriting import rewrite
from intervalbb.presolve.squares import complete_squares

# A sum gets a side of its own if it has this many variables, and is among the longest few.
_LONG_SUM, _MOST_SUMS = 3, 8


class Statement(NamedTuple):
    """A point is feasible only where all `objectives`, and the model's own one, are defined."""

    model: Model
    objectives: tuple[int, ...]

    @classmethod
    def of(cls, model: Model, objectives: Sequence[int]) -> "Statement":
        """The model's own objective becomes the sum, which has just that domain."""
        total = model.graph.add(*objectives)
        return cls(replace(model, objective=total, maximize=False), tuple(objectives))

    def each(self) -> list[Model]:
        return [replace(self.model, objective=node) for node in self.objectives]


def _joined(models: Sequence[Model]) -> Statement:
    """For models that differ only in their objectives."""
    return Statement.of(models[0], [model.functions()[0] for model in models])


def simplified(statement: Statement) -> Statement:
    return _joined([off_the_jumps(rewrite(model)) for model in statement.each()])


def presolved(statement: Statement) -> tuple[Reduction, Statement]:
    """Takes only reductions after which each feasible value of the objectives is still taken."""
    model, objectives = statement
    graph, reduction = model.graph, Reduction(model, model)
    if model.region().is_empty:
        return reduction, statement
    if model.is_plain:
        reduction = without_defined_variables(Reduction(model, tidy_constraints(model)))
        objectives = tuple(graph.substitute(objectives, reduction.definitions))
    # With weights that are variables, the sum is periodic only if each objective is.
    weighted = graph.add(
        *map(graph.multiply, _new_variables(graph, "weight", objectives), objectives)
    )
    reduction = within_one_period(
        replace(reduction, model=replace(reduction.model, objective=weighted))
    )
    models = Statement.of(reduction.model, objectives).each()
    return reduction, _joined([complete_squares(divide_out(each)) for each in models])


def _new_variables(graph: Graph, kind: str, nodes: Sequence[int]) -> list[int]:
    """The graph knows a variable by its name, and the steps add their own, such as "#weight0"."""
    return [graph.variable(f"#front {kind} {k}") for k in range(len(nodes))]


def with_variables(model: Model, nodes: Sequence[int], *bounds: int) -> Model:
    """Appends variables, which are free unless both bounds are given."""
    lower, upper = bounds or (None, None)
    added = (Variable(model.graph[node].name, node, lower, upper) for node in nodes)
    return replace(model, variables=(*model.variables, *added))


def with_ceilings(statement: Statement) -> tuple[Model, list[int]]:
    """Appends a variable for each objective. Returns the nodes `objective - variable` too."""
    model, objectives = statement
    ceilings = _new_variables(model.graph, "ceiling", objectives)
    return with_variables(model, ceilings), list(map(model.graph.subtract, objectives, ceilings))


def lifted(statement: Statement) -> Model:
    """The model of the search, whose objective is a weighted sum of the objectives.

    After the statement's variables come some long sums, then the objectives' values, and then their
    weights, from 0 to 1. A sum or a value stands for its expression wherever the constraints have
    that, so that one split of its side does the work of splitting all the variables in it.
    """
    model, objectives = statement
    graph, senses = model.graph, [sense for _, sense in model.constraints]
    functions = [*objectives, *(node for node, _ in model.constraints)]
    shared = _shared_sums(graph, functions)
    sums = dict(zip(shared, _new_variables(graph, "sum", shared), strict=True))
    functions = graph.substitute(functions, sums)
    objectives, constraints = tuple(functions[: len(objectives)]), functions[len(objectives) :]
    values, weights = (_new_variables(graph, kind, objectives) for kind in ("value", "weight"))
    constraints = _in_terms_of(graph, constraints, dict(zip(objectives, values, strict=True)))
    defined = [*sums.items(), *zip(objectives, values, strict=True)]
    definitions = (Relation(graph.subtract(node, variable), "==") for node, variable in defined)
    model = with_variables(model, [*sums.values(), *values])
    return replace(
        with_variables(model, weights, graph.number(0), graph.number(1)),
        objective=graph.add(*map(graph.multiply, weights, objectives)),
        constraints=(*map(Relation, constraints, senses), *definitions),
    )


def _shared_sums(graph: Graph, functions: Sequence[int]) -> list[int]:
    """Long sums that several nonlinear terms use. Each is defined everywhere, as a side is."""
    nodes = (graph[index] for index in graph.reachable(functions))
    uses = Counter(arg for node in nodes if node.op != "linear" for arg in node.args)
    lengths = {
        index: len(graph.variables_in([index]))
        for index, count in uses.items()
        if count > 1 and len(graph[index].weights) > 1 and graph.is_total[index]
    }
    longest = sorted(lengths, key=lambda index: -lengths[index])[:_MOST_SUMS]
    return [index for index in longest if lengths[index] >= _LONG_SUM]


def _in_terms_of(graph: Graph, roots: Sequence[int], names: Mapping[int, int]) -> list[int]:
    """Puts variables in the place of the nodes that they equal, also within longer sums."""
    forms = [(*graph.terms_of(node), variable) for node, variable in names.items()]
    forms = [form for form in forms if _is_worth_naming(graph, form[0])]
    image = dict[int, int]()
    for index in graph.reachable(roots):
        (weights, constant), named = graph.terms_of(index), []
        for terms, shift, variable in forms:
            ratios = {weights.get(term, 0) / weight for term, weight in terms.items()}
            if len(ratios) == 1 and (ratio := ratios.pop()):
                weights = {term: weight for term, weight in weights.items() if term not in terms}
                constant -= ratio * shift
                named.append((ratio, variable))
        node = graph[index]
        if named:
            rest = ((weight, image[term]) for term, weight in weights.items())
            image[index] = graph.linear([*named, *rest], constant)
        else:
            args = tuple(image[arg] for arg in node.args)
            image[index] = index if args == node.args else graph.rebuild(node, args)
    return [image[root] for root in roots]


def _is_worth_naming(graph: Graph, terms: Mapping[int, object]) -> bool:
    is_simple = len(terms) == 1 and all(graph[term].op == "variable" for term in terms)
    return all(terms.values()) and not is_simple and bool(graph.variables_in(terms))
