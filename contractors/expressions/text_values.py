"""The meaning of the operators, names and calls in the text syntax."""

from dataclasses import dataclass
from difflib import get_close_matches
from typing import TypeAlias

from contractors.errors import InputError
from contractors.expressions.conditions import (
    FALSE,
    TRUE,
    All,
    Any,
    Condition,
    Not,
    compare,
    piecewise,
)
from contractors.expressions.functions import TEXT_FUNCTIONS, divide, named_constant, power
from contractors.expressions.graph import Graph
from contractors.expressions.names import Names, shorten
from contractors.expressions.relations import Relation

COMPARISONS = {"Le": "<=", "Lt": "<", "Ge": ">=", "Gt": ">", "Eq": "==", "Ne": "!="}
_CONNECTIVES = ("And", "Or", "Not", "Implies")


@dataclass(slots=True)
class Sum:
    """`left + sign * right`, kept unevaluated so that a long sum becomes one node in one step."""

    left: "int | Sum | None"
    sign: int
    right: "int | Sum"


@dataclass(slots=True)
class Chain:
    """A chain of comparisons such as `a < b < c`. A further link would compare with `last`."""

    links: list[Condition]
    last: int


@dataclass(slots=True)
class Case:
    value: int
    condition: Condition


Value: TypeAlias = int | Sum | Chain | Case | Condition


def _check_expression(value: Value) -> int | Sum:
    if isinstance(value, int | Sum):
        return value
    found = "a pair" if isinstance(value, Case) else "a condition"
    raise InputError(f"expected an expression, not {found}")


def as_node(graph: Graph, value: Value) -> int:
    if isinstance(value, int):
        return value
    terms = []
    pending = [(1, _check_expression(value))]
    while pending:
        sign, part = pending.pop()
        if isinstance(part, int):
            terms.append((sign, part))
        else:
            pending.append((sign * part.sign, part.right))
            if part.left is not None:
                pending.append((sign, part.left))
    return graph.linear(terms)


def as_condition(value: Value) -> Condition:
    if isinstance(value, Chain):
        return All(tuple(value.links))
    if isinstance(value, int | Sum | Case):
        raise InputError("expected a relation, with one of <= < >= > ==")
    return value


def as_equation(graph: Graph, value: Value) -> Condition:
    if isinstance(value, int | Sum):
        return Relation(as_node(graph, value), "==")
    return as_condition(value)


def look_up(graph: Graph, names: Names, name: str) -> Value:
    node = names.find(name)
    if node is None:
        node = named_constant(graph, name)
    if node is not None:
        return node
    if name in ("True", "False"):
        return TRUE if name == "True" else FALSE
    if names.is_open and name not in ("nan", "inf", "oo", "zoo"):
        return names.declare(name)
    if name == "I":
        raise InputError("I has no bounds, and complex numbers are not supported")
    if name in ("nan", "inf", "oo", "zoo"):
        raise InputError(f"{name} is not a finite number")
    if name in TEXT_FUNCTIONS:
        raise InputError(f"the symbol {name} has no bounds; to call the function, write {name}(x)")
    hint = "; Euler's number is E" if name == "e" else ""
    raise InputError(f"the symbol {shorten(name)} has no bounds{hint}")


def prefix(sign: str, value: Value) -> Value:
    if sign in ("not", "~"):
        return Not(as_condition(value))
    return Sum(None, 1 if sign == "+" else -1, _check_expression(value))


def infix(graph: Graph, left: Value, sign: str, right: Value) -> Value:
    if sign in ("+", "-"):
        return Sum(_check_expression(left), 1 if sign == "+" else -1, _check_expression(right))
    if sign == "*":
        return graph.multiply(as_node(graph, left), as_node(graph, right))
    if sign == "/":
        return divide(graph, as_node(graph, left), as_node(graph, right))
    if sign in ("**", "^"):
        return power(graph, as_node(graph, left), as_node(graph, right))
    if sign in COMPARISONS.values():
        chain = left if isinstance(left, Chain) else Chain([], as_node(graph, left))
        previous, chain.last = chain.last, as_node(graph, right)
        chain.links.append(compare(graph, previous, sign, chain.last))
        return chain
    if sign in ("&", "|") and (isinstance(left, int | Sum) or isinstance(right, int | Sum)):
        raise InputError(f"{sign} needs a relation in parentheses on each side")
    parts = as_condition(left), as_condition(right)
    return All(parts) if sign in ("and", "&") else Any(parts)


def group(graph: Graph, items: list[Value]) -> Value:
    """Returns the value of parentheses that are not a call: one item, or a Piecewise's pair."""
    if len(items) == 1:
        return as_condition(items[0]) if isinstance(items[0], Chain) else items[0]
    if len(items) != 2 or isinstance(items[1], int | Sum):
        raise InputError("a comma belongs in a call, or in a Piecewise's (expression, condition)")
    return Case(as_node(graph, items[0]), as_condition(items[1]))


def check_function(names: Names, name: str) -> None:
    if name in TEXT_FUNCTIONS or name in (*COMPARISONS, *_CONNECTIVES, "Piecewise"):
        return
    if names.find(name) is not None:
        raise InputError(f"{shorten(name)} is a variable, not a function: a product needs *")
    close = get_close_matches(shorten(name).lower(), [*TEXT_FUNCTIONS, "Piecewise"], 1, 0.75)
    hint = f"; the nearest name is {close[0]}" if close else ""
    raise InputError(f"the function {shorten(name)} is not supported{hint}")


def call(graph: Graph, name: str, args: list[Value]) -> Value:
    if name == "Piecewise":
        cases = [(arg.value, arg.condition) for arg in args if isinstance(arg, Case)]
        if not cases or len(cases) != len(args):
            raise InputError("Piecewise takes pairs (expression, condition)")
        return piecewise(graph, cases)
    if name in _CONNECTIVES:
        parts = tuple(map(as_condition, args))
        if name == "Implies":
            if len(parts) != 2:
                raise InputError(f"Implies takes 2 arguments, not {len(parts)}")
            return Any((Not(parts[0]), parts[1]))
        if name != "Not":
            return All(parts) if name == "And" else Any(parts)
        if len(parts) != 1:
            raise InputError(f"Not takes 1 argument, not {len(parts)}")
        return Not(parts[0])
    nodes = [as_node(graph, arg) for arg in args]
    if name not in COMPARISONS:
        return TEXT_FUNCTIONS[name].call(graph, name, nodes)
    if len(nodes) != 2:
        raise InputError(f"{name} takes 2 arguments, not {len(nodes)}")
    return compare(graph, nodes[0], COMPARISONS[name], nodes[1])
