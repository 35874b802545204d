"""The forward and backward steps of a weighted sum."""

from contractors.arithmetic.compiler import inner
from contractors.arithmetic.lanes import Lanes, Mask, minimum
from contractors.arithmetic.rows import SMOOTH, Flags, Floats, Row, lanewise, row
from contractors.arithmetic.span import Span, choose, everything
from contractors.expressions.tape import Program


def _term(x: Span, lo: Lanes, hi: Lanes) -> Span:
    # [lo, hi] is the tightest enclosure of a rational weight, so it never has both signs.
    return choose(lo < 0.0, -x, x).times_positive(abs(Span(lo, hi)))


def _add_term(total: Row, x: Row, term: Span) -> None:
    total.span = (total.span + term).unless(total.span.is_empty() | x.span.is_empty())
    total.grade = minimum(total.grade, x.grade)


@lanewise
def _start(total: Row, lo: Lanes, hi: Lanes) -> None:
    total.span, total.grade = Span(lo, hi), SMOOTH


@lanewise
def _add(total: Row, x: Row) -> None:
    _add_term(total, x, x.span)


@lanewise
def _add_weighted(total: Row, x: Row, lo: Lanes, hi: Lanes) -> None:
    _add_term(total, x, _term(x.span, lo, hi))


@inner
def sum_forward(program: Program, table: Floats, at: int, lanes: int) -> None:
    width, total = table.shape[2], row(table, at)
    _start(lanes, width, total, program.numbers[at, 0], program.numbers[at, 1])
    for k in range(program.starts[at], program.starts[at + 1]):
        lo, hi = program.weights[k, 0], program.weights[k, 1]
        if lo == 1.0 and hi == 1.0:
            _add(lanes, width, total, row(table, program.args[k]))
        else:
            _add_weighted(lanes, width, total, row(table, program.args[k]), lo, hi)


@lanewise
def _start_rest(rest: Row, total: Row, lo: Lanes, hi: Lanes) -> None:
    rest.span = (total.span - Span(lo, hi)).unless(total.span.is_empty())


@lanewise
def _take_term(rest: Row, before: Row, x: Row, lo: Lanes, hi: Lanes) -> None:
    difference = before.span - _term(x.span, lo, hi)
    rest.span = difference.unless(before.span.is_empty() | x.span.is_empty())


@lanewise
def _narrow_term(x: Row, rest: Row, later: Row, lo: Lanes, hi: Lanes) -> Mask:
    """`rest` is the total less the earlier terms, and `later` is the sum of the later ones."""
    weight, room = Span(lo, hi), rest.span - later.span
    is_empty = rest.span.is_empty() | later.span.is_empty() | x.span.is_empty()
    later.span = (later.span + _term(x.span, lo, hi)).unless(is_empty)
    limits = choose(lo < 0.0, -room, room).over_positive(abs(weight))
    return x.narrow(choose(weight.holds(0.0), everything(), limits).unless(is_empty))


@inner
def sum_backward(
    program: Program, table: Floats, at: int, lanes: int, scratch: Floats, narrowed: Flags
) -> None:
    """Narrows each term by partial sums: interval subtraction cannot undo an addition."""
    width, first = table.shape[2], program.starts[at]
    count = program.starts[at + 1] - first
    numbers, weights = program.numbers, program.weights
    _start_rest(lanes, width, row(scratch, 0), row(table, at), numbers[at, 0], numbers[at, 1])
    for k in range(first, first + count - 1):
        before, rest = row(scratch, k - first), row(scratch, k - first + 1)
        x = row(table, program.args[k])
        _take_term(lanes, width, rest, before, x, weights[k, 0], weights[k, 1])
    later = row(scratch, count)
    _start(lanes, width, later, 0.0, 0.0)
    for k in range(first + count - 1, first - 1, -1):
        x, rest = row(table, program.args[k]), row(scratch, k - first)
        if _narrow_term(lanes, width, x, rest, later, weights[k, 0], weights[k, 1]):
            narrowed[program.args[k]] = True
