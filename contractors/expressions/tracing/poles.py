"""Rewrites `a/r**12 - b/r**6` as a square. Near r = 0, intervals would see inf - inf in it."""

from contractors.expressions.graph import MAX_EXPONENT, Graph, Rational

# Completing the square subtracts a constant. One that is larger than this would cost accuracy.
_MAX_DEPTH = 10**4


def without_clashing_poles(graph: Graph, roots: list[int]) -> list[int]:
    """Nodes with the same values and domains. Each rule keeps a negative power of the same base."""
    nodes = graph.reachable(roots)
    if not any(graph[index].op == "integer_power" and graph[index].number < 0 for index in nodes):
        return roots
    image: dict[int, int] = {}
    for index in nodes:
        node = graph[index]
        args = tuple(image[arg] for arg in node.args)
        image[index] = index if args == node.args else graph.rebuild(node, args)
        if node.op in ("multiply", "divide"):
            image[index] = _expanded(graph, node.op, *args) or image[index]
        if graph[image[index]].op == "linear" and image[index] not in graph.sealed:
            image[index] = _completed(graph, image[index])
    return [image[root] for root in roots]


def _monomial(graph: Graph, index: int) -> tuple[int, int]:
    """`(base, n)` such that the node is `base**n`, with the same domain if n is negative."""
    exponent = 1
    while graph[index].op in ("square", "integer_power") and abs(exponent) < MAX_EXPONENT**0.5:
        exponent, index = exponent * int(graph[index].number), graph[index].args[0]
    return index, exponent


def _expanded(graph: Graph, op: str, left: int, right: int) -> int | None:
    """`(a/u + b)/u` or `(a/u + b)*(1/u)`, where u is a power of some base, as a sum of powers."""
    for first, second in ((left, right), (right, left))[: 1 if op == "divide" else 2]:
        node, (base, n) = graph[first], _monomial(graph, second)
        n = -n if op == "divide" else n
        is_simple = node.op == "linear" and len(node.args) == 1 and -1000 < n < 0
        if is_simple and _monomial(graph, node.args[0]) == (base, n):
            terms = (node.weights[0], graph.power(base, 2 * n)), (node.number, graph.power(base, n))
            return graph.linear(terms)
    return None


def _completed(graph: Graph, index: int) -> int:
    """`a*t**2 + b*t = a*(t + b/(2a))**2 - b**2/(4a)`, if t is a negative power and a*b < 0."""
    node = graph[index]
    weights: dict[int, Rational] = dict(zip(node.args, node.weights, strict=True))
    powers = {_monomial(graph, arg): arg for arg in node.args}
    squares = []
    for (base, n), low in powers.items():
        high = powers.get((base, 2 * n))
        if n >= 0 or high is None or high not in weights or low not in weights:
            continue
        a, b = weights[high], weights[low]
        if a * b < 0 and abs(depth := b * b / (4 * a)) <= _MAX_DEPTH:
            del weights[high], weights[low]
            square = graph.power(graph.scale(1, low, b / (2 * a)), 2)
            squares += [(a, square), (-depth, graph.number(1))]
    if not squares:
        return index
    return graph.linear([*squares, *((w, term) for term, w in weights.items())], node.number)
