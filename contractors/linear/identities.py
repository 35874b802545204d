"""Relations that follow from a system, and that make its linear relaxation tighter."""

from collections.abc import Iterator, Sequence
from itertools import product

from contractors.arithmetic.boxes import Boxes
from contractors.expressions.graph import Graph, Rational
from contractors.expressions.monomials import Monomials
from contractors.expressions.relations import Relation
from contractors.linear.lifting import find_bases
from contractors.propagation import Propagator
from contractors.system import System

# Each new product adds a column, so at most this many are added to the relaxation.
_NEW_PRODUCTS = 60
_MAX_CHORDS = 12  # an integer variable with a wider side gets no chords
_MAX_LOGARITHMS = 64  # the most factors that a monomial may have to be written in logarithms


def implied_relations(system: System, box: Boxes, keeps_zeros: bool = False) -> list[Relation]:
    """Returns relations that hold at every feasible point in `box`.

    `keeps_zeros` does not replace `equality * variable` by zero, so those relations are identities.
    """
    graph = system.graph
    nodes = _lifted_nodes(graph, system.functions)
    expansions = list(_expansions(graph, nodes))
    known = set(graph.reachable([*nodes, *(node for node, _ in expansions)]))
    return [
        *expansions,
        *_constraint_products(system, known, keeps_zeros),
        *_logarithmic_forms(system, nodes, box),
        *_integer_chords(system, known, box),
    ]


def perspective_expansions(system: System) -> Iterator[Relation]:
    """Multiplies out `t * (a*x/t + b*g(x/t) + ...)` to `a*x + b*t*g(x/t) + ...`.

    The product is defined at every feasible point, so t is not zero there.
    """
    graph = system.graph
    bases = find_bases(graph, graph.reachable(system.functions))

    def is_over(node: int, divisor: int) -> bool:
        return graph[node].op == "divide" and graph[node].args[1] == divisor

    for index in _lifted_nodes(graph, system.functions):
        factors = graph[index].args if graph[index].op == "multiply" else ()
        for t, other in zip(factors, reversed(factors), strict=True):
            weights, constant = graph.terms_of(other)
            if any(is_over(bases.get(term, term), t) for term in weights):
                terms = [
                    (weight, graph[term].args[0] if is_over(term, t) else graph.multiply(t, term))
                    for term, weight in weights.items()
                ]
                if (total := graph.linear([*terms, (constant, t)])) != index:
                    yield Relation(graph.subtract(index, total), "==")


def _integer_chords(system: System, known: set[int], box: Boxes) -> Iterator[Relation]:
    """No integer lies between k and k + 1, so `(x - k) * (x - k - 1) >= 0`."""
    graph = system.graph
    for column in system.is_integer.nonzero()[0]:
        variable, lo, hi = system.variables[column], box.lo[column, 0], box.hi[column, 0]
        square = graph.power(variable, 2)
        for k in range(int(lo), int(hi)) if square in known and hi - lo <= _MAX_CHORDS else ():
            yield Relation(graph.linear(((2 * k + 1, variable), (-1, square)), -k * (k + 1)), "<=")


def _lifted_nodes(graph: Graph, functions: Sequence[int]) -> list[int]:
    """The nodes that are defined wherever the functions are, except those inside a curve."""
    bases = find_bases(graph, graph.reachable(functions))
    found, pending = set(), list(functions)
    while pending:
        index = pending.pop()
        if index in bases and index not in found:
            found.add(index)
            if bases[index] != index and graph[index].op != "linear":
                pending.append(bases[index])
            elif graph[index].op in ("linear", "multiply", "divide"):
                pending.extend(graph[index].args)
    return sorted(found)


def _affine_terms(graph: Graph, index: int) -> list[tuple[Rational, int]] | None:
    weights, constant = graph.terms_of(index)
    if any(graph[term].op != "variable" for term in weights):
        return None
    terms = [(weight, term) for term, weight in weights.items()]
    return [*terms, (constant, graph.number(1))] if constant else terms


def _multiplied_out(graph: Graph, left: int, right: int) -> int | None:
    first, second = _affine_terms(graph, left), _affine_terms(graph, right)
    if first is None or second is None or len(first) * len(second) > 100:
        return None
    return graph.linear((a * b, graph.multiply(x, y)) for (a, x), (b, y) in product(first, second))


def _expansions(graph: Graph, nodes: Sequence[int]) -> Iterator[Relation]:
    """Equates a product of sums with its expansion, if other terms share half its products."""
    expanded = {}
    for index in nodes:
        if graph[index].op == "multiply":
            total = _multiplied_out(graph, *graph[index].args)
            if total is not None and total != index:
                expanded[index] = total
    uses: dict[int, int] = dict.fromkeys(nodes, 1)
    for total in expanded.values():
        for term in graph[total].args:
            uses[term] = uses.get(term, 0) + 1
    for index, total in expanded.items():
        products = [term for term in graph[total].args if graph[term].op != "variable"]
        if sum(uses[term] > 1 for term in products) * 2 >= len(products):
            yield Relation(graph.subtract(index, total), "==")


def _constraint_products(system: System, known: set[int], keeps_zeros: bool) -> Iterator[Relation]:
    """Multiplies linear constraints by variables (RLT), preferring those that add few columns."""
    graph = system.graph
    partners: dict[int, set[int]] = {variable: set() for variable in system.variables}
    for index in known:
        op, args = graph[index][:2]
        if op in ("multiply", "square") and all(arg in partners for arg in args):
            partners[args[0]].add(args[-1])
            partners[args[-1]].add(args[0])
    offers = []
    for (node, sense), is_linear in zip(system.constraints, system.is_linear, strict=False):
        terms = set(graph.terms_of(node)[0]) if is_linear else set()
        for variable in sorted(set().union(*(partners[term] for term in terms))):
            # If the only known product is the variable's square, its own envelope says as much.
            if partners[variable] & terms != {variable}:
                missing_share = len(terms - partners[variable]) / len(terms)
                offers.append((missing_share, node, sense, variable, terms))
    budget = _NEW_PRODUCTS
    for missing_share, node, sense, variable, terms in sorted(offers, key=lambda offer: offer[:2]):
        missing = terms - partners[variable]
        cost = len(missing) + (0 if sense == "==" else 1)
        is_worth_it = cost <= budget and missing_share <= (0.7 if sense == "==" else 0.35)
        if is_worth_it and (total := _multiplied_out(graph, node, variable)) is not None:
            budget -= cost
            partners[variable] |= missing
            for term in missing:
                partners[term].add(variable)
            is_zero = sense == "==" and not keeps_zeros
            whole = graph.number(0) if is_zero else graph.multiply(node, variable)
            yield Relation(graph.subtract(whole, total), "==")


def _logarithmic_forms(system: System, nodes: Sequence[int], box: Boxes) -> Iterator[Relation]:
    """A monomial in positive factors is the exponential of a sum of logarithms."""
    graph = system.graph
    products = [index for index in nodes if graph[index].op in ("multiply", "divide")]
    inner = {arg for index in products for arg in graph[index].args}
    summed = {arg for index in nodes if graph[index].op == "linear" for arg in graph[index].args}
    monomials, found = Monomials(graph, _MAX_LOGARITHMS), {}
    for index in products:
        if index in summed or index not in inner:
            monomial = monomials.of(index)
            if len(monomial.powers) > 2 or any(power != 1 for power in monomial.powers.values()):
                found[index] = monomial
    bases = sorted({base for monomial in found.values() for base in monomial.powers})
    if not bases:
        return
    least = Propagator(system, observed=bases).observe(box.copy())[0, 0]
    positive = {base for base, lo in zip(bases, least, strict=True) if lo > 0}
    limits = _limits_on_terms(system)
    for index, (weight, powers) in found.items():
        if len(powers) > 1 and positive.issuperset(powers):
            exponent = graph.linear((power, graph.apply("log", b)) for b, power in powers.items())
            exponential = graph.apply("exp", exponent)
            yield Relation(graph.linear(((1, index), (-weight, exponential))), "==")
            # A limit on the monomial is linear in the logarithms, which avoids relaxing `exp`.
            for limit, sign in limits.get(index, ()):
                if limit * weight > 0:
                    gap = graph.subtract(exponent, graph.apply("log", graph.number(limit / weight)))
                    yield Relation(graph.scale(sign if weight > 0 else -sign, gap), "<=")


def _limits_on_terms(system: System) -> dict[int, list[tuple[Rational, int]]]:
    """For each term, the `(limit, sign)` of each constraint `sign * (term - limit) <= 0`."""
    limits: dict[int, list[tuple[Rational, int]]] = {}
    for node, sense in system.constraints:
        weights, constant = system.graph.terms_of(node)
        for term, weight in weights.items() if len(weights) == 1 else ():
            signs = (1, -1) if sense == "==" else (1 if weight > 0 else -1,)
            limits.setdefault(term, []).extend((-constant / weight, s) for s in signs if weight)
    return limits
