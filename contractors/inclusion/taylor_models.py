"""Taylor models of order two: each node is a quadratic in the box's coordinates, and a remainder.

With the box scaled to [-1, 1], a node's model says: wherever the node is defined, its value is
within `error` of `c + sum(g[i]*t[i]) + sum(h[i, j]*t[i]*t[j] for j <= i)`. Terms that cancel in a
formula cancel in its coefficients, so the error shrinks with the cube of the box's width, and the
ranges of inner nodes are tight enough to show that a root or a quotient is smooth.

The coefficients are computed in plain floating point. Since `|t| <= 1`, an error in one of them
moves the value by at most its own size, so a bound on all their rounding is added to `error`.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from contractors.arithmetic.compiler import inner
from contractors.arithmetic.rows import DEFINED, GRADE, HI, LO, SMOOTH, Floats, Indices, new_table
from contractors.arithmetic.scalar import ROUNDOFF, sub_up
from contractors.expressions.derivatives import Differentiator
from contractors.expressions.evaluation import forward, run_operator
from contractors.expressions.operators import OPERATORS
from contractors.expressions.sums import sum_forward
from contractors.expressions.tape import LINEAR, Program, Tape

LANES = 16  # the boxes that are modelled at once
# A model is given up if one of its numbers reaches HUGE. So no product of four overflows, and all
# that underflow can lose in such products is far less than TINY.
HUGE, TINY = 1e50, 1e-140

# For each node: the sum of all `|g|`, the sum of all `|h|`, and the remainder's size.
SLOPES, BENDS, ERROR = 0, 1, 2
# The derivatives of an operator f(a, b), in the order in which they are kept.
_F, _A, _B, _AA, _AB, _BB, _AAA, _AAB, _ABB, _BBB = range(10)
_NO_KIND = -1


class Expansions(NamedTuple):
    """One tape with the derivatives of each kind of operator. Kind k has inputs 2k and 2k + 1."""

    program: Program
    table: Floats  # the first LANES lanes hold the arguments' centres, and the others their ranges
    starts: Indices  # kind k is computed by the rows from `starts[k]` up to `starts[k + 1]`
    rows: Indices  # for each kind, the rows of its ten derivatives


class Models(NamedTuple):
    program: Program
    table: Floats  # the nodes' ranges
    kinds: Indices  # for each row
    expansions: Expansions
    coefficients: Floats  # indexed [row, term, lane]: c, then g, then h row by row
    sizes: Floats  # indexed [row, SLOPES or BENDS or ERROR, lane]
    factors: Floats  # scratch, indexed [derivative, lane]


def models_of(tape: Tape) -> Models:
    graph, inputs = tape.graph, tape.program.inputs
    kinds, examples = np.full(len(tape.nodes), _NO_KIND), dict[object, tuple[int, int]]()
    for row, index in enumerate(tape.nodes[inputs:], inputs):
        node = graph[index]
        if node.op != "linear" and not graph.is_constant[index]:
            has_two_arguments = len(set(node.args)) == len(node.args) <= 2
            if has_two_arguments and not OPERATORS[node.op].is_conditional:
                kinds[row] = examples.setdefault((node.op, node.number), (len(examples), index))[0]
    terms = (inputs + 1) * (inputs + 2) // 2
    return Models(
        tape.program,
        new_table(len(tape.nodes), LANES),
        kinds,
        _expansions_of(tape, [index for _, index in examples.values()]),
        np.zeros((len(tape.nodes), terms, LANES)),
        np.zeros((len(tape.nodes), 3, LANES)),
        np.zeros((_BBB + 1, LANES)),
    )


def _expansions_of(whole: Tape, examples: list[int]) -> Expansions:
    """Each kind's nodes are made before the next kind's, so its rows lie together on the tape."""
    graph, inputs, outputs = whole.graph.copy(), list[int](), list[int]()
    zero = graph.number(0)
    for index in examples:
        a, b = (graph.variable(f"#argument{len(graph.nodes)}") for _ in range(2))
        gradient = Differentiator(graph, [a, b]).gradient
        found = graph.substitute([index], dict(zip(graph[index].args, (a, b), strict=False)))
        for of, by in ((_F, a), (_F, b), (_A, a), (_A, b), (_B, b), (_AA, a), (_AA, b)):
            found.append(gradient(found[of]).get(by, zero))
        found += [gradient(found[_BB]).get(by, zero) for by in (a, b)]
        inputs += a, b
        outputs += found
    tape = Tape(graph, inputs, outputs)
    rows = tape.outputs.reshape(-1, _BBB + 1)
    starts = np.maximum.accumulate([len(inputs), *(rows.max(axis=1, initial=0) + 1)])
    return Expansions(tape.program, new_table(len(tape.nodes), 2 * LANES), starts, rows)


@inner
def _run(program: Program, table: Floats, at: int, lanes: int) -> None:
    if program.steps[at] == LINEAR:
        sum_forward(program, table, at, lanes)
    else:
        run_operator(program.steps[at], program, table, at, lanes)


@inner
def _model_sum(models: Models, at: int) -> None:
    program, own, sizes = models.program, models.coefficients[at], models.sizes
    epsilon = 2 * (program.starts[at + 1] - program.starts[at] + 4) * ROUNDOFF
    least, most = program.numbers[at, 0], program.numbers[at, 1]
    for lane in range(LANES):
        own[0, lane], sizes[at, ERROR, lane] = least, (most - least) + epsilon * abs(least)
    for entry in range(program.starts[at], program.starts[at + 1]):
        arg, weight = program.args[entry], program.weights[entry, 0]
        other, doubt = models.coefficients[arg], program.weights[entry, 1] - weight
        for term in range(len(own)):
            for lane in range(LANES):
                own[term, lane] += weight * other[term, lane]
        for lane in range(LANES):
            error = sizes[arg, ERROR, lane]
            size = abs(other[0, lane]) + sizes[arg, SLOPES, lane] + sizes[arg, BENDS, lane] + error
            sizes[at, ERROR, lane] += abs(weight) * error + (abs(weight) * epsilon + doubt) * size
    for lane in range(LANES):
        sizes[at, ERROR, lane] *= 1.0 + epsilon


@inner
def _expand(models: Models, kind: int, a: int, b: int) -> None:
    """Evaluates an operator's derivatives at its arguments' centres, and from there to anywhere."""
    program, table, starts, _ = models.expansions
    for place, arg in ((2 * kind, a), (2 * kind + 1, b)):
        for lane in range(LANES):
            centre = models.coefficients[arg, 0, lane]
            table[place, LO, lane] = table[place, HI, lane] = centre
            table[place, LO, LANES + lane] = min(models.table[arg, LO, lane], centre)
            table[place, HI, LANES + lane] = max(models.table[arg, HI, lane], centre)
            table[place, GRADE, lane] = table[place, GRADE, LANES + lane] = SMOOTH
    for at in range(starts[kind], starts[kind + 1]):
        _run(program, table, at, 2 * LANES)


@inner
def _reach(models: Models, arg: int, lane: int) -> float:
    """How far a node can be from its constant coefficient."""
    centre, sizes = models.coefficients[arg, 0, lane], models.sizes[arg]
    by_range = max(models.table[arg, HI, lane] - centre, centre - models.table[arg, LO, lane], 0.0)
    return float(min(by_range, sizes[SLOPES, lane] + sizes[BENDS, lane] + sizes[ERROR, lane]))


@inner
def _operator_error(models: Models, kind: int, a: int, b: int, lane: int) -> float:
    """Sets `factors` to the derivatives at the centre, and returns the new model's remainder.

    Taylor's theorem in the arguments' steps u and v has a cubic remainder. Of its terms in `u*v`,
    the model keeps only the product of the linear parts.
    """
    table, rows, f = models.expansions.table, models.expansions.rows[kind], models.factors
    u, v = _reach(models, a, lane), _reach(models, b, lane)
    error, is_valid = 0.0, u < HUGE and v < HUGE
    powers = (1.0, u, v, u * u / 2, u * v, v * v / 2, u**3 / 6, u * u * v / 2, u * v * v / 2)
    for k in range(_BBB + 1):
        place, is_third = lane if k < _AAA else LANES + lane, k >= _AAA
        lo, hi = table[rows[k], LO, place], table[rows[k], HI, place]
        is_valid &= table[rows[k], GRADE, LANES + lane] >= (DEFINED if is_third else SMOOTH)
        is_valid &= -HUGE < lo <= hi < HUGE
        f[k, lane] = lo
        error += (max(-lo, hi) if is_third else hi - lo) * (powers[k] if k < _BBB else v**3 / 6)
    x, y = models.sizes[a], models.sizes[b]
    la, qa, ea = x[SLOPES, lane], x[BENDS, lane], x[ERROR, lane]
    lb, qb, eb = y[SLOPES, lane], y[BENDS, lane], y[ERROR, lane]
    fa, fb = abs(f[_A, lane]), abs(f[_B, lane])
    faa, fab, fbb = abs(f[_AA, lane]) / 2, abs(f[_AB, lane]), abs(f[_BB, lane]) / 2
    ra, rb = qa + ea, qb + eb
    error += fa * ea + fb * eb + faa * ra * (2 * la + ra) + fbb * rb * (2 * lb + rb)
    error += fab * (la * rb + ra * (lb + rb))
    size = fa * (la + qa) + fb * (lb + qb) + faa * la * la + fab * la * lb + fbb * lb * lb
    return float((error + 16 * ROUNDOFF * size) * (1.0 + 64 * ROUNDOFF)) if is_valid else inf


@inner
def _model_operator(models: Models, at: int) -> None:
    program, kind, f = models.program, models.kinds[at], models.factors
    a, b = program.args[program.starts[at]], program.args[program.starts[at + 1] - 1]
    _expand(models, kind, a, b)
    own, x, y = models.coefficients[at], models.coefficients[a], models.coefficients[b]
    for lane in range(LANES):
        models.sizes[at, ERROR, lane] = _operator_error(models, kind, a, b, lane)
        own[0, lane] = f[_F, lane]
    for term in range(1, len(own)):
        for lane in range(LANES):
            own[term, lane] = f[_A, lane] * x[term, lane] + f[_B, lane] * y[term, lane]
    term = program.inputs
    for i in range(1, program.inputs + 1):
        for j in range(1, i + 1):
            term, share = term + 1, 0.5 if i == j else 1.0
            for lane in range(LANES):
                by_a = f[_AA, lane] * x[j, lane] + f[_AB, lane] * y[j, lane]
                by_b = f[_AB, lane] * x[j, lane] + f[_BB, lane] * y[j, lane]
                own[term, lane] += share * (x[i, lane] * by_a + y[i, lane] * by_b)


@inner
def _finish(models: Models, at: int) -> None:
    """Narrows the node's range by its model. A useless model is replaced by that range."""
    own, sizes, table = models.coefficients[at], models.sizes[at], models.table[at]
    inputs, grown = models.program.inputs, 1.0 + 2 * (len(own) + 8) * ROUNDOFF
    for lane in range(LANES):
        sizes[SLOPES, lane] = sizes[BENDS, lane] = 0.0
    for term in range(1, len(own)):
        total = sizes[SLOPES if term <= inputs else BENDS]
        for lane in range(LANES):
            total[lane] += abs(own[term, lane])
    for lane in range(LANES):
        for k in range(3):
            sizes[k, lane] = sizes[k, lane] * grown + TINY
        centre, lo, hi = own[0, lane], table[LO, lane], table[HI, lane]
        reach = sizes[SLOPES, lane] + sizes[BENDS, lane] + sizes[ERROR, lane]
        if abs(centre) + reach < HUGE and sizes[ERROR, lane] < hi - lo:
            reach = reach * grown + 4 * ROUNDOFF * abs(centre)
            if max(lo, centre - reach) <= min(hi, centre + reach):
                table[LO, lane], table[HI, lane] = max(lo, centre - reach), min(hi, centre + reach)
        else:
            is_finite = -HUGE < lo <= hi < HUGE
            for term in range(len(own)):
                own[term, lane] = 0.0
            own[0, lane] = centre = 0.5 * lo + 0.5 * hi if is_finite else 0.0
            sizes[SLOPES, lane] = sizes[BENDS, lane] = 0.0
            sizes[ERROR, lane] = max(sub_up(hi, centre), sub_up(centre, lo)) if is_finite else inf


@inner
def build_models(models: Models) -> None:
    """Models every row, on the LANES boxes that the first rows of `models.table` hold.

    Variable i is exactly `c + g[i]*t[i]`, unless its side is huge.
    """
    program, table = models.program, models.table
    forward(models.expansions.program, models.expansions.table, 2 * LANES)  # for its constants
    for at in range(len(program.steps)):
        own = models.coefficients[at]
        for term in range(len(own)):
            for lane in range(LANES):
                own[term, lane] = 0.0
        for lane in range(LANES):
            models.sizes[at, ERROR, lane] = inf
        if at < program.inputs:
            for lane in range(LANES):
                lo, hi = table[at, LO, lane], table[at, HI, lane]
                own[0, lane] = centre = min(max(0.5 * lo + 0.5 * hi, lo), hi)
                own[1 + at, lane] = max(sub_up(hi, centre), sub_up(centre, lo))
                models.sizes[at, ERROR, lane] = 0.0
        else:
            _run(program, table, at, LANES)
            if program.steps[at] == LINEAR:
                _model_sum(models, at)
            elif models.kinds[at] != _NO_KIND:
                _model_operator(models, at)
        _finish(models, at)
