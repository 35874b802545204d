"""`curve_fit`, with the arguments of SciPy's."""

from dataclasses import replace
from typing import Any

import numpy as np

from contractors.arithmetic.rows import Floats
from contractors.errors import InputError
from contractors.expressions.names import is_sympy
from intervalbb.heuristics.fitting import Estimator
from intervalbb.model.fit_result import FitResult, Fitted
from intervalbb.model.options import Options
from intervalbb.model.problem import Problem
from intervalbb.model.result import Result, Status
from intervalbb.model.space import SearchSpace
from intervalbb.search.limits import solving
from intervalbb.solving.entry import entry_point
from intervalbb.variants.fitting import parameters
from intervalbb.variants.fitting.curves import Curve
from intervalbb.variants.fitting.data import Data, read_data
from intervalbb.variants.fitting.listed import ListedFitting
from intervalbb.variants.fitting.search import Fitting

# These only steer SciPy's local solvers.
_IGNORED = {"maxfev", "max_nfev", "ftol", "xtol", "gtol", "epsfcn", "factor", "diag", "col_deriv"}
_IGNORED |= {
    "x_scale",
    "f_scale",
    "diff_step",
    "tr_solver",
    "tr_options",
    "jac_sparsity",
    "verbose",
}
_SECONDS_WITHOUT_BOUNDS = 10.0
_CURVE_POINTS = 400


@entry_point()
def curve_fit(
    f: Any,
    xdata: Any,
    ydata: Any,
    p0: Any = None,
    sigma: Any = None,
    absolute_sigma: bool = False,
    check_finite: bool | None = None,
    bounds: Any = (-np.inf, np.inf),
    method: str | None = None,
    jac: Any = None,
    *,
    full_output: bool = False,
    nan_policy: str | None = None,
    **options: Any,
) -> FitResult:
    """Finds the parameters with the least `sum(((f(xdata, *p) - ydata) / sigma)**2)`, with proof.

    `f` is a NumPy function, a SymPy expression or text. `check_finite`, `method` and `jac` are
    accepted and not needed. It takes the tolerances, limits, `threads` and `seed` of `solve`.
    """
    data, is_formula = read_data(xdata, ydata, sigma, nan_policy), isinstance(f, str) or is_sympy(f)
    if is_formula:
        columns, names = parameters.of_formula(f, data, p0, bounds)
    elif callable(f):
        columns, names = [], parameters.of_function(f, p0, bounds)
    else:
        raise InputError(
            f"the model must be a function, text or from SymPy, not {type(f).__name__}"
        )
    model = Problem("0", parameters.bounds_by_name(names, bounds))._model
    if not model.is_plain:
        raise InputError("curve_fit needs one interval for each parameter")
    space = SearchSpace(model)
    free = [name for name, width in zip(names, space.hi - space.lo, strict=True) if width == np.inf]
    settings = _settings(options, data, parameters.start_by_name(names, p0), bool(free))
    with solving(settings) as limits:
        curve = Curve(space, data)
        if is_formula:
            curve.read(f, columns)
        else:
            curve.trace(f)
        run: Fitting | ListedFitting
        if (residuals := curve.residuals()) is not None:
            run = Fitting(model, residuals, settings, limits)
        else:
            run = ListedFitting(model, curve.listed_residuals(), settings, limits)
        result = run.run()
        if free and result.status in (Status.LIMIT, Status.STALLED):
            advice = f"a proof may need finite bounds on {', '.join(free)}"
            result = replace(result, message=f"{result.message}; {advice}")
        return _with_estimates(result, run.residuals, curve, data, absolute_sigma, full_output)


def _settings(options: dict[str, Any], data: Data, start: Any, has_free: bool) -> Options:
    if options.pop("loss", "linear") != "linear":
        raise InputError("curve_fit minimizes the plain sum of squares: use minimize for a loss")
    given = {name: value for name, value in options.items() if name not in _IGNORED}
    # The usual absolute tolerance would accept any fit to data in tiny units.
    size = float(np.square(data.weighted(data.y)).sum())
    defaults: dict[str, Any] = {"abs_tol": Options.abs_tol * min(size or 1.0, 1.0), "x0": start}
    if has_free and "node_limit" not in given:
        defaults["time_limit"] = _SECONDS_WITHOUT_BOUNDS
    return Options.for_variant(defaults | given, "curve_fit", "widen")


def _with_estimates(
    result: Result, residuals: Estimator, curve: Curve, data: Data, is_absolute: bool, is_full: bool
) -> FitResult:
    if result.x is None:
        return FitResult(**vars(result))
    popt = np.array(list(result.x.values()))
    (values,), (jacobian,) = residuals.estimate(popt[:, None])
    freedom = len(values) - len(popt)
    pcov = _inverse_gram(jacobian)
    if not is_absolute:
        pcov = pcov * (values @ values) / freedom if freedom > 0 else np.full(pcov.shape, np.inf)
    is_proved = result.status == Status.OPTIMAL
    further = {"fvec": values, "nfev": result.nodes}, result.message, 1 if is_proved else 5
    line = None
    if curve.node is not None and data.columns is not None and len(data.columns) == 1:
        grid = np.linspace(data.columns.min(), data.columns.max(), _CURVE_POINTS)
        line = grid, np.mean(curve.enclose(popt, grid[None]), axis=0)
    fitted = Fitted(data.columns, data.y, data.sigma, np.mean(curve.enclose(popt), axis=0), line)
    return FitResult(
        **vars(result), popt=popt, pcov=pcov, _further=further * is_full, _fitted=fitted
    )


def _inverse_gram(jacobian: Floats) -> Floats:
    """It is infinite if the data cannot tell some parameters apart."""
    norms = np.linalg.norm(jacobian, axis=0) + 1e-300
    _, singular, rotation = np.linalg.svd(jacobian / norms, full_matrices=False)
    if len(singular) < len(norms) or singular[-1] <= 1e-14 * singular[0]:
        return np.full((len(norms), len(norms)), np.inf)
    return np.asarray((rotation.T / singular**2) @ rotation / np.outer(norms, norms))
