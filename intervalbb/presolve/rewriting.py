"""Rewrites expressions into equal ones that intervals and relaxations handle better."""

from collections import defaultdict
from dataclasses import replace

from contractors.expressions.graph import ONE, Graph, Rational
from contractors.expressions.operators import OPERATORS
from contractors.expressions.ranges import direction_of
from contractors.expressions.relations import Relation
from intervalbb.model.model import Model
from intervalbb.presolve.ranges import Ranges


def rewrite(model: Model) -> Model:
    graph = model.graph
    assert model.objective is not None
    roots = [model.objective, *(node for node, _ in model.constraints)]
    nodes = graph.reachable(roots)
    operators = {graph[index].op for index in nodes}
    # Inside a branch, a domain cannot be moved into a constraint.
    has_branches = any(op in OPERATORS and OPERATORS[op].is_conditional for op in operators)
    if "log" not in operators or has_branches:
        return model
    rewriter = _Rewriter(graph, _positive_parts(model, nodes))
    objective, *images = rewriter.rewrite(roots, nodes)
    constraints = [*map(Relation, images, (sense for _, sense in model.constraints))]
    constraints += [Relation(graph.scale(-1, base), "<") for base in rewriter.must_be_positive]
    return replace(model, objective=objective, constraints=tuple(constraints))


def _positive_parts(model: Model, nodes: list[int]) -> set[int]:
    """Of the quotients under logarithms, the parts that are positive at every feasible point."""
    graph = model.graph
    quotients = [graph[graph[index].args[0]] for index in nodes if graph[index].op == "log"]
    parts = [part for node in quotients if node.op == "divide" for part in node.args]
    if not parts:
        return set()
    least = Ranges(model).where_feasible(parts).lo
    return {part for part, lo in zip(parts, least, strict=True) if lo > 0}


class _Rewriter:
    """The rules: exp(c*log(x)) = x**c, log(a/b) = log(a) - log(b), and a*log(s) + b*log(s) =
    (a + b)*log(s), which is one convex term if a + b is a multiple of s."""

    def __init__(self, graph: Graph, positive: set[int]) -> None:
        self._graph, self._positive = graph, positive
        self.must_be_positive: dict[int, None] = {}

    def rewrite(self, roots: list[int], nodes: list[int]) -> list[int]:
        graph, image = self._graph, dict[int, int]()
        for index in nodes:
            node = graph[index]
            args = [image[arg] for arg in node.args]
            inner = graph[node.args[0]] if node.args else node
            if node.op == "log" and inner.op == "divide" and self._positive.issuperset(inner.args):
                image[index] = graph.subtract(*(graph.apply("log", image[a]) for a in inner.args))
            elif node.op == "exp":
                image[index] = self._exponential(args[0])
            elif node.op == "multiply":
                image[index] = self._product(*args)
            elif node.op == "linear" and args and index not in graph.sealed:
                image[index] = self._collected(graph.rebuild(node, args))
            else:
                image[index] = graph.rebuild(node, args) if args else index
        return [image[root] for root in roots]

    def _exponential(self, argument: int) -> int:
        graph = self._graph
        exponent, rest = graph.split_factor(argument)
        if graph[rest].op != "log" or abs(exponent) > 1000:
            return graph.apply("exp", argument)
        (base,) = graph[rest].args
        self.must_be_positive[base] = None
        return graph.power(base, exponent)

    def _product(self, left: int, right: int) -> int:
        graph = self._graph
        for factor, other in ((left, right), (right, left)):
            weights, constant = graph.terms_of(other)
            if weights and all(graph[term].op == "log" for term in weights):
                parts = [
                    (weight, self._times_log(factor, term)) for term, weight in weights.items()
                ]
                return graph.linear([*parts, (constant, factor)])
        return graph.multiply(left, right)

    def _times_log(self, factor: int, logarithm: int) -> int:
        graph = self._graph
        (argument,) = graph[logarithm].args
        (ours, scale, shift), (theirs, unit, offset) = (
            direction_of(graph, n) for n in (factor, argument)
        )
        if ours == theirs and shift * unit == offset * scale:
            return graph.scale(scale / unit, graph.apply("xlogx", argument))
        return graph.multiply(factor, logarithm)

    def _collected(self, index: int) -> int:
        graph = self._graph
        weights, constant = graph.terms_of(index)
        factors: defaultdict[int, list[tuple[Rational, int]]] = defaultdict(list)
        others = []
        for term, weight in weights.items():
            node = graph[term]
            logs = [a for a in node.args if graph[a].op == "log"] if node.op == "multiply" else []
            if logs:
                factors[logs[0]].append((weight, sum(node.args) - logs[0]))
            elif node.op == "xlogx" and graph[node.args[0]].op != "variable":
                factors[graph.apply("log", node.args[0])].append((weight, node.args[0]))
            else:
                others.append((weight, term))
        collected = [(ONE, self._times_log(graph.linear(f), log)) for log, f in factors.items()]
        return graph.linear(others + collected, constant)
