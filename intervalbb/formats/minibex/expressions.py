"""Reads expressions straight into the graph. A loop's body is read again for each pass.

The grammar's rules are generators. A rule asks for a nested expression by yielding the rule that
reads it, and `run` keeps the open rules on a list, so deep nesting never meets Python's own limit.
"""

import struct
from collections.abc import Callable, Generator
from math import inf, isinf, isnan
from typing import Any, TypeAlias, TypeVar

from contractors.errors import InputError
from contractors.expressions.functions import first_without_value
from contractors.expressions.graph import ONE, Graph, Rational
from contractors.expressions.literals import decimal_value
from contractors.expressions.names import shorten
from intervalbb.formats.minibex.algebra import Algebra
from intervalbb.formats.minibex.functions import Function, built_in_functions
from intervalbb.formats.minibex.intervals import Intervals
from intervalbb.formats.minibex.limits import MAX_NESTING, Budget
from intervalbb.formats.minibex.scope import Scope
from intervalbb.formats.minibex.tokens import Tokens, hint_for, is_decimal, is_name
from intervalbb.formats.minibex.values import Matrix, Unbounded, Value, join, pick, stack, transpose

_Result = TypeVar("_Result")
Rule: TypeAlias = Generator[Any, Any, _Result]
# `weight * value`, where None stands for the number one.
_Term: TypeAlias = tuple[Rational, Value | None]

_SIGNS = frozenset("+-")
_POSTFIX = frozenset("^'([")
# Past this many factors, numbers go through the graph, which bounds the size of their product.
_MAX_FOLDED_FACTORS = 8


class Expressions:
    def __init__(self, tokens: Tokens) -> None:
        self.tokens, self.graph = tokens, Graph()
        self.algebra = Algebra(self.graph, Budget())
        self.intervals = Intervals(self.algebra)
        self._built_in = built_in_functions(self.algebra, self.intervals)
        self.scope = Scope(tokens, self.graph, self.algebra.budget, self._built_in)
        self._decimals: dict[str, Rational] = {}
        # Maps each constant that may be undefined to the position of the word that built it.
        self._doubtful: dict[int, int] = {}

    def read(self) -> Value:
        return self.run(self._sum())

    def run(self, rule: Rule[_Result]) -> _Result:
        rules: list[Rule[Any]] = [rule]
        result: Any = None
        while rules:
            try:
                rules.append(rules[-1].send(result))
                result = None
            except StopIteration as finished:
                rules.pop()
                result = finished.value
            if len(rules) > MAX_NESTING:
                message = f"the expression is nested too deeply: the limit is {MAX_NESTING:,}"
                raise self.tokens.error(self.tokens.at, message)
        return result

    def check_constants(self) -> None:
        node = first_without_value(self.graph, self._doubtful)
        if node is not None:
            raise self.tokens.error(self._doubtful[node], "this constant has no real value")

    def _build(self, at: int, action: Callable[..., Value], *args: Any) -> Value:
        value = self.tokens.blaming(at, action, *args)
        if isinstance(value, Matrix):
            self.tokens.blaming(at, self.algebra.budget.spend, len(value.entries))
        for node in value.entries if isinstance(value, Matrix) else (value,):
            if type(node) is int and self.graph.is_constant[node] and not self.graph.is_total[node]:
                self._doubtful.setdefault(node, at)
        return value

    def _sum(self) -> Rule[Value]:
        tokens, at = self.tokens, self.tokens.at
        terms = [(yield from self._product())]
        while tokens.words[tokens.at] in _SIGNS:
            terms.append((yield from self._product()))
        return tokens.blaming(at, self.algebra.add, terms)

    def _product(self) -> Rule[_Term]:
        """Reads signs and then factors. Plain numbers go into the weight, and make no nodes."""
        tokens, words, names = self.tokens, self.tokens.words, self.scope.names
        weight, value, operator, start = ONE, None, "*", tokens.at
        while words[tokens.at] in _SIGNS:
            weight = -weight if words[tokens.at] == "-" else weight
            tokens.at += 1
        while True:
            at = tokens.at
            word = words[at]
            is_bare = words[at + 1] not in _POSTFIX
            if is_bare and is_decimal(word) and at - start <= 2 * _MAX_FOLDED_FACTORS:
                number = self._decimal()
                if operator == "/" and not number:
                    raise tokens.error(at - 1, "division by zero")
                weight = weight * number if operator == "*" else weight / number
            else:
                factor = names.get(word)
                if is_bare and type(factor) is int and word not in self.scope.unused:
                    tokens.at += 1
                else:
                    factor = yield from self._power()
                if operator == "/":
                    top = self.graph.number(1) if value is None else value
                    value = self._build(at - 1, self.algebra.divide, top, factor)
                elif value is None:
                    value = factor
                else:
                    value = tokens.blaming(at - 1, self.algebra.multiply, value, factor)
            operator = words[tokens.at]
            if operator != "*" and operator != "/":
                return weight, value
            tokens.at += 1

    def _power(self) -> Rule[Value]:
        tokens = self.tokens
        value = yield from self._indexed()
        while True:
            at = tokens.at
            if tokens.accept("^"):
                value = self._build(at, self.algebra.power, value, (yield from self._indexed()))
            elif tokens.accept("'"):
                value = yield from self._indices(self._build(at, transpose, value))
            else:
                return value

    def _indexed(self) -> Rule[Value]:
        tokens, at = self.tokens, self.tokens.at
        word = tokens.words[at]
        if is_decimal(word):
            return self.graph.number(self._decimal())
        if word in _SIGNS:
            # As in Ibex, a sign takes the whole product that follows it.
            return self._build(at, self.algebra.add, [(yield self._product())])
        if is_name(word):
            value = yield from self._named()
        elif tokens.accept("("):
            value = yield from self._parenthesized(at)
        elif word in ("[", "<"):
            tokens.at += 1
            first = yield self._sum()
            tokens.expect(",")
            second = yield self._sum()
            tokens.expect("]" if word == "[" else ">")
            make = self.intervals.literal if word == "[" else self.intervals.ball
            return self._build(at, make, first, second)
        elif word.startswith("#") and len(word) > 1:
            tokens.at += 1
            return self._build(at, self._bit_pattern, word[1:])
        else:
            raise tokens.unexpected("an expression")
        return (yield from self._indices(value))

    def _decimal(self) -> Rational:
        at = self.tokens.at
        word = self.tokens.words[at]
        self.tokens.at += 1
        if word not in self._decimals:
            self._decimals[word] = self.tokens.blaming(at, decimal_value, word)
        return self._decimals[word]

    def _bit_pattern(self, digits: str) -> Value:
        if len(digits) > 16:
            raise InputError("the bit pattern of a double has at most 16 digits")
        (number,) = struct.unpack(">d", bytes.fromhex(digits.zfill(16)))
        if isnan(number):
            raise InputError("this bit pattern is not a number")
        return Unbounded(number, number) if isinf(number) else self.graph.number(number)

    def _parenthesized(self, at: int) -> Rule[Value]:
        parts = [(yield self._sum())]
        separator = ";" if self.tokens.peek() == ";" else ","
        while self.tokens.accept(separator):
            parts.append((yield self._sum()))
        self.tokens.expect(")")
        if len(parts) == 1:
            return parts[0]
        return self._build(at, stack if separator == ";" else join, parts)

    def _named(self) -> Rule[Value]:
        tokens, at = self.tokens, self.tokens.at
        name, lowered = tokens.words[at], tokens.peek()
        tokens.at += 1
        meaning = self.scope.names.get(name)
        if meaning is None and tokens.peek() == "(":
            if lowered == "sum":
                return (yield from self._counted_sum(at))
            meaning = self._built_in.get(lowered)
        if isinstance(meaning, Function):
            tokens.expect("(")
            args = [(yield self._sum())]
            while tokens.accept(","):
                args.append((yield self._sum()))
            tokens.expect(")")
            return self._build(at, meaning.call, name, args)
        if meaning is not None:
            self.scope.unused.pop(name, None)
            return meaning
        if lowered in ("pi", "oo"):
            return self.graph.pi() if lowered == "pi" else Unbounded(inf, inf)
        if name in self._built_in and not hint_for(name):
            raise tokens.unexpected(f"'(' after {name}")
        raise tokens.error(at, f"{shorten(name, 40)} is not declared{hint_for(name)}")

    def _indices(self, value: Value) -> Rule[Value]:
        tokens = self.tokens
        while (opening := tokens.words[tokens.at]) in ("(", "["):
            at = tokens.at
            tokens.at += 1
            indices = [(yield from self._index())]
            while opening == "(" and tokens.accept(","):
                indices.append((yield from self._index()))
            tokens.expect(")" if opening == "(" else "]")
            value = self._build(at, pick, value, indices, 1 if opening == "(" else 0)
        return value

    def _index(self) -> Rule[tuple[int, int] | None]:
        if self.tokens.accept(":"):
            return None
        first = yield from self.whole()
        return first, (yield from self.whole()) if self.tokens.accept(":") else first

    def whole(self) -> Rule[int]:
        at = self.tokens.at
        return self.tokens.blaming(at, self.algebra.whole, (yield self._sum()))

    def counter(self) -> Rule[tuple[str, int, int]]:
        """Reads `i = first : last`, and returns those three."""
        name = self.scope.new_name("the name of a counter")
        self.tokens.expect("=")
        first = yield from self.whole()
        self.tokens.expect(":")
        return name, first, (yield from self.whole())

    def _counted_sum(self, at: int) -> Rule[Value]:
        tokens = self.tokens
        tokens.expect("(")
        name, first, last = yield from self.counter()
        if first > last:
            raise tokens.error(at, f"the range {first}:{last} of this sum is empty")
        tokens.expect(",")
        terms = []
        for _ in self.scope.passes(at, name, first, last):
            terms.append((yield self._product()))
            while tokens.words[tokens.at] in _SIGNS:
                terms.append((yield self._product()))
        tokens.expect(")")
        return tokens.blaming(at, self.algebra.add, terms)
