"""An operator-precedence parser of text. It uses explicit stacks, so nesting has no limit."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

from contractors.errors import InputError
from contractors.expressions import text_values as meaning
from contractors.expressions.conditions import Condition
from contractors.expressions.functions import first_without_value
from contractors.expressions.graph import Graph
from contractors.expressions.literals import decimal_value
from contractors.expressions.names import Names, shorten
from contractors.expressions.show import show
from contractors.expressions.text_values import Value
from contractors.expressions.tokens import MAX_TEXT_LENGTH, TOKEN, error_at

Result = TypeVar("Result")

# Python's order of precedence, except that ^ is a power.
_BRACKET, _OR, _AND, _NOT, _COMPARISON, _BAR, _AMPERSAND, _SUM, _PRODUCT, _SIGN, _POWER = range(11)
_PREFIX = {"not": _NOT, "+": _SIGN, "-": _SIGN, "~": _SIGN}
_INFIX = {
    "or": _OR,
    "and": _AND,
    **dict.fromkeys(meaning.COMPARISONS.values(), _COMPARISON),
    "|": _BAR,
    "&": _AMPERSAND,
    "+": _SUM,
    "-": _SUM,
    "*": _PRODUCT,
    "/": _PRODUCT,
    "**": _POWER,
    "^": _POWER,
}


class _Pending(NamedTuple):
    """An operator whose right operand, or a bracket whose end, has not been read yet."""

    precedence: int
    word: str  # for a bracket: the function's name, or ""
    place: int
    height: int = 0  # for a bracket: the size of the value stack when it was opened


class _Parser:
    def __init__(self, graph: Graph, names: Names, text: str) -> None:
        self.graph, self.names, self.text = graph, names, text
        self.values: list[Value] = []
        self.pending: list[_Pending] = []
        self.place = 0  # the position in the text that an error message will point at
        self.leaves: dict[str, Value] = {}
        # Constants that may have no real value, with their start and, for a call, its end.
        self.doubtful: dict[int, tuple[int, int | None]] = {}

    def parse(self, finish: Callable[[Value], Result]) -> Result:
        if len(self.text) > MAX_TEXT_LENGTH:
            raise InputError(f"the text is too long: the limit is {MAX_TEXT_LENGTH} characters")
        try:
            self._read_tokens()
            self.place = 0
            result = finish(self.values.pop())
        except InputError as error:
            raise error_at(self.text, self.place, str(error)) from None
        node = first_without_value(self.graph, self.doubtful)
        if node is not None:
            start, end = self.doubtful[node]
            shown = show(self.graph, node) if end is None else shorten(self.text[start:end])
            raise error_at(self.text, start, f"{shown} is not a real number")
        return result

    def _read_tokens(self) -> None:
        has_operand = False
        for token in TOKEN.finditer(self.text):
            kind = token.lastgroup or ""
            self.place = token.start()
            if kind == "other":
                hint = ": an equality is written ==" if token[0] == "=" else ""
                raise InputError(f"unexpected character {token[0]!r}{hint}")
            step = self._after_operand if has_operand else self._before_operand
            has_operand = step(kind, token[kind])
        if not has_operand:
            self.place = len(self.text.rstrip())
            raise InputError("the text ends where an expression is expected")
        self._reduce(_OR)
        if self.pending:
            self.place = self.pending[-1].place
            raise InputError("this parenthesis is never closed")

    def _before_operand(self, kind: str, word: str) -> bool:
        """Reads a token where an operand is expected. Returns whether the operand is complete."""
        if kind in ("name", "number"):
            if word not in self.leaves and kind == "name":
                self.leaves[word] = meaning.look_up(self.graph, self.names, word)
            elif word not in self.leaves:
                self.leaves[word] = self.graph.number(decimal_value(word))
            self.values.append(self.leaves[word])
            return True
        if kind == "call":
            meaning.check_function(self.names, word)
            self.pending.append(_Pending(_BRACKET, word, self.place, len(self.values)))
        elif word == "(":
            self.pending.append(_Pending(_BRACKET, "", self.place, len(self.values)))
        elif word in _PREFIX:
            self.pending.append(_Pending(_PREFIX[word], word, self.place))
        elif word == ")" and self.pending and self.pending[-1].precedence == _BRACKET:
            # A trailing comma, or a call without arguments.
            if not self.pending[-1].word and self.pending[-1].height == len(self.values):
                raise InputError("expected an expression before ')'")
            self._close()
            return True
        else:
            raise InputError(f"expected an expression before {word!r}")
        return False

    def _after_operand(self, kind: str, word: str) -> bool:
        place = self.place
        if word in _INFIX:
            precedence = _INFIX[word]
            if precedence != _POWER:  # a power binds tightest, and associates to the right
                self._reduce(precedence)
            self.pending.append(_Pending(precedence, word, place))
            return False
        if word not in (",", ")"):
            raise InputError(f"expected an operator, such as *, before {shorten(word)!r}")
        self._reduce(_OR)
        self.place = place
        if not self.pending:
            raise InputError(f"{word!r} has no opening parenthesis before it")
        if word == ")":
            self._close()
        return word == ")"

    def _reduce(self, weakest: int) -> None:
        """Applies the waiting operators that bind at least as tightly as `weakest`."""
        values, pending = self.values, self.pending
        while pending and pending[-1].precedence >= weakest:
            precedence, sign, self.place, _ = pending.pop()
            right = values.pop()
            if precedence in (_NOT, _SIGN):
                values.append(meaning.prefix(sign, right))
            else:
                values[-1] = meaning.infix(self.graph, values[-1], sign, right)
                if precedence == _POWER:
                    self._doubt(values[-1], None)

    def _close(self) -> None:
        end = self.place + 1
        _, function, self.place, height = self.pending.pop()
        items = self.values[height:]
        if function:
            self.values[height:] = [meaning.call(self.graph, function, items)]
            if function != "Piecewise":  # a Piecewise may be undefined on purpose
                self._doubt(self.values[-1], end)
        else:
            self.values[height:] = [meaning.group(self.graph, items)]

    def _doubt(self, node: Value, end: int | None) -> None:
        if isinstance(node, int) and self.graph.is_constant[node] and not self.graph.is_total[node]:
            self.doubtful.setdefault(node, (self.place, end))


def parse_expression(graph: Graph, names: Names, text: str) -> int:
    return _Parser(graph, names, text).parse(lambda value: meaning.as_node(graph, value))


def parse_condition(graph: Graph, names: Names, text: str) -> Condition:
    return _Parser(graph, names, text).parse(meaning.as_condition)


def parse_equation(graph: Graph, names: Names, text: str) -> Condition:
    """As `parse_condition`, but an expression is set equal to zero."""
    return _Parser(graph, names, text).parse(lambda value: meaning.as_equation(graph, value))
