"""The cardinal sine, `sin(x)/x`, and its first two derivatives.

The derivatives are operators too, since as quotients they would be unbounded around zero.
"""

from functools import partial
from typing import Any

from gmpy2 import mpq

from contractors.arithmetic.cardinal import sinc, sinc_solutions
from contractors.expressions.operators.record import Operator, rational_only_at


def _quotient(g: Any, x: int, n: int) -> int:
    """Derivative `n` for x != 0, from x*f_n + n*f_(n-1) = the n-th derivative of sin(x)."""
    terms = [(-1 if n >= 2 else 1, g.apply("cos" if n % 2 else "sin", x))]
    if n:
        terms.append((-n, _quotient(g, x, n - 1)))
    return int(g.divide(g.linear(terms), x))


def _definition(g: Any, x: int, n: int) -> int:
    at_zero = g.number((1, 0, mpq(-1, 3))[n])
    return int(g.apply("select", g.apply("abs", x), at_zero, _quotient(g, x, n)))


def _third_derivative(g: Any, z: int, x: int) -> tuple[int]:
    # The branch for 0 is differentiated too, and has to enclose every further derivative there.
    # Those all lie in [-1, 1].
    at_zero = g.multiply(g.within(-1.0, 1.0, "a derivative of sinc at 0"), g.apply("exp", x))
    return (g.apply("select", g.apply("abs", x), at_zero, _quotient(g, x, 3)),)


def _precise(x: Any, n: int) -> Any:
    """Derivative 1 or 2 on a ball. The series cancels far from 0, and the quotient near it."""
    if abs(x) > 1:
        slope = (x.cos() - x.sinc()) / x
        return slope if n == 1 else -(x.sin() + 2 * slope) / x
    # With F(b) = 0F1(; b; -x**2/4), sinc is F(3/2), and the derivative of F(b) is -x/(2b) F(b + 1).
    first, second = ((-x * x / 4).hypgeom_0f1(b) for b in (2.5, 3.5))
    return -x * first / 3 if n == 1 else x * x * second / 15 - first / 3


CARDINAL = (
    Operator(
        "sinc",
        1,
        value=sinc,
        narrow=lambda z, x: sinc_solutions(x, z),
        partials=lambda g, z, x: (g.apply("sinc_slope", x),),
        exact=rational_only_at(0, 1),
        definition=partial(_definition, n=0),
        spellings=("sinc",),
        sympy_name="sinc",
    ),
    Operator(
        "sinc_slope",
        1,
        value=lambda x: sinc(x, 1),
        narrow=lambda z, x: sinc_solutions(x, z, 1),
        partials=lambda g, z, x: (g.apply("sinc_bend", x),),
        exact=rational_only_at(0, 0),
        precise=partial(_precise, n=1),
        definition=partial(_definition, n=1),
    ),
    Operator(
        "sinc_bend",
        1,
        value=lambda x: sinc(x, 2),
        narrow=lambda z, x: sinc_solutions(x, z, 2),
        partials=_third_derivative,
        precise=partial(_precise, n=2),
        definition=partial(_definition, n=2),
    ),
)
