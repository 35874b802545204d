"""Global optimization with proved bounds."""

from contractors.errors import InputError
from contractors.expressions.interval import Interval
from intervalbb.api import enclose, maximize, minimize, read, solve
from intervalbb.problem import Problem
from intervalbb.result import Result, Status

__all__ = [
    "InputError",
    "Interval",
    "Problem",
    "Result",
    "Status",
    "enclose",
    "maximize",
    "minimize",
    "read",
    "solve",
]
