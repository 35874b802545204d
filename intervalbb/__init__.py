"""Global optimization with proved bounds."""

from contractors.arithmetic.mode import standard_mode

# Importing computes constants, so it too needs the standard floating-point mode.
with standard_mode():
    from contractors import IntervalArray, at_least, exists, for_all
    from contractors.errors import InputError
    from contractors.expressions.interval import Interval
    from intervalbb.api import maximize, minimize, order_value, read, roots, solve
    from intervalbb.display.fronts import plot_front
    from intervalbb.display.progress import Progress
    from intervalbb.model.fit_result import FitResult
    from intervalbb.model.front import Front
    from intervalbb.model.problem import Problem
    from intervalbb.model.result import MinimaxResult, Proof, Result, Roots, Status
    from intervalbb.plots import plot_bounds, plot_fit, plot_forms, plot_partition, plot_search
    from intervalbb.scipy_protocol import scipy_method
    from intervalbb.variants.claims.api import prove
    from intervalbb.variants.enclosures.api import enclose, prepare
    from intervalbb.variants.enclosures.prepared import Prepared
    from intervalbb.variants.feasible import find_feasible
    from intervalbb.variants.fitting.api import curve_fit
    from intervalbb.variants.minimax.api import minimax, robust_minimize
    from intervalbb.variants.pareto.api import minimize_on_front, pareto
    from intervalbb.variants.simplices.api import minimize_on_simplex, simplex_tree_size

__all__ = [
    "FitResult",
    "Front",
    "InputError",
    "Interval",
    "IntervalArray",
    "MinimaxResult",
    "Prepared",
    "Problem",
    "Progress",
    "Proof",
    "Result",
    "Roots",
    "Status",
    "at_least",
    "curve_fit",
    "enclose",
    "exists",
    "find_feasible",
    "for_all",
    "maximize",
    "minimax",
    "minimize",
    "minimize_on_front",
    "minimize_on_simplex",
    "order_value",
    "pareto",
    "plot_bounds",
    "plot_fit",
    "plot_forms",
    "plot_front",
    "plot_partition",
    "plot_search",
    "prepare",
    "prove",
    "read",
    "robust_minimize",
    "roots",
    "scipy_method",
    "simplex_tree_size",
    "solve",
]
