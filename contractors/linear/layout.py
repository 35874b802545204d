"""Converts a `Lifting` into the arrays that the kernels work on."""

from typing import NamedTuple

import numpy as np

from contractors.arithmetic.exact import enclose_rational
from contractors.arithmetic.rows import Flags, Floats, Indices, new_table
from contractors.expressions.derivatives import Differentiator
from contractors.expressions.graph import ONE, ZERO
from contractors.expressions.tape import Tape
from contractors.linear.curves import KNOTS, LANES, Curves
from contractors.linear.lifting import Lifting, Row
from contractors.linear.norms import Norms
from contractors.linear.polytope import CUT_LENGTH, Polytope
from contractors.system import System

_CUTS_PER_CURVE, _CUTS_PER_NORM, _MORE_CUTS = 80, 14, 2000


class Terms(NamedTuple):
    """The nonlinear terms, and the links by which their errors are blamed on the variables."""

    first_plane: int  # the polytope's first row that is a Taylor plane
    fixed_rows: int  # the number of rows before the cuts
    products: Indices  # (owner, z, x, y) for each product z = x*y
    norms: Norms
    order: Indices  # the computed columns, each before the columns that it is computed from
    starts: Indices  # `order[k]` is computed from `sources[starts[k]:starts[k + 1]]`
    sources: Indices
    weights: Floats
    is_sum: Flags
    blame: Floats  # each column's share of the relaxation's gap
    errors: Floats  # each column's true value minus its value in the relaxation's solution


def _indices(values: object) -> Indices:
    return np.array(values, dtype=np.int64)


def _as_ranges(rows: list[Row], one: int) -> list[Row]:
    """Moves the constants to the ends, and joins opposite rows. The later of two is left blank."""
    joined, places = list[Row](), dict[object, int]()
    for form, lo, hi in rows:
        terms = {j: weight for j, weight in sorted(form.items()) if j != one and weight}
        if not terms:
            joined.append((form, lo, hi))
            continue
        sign = 1 if next(iter(terms.values())) > 0 else -1
        below, above = enclose_rational(-form.get(one, ZERO))  # a row's finite ends are zero
        lo, hi = (lo + below, hi + above) if np.isfinite(below + above) else (-np.inf, np.inf)
        lo, hi = (lo, hi) if sign > 0 else (-hi, -lo)
        terms = {j: sign * weight for j, weight in terms.items()}
        place = places.setdefault(tuple(terms.items()), len(joined))
        joined.append(({}, -np.inf, np.inf))
        joined[place] = terms, max(joined[place][1], lo), min(joined[place][2], hi)
    return joined


def whole_columns(system: System, lifting: Lifting) -> Flags:
    """The integer variables and their products, which are integers too."""
    is_whole = np.pad(system.is_integer, (0, len(lifting.nodes) - len(system.variables)))
    for owner, z, x, y in lifting.products:
        is_whole[z] |= owner == z and is_whole[x] and is_whole[y]
    return is_whole


def polytope_of(lifting: Lifting, is_sparse: bool = False) -> Polytope:
    """Builds the polytope's permanent rows, and leaves room for cuts."""
    size = len(lifting.nodes)
    rows = [({column: ONE}, 0.0, 0.0) for column in range(size)]
    plain, planes = lifting.rows[: lifting.first_plane], lifting.rows[lifting.first_plane :]
    plain = _as_ranges(plain, lifting.one) if is_sparse else plain
    rows += [(lifting.objective, -np.inf, np.inf), *plain, *planes]
    forms, lo, hi = zip(*rows, strict=True)
    room = 4 * len(lifting.products) + _CUTS_PER_CURVE * len(lifting.curves) + 1
    long_entries = _CUTS_PER_NORM * sum(map(len, lifting.norms.values()))
    if is_sparse:
        room += 8 * len(lifting.products) + 2 * len(rows) + _MORE_CUTS
        long_entries = 4 * long_entries + 50 * _MORE_CUTS
    entries = CUT_LENGTH * room + long_entries
    ends = np.array([enclose_rational(w) for form in forms for w in form.values()])

    def padded(values: object, extra: int, kind: type = np.float64) -> np.ndarray:
        return np.concatenate((np.asarray(values, dtype=kind), np.zeros(extra, dtype=kind)))

    return Polytope(
        size,
        _indices([len(rows)]),
        padded(np.cumsum([0, *map(len, forms)]), room, np.uint32),
        padded([column for form in forms for column in form], entries, np.uint32),
        padded(np.nan_to_num(ends[:, 0]), entries),
        padded(ends[:, 1] - ends[:, 0], entries),  # exact, as the ends are adjacent doubles
        padded(lo, room),
        padded(hi, room),
        np.full(len(rows) + room, -1, dtype=np.int64),
    )


def curves_of(lifting: Lifting) -> Curves:
    graph = lifting.graph
    inputs = [graph.variable(f"#curve{k}") for k in range(len(lifting.curves))]
    differentiator = Differentiator(graph, inputs)
    zero, outputs = graph.number(0), []
    for variable, (argument, result) in zip(inputs, lifting.curves, strict=True):
        (value,) = graph.substitute([lifting.nodes[result]], {lifting.nodes[argument]: variable})
        slope = differentiator.gradient(value).get(variable, zero)
        outputs += [value, slope, differentiator.gradient(slope).get(variable, zero)]
    tape = Tape(graph, inputs, outputs)
    return Curves(
        _indices([argument for argument, _ in lifting.curves]),
        _indices([result for _, result in lifting.curves]),
        np.array([lifting.curvature(*curve) for curve in lifting.curves], dtype=float),
        tape.outputs.reshape(-1, 3),
        tape.program,
        new_table(len(tape.nodes), LANES),
        np.zeros((2, 4 * KNOTS)),
        np.zeros(4 * KNOTS, dtype=np.int64),
        np.zeros(2),
    )


def _norms_of(lifting: Lifting) -> Norms:
    """Rounds the weights down: a cut under the smaller norm is under the true norm too."""
    forms = lifting.norms.values()
    return Norms(
        _indices(list(lifting.norms)),
        _indices(np.cumsum([0, *map(len, forms)])),
        _indices([column for form in forms for column in form]),
        np.array([enclose_rational(w)[0] for form in forms for w in form.values()], dtype=float),
    )


def terms_of(lifting: Lifting) -> Terms:
    order, size = lifting.top_down(), len(lifting.nodes)
    sources = [lifting.sources[column] for column in order]
    is_sum = np.ones(size, dtype=bool)
    is_sum[[product[0] for product in lifting.products]] = False
    return Terms(
        size + 1 + lifting.first_plane,
        size + 1 + len(lifting.rows),
        _indices(lifting.products).reshape(-1, 4),
        _norms_of(lifting),
        _indices(order),
        _indices(np.cumsum([0, *map(len, sources)])),
        _indices([column for form in sources for column in form]),
        np.array([enclose_rational(abs(w))[0] for form in sources for w in form.values()]),
        is_sum,
        np.zeros(size),
        np.zeros(size),
    )
