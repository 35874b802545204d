"""Rewrites expressions into equal ones that intervals and relaxations handle better.

A new expression is defined only where the old one is, and has the same value there. At a point that
meets the constraints, it is defined wherever the old one is. So the feasible set and the values on
it stay the same, also inside a branch, a disjunction or the payoff of a min-max problem.
"""

from collections import defaultdict
from dataclasses import replace

from contractors.expressions.graph import ONE, Graph, Rational
from contractors.expressions.ranges import direction_of
from intervalbb.model.model import Model
from intervalbb.presolve.ranges import Ranges


def rewrite(model: Model) -> Model:
    nodes = model.graph.reachable(model.functions())
    logarithms = [index for index in nodes if model.graph[index].op == "log"]
    if not logarithms and all(model.graph[index].op != "log1p" for index in nodes):
        return model
    return model.mapped(_Rewriter(model.graph, *_positive_nodes(model, logarithms)).images(nodes))


def _positive_nodes(model: Model, logarithms: list[int]) -> list[set[int]]:
    """Which of the logarithms' arguments, and the parts of quotients there, are positive.

    The first set is for all feasible points, and the second for all points within the bounds.
    """
    graph = model.graph
    nodes = [graph[index].args[0] for index in logarithms]
    nodes += [part for node in nodes if graph[node].op == "divide" for part in graph[node].args]
    # The objective's domain is left out: it does not restrict the adversary of a min-max problem.
    ranges = Ranges(replace(model, objective=graph.number(0), sets=()))
    ends = ranges.where_feasible(nodes).lo, ranges.within_bounds(nodes).lo
    return [{node for node, lo in zip(nodes, least, strict=True) if lo > 0} for least in ends]


class _Rewriter:
    """The rules: exp(c*log(x)) = x**c, log(a/b) = log(a) - log(b), and a*log(s) + b*log(s) =
    (a + b)*log(s), which is one convex term if a + b is a multiple of s."""

    def __init__(self, graph: Graph, positive: set[int], always_positive: set[int]) -> None:
        self._graph, self._positive, self._always_positive = graph, positive, always_positive

    def images(self, nodes: list[int]) -> dict[int, int]:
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
            for known in (self._positive, self._always_positive):
                known.update([image[index]] * (index in known))
        return image

    def _exponential(self, argument: int) -> int:
        graph = self._graph
        exponent, rest = graph.split_factor(argument)
        if graph[rest].op != "log" or abs(exponent) > 1000:
            return graph.apply("exp", argument)
        power = graph.power(base := graph[rest].args[0], exponent)
        # A term of weight zero keeps the logarithm's domain. That the base is positive wherever the
        # constraints hold is not enough, since this very domain may be the reason.
        return power if base in self._always_positive else graph.linear(((1, power), (0, rest)))

    def _product(self, left: int, right: int) -> int:
        graph = self._graph
        for factor, other in ((left, right), (right, left)):
            if graph[other].op == "log1p":
                # Only xlogx is worth the accuracy that 1 + x loses.
                logarithm = graph.apply("log", graph.scale(1, graph[other].args[0], 1))
                if graph[logarithm].op == "log":
                    product = self._times_log(factor, logarithm)
                    if graph[graph.split_factor(product)[1]].op == "xlogx":
                        return product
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
