"""Cuts a variable's range down to one period, if every function repeats in that variable."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf

from gmpy2 import gcd, lcm, mpq

from contractors.expressions.evaluation import enclose_constant
from contractors.expressions.graph import Graph
from contractors.inclusion.algebra import Algebra, Polynomial, combination, constant
from intervalbb.model.model import Model, Variable

_LEAST_PERIODS = 4  # a shorter range stays as the user gave it
_STEPWISE, _CIRCULAR = ("floor", "ceil"), ("sin", "cos", "tan")


def within_one_period(model: Model) -> Model:
    """Each value is still taken, at a point that is a whole number of periods away."""
    graph = model.graph
    nodes = graph.reachable(model.functions())
    repeating = [index for index in nodes if graph[index].op in _STEPWISE + _CIRCULAR]
    if not repeating or model.sets or model.symmetric:
        return model
    inside = set(graph.variables_in(repeating))
    # A variable that a function reaches without passing such an operator may still repeat, as in
    # x - floor(x). Without steps it cannot, and that saves time on large models.
    if all(graph[index].op in _CIRCULAR for index in repeating):
        inside -= set(graph.reachable(model.functions(), repeating))
    variables, region, algebra = list(model.variables), model.region(), Algebra(graph)
    for k, variable in enumerate(variables):
        if variable.node in inside and (period := _period(algebra, model, nodes, variable)) < inf:
            lo, hi = float(region.inner_lo[k]), float(region.inner_hi[k])
            variables[k] = _shortened(graph, variable, lo, hi, period)
    return replace(model, variables=tuple(variables))


def _shortened(graph: Graph, variable: Variable, lo: float, hi: float, period: float) -> Variable:
    """The new range lies within the old, as near to zero as it can, and is longer than a period."""
    length = 1.0625 * period + 2 * variable.is_integer
    first = min(max(-length / 2, lo), hi - length)
    if not (hi - lo > _LEAST_PERIODS * length and abs(first) < 1e9 * period < 1e300):
        return variable
    return variable._replace(lower=graph.number(first), upper=graph.number(min(first + length, hi)))


def _period(algebra: Algebra, model: Model, nodes: Sequence[int], variable: Variable) -> float:
    """A number that is at least some period of all functions, or infinity.

    A node with the rate r grows by `r * P` when the variable grows by the period P. That holds for
    `floor` if `r * P` is whole. And `sin` has the rate zero if `r * P` is a multiple of 2 pi.
    """
    graph, rates = algebra.graph, {variable.node: constant(1)}
    wholes = [constant(1)] * variable.is_integer  # each of these times P has to be a whole number
    turn = algebra.power(algebra.of(graph.scale(2, graph.pi())), -1)
    for index in nodes:
        op, args, weights, _, _ = graph[index]
        if rates.keys().isdisjoint(args):
            continue
        if op == "linear":
            rate = combination((w, rates.get(a, {})) for w, a in zip(weights, args, strict=True))
        elif op in _STEPWISE:
            wholes.append(rate := rates[args[0]])
        elif op in _CIRCULAR:
            wholes.append(algebra.product(rates[args[0]], turn))
            rate = {}
        elif (factor := _constant_factor(algebra, index)) is not None:
            rate = algebra.product(factor, rates.get(args[0]) or rates[args[1]])
        else:
            return inf
        rates |= {index: rate} if rate else {}
    is_level = rates.keys().isdisjoint(model.functions())
    return _common_period(algebra, wholes) if is_level and wholes else inf


def _constant_factor(algebra: Algebra, index: int) -> Polynomial | None:
    """What a product with a constant, or a quotient by one, multiplies its other argument by."""
    graph, (op, args, *_) = algebra.graph, algebra.graph[index]
    fixed = [arg for arg in args[op == "divide" :] if graph.is_constant[arg]]
    if op not in ("multiply", "divide") or not fixed or not (factor := algebra.of(fixed[0])):
        return None
    return factor if op == "multiply" else algebra.power(factor, -1)


def _common_period(algebra: Algebra, wholes: Sequence[Polynomial]) -> float:
    """If all are rational multiples of one constant c, then P is `1 / (c * their gcd)`."""
    monomials = {monomial for each in wholes for monomial in each}
    if len(monomials) != 1:
        return inf
    weights = [weight for each in wholes for weight in each.values()]
    unit = mpq(gcd(*(w.numerator for w in weights)), lcm(*(w.denominator for w in weights)))
    graph, frequency = algebra.graph, algebra.node({monomials.pop(): unit})
    ends = enclose_constant(graph, graph.apply("abs", graph.power(frequency, -1)))
    return ends[1] if ends and ends[0] > 0 else inf
