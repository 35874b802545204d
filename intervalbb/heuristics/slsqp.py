"""SciPy's SLSQP. Importing `scipy.optimize` takes longer than most solves, so where the version is
known, only the compiled routine is loaded and driven from here.
"""

import os
import re
from collections.abc import Callable
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from typing import Any

import numpy as np

from contractors.arithmetic.rows import Floats

# The routine is private to SciPy. These are the versions in which its arguments have been checked.
_KNOWN_VERSIONS = re.compile(r'^version = "1\.(16|17|18)\.', re.MULTILINE)
_WANTS_VALUES, _WANTS_SLOPES = 1, -1
# For a point: the values and the Jacobian of the equalities, the inequalities, and the objective.
Functions = Callable[[Floats], tuple[Floats, Floats]]


@cache
def routine() -> Any:
    """The compiled routine, or None. Either way, SciPy's BLAS is loaded afterwards."""
    try:
        folder = os.path.dirname(str(find_spec("scipy").origin))  # type: ignore[union-attr]
        with open(os.path.join(folder, "version.py"), encoding="utf-8") as file:
            is_known = _KNOWN_VERSIONS.search(file.read())
        spec = PathFinder.find_spec("scipy.optimize._slsqplib", [os.path.join(folder, "optimize")])
        has_long_indices = PathFinder.find_spec("_flapack_64", [os.path.join(folder, "linalg")])
        if is_known and not has_long_indices and spec and spec.loader:
            spec.loader.exec_module(module := module_from_spec(spec))
            return module.slsqp
    except (OSError, ImportError, AttributeError):
        pass
    import scipy.optimize  # noqa: F401

    return None


def minimize(
    at: Functions, start: Floats, ends: Floats, equalities: int, iterations: int, tolerance: float
) -> Floats:
    """Lowers the last function where the first `equalities` are zero, and the others no less."""
    if not (step := routine()):
        return _by_public_interface(at, start, ends, equalities, iterations, tolerance)
    point = np.clip(start, *ends)
    values, jacobian = at(point)
    rows, size = len(values) - 1, len(point)
    state = dict.fromkeys(("alpha", "f0", "gs", "h1", "h2", "h3", "h4", "t", "t0"), 0.0)
    state |= dict.fromkeys(("exact", "inconsistent", "reset", "iter", "line", "mode"), 0)
    state |= {"acc": tolerance, "tol": 10 * tolerance, "itermax": iterations}
    state |= {"m": rows, "meq": equalities, "n": size}
    lo, hi = np.where(np.isfinite(ends), ends, np.nan).copy(order="C")
    # The scratch space is more than any of the known versions asks for.
    scratch = np.zeros(12 * (size + 4) ** 2 + (4 * size + 12 + equalities) * rows)
    multipliers, indices = (np.zeros(rows + 2 * size + 2, kind) for kind in (float, np.int32))
    normals, slacks = np.zeros((max(rows, 1), size), order="F"), np.zeros(max(rows, 1))
    value, slopes = float(values[-1]), jacobian[-1].copy()
    slacks[:rows], normals[:rows] = values[:-1], jacobian[:-1]
    while True:
        step(state, value, slopes, normals, slacks, point, multipliers, lo, hi, scratch, indices)
        if state["mode"] not in (_WANTS_VALUES, _WANTS_SLOPES):
            return point
        values, jacobian = at(point)
        if state["mode"] == _WANTS_VALUES:
            value, slacks[:rows] = float(values[-1]), values[:-1]
        else:
            slopes[:], normals[:rows] = jacobian[-1], jacobian[:-1]


def _by_public_interface(
    at: Functions, start: Floats, ends: Floats, equalities: int, iterations: int, tolerance: float
) -> Floats:
    from scipy import optimize

    def block(kind: str, rows: slice) -> dict[str, Any]:
        return {"type": kind, "fun": lambda x: at(x)[0][rows], "jac": lambda x: at(x)[1][rows]}

    blocks = [("eq", slice(equalities)), ("ineq", slice(equalities, -1))]
    found = optimize.minimize(
        lambda x: at(x)[0][-1],
        start,
        jac=lambda x: at(x)[1][-1].copy(),
        method="SLSQP",
        bounds=ends.T,
        constraints=[block(kind, rows) for kind, rows in blocks if len(at(start)[0][rows])],
        options={"maxiter": iterations, "ftol": tolerance},
    )
    return np.asarray(found.x)
