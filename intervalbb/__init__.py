"""Global optimization with proved bounds."""

from contractors import at_least, exists, for_all
from contractors.errors import InputError
from contractors.expressions.interval import Interval
from intervalbb.api import enclose, maximize, minimize, order_value, read, roots, solve
from intervalbb.problem import Problem
from intervalbb.result import Result, Roots, Status

__all__ = [
    "InputError",
    "Interval",
    "Problem",
    "Result",
    "Roots",
    "Status",
    "at_least",
    "enclose",
    "exists",
    "for_all",
    "maximize",
    "minimize",
    "order_value",
    "read",
    "roots",
    "solve",
]
