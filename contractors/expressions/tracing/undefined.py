"""NaN and infinity, which a graph of real numbers does not have."""

from contractors.expressions.conditions import All, Any, Condition, Not, compare
from contractors.expressions.graph import Graph
from contractors.expressions.operators import OPERATORS
from contractors.expressions.relations import Relation
from contractors.expressions.tracing.run import Refusal, Run, refuse

_INFINITY = "#infinity"


def infinity(graph: Graph) -> int:
    """Stands for `np.inf` during a trace. `without_infinity` has to remove it from the result."""
    # The root is not defined everywhere, so the graph never drops it from `inf - inf` or `0*inf`.
    return graph.apply("sqrt", graph.variable(_INFINITY))


def without_infinity(graph: Graph, root: int, worst: int) -> int:
    """Leaves the node undefined where it is infinite with the sign `worst`, which may be 0.

    That is how code marks a point as forbidden. Any other use of infinity is refused.
    """
    nodes = graph.reachable([root])
    if all(graph[index].name != _INFINITY for index in nodes):
        return root
    signs, replacements = {infinity(graph): 1}, {infinity(graph): graph.undefined()}
    for index in nodes:
        op, args, weights, _, _ = graph[index]
        if signs.keys().isdisjoint(args):
            continue
        found = {0}
        if op == "linear":
            terms = zip(weights, args, strict=True)
            found = {((w > 0) - (w < 0)) * signs[arg] for w, arg in terms if arg in signs}
        elif op == "select" and args[0] not in signs:
            found = {signs[arg] for arg in args if arg in signs}
        signs[index] = found.pop() if len(found) == 1 else 0
    if not worst or signs[root] != worst:
        raise Refusal(
            "it computes with infinity, which is allowed only as the objective's worst value: "
            "use a bound, a constraint or a finite number"
        )
    return graph.substitute([root], replacements)[0]


def is_infinite_somewhere(graph: Graph, node: int) -> bool:
    """Whether the node is made from `infinity`."""
    return not graph.is_total[node] and any(
        graph[index].name == _INFINITY for index in graph.variables_in([node])
    )


def is_nan(run: Run, node: int, or_pole: bool = False) -> Condition:
    """Holds where NumPy gets NaN for the node, or with `or_pole` a value that is not finite.

    Where the node has no value and it is unclear what NumPy gets, the condition is undefined.
    """
    graph = run.graph
    if run.limits.is_defined(node):
        return Any(())
    if node == graph.undefined():  # which stands for np.nan
        return All(())
    # An infinite value of one of these nodes makes the whole infinite or NaN.
    exposed, tests = {node} if or_pole else set(), list[Condition]()
    for index in reversed(graph.reachable([node])):
        op, args, _, number, _ = graph[index]
        if graph.is_total[index]:
            continue
        if op in ("select", "pow", "min", "max"):  # which may hide a NaN, or make one unseen
            refuse("a test for NaN cannot follow this value: test the arguments, as in x >= 0")
        if index in exposed and (op in ("linear", "multiply", "divide", "abs") or number > 0):
            exposed.update(args[:1] if op == "divide" else args)
        tests.append(_outside_domain(graph, index, index in exposed))
    return Any((*reversed(tests), Relation(graph.scale(0, node, 1), "<=")))


def _outside_domain(graph: Graph, index: int, or_pole: bool) -> Condition:
    op, args, _, number, _ = graph[index]

    def test(node: int, sign: str, level: int) -> Condition:
        return compare(graph, node, sign, graph.number(level))

    below = "<=" if or_pole else "<"
    if op == "divide":
        return All(tuple(test(arg, "==", 0) for arg in args[or_pole:]))
    if op == "integer_power" and number < 0 and or_pole:
        return test(args[0], "==", 0)
    if op in ("sqrt", "real_power"):
        return test(args[0], below if number < 0 else "<", 0)
    if op in ("log", "log1p"):
        return test(args[0], below, 0 if op == "log" else -1)
    if op in ("asin", "acos"):
        return test(graph.apply("abs", args[0]), ">", 1)
    if op == "atanh":
        return Not(test(graph.apply("abs", args[0]), "<" if or_pole else "<=", 1))
    if op == "acosh":
        return test(args[0], "<", 1)
    if op == "multiply":  # zero times the logarithm of zero, as in an entropy
        pairs = ((zero, _logarithm_in(graph, other)) for zero, other in (args, args[::-1]))
        return Any(
            tuple(All((test(a, "==", 0), test(b, "==", 0))) for a, b in pairs if b is not None)
        )
    if op not in ("linear", "integer_power", "tan") and not OPERATORS[op].is_total:
        refuse(f"a test for NaN cannot follow {op}: test its argument instead")
    return Any(())


def _logarithm_in(graph: Graph, index: int) -> int | None:
    """The argument, if the node is a logarithm to some base, perhaps with a factor."""
    op, args = graph[graph.split_factor(index)[1]][:2]
    if op == "divide" and graph.is_constant[args[1]]:
        return _logarithm_in(graph, args[0])
    return args[0] if op == "log" else None
