"""Operators."""

from contractors.expressions.operators.record import Operator

TRIGONOMETRIC: tuple[Operator, ...] = ()
