"""The rules of format 2, which decide what intervals cannot: whether a value is exactly zero."""

from collections.abc import Callable
from typing import Any

from flint import arb, fmpq

from .case import Case, Condition
from .facts import ALLOWED, NONZERO, NOT_NEGATIVE, Facts
from .field import Form
from .functions import DEFINED, raised
from .graph import Graph
from .intervals import ENTIRE, NOUGHT, ZERO, NoValue, Rejected, add, ball
from .intervals import mul, require, span
from .normal import ANY, NEGATIVE, NOTHING, POSITIVE
from .operators import value
from .series import Series, expand, on_balls, precision

_MAX_ORDER, _MAX_BITS, _MAX_RELATIONS, _MAX_SERIES_WORK = 60, 4096, 10_000, 10_000_000


def _count(hint: Any, least: int, most: int) -> int:
    require(
        type(hint) is int and least <= hint <= most, f"expected a number from {least} to {most}"
    )
    return int(hint)


def define(case: Case, root: Any, facts: Facts | None = None) -> None:
    """As `Case.track`, but signs may also show that an operation is defined."""
    for index in case.graph.under([case.graph.index(root)], case.ranges, in_branches=False):
        node = case.graph.nodes[index]
        require(node.op != "variable", "that variable has no bounds")
        try:
            if node.op == "select":
                whole = case.evaluate((index,))
                found, grade = whole.values[index], whole.grades[index]
            else:
                found, grade = value(node, [case.ranges[arg] for arg in node.args])
        except NoValue:
            found, grade = ENTIRE, 0
        if grade < DEFINED:
            facts = facts or Facts(case)
            require(_is_defined(facts, index), f"node {index} is not shown to be defined")
        case.ranges[index], case.order = found, sorted([*case.order, index])


def _is_defined(facts: Facts, index: int) -> bool:
    """Given that its arguments are."""
    op, args, _, number, *_ = facts.graph.nodes[index]
    if op in ("tan", "asin", "acos"):
        u = facts.of(args[0])
        signs = facts.signs(facts.turn(u)[0] if op == "tan" else 1 - u * u)
        return not signs & (NOTHING if op == "tan" else NEGATIVE)
    allowed = {"log": POSITIVE, "xlogx": POSITIVE, "pow": POSITIVE, "divide": NONZERO}.get(op, 0)
    if op == "power":
        allowed = (ANY if number.q == 1 else NOT_NEGATIVE) & (NONZERO if number < 0 else ANY)
    return bool(allowed) and not facts.node_signs(args[op == "divide"]) & ~allowed


def signs(case: Case) -> None:
    """Empties the case if its relations contradict each other by their signs."""
    Facts(case)


def deduce(case: Case, *relations: Any) -> None:
    """Adds relations that follow from the signs."""
    require(len(case.relations) + len(relations) <= _MAX_RELATIONS, "too many relations")
    facts = Facts(case)
    for kind, node in relations:
        define(case, node, facts)
        require(not facts.node_signs(node) & ~ALLOWED[kind], f"node {node} may have another sign")
        case.assume((kind, node))


def keep(case: Case, *positions: Any) -> None:
    """Forgets all but these relations. The set may grow, so the nodes' ranges are reset."""
    require(len(positions) <= len(case.relations), "too many relations")
    kept = [case.relations[_count(each, 0, len(case.relations) - 1)] for each in positions]
    case.start_again(kept)


def compare(case: Case, node: Any) -> list[Case]:
    """The cases in which the node is negative, zero, and positive."""
    case.attempt(define, node)
    negated = case.graph.add("sum", [case.graph.index(node)], [fmpq(-1)])
    cases = [case.copy() for _ in range(3)]
    for each, relation in zip(cases, (("<", node), ("==", node), ("<", negated)), strict=True):
        each.attempt(Case.assume, relation)
    return cases


def substitute(case: Case, variable: Any, old: Any, new: Any, degree: Any) -> None:
    """Changes coordinates: the variable takes the value of `new`, and `old` stands for what it was.

    That is sound if `old`, with `new` put in, gives the variable back. It is enough that their
    powers of some `degree` agree, if that is odd or they have one sign. To eliminate a variable,
    `old` does without it.
    """
    graph, variable, degree = case.graph, case.variable(variable), _count(degree, 1, _MAX_ORDER)
    require(variable not in case.integers and not case.disjunctions, "it cannot be replaced")
    back = graph.substitute([graph.index(old)], {variable: graph.index(new)})[old]
    facts = Facts(case)
    for node in (new, back):
        define(case, node, facts)
    is_equal = facts.signs(facts.of(back) ** degree - facts.of(variable) ** degree) == NOTHING
    is_mixed = (facts.node_signs(back) | facts.node_signs(variable)) & NONZERO == NONZERO
    require(is_equal and (degree % 2 or not is_mixed), "the variable is not given back")
    image = graph.substitute([node for _, node in case.relations], {variable: old})
    relations: list[Condition] = [(kind, image[node]) for kind, node in case.relations]
    # Ranges would lose these: the signs of the new value, and the bounds of the old.
    if (found := facts.node_signs(new)) & NONZERO != NONZERO:
        oriented = graph.add("sum", [variable], [fmpq(-1 if found & POSITIVE else 1)])
        relations.append(("<=" if found & NOTHING else "<", oriented))
    limits, case.ranges[variable] = case.ranges[variable], case.ranges[new]
    case.start_again([*relations, ("<=", graph.add("sum", [old], [fmpq(0)], -1))])
    case.limits = {old: limits}  # no relation implies them, so `monotone` has to keep them too
    case.narrow(old, limits)


def taylor(case: Case, node: Any, variable: Any, centre: Any, *numbers: Any) -> None:
    """Narrows a node by its Taylor polynomial in one variable, with Lagrange's remainder.

    With `zeros` above 0, the node is `g / (variable - centre)**zeros`, and that many of g's first
    coefficients have to be exactly zero. g has to be analytic from the centre to the variable.
    Without a variable, this only evaluates a constant with more bits.
    """
    graph, variable = case.graph, None if variable is None else case.variable(variable)
    side = ZERO if variable is None else case.ranges[variable]
    zeros, order, bits = numbers
    zeros, order = _count(zeros, 0, _MAX_ORDER), _count(order, zeros, _MAX_ORDER)
    for each in (node, centre):
        define(case, each)
    require(variable not in graph.variables_in([centre]), "the centre depends on the variable")
    top = _numerator(case, node, variable, centre, zeros) if zeros else node
    fixed, below = fixed_nodes(graph, top, variable), graph.under([top])
    work = graph.size_of(below) * ((order + 1) ** 2 + len(fixed))
    require(work < _MAX_SERIES_WORK, "the series is too long")
    with precision(_count(bits, 64, _MAX_BITS)):
        balls = {index: _ball_of(case, index) for index in (*fixed, centre)}
        whole = balls[centre].union(ball(side))

        def coefficients(start: arb, count: int) -> Series:
            given = {index: _series(balls[index], 0, count) for index in fixed}
            if variable is not None:
                given[variable] = _series(start, 1, count)
            return expand(graph, top, given, _series(NOUGHT, 0, count), on_balls)

        require(whole.is_finite() or top in fixed, "the range has no end")
        found = [
            *coefficients(balls[centre], order + 1)[:order],
            coefficients(whole, order + 1)[-1],
        ]
        steps = [arb(end) - balls[centre] for end in side]
    if zeros:  # the balls have shown that each operation is analytic at the centre
        first = exact_series(Facts(case), top, variable, centre, fixed, zeros, lambda *_: None)
        require(not any(first), "a coefficient is not shown to be zero")
    step, total = (span(steps[0])[0], span(steps[1])[1]), ZERO
    for power, coefficient in enumerate(found[zeros:]):
        total = add(total, mul(span(arb(coefficient)), raised(step, fmpq(power))))
    case.narrow(node, total)
    total = ZERO
    for coefficient in reversed(found[zeros:]):  # Horner's form is the tighter one beside a minimum
        total = add(span(arb(coefficient)), mul(step, total))
    case.narrow(node, total)


def fixed_nodes(graph: Graph, root: int, variable: int | None) -> list[int]:
    """The largest parts of the root that do not depend on the variable."""
    varying, below = {variable}, graph.under([root])
    for index in below:
        varying.update([index] * (not varying.isdisjoint(graph.nodes[index].args)))
    inner = [arg for index in below if index in varying for arg in graph.nodes[index].args]
    return sorted(index for index in {*inner, root} if index not in varying)


def _series(first: Any, slope: int, count: int) -> Series:
    zero = NOUGHT if isinstance(first, arb) else first * 0
    return [first, zero + slope, *[zero] * (count - 2)][:count]


def _ball_of(case: Case, index: int) -> arb:
    """Of a node that does not vary. A constant gets all the bits, if its parts are analytic."""
    if case.graph.nodes[index].is_constant:
        try:
            return arb(expand(case.graph, index, {}, [NOUGHT], on_balls)[0])
        except Rejected:
            pass
    return ball(case.ranges[case.known(index)])


def _numerator(case: Case, node: int, variable: int, centre: int, zeros: int) -> int:
    nodes = case.graph.nodes
    require(nodes[node].op == "divide", "the node is no quotient")
    top, bottom = nodes[node].args
    if zeros > 1:
        require((nodes[bottom].op, nodes[bottom].number) == ("power", zeros), "a wrong power")
        (bottom,) = nodes[bottom].args
    step = nodes[bottom].op, nodes[bottom].args, nodes[bottom].weights, nodes[bottom].number
    require(step == ("sum", (variable, centre), (1, -1), 0), "the divisor is not the step")
    return top


def exact_series(
    facts: Facts,
    root: int,
    variable: int,
    centre: int,
    fixed: list[int],
    count: int,
    check: Callable[..., None],
) -> Series:
    """Taylor coefficients as forms. `check` is shown each operation, and may reject it."""

    def head(op: str, *args: Any) -> Form:
        check(op, *args)
        found = facts.power(*args) if op == "power" else facts.call(op, *args)
        if found is None:
            raise Rejected(f"{op} has no exact value")
        return found

    given = {index: _series(facts.of(index), 0, count) for index in fixed}
    given[variable] = _series(facts.of(centre), 1, count)
    return expand(facts.graph, root, given, _series(facts.form(0), 0, count), head)
