"""The mean value theorem, which trades a relation for its value on a face and its derivative."""

from typing import Any

from flint import fmpq

from .case import Case, Condition, is_upper
from .exact import define, exact_series, fixed_nodes
from .facts import NONZERO, Facts
from .field import Form
from .intervals import hull, require
from .normal import NEGATIVE, POSITIVE


def slope(
    case: Case, variable: Any, centre: Any, end: Any, kind: Any, rate: Any, *positions: Any
) -> list[Case]:
    """Either the relation `f` at the first position holds at the centre too, or f falls on the way.

    The centre lies strictly below the variable (`end` 0) or above it (1), and `rate` is the
    derivative of f in the direction away from the centre. The first case adds `f(centre) kind 0`.
    At any other point, `f(centre) >= 0 >= f`, so the rate is not positive somewhere strictly
    between the two, and negative if either inequality is strict. The second case has those places.
    """
    graph, variable, sign = case.graph, case.variable(variable), -1 if is_upper(end) else 1
    centre, rate, count = graph.index(centre), graph.index(rate), len(case.relations)
    require(variable not in case.integers and not case.disjunctions, "it cannot be moved")
    require(variable not in graph.variables_in([centre]), "the centre depends on the variable")
    is_valid = all(type(each) is int and 0 <= each < count for each in positions)
    require(is_valid and 0 < len(positions) <= count, "no such relation")
    (own_kind, node), *carried = moved = [case.relations[each] for each in positions]
    require({kind, *(each for each, _ in moved)} <= {"<", "<="}, "expected inequalities")
    at_centre = graph.substitute([node], {variable: centre})[node]
    behind = graph.add("sum", [centre, variable], [fmpq(sign), fmpq(-sign)])
    has_value = graph.add("sum", [at_centre], [fmpq(0)], -1)
    beyond_zero = graph.add("sum", [variable], [fmpq(-sign)])
    bounds = [("<", behind), ("<=", has_value)]

    def check_centre(case: Case) -> None:
        facts = Facts(case)
        for each in (behind, at_centre):
            define(case, each, facts)
        require(not facts.node_signs(behind) & ~NEGATIVE, "the centre may be on the other side")
        if not facts.signs(facts.of(centre) * sign) & NEGATIVE:  # ranges would lose this
            bounds.append(("<", beyond_zero))

    def widen(case: Case) -> None:
        """Until the last line, the case holds every point that is strictly between the two."""
        case.ranges[variable] = hull(case.ranges[variable], case.ranges[centre])
        others = [each for each in case.relations if variable not in graph.variables_in([each[1]])]
        case.start_again(others + bounds)
        case.propagate(2)
        _carry(case, carried, variable, sign)
        facts = Facts(case)
        derivative = _derivative(facts, node, variable) * sign
        define(case, rate, facts)
        require(not derivative - facts.of(rate), "the rate is not the derivative")
        case.assume(("<=" if (own_kind, kind) == ("<=", "<") else "<", rate))

    case.attempt(check_centre)
    face, between = case.copy(), case.copy()
    face.attempt(Case.assume, (kind, at_centre))
    between.attempt(widen)
    return [face, between]


def _carry(case: Case, relations: list[Condition], variable: int, sign: int) -> None:
    """A relation still holds nearer to the centre if its node does not rise on the way there."""
    facts = Facts(case)
    for _, node in relations:
        signs = facts.signs(_derivative(facts, node, variable) * sign)
        require(not signs & NEGATIVE, f"node {node} may rise")
    case.assume(("and", *relations))
    case.propagate(2)


def _derivative(facts: Facts, node: int, variable: int) -> Form:
    """Requires the node to be differentiable on the whole case.

    Every operator that has a series is continuous wherever it is defined, so nothing more is needed
    at the two ends of a segment than that the node has values there.
    """
    define(facts.case, node, facts)

    def check(op: str, *args: Any) -> None:
        if op in ("power", "log", "sign"):
            is_any_sign = op == "sign" or (op == "power" and args[1].q == 1)
            allowed = NONZERO if is_any_sign else POSITIVE
            require(not facts.signs(args[0]) & ~allowed, f"node {node} may have no derivative")

    fixed = fixed_nodes(facts.graph, node, variable)
    found: Form = exact_series(facts, node, variable, variable, fixed, 2, check)[1]
    return found
