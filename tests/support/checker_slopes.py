"""Random functions with their derivatives, and the place that the mean value theorem promises."""

from fractions import Fraction
from typing import Any

from checker_exact_statements import HALF, ExactStatement
from checker_oracle import TINY, exact, is_number, real

_EXPONENTS = HALF, Fraction(3, 2), Fraction(1, 3), 2, 3, -1, -2
_HALVINGS = 30


def with_derivative(statement: ExactStatement, variable: int, depth: int = 2) -> tuple[int, int]:
    """The second node is the derivative of the first wherever that has one."""
    random, node, add, power = statement.random, statement.node, statement.sum, statement.power
    if not depth:
        weight = statement.fraction() or 1
        return add(statement.fraction(), (weight, variable)), add(weight)
    u, du = with_derivative(statement, variable, random.randrange(depth))
    if random.random() < 0.3:
        other = random.choice(statement.variables)
        v, dv = (
            with_derivative(statement, variable, 0)
            if random.random() < 0.5
            else (other, add(int(other == variable)))
        )
        left, right = node("multiply", du, v), node("multiply", u, dv)
        if random.random() < 0.5:
            return node("multiply", u, v), add(0, (1, left), (1, right))
        return node("divide", u, v), node("divide", statement.minus(left, right), power(v, 2))
    if random.random() < 0.3:
        exponent = random.choice(_EXPONENTS)
        return power(u, exponent), add(0, (exponent, node("multiply", power(u, exponent - 1), du)))
    outer = {
        "exp": lambda: node("exp", u),
        "log": lambda: power(u, -1),
        "xlogx": lambda: add(1, (1, node("log", u))),
        "sin": lambda: node("cos", u),
        "cos": lambda: add(0, (-1, node("sin", u))),
        "tan": lambda: add(1, (1, power(node("tan", u), 2))),
        "tanh": lambda: power(node("cosh", u), -2),
        "atan": lambda: power(add(1, (1, power(u, 2))), -1),
        "asin": lambda: power(add(1, (-1, power(u, 2))), -HALF),
        "abs": lambda: node("sign", u),
        "sign": lambda: add(0),
        "floor": lambda: add(0),
    }
    op = random.choice(list(outer))
    return node(op, u), node("multiply", outer[op](), du)


def steepest_place(oracle: Any, node: int, variable: int, centre: Fraction) -> Fraction | None:
    """Follows the half in which the node falls more. None if the digits cannot tell."""

    def at(place: Fraction) -> Any:
        value = oracle.at(oracle.point | {variable: place})[node]
        return real(value) if is_number(value) else None

    near, far = centre, exact(oracle[variable])
    high, low = at(near), at(far)
    for _ in range(_HALVINGS):
        value = at(middle := (near + far) / 2)
        if None in (high, low, value) or high - low < TINY:
            return None
        if high - value > value - low:
            far, low = middle, value
        else:
            near, high = middle, value
    return (near + far) / 2
