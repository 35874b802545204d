"""Operators."""

from contractors.expressions.operators.record import Operator

POWERS: tuple[Operator, ...] = ()
