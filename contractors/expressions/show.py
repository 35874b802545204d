"""Writes a node as text that the parser can read back."""

from collections.abc import Iterable, Iterator
from typing import TypeAlias

from contractors.expressions.graph import HALF, Graph, Node, Rational
from contractors.expressions.names import shorten
from contractors.expressions.operators import OPERATORS

_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_SHORT_DENOMINATOR = 1024

# Text, or a node with the weakest precedence that needs no parentheses in its place.
_Piece: TypeAlias = str | tuple[int, int]


def show(graph: Graph, node: int, limit: int | None = 200, *, floats: bool = False) -> str:
    """Writes a node in at most `limit` characters. Text that was cut short ends in "...".

    Shared nodes are written out each time, so without a limit the text can be exponentially long.
    With `floats`, a double is written as Python prints it, which does not read back exactly.
    """
    written: list[str] = []
    length = 0
    stack: list[Iterator[_Piece]] = [iter([(node, _SUM)])]
    while stack and (limit is None or length <= limit):
        piece = next(stack[-1], None)
        if piece is None:
            stack.pop()
        elif isinstance(piece, str):
            written.append(piece)
            length += len(piece)
        else:
            stack.append(_bracketed(graph, *piece, floats))
    text = "".join(written)
    return text if limit is None else shorten(text, limit)[:limit]


def _bracketed(graph: Graph, index: int, needed: int, floats: bool) -> Iterator[_Piece]:
    precedence, pieces = _layout(graph, graph[index], floats)
    yield "(" if precedence < needed else ""
    yield from pieces
    yield ")" if precedence < needed else ""


def _is_reciprocal(node: Node) -> bool:
    return node.op == "integer_power" and node.number == -1


def _is_undefined(graph: Graph, node: Node) -> bool:
    return _is_reciprocal(node) and graph.value_of(node.args[0]) == 0


def _precedence_of(number: Rational) -> int:
    return _SUM if number < 0 else _ATOM if number.denominator == 1 else _PRODUCT


def _written(number: Rational, floats: bool) -> str:
    is_long = number.denominator > _SHORT_DENOMINATOR and abs(number) < 2**53
    return repr(float(number)) if floats and is_long and float(number) == number else str(number)


def _layout(graph: Graph, node: Node, floats: bool) -> tuple[int, Iterable[_Piece]]:
    op, args = node.op, node.args
    if op == "variable" or (op == "between" and node.name.isidentifier()):
        return _ATOM, [node.name]
    if op == "linear":
        if not args:
            return _precedence_of(node.number), [_written(node.number, floats)]
        is_product = len(args) == 1 and not node.number and node.weights[0] >= 0
        return _PRODUCT if is_product else _SUM, _sum(graph, node, floats)
    if op in ("multiply", "divide"):
        return _PRODUCT, [(args[0], _PRODUCT), "*" if op == "multiply" else "/", (args[1], _POWER)]
    if op == "pow":
        return _POWER, [(args[0], _ATOM), "**", (args[1], _ATOM)]
    if _is_undefined(graph, node):
        return _ATOM, ["Piecewise((0, False))"]
    if _is_reciprocal(node):
        return _PRODUCT, ["1/", (args[0], _POWER)]
    if node.number and node.number != HALF:
        is_bare = _precedence_of(node.number) == _ATOM
        exponent = _written(node.number, floats)
        return _POWER, [(args[0], _ATOM), f"**{exponent}" if is_bare else f"**({exponent})"]
    if op == "select":
        return _ATOM, _cases(graph, node)
    if family := OPERATORS[op].family:
        return _ATOM, [f"{family}({op.rpartition('_')[2]}, ", (args[0], _SUM), ")"]
    listed: list[_Piece] = [piece for arg in args for piece in (", ", (arg, _SUM))]
    return _ATOM, [(*OPERATORS[op].spellings, op)[0], "(", *listed[1:], ")"]


def _sum(graph: Graph, node: Node, floats: bool) -> Iterator[_Piece]:
    signs = ("", "-")
    for weight, arg in zip(node.weights, node.args, strict=True):
        yield signs[weight < 0]
        signs = (" + ", " - ")
        top, slash, bottom = _written(abs(weight), floats).partition("/")
        term = graph[arg]
        if _is_reciprocal(term) and not _is_undefined(graph, term):
            yield from (f"{top}/", (term.args[0], _POWER))
        else:
            yield from ("" if top == "1" else f"{top}*", (arg, _PRODUCT))
        yield slash + bottom
    if node.number:
        yield f"{signs[node.number < 0]}{_written(abs(node.number), floats)}"


def _cases(graph: Graph, node: Node) -> Iterator[_Piece]:
    opening = "Piecewise(("
    while node.op == "select":
        test, then, rest = node.args
        yield from (opening, (then, _SUM), ", ", (test, _SUM), " <= 0)")
        opening, node = ", (", graph[rest]
    if not _is_undefined(graph, node):
        yield from (opening, (rest, _SUM), ", True)")
    yield ")"
