"""Feasibility proofs at degenerate points, where no square subsystem is regular.

Variables are fixed at exact values and linear equalities are solved in rationals, which makes
dependent equalities vanish. What is left goes through the ordinary gate.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np
from gmpy2 import mpq

from contractors.arithmetic.rows import Floats
from contractors.expressions.graph import ZERO, Graph, Rational
from intervalbb.feasibility.gate import Gate
from intervalbb.feasibility.incumbent import Incumbent
from intervalbb.model.space import Candidate, SearchSpace
from intervalbb.presolve.constraints import tidy_constraints
from intervalbb.presolve.reduction import Reduction

# Exact elimination is dense, and its numbers grow. It sees only the variables that stay free.
_MAX_FREE, _MAX_VARIABLES = 400, 4000
_NEAR = 1e-9
_ATTEMPTS = (
    (_NEAR, False, False),
    (_NEAR, True, False),
    (_NEAR, False, True),
    (1e-6, True, True),
    (1e-3, True, True),
)


def prove_exactly(
    space: SearchSpace, incumbent: Incumbent, should_stop: Callable[[], bool]
) -> None:
    """Tries to put a proved point in the place of the relaxed one."""
    relaxed = incumbent.relaxed
    for reduction, found in exact_attempts(space, relaxed.point) if relaxed else ():
        lo, hi = (candidate := reduction.restore(found)).witness or (found.point, found.point)
        if space.is_in_sets(lo[:, None], hi[:, None])[0]:
            incumbent.record(candidate)
        if incumbent.best is not relaxed or should_stop():
            return


def exact_attempts(
    space: SearchSpace, point: Floats, earlier: Reduction | None = None
) -> Iterator[tuple[Reduction, Candidate]]:
    """Proved points of reduced models. `earlier` is a reduction that led to this space."""
    model = replace(space.model, sets=(), choices=(), symmetric=())
    is_free = (np.minimum(point - space.lo, space.hi - point) > _NEAR) & ~space.system.is_integer
    is_small = is_free.sum() <= _MAX_FREE and space.size <= _MAX_VARIABLES
    for settings in _ATTEMPTS if is_small and space.has_points else ():
        if found := _attempt(space, earlier or Reduction(model, model), point, *settings):
            yield found


def _attempt(
    space: SearchSpace, start: Reduction, point: Floats, near: float, rounds: bool, linearizes: bool
) -> tuple[Reduction, Candidate] | None:
    """`rounds` also fixes variables at simple fractions; `linearizes`, factors of products."""
    graph = space.model.graph
    values = dict(zip(space.system.variables, point.tolist(), strict=True))
    reduction = start.substitute(_snapped(space, point, near, rounds))
    binds = _binding(space, point)
    for _ in range(space.size):
        constraints = reduction.model.constraints
        equalities = [node for node, sense in constraints if sense == "=="]
        tight = [node for (node, _), is_tight in zip(constraints, binds, strict=False) if is_tight]
        definitions = _solve_linear(graph, equalities + tight)
        if not definitions and linearizes:
            definitions = {v: graph.number(values[v]) for v in _commonest_factor(graph, equalities)}
        if not definitions:
            break
        reduction = reduction.substitute(definitions)
    reduction = replace(reduction, model=tidy_constraints(reduction.model))
    rest = SearchSpace(reduction.model)
    gate = Gate(rest, Incumbent(lambda _: 0.0), feas_tol=0.0)
    point = np.array([values[variable.node] for variable in reduction.model.variables])
    found = gate.candidates(gate.tidy(point[:, None])[:, 0], np.inf)
    return (reduction, found[-1]) if found else None


def _snapped(space: SearchSpace, point: Floats, near: float, rounds: bool) -> dict[int, int]:
    graph, fixed = space.model.graph, {}
    for k, variable in enumerate(space.model.variables):
        value = float(point[k])
        reach, simple = near * (1 + abs(value)), Fraction(value).limit_denominator(20)
        if variable.is_integer:
            fixed[variable.node] = graph.number(round(value))
        elif variable.lower is not None and value - space.lo[k] <= reach:
            fixed[variable.node] = variable.lower
        elif variable.upper is not None and space.hi[k] - value <= reach:
            fixed[variable.node] = variable.upper
        elif rounds and abs(simple - value) <= reach:
            fixed[variable.node] = graph.number(mpq(simple.numerator, simple.denominator))
    return fixed


def _binding(space: SearchSpace, point: Floats) -> list[bool]:
    """The closed inequalities that hold with equality, as nearly as doubles can tell."""
    system = space.system
    values, jacobian = (system.sparse_estimate if system.is_large else system.estimate)(point)
    is_tight = np.abs(values) <= _NEAR * (abs(jacobian) @ (np.abs(point) + 1e-3))
    return list(is_tight[:-1] & ~system.is_equality & ~system.is_strict)


def _solve_linear(graph: Graph, rows: Sequence[int]) -> dict[int, int]:
    """Gauss-Jordan elimination on the rows that are linear. A row that it cannot use is skipped."""
    one, solved = graph.number(1), dict[int, dict[int, Rational]]()

    def eliminate(form: dict[int, Rational], variable: int) -> None:
        weight = form.pop(variable)
        for term, inner in solved[variable].items():
            form[term] = form.get(term, ZERO) + weight * inner

    for row in rows:
        form, constant = graph.terms_of(row)
        form = {term: weight for term, weight in form.items() if weight} | {one: constant}
        if any(graph[term].op != "variable" and not graph.is_constant[term] for term in form):
            continue
        for variable in form.keys() & solved.keys():
            eliminate(form, variable)
        unknowns = [term for term, weight in form.items() if weight and not graph.is_constant[term]]
        if unknowns:
            pivot = max(unknowns, key=lambda term: abs(form[term]))
            scale = -form.pop(pivot)
            solved[pivot] = {term: weight / scale for term, weight in form.items() if weight}
            for other in solved.values():
                if pivot in other:
                    eliminate(other, pivot)
    return {
        variable: graph.linear((weight, term) for term, weight in form.items())
        for variable, form in solved.items()
    }


def _commonest_factor(graph: Graph, equalities: Sequence[int]) -> list[int]:
    """The variable in the most nonlinear terms, if there is one."""
    terms = {t for node in equalities for t, weight in graph.terms_of(node)[0].items() if weight}
    nonlinear = (term for term in terms if graph[term].op != "variable")
    counts = Counter(variable for term in nonlinear for variable in graph.variables_in([term]))
    return [variable for variable, _ in counts.most_common(1)]
