"""The functions on simplices that users call."""

import re
from collections.abc import Iterable, Mapping
from functools import partial
from math import comb
from numbers import Integral, Real
from typing import Any

from contractors.errors import InputError
from intervalbb.model.options import Options
from intervalbb.model.problem import Problem, listed
from intervalbb.model.result import Result
from intervalbb.search.limits import solving
from intervalbb.solving.entry import entry_point
from intervalbb.variants.simplices.chart import Chart, chart_of_box, chart_of_simplex
from intervalbb.variants.simplices.division import Bisection, Cover
from intervalbb.variants.simplices.edges import DEFAULT_RULE, RULES, count_tree
from intervalbb.variants.simplices.search import OnSimplices
from intervalbb.variants.simplices.smallest import smallest_tree

_MAX_CHILDREN, _MAX_TREE, _MAX_DIMENSION = 500, 200_000_000, 12


def _rule_of(given: object, others: str) -> str:
    names = {rule.lower(): rule for rule in RULES} | {"\N{GREEK SMALL LETTER ALPHA}": "alpha"}
    if str(given).lower() not in names:
        raise InputError(f"rule must be one of {', '.join(RULES)} or {others}, not {given!r}")
    return names[str(given).lower()]


@entry_point()
def minimize_on_simplex(
    objective: Any,
    variables: Iterable[Any] | Mapping[Any, Any],
    constraints: Any = (),
    *,
    vertices: Any = None,
    rule: str = DEFAULT_RULE,
    **options: Any,
) -> Result:
    """Encloses the global minimum on the unit simplex, or on that with the given `vertices`.

    If `variables` maps each to its bounds, that box is triangulated. `rule` chooses among the
    longest edges, or names a regular cover such as "2USC". See `solve` for the options.
    """
    is_box = isinstance(variables, Mapping)
    if is_box and vertices is not None:
        raise InputError("with vertices, give the variables as a list, without bounds")
    names = listed(list(variables) if is_box else variables)
    if not names or len(set(map(str, names))) < len(names) or objective is None:
        raise InputError(
            "minimize_on_simplex needs an objective, and one or more different variables"
        )
    bounds = variables if isinstance(variables, Mapping) else dict.fromkeys(names, (None, None))
    settings = Options.for_variant(options, "minimize_on_simplex", "x0")
    model = Problem(objective, bounds, constraints)._model
    if not model.is_plain:
        raise InputError("minimize_on_simplex takes no disjunctions or sets, nor a union as bounds")
    chart_of = chart_of_box if is_box else partial(chart_of_simplex, vertices=vertices)
    with solving(settings) as limits:
        return OnSimplices(model, chart_of, partial(division_by, rule), settings, limits).run()


def division_by(rule: str, chart: Chart) -> Bisection | Cover:
    if not (cover := re.fullmatch(r"([2-9]|[1-9]\d)USC", str(rule).upper())):
        return Bisection(_rule_of(rule, "a cover such as 2USC"), chart.metric)
    if chart.is_box:
        raise InputError("a regular cover needs a simplex, not a box")
    if (children := comb(int(cover[1]) + len(chart.metric) - 2, int(cover[1]) - 1)) > _MAX_CHILDREN:
        raise InputError(f"{rule} makes {children} simplices of one: the limit is {_MAX_CHILDREN}")
    return Cover(int(cover[1]), len(chart.metric))


@entry_point()
def simplex_tree_size(dimension: int, precision: float, rule: str = DEFAULT_RULE) -> int:
    """How many simplices arise when a regular one of unit edge is bisected down to `precision`.

    The rule "smallest" searches for the least number that any choice of longest edges gives.
    """
    if not (isinstance(dimension, Integral) and 1 <= dimension <= _MAX_DIMENSION):
        raise InputError(f"dimension must be a whole number from 1 to {_MAX_DIMENSION}")
    if not (isinstance(precision, Real) and 1e-9 <= float(precision) <= 1):
        raise InputError(f"precision must be from 1e-9 to 1, not {precision!r}")
    if rule == "smallest":
        return smallest_tree(int(dimension), float(precision))
    count = count_tree(int(dimension), float(precision), _rule_of(rule, "smallest"), _MAX_TREE)
    if count > _MAX_TREE:
        raise InputError(f"the tree has over {_MAX_TREE} simplices: use a coarser precision")
    return count
