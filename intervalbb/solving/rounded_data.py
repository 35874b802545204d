"""Warns where a result hinges on a margin as thin as the rounding of the model's data.

Three floats of 0.1 add up to more than the float 0.3. The result is then true, but it is not what
the model's author meant. The search notes where a thin margin ruled points out, and only then is
the widened problem searched for a much better point.
"""

from collections.abc import Callable
from dataclasses import replace
from math import ceil, inf, log10

from contractors.arithmetic.exact import enclose_rational
from contractors.expressions.graph import Rational
from intervalbb.model.model import Model
from intervalbb.model.options import Options
from intervalbb.model.result import Result, Status
from intervalbb.presolve.widening import widened

# A number with more significant bits than this, about ten digits, looks rounded.
_EXACT_BITS = 32
# Data are often written with 15 digits. This leaves room for sums of them, relative to their size.
_GIVE, _RELATIVE_WIDENING, _LEAST_WIDENING = 1e-12, 1e-14, 1e-9
# Any widening gains a little. It is worth a word if it gains this share, and this many tolerances.
_LARGE_GAIN, _MANY_TOLERANCES = 1e-3, 100
_LEAST_NODES = 400  # for the second search, which should not take longer than the first


def _numbers_in(model: Model) -> list[Rational]:
    nodes = map(model.graph.__getitem__, model.graph.reachable(model.roots()))
    return [n for node in nodes if node.op == "linear" for n in (*node.weights, node.number) if n]


def _looks_rounded(number: Rational) -> bool:
    digits = abs(number.numerator)
    return (digits >> digits.bit_scan1()).bit_length() > _EXACT_BITS


def give_for(model: Model) -> float:
    """The relative margin that counts as thin for this model, or zero if none need be watched."""
    has_constraints = model.constraints or model.disjunctions or model.sets
    return _GIVE if has_constraints and any(map(_looks_rounded, _numbers_in(model))) else 0.0


def has_thin_bound(model: Model) -> bool:
    """Presolve makes bounds of constraints, and an integer's may just miss a whole number."""
    ends = (end for v in model.variables if v.is_integer for end in v[2:4] if end is not None)
    values = filter(None, map(model.graph.value_of, ends))
    return any(0 < abs(value - round(value)) < _GIVE * (1 + abs(value)) for value in values)


def with_warning(
    result: Result,
    model: Model,
    thin_lower: float,
    options: Options,
    solve: Callable[[Model, Options], Result],
) -> Result:
    """`model` is a minimization with rounded data, and `thin_lower` bounds what a thin margin ruled
    out. Presolve and sets do not watch margins, so an `infeasible` result is always tested.
    """
    if result.status not in (Status.OPTIMAL, Status.INFEASIBLE):
        return result
    level = inf
    if result.status == Status.OPTIMAL:
        gain = _MANY_TOLERANCES * options.tolerance(result.lower)
        level = result.lower - max(gain, _LARGE_GAIN * abs(result.lower))
        if thin_lower >= level:
            return result
    largest = min(max(enclose_rational(abs(number))[0] for number in _numbers_in(model)), 1e12)
    amount = 10.0 ** ceil(log10(max(_RELATIVE_WIDENING * largest, _LEAST_WIDENING)) - 1e-9)
    settings = Options(
        node_limit=max(result.nodes // (4 if level == inf else 1), _LEAST_NODES),
        threads=1,
        callback=lambda now: now.upper < level or now.lower > level,
    )
    other = solve(widened(model, amount), settings)
    if other.value is not None and other.value < level:
        found = "has feasible points" if level == inf else "has a much better optimum"
        note = f"this hinges on a margin as small as the data's rounding: with widen={amount:g} "
        note += f"the problem {found}"
    elif other.status == Status.LIMIT and other.lower < level and thin_lower < level:
        note = f"this may hinge on a margin as small as the data's rounding: try widen={amount:g}"
    else:
        return result
    return replace(result, message=f"{result.message}, but {note}")
