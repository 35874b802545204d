"""The functions of logit and probit models. They are kernels, since each datum needs one.

Written as compositions they would overflow, and their derivatives would be far too wide.
"""

from math import inf
from typing import Any

from gmpy2 import mpq

from contractors.arithmetic.balls import Ball
from contractors.arithmetic.logistic import expit, logaddexp, logit, logsubexp
from contractors.arithmetic.normal import log_ndtr, log_ndtr_bend, log_ndtr_slope
from contractors.arithmetic.span import Span, span
from contractors.expressions.operators.record import Operator


def _partials_of_expit(g: Any, z: int, x: int) -> tuple[int]:
    # This is z*(1 - z), in a form that has x only once.
    return (g.scale(mpq(1, 4), g.power(g.apply("cosh", g.scale(mpq(1, 2), x)), -2)),)


def _partials_of_logaddexp(g: Any, z: int, x: int, y: int) -> tuple[int, int]:
    return g.apply("expit", g.subtract(x, y)), g.apply("expit", g.subtract(y, x))


def _narrow_log_ndtr(z: Span, x: Span) -> Span:
    # Chernoff's bound: log_ndtr(x) <= -x**2/2 for x <= 0.
    return span(-(z * -2.0).sqrt().hi, inf).unless(z.lo >= 0.0)


def _precise_log(x: Ball) -> Ball:
    root = type(x)(2).sqrt()
    return (-(x / root).erfc() / 2).log1p() if x > 0 else ((-x / root).erfc() / 2).log()


def _precise_slope(x: Ball) -> Ball:
    return (-x * x / 2 - _precise_log(x)).exp() / (2 * x.pi()).sqrt()


def _third_derivative(g: Any, z: int, x: int) -> tuple[int]:
    slope = g.apply("log_ndtr_slope", x)
    return (g.linear([(-1, g.multiply(z, g.linear([(1, x), (2, slope)]))), (-1, slope)]),)


STATISTICAL = (
    Operator(
        "expit",
        1,
        value=expit,
        narrow=lambda z, x: logit(z),
        partials=_partials_of_expit,
        exact=lambda x: mpq(1, 2) if x == 0 else None,
        precise=lambda x: 1 / (1 + (-x).exp()),
        definition=lambda g, x: g.power(g.scale(1, g.apply("exp", g.scale(-1, x)), 1), -1),
        spellings=("expit",),
    ),
    Operator(
        "logaddexp",
        2,
        value=logaddexp,
        narrow=lambda z, x, y: (logsubexp(z, y), logsubexp(z, x)),
        partials=_partials_of_logaddexp,
        precise=lambda x, y: (x.exp() + y.exp()).log(),
        definition=lambda g, x, y: g.apply("log", g.add(g.apply("exp", x), g.apply("exp", y))),
        spellings=("logaddexp",),
        sympy_name="logaddexp",
    ),
    Operator(
        "log_ndtr",
        1,
        value=log_ndtr,
        narrow=_narrow_log_ndtr,
        partials=lambda g, z, x: (g.apply("log_ndtr_slope", x),),
        precise=_precise_log,
        curvature=lambda exponent: -1,
        spellings=("log_ndtr",),
    ),
    Operator(
        "log_ndtr_slope",
        1,
        value=log_ndtr_slope,
        narrow=lambda z, x: x,
        partials=lambda g, z, x: (g.apply("log_ndtr_bend", x),),
        precise=_precise_slope,
    ),
    Operator(
        "log_ndtr_bend",
        1,
        value=log_ndtr_bend,
        narrow=lambda z, x: x,
        partials=_third_derivative,
        precise=lambda x: -_precise_slope(x) * (x + _precise_slope(x)),
    ),
)
