"""Operators."""

from contractors.expressions.operators.record import Operator

EXPONENTIAL: tuple[Operator, ...] = ()
