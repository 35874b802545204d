"""Global optimization with proved bounds. Each name is loaded when it is first used."""

from importlib import import_module
from typing import TYPE_CHECKING

_NAMES = {
    "contractors": "IntervalArray at_least exists for_all",
    "contractors.errors": "InputError",
    "contractors.expressions.interval": "Interval",
    "intervalbb.api": "maximize minimize order_value read roots solve",
    "intervalbb.display.fronts": "plot_front",
    "intervalbb.display.progress": "Progress",
    "intervalbb.model.bilevel_result": "BilevelResult",
    "intervalbb.model.fit_result": "FitResult",
    "intervalbb.model.front": "Front",
    "intervalbb.model.lipschitz_result": "LipschitzResult",
    "intervalbb.model.problem": "Problem",
    "intervalbb.model.result": "MinimaxResult Proof Result Roots Status",
    "intervalbb.plots": "plot_bounds plot_fit plot_forms plot_partition plot_search",
    "intervalbb.scipy_protocol": "scipy_method",
    "intervalbb.variants.bilevel.api": "bilevel",
    "intervalbb.variants.claims.api": "prove",
    "intervalbb.variants.enclosures.api": "enclose prepare",
    "intervalbb.variants.enclosures.prepared": "Prepared",
    "intervalbb.variants.feasible": "find_feasible",
    "intervalbb.variants.fitting.api": "curve_fit",
    "intervalbb.variants.lipschitz.api": "minimize_lipschitz",
    "intervalbb.variants.minimax.api": "minimax robust_minimize",
    "intervalbb.variants.pareto.api": "minimize_on_front pareto",
    "intervalbb.variants.simplices.api": "minimize_on_simplex simplex_tree_size",
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names.split()}
__all__ = sorted(_HOMES)

if TYPE_CHECKING:
    from contractors import IntervalArray, at_least, exists, for_all
    from contractors.errors import InputError
    from contractors.expressions.interval import Interval
    from intervalbb.api import maximize, minimize, order_value, read, roots, solve
    from intervalbb.display.fronts import plot_front
    from intervalbb.display.progress import Progress
    from intervalbb.model.bilevel_result import BilevelResult
    from intervalbb.model.fit_result import FitResult
    from intervalbb.model.front import Front
    from intervalbb.model.lipschitz_result import LipschitzResult
    from intervalbb.model.problem import Problem
    from intervalbb.model.result import MinimaxResult, Proof, Result, Roots, Status
    from intervalbb.plots import plot_bounds, plot_fit, plot_forms, plot_partition, plot_search
    from intervalbb.scipy_protocol import scipy_method
    from intervalbb.variants.bilevel.api import bilevel
    from intervalbb.variants.claims.api import prove
    from intervalbb.variants.enclosures.api import enclose, prepare
    from intervalbb.variants.enclosures.prepared import Prepared
    from intervalbb.variants.feasible import find_feasible
    from intervalbb.variants.fitting.api import curve_fit
    from intervalbb.variants.lipschitz.api import minimize_lipschitz
    from intervalbb.variants.minimax.api import minimax, robust_minimize
    from intervalbb.variants.pareto.api import minimize_on_front, pareto
    from intervalbb.variants.simplices.api import minimize_on_simplex, simplex_tree_size
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'intervalbb' has no attribute {name!r}")
        from contractors.arithmetic.mode import standard_mode

        with standard_mode():  # importing computes constants
            globals()[name] = found = getattr(import_module(_HOMES[name]), name)
        return found

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
