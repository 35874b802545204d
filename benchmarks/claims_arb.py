"""Reads a claim's text and evaluates it in Arb. It shares no code with the library."""

import ast
import operator
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cache, reduce
from typing import Any

from flint import arb, ctx, fmpq

BITS = 700
Point = Mapping[str, arb]
ARITHMETIC: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
RELATIONS: dict[type, Callable[..., Any]] = {
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}
_OPPOSITES = {ast.Lt: ast.GtE, ast.LtE: ast.Gt, ast.Eq: ast.NotEq}
_OPPOSITES |= {second: first for first, second in _OPPOSITES.items()}
_CONSTANTS = {"pi": arb.pi, "E": arb.const_e}
_FUNCTIONS: dict[str, Callable[..., arb]] = {
    "abs": abs,
    "min": lambda *args: reduce(arb.min, args),
    "max": lambda *args: reduce(arb.max, args),
    "log10": lambda x: x.log() / arb(10).log(),
    "real_root": lambda x, n: x if x.is_zero() else x.sgn() * abs(x) ** (1 / n),
    "atan2": arb.atan2,
}


@cache
def parsed(text: str) -> ast.expr:
    """Each number becomes the exact fraction that its digits mean."""
    tree = ast.parse(text := text.replace("^", "**"), mode="eval").body
    for node in ast.walk(tree):
        if isinstance(node, ast.Constant):
            node.value = Fraction(text[node.col_offset : node.end_col_offset])
    return tree


def value(node: ast.expr, point: Point) -> arb:
    """NaN where it may be undefined."""
    match node:
        case ast.Constant(number):
            return arb(fmpq(number.numerator, number.denominator))
        case ast.Name(name):
            return point[name] if name in point else _CONSTANTS[name]()
        case ast.UnaryOp(op, operand):
            return ARITHMETIC[type(op)](value(operand, point))
        case ast.BinOp(left, ast.Pow(), right):
            base, exponent = value(left, point), value(right, point)
            return base ** (exponent.unique_fmpz() if exponent.is_integer() else exponent)
        case ast.BinOp(left, op, right):
            return ARITHMETIC[type(op)](value(left, point), value(right, point))
        case ast.Call(ast.Name(name), args):
            return (_FUNCTIONS.get(name) or getattr(arb, name))(*(value(a, point) for a in args))
    raise ValueError(f"cannot evaluate {ast.dump(node)}")


def is_surely(truth: bool, node: ast.expr, point: Point) -> bool:
    """Whether the condition has this truth value on all of the balls."""
    match node:
        case ast.BoolOp(op, parts):
            join = all if isinstance(op, ast.And) == truth else any
            return join(is_surely(truth, part, point) for part in parts)
        case ast.UnaryOp(ast.Not(), part):
            return is_surely(not truth, part, point)
        case ast.Compare(left, [op], [right]):
            sides, kind = (value(left, point), value(right, point)), type(op)
            is_finite = all(side.is_finite() for side in sides)
            return is_finite and RELATIONS[kind if truth else _OPPOSITES[kind]](*sides)
    raise ValueError(f"cannot decide {ast.dump(node)}")


def hypotheses(claim: Mapping[str, Any]) -> list[str]:
    """With the bounds."""
    ends = (
        f"{name} {sign} ({end})"
        for name, pair in claim["bounds"].items()
        for sign, end in zip((">=", "<="), pair, strict=True)
        if end is not None
    )
    return [*ends, *claim["given"]]


def is_counterexample(claim: Mapping[str, Any], box: Mapping[str, Any]) -> bool:
    """Whether the claim surely fails, and the hypotheses surely hold, at the box's centre."""
    with ctx.workprec(BITS):
        point = {name: (arb(side.lo) + arb(side.hi)) / 2 for name, side in box.items()}
        is_feasible = all(is_surely(True, parsed(each), point) for each in hypotheses(claim))
        return is_feasible and is_surely(False, parsed(claim["claim"]), point)
