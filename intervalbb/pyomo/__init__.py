"""Importing this registers the solver "intervalbb" with Pyomo."""

from intervalbb.pyomo.solver import IntervalBB

__all__ = ["IntervalBB"]
