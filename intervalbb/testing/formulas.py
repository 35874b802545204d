"""A Hypothesis strategy for expressions as text, and their evaluation in any interval library."""

import ast
import operator
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from hypothesis import strategies as st

from contractors.errors import InputError
from contractors.expressions.graph import Graph
from contractors.expressions.names import describe
from contractors.expressions.operators import OPERATORS
from contractors.expressions.reader import Reader
from intervalbb.testing.strategies import names_in
from intervalbb.testing.subject import check_whole

_USUAL = ("abs", "sqrt", "exp", "log", "sin", "cos", "tan", "atan", "tanh", "min", "max")
_ARITIES = {name: each.arity for each in OPERATORS.values() for name in each.spellings}
# Each is a double, so that the text means the same to Python as to this library.
_CONSTANTS = ("1", "2", "3", "0.5", "10", "1.5", "1000", "0.0009765625", "9007199254740992")
_EXPONENTS = ("2", "3", "-1", "-2", "4", "7")
_SIGNS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
}


def expressions(
    variables: Any = "x", *, functions: Iterable[str] = _USUAL, max_depth: int = 3
) -> st.SearchStrategy[str]:
    """Expressions as text, of `+ - * /`, whole powers and the named functions.

    They favour poles, and subexpressions that occur twice. They shrink toward a bare variable.
    """
    check_whole("max_depth", max_depth, 0)
    names = names_in(variables)
    functions = [functions] if isinstance(functions, str) else list(functions)
    for name in functions:
        if name not in _ARITIES:
            raise InputError(f"{describe(name)} is not among the functions {', '.join(_ARITIES)}")
    for name in names:
        if not name.isidentifier():
            raise InputError(f"{describe(name)} cannot be a variable in an expression's text")
    texts = leaves = st.sampled_from(names)
    for _ in range(max_depth):
        texts = _one_deeper(leaves, texts, functions)
    return texts.filter(lambda text: _is_readable(text, names))


def _one_deeper(
    leaves: st.SearchStrategy[str], inner: st.SearchStrategy[str], functions: list[str]
) -> st.SearchStrategy[str]:
    # Every operation has a variable below it, or Python would round the result of two constants.
    constants, signs = st.sampled_from(_CONSTANTS), st.sampled_from("+-*/")

    @st.composite
    def deeper(draw: st.DrawFn) -> str:
        # The operand comes first, so that shrinking can put it in the place of the whole.
        first = draw(inner)
        kind = draw(st.integers(0, 10 if functions else 6))
        if kind == 0:
            return first
        if kind == 1:
            return _joined(first, draw(signs), draw(constants))
        if kind == 2:
            return _joined(draw(constants), draw(signs), first)
        if kind == 3:
            return f"{_bracketed(first)}**{draw(st.sampled_from(_EXPONENTS))}"
        if kind in (4, 5):
            return _joined(first, draw(signs), draw(leaves if kind == 4 else inner))
        if kind == 6:
            return _joined(first, draw(signs), _joined(draw(constants), draw(signs), first))
        name = draw(st.sampled_from(functions))
        return f"{name}({', '.join([first, *(draw(inner) for _ in range(_ARITIES[name] - 1))])})"

    return deeper()


def _bracketed(text: str) -> str:
    return f"({text})" if isinstance(ast.parse(text, mode="eval").body, ast.BinOp) else text


def _joined(left: str, sign: str, right: str) -> str:
    return f"{_bracketed(left)} {sign} {_bracketed(right)}"


def _is_readable(text: str, names: list[str]) -> bool:
    """The reader refuses a constant without a value, such as `1/(x - x)`."""
    try:
        Reader(Graph(), dict.fromkeys(names)).expression(text)
    except InputError:
        return False
    return True


def evaluate(text: str, values: Mapping[str, Any], library: Any = None) -> Any:
    """Computes one of the `expressions` on any objects, step by step as it is written.

    A function is taken from `library`, such as `mpmath.iv`, or else from its first argument's
    methods. `abs` is Python's.
    """

    def value_of(node: ast.expr) -> Any:
        match node:
            case ast.Name(name) if name in values:
                return values[name]
            case ast.Constant(int(number) | float(number)):
                return number
            case ast.UnaryOp(sign, operand) if type(sign) in _SIGNS:
                return _SIGNS[type(sign)](value_of(operand))
            case ast.BinOp(left, sign, right) if type(sign) in _SIGNS:
                return _SIGNS[type(sign)](value_of(left), value_of(right))
            case ast.Call(ast.Name(name), args, []) if _ARITIES.get(name) == len(args):
                return _function(name, library, *map(value_of, args))
        raise InputError(f"cannot evaluate {describe(ast.unparse(node))} in {describe(text)}")

    try:
        tree = ast.parse(text.strip(), mode="eval")
    except (SyntaxError, AttributeError):
        raise InputError(f"{describe(text)} is not the text of an expression") from None
    return value_of(tree.body)


def _function(name: str, library: Any, first: Any, *others: Any) -> Any:
    if hasattr(library, name):
        return getattr(library, name)(first, *others)
    if name == "abs":
        return abs(first)
    if not hasattr(first, name):
        raise InputError(f"neither the library nor a {type(first).__name__} has {name}")
    return getattr(first, name)(*others)
