"""Cuts a variable's range down to one period, if every function repeats in that variable."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from heapq import heappop, heappush
from math import inf

from gmpy2 import gcd, lcm, mpq

from contractors.expressions.evaluation import enclose_constant
from contractors.expressions.graph import Graph
from contractors.inclusion.algebra import Algebra, Polynomial, combination, constant
from intervalbb.model.model import Variable
from intervalbb.presolve.reduction import Reduction

_LEAST_PERIODS = 4  # a shorter range stays as the user gave it
_STEPWISE, _CIRCULAR = ("floor", "ceil"), ("sin", "cos", "tan")


# For each node, the nodes that use it, and its place among their arguments.
_Users = Mapping[int, list[tuple[int, int]]]


def within_one_period(reduction: Reduction) -> Reduction:
    """Each value is still taken, at a point that is a whole number of periods away."""
    model, graph = reduction.model, reduction.model.graph
    nodes = graph.reachable(functions := set(model.functions()))
    repeating = [index for index in nodes if graph[index].op in _STEPWISE + _CIRCULAR]
    if not repeating or model.sets or model.symmetric:
        return reduction
    users = defaultdict(list)
    for index in nodes:
        for place, arg in enumerate(graph[index].args):
            users[arg].append((index, place))
    variables, region, algebra = list(model.variables), model.region(), Algebra(graph)
    inside, periods = set(graph.variables_in(repeating)), dict[int, float]()
    for k, variable in enumerate(variables):
        if variable.node in inside:
            period = _period(algebra, functions, users, variable)
            lo, hi = float(region.inner_lo[k]), float(region.inner_hi[k])
            variables[k] = _shortened(graph, variable, lo, hi, period)
            periods |= {variable.node: period} if variables[k] != variable else {}
    return replace(reduction, model=replace(model, variables=tuple(variables)), periods=periods)


def _shortened(graph: Graph, variable: Variable, lo: float, hi: float, period: float) -> Variable:
    """The new range lies within the old, as near to zero as it can, and is longer than a period."""
    length = 1.0625 * period + 2 * variable.is_integer
    first = min(max(-length / 2, lo), hi - length)
    if not (hi - lo > _LEAST_PERIODS * length and abs(first) < 1e9 * period < 1e300):
        return variable
    return variable._replace(lower=graph.number(first), upper=graph.number(min(first + length, hi)))


def _period(algebra: Algebra, functions: set[int], users: _Users, variable: Variable) -> float:
    """A number that is at least some period of all functions, or infinity.

    A node with the rate r grows by `r * P` when the variable grows by the period P. That holds for
    `floor` if `r * P` is whole. And `sin` has the rate zero if `r * P` is a multiple of 2 pi.
    """
    graph = algebra.graph
    wholes = [constant(1)] * variable.is_integer  # each of these times P has to be a whole number
    turn = algebra.power(algebra.of(graph.scale(2, graph.pi())), -1)
    # For each node that is reached, the rates of its arguments by their places.
    pending, rates = [variable.node], {variable.node: dict[int, Polynomial]()}
    while pending:
        op, _, weights, _, _ = graph[index := heappop(pending)]
        if op == "variable":
            rate = constant(1)
        elif op == "linear":
            rate = combination((weights[place], each) for place, each in rates[index].items())
        elif op in _STEPWISE:
            wholes.append(rate := rates[index][0])
        elif op in _CIRCULAR:
            wholes.append(algebra.product(rates[index][0], turn))
            rate = {}
        elif (factor := _constant_factor(algebra, index)) is not None:
            rate = algebra.product(factor, *rates[index].values())
        else:
            return inf
        if rate and index in functions:
            return inf
        for user, place in users.get(index, ()) if rate else ():
            if user not in rates:
                heappush(pending, user)
            rates.setdefault(user, {})[place] = rate
    return _common_period(algebra, wholes) if wholes else inf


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
