"""The kernel that relaxes a batch of boxes, each from its parent's record."""

from math import inf, nan
from typing import NamedTuple

from contractors.arithmetic.compiler import inner, kernel
from contractors.arithmetic.rows import HI, LO, Floats, Indices
from contractors.arithmetic.scalar import sub_up
from contractors.linear.cuts import add_first_cuts, assign_blame, sample_curves, set_planes
from contractors.linear.planes import PlaneRows
from contractors.linear.polytope import tighten_by_reduced_costs
from contractors.linear.sparse import records
from contractors.linear.sparse.aggregation import Aggregation, add_aggregated_cuts
from contractors.linear.sparse.basis import (
    EASED,
    LIMIT,
    PERTURBATION,
    WORK,
    choose_scales,
    fix_steady_rows,
    forget_weights,
    price,
    refactorize,
    scale_bound,
    scale_rows,
    watch,
)
from contractors.linear.sparse.branching import (
    DOWN,
    NO_CHOICE,
    TIGHTENED,
    UP,
    Pseudocosts,
    choose_integer,
    learn,
)
from contractors.linear.sparse.diving import Path, dive
from contractors.linear.sparse.records import CHOICE, CHOICE_VALUE, OBJECTIVE
from contractors.linear.sparse.rounding import row_at
from contractors.linear.sparse.solving import (
    Parts,
    final_bound,
    is_fractional,
    refine,
    take_new_rows,
)
from contractors.linear.sparse.tableau import add_gomory_cuts, tighten_to_hull

# What is done with a box. The first two are for the home box, within which all others lie.
# CUTTING keeps all its useful rows in its record. SETTLING makes a record's rows permanent.
CUTTING, SETTLING, BOUNDING, DIVING = range(4)
_UNINTERRUPTED_WORK = 5e7  # after this much, the kernel returns so that the clock can be checked
_ROUNDS_BEFORE_GOMORY = 4  # the other cuts are sparser, so they come first


class Task(NamedTuple):
    mode: int
    fractional_rounds: int = 1  # of cuts, for a box that will be split at an integer anyway
    most_rounds: int = 20
    patience: float = 0.03
    gomory_terms: int = 0  # the longest Gomory cut, or 0 for none
    trials: int = 0  # the most variables that strong branching tries on a box
    work: float = 0.0  # for a dive, or else for the hull
    seed: int = 0


class Batch(NamedTuple):
    """Arrays are indexed by box first. Record k lies between `starts[k]` and `starts[k + 1]`."""

    lo: Floats
    hi: Floats
    ranges: Floats
    planes: PlaneRows
    notes: Floats  # each variable's value in the LP, and its blame
    choices: Floats
    old_records: Floats
    old_starts: Indices


class Memory(NamedTuple):
    """What is kept from one call to the next."""

    costs: Pseudocosts
    path: Path
    aggregation: Aggregation
    focus: Floats
    wanted: Floats
    home_rows: Indices  # one number: the rows before this one hold in the whole home box
    records: Floats  # the new ones, of the boxes that this call has done
    starts: Indices


@inner
def _begin(parts: Parts, memory: Memory, mode: int, gap: float, sides: int, record: Floats) -> None:
    """Sets up the rows and the basis, once the columns have their ranges."""
    polytope, basis, size = parts.polytope, parts.basis, parts.polytope.size
    is_home, parts.clock[0] = mode <= SETTLING, 0
    polytope.used[0] = first = parts.terms.fixed_rows if is_home else memory.home_rows[0]
    for j in range(size):
        basis.active[j], basis.sides[j] = j, 0.0
    if len(record):
        records.load(polytope, basis, parts.rounds, sides, record)
    if is_home:
        loaded = polytope.used[0]
        sample_curves(polytope, parts.curves, memory.focus, 0.0)
        add_first_cuts(polytope, parts.terms, parts.curves, memory.focus)
        choose_scales(polytope, basis)
        take_new_rows(parts, loaded)
        basis.numbers[WORK] += 100 * polytope.used[0]
        memory.home_rows[0] = polytope.used[0] if mode == SETTLING else first
    scale_rows(polytope, basis, size, first if is_home or basis.numbers[EASED] else size + 1)
    basis.numbers[EASED] = 0.0
    scale_rows(polytope, basis, parts.terms.first_plane, parts.terms.fixed_rows)
    scale_rows(polytope, basis, first, polytope.used[0])
    for j in range(size):
        scale_bound(polytope, basis, j)
    basis.numbers[LIMIT], basis.hi[size] = basis.hi[size], inf
    # The perturbation costs a small share of the gap, so it fades as a box is about to close.
    share = 1e-3 * gap / (size * basis.norms[size])
    basis.numbers[PERTURBATION] = max(share, 1e-12) if share < 1e-7 else 1e-7
    if is_home:
        has_planes = parts.terms.first_plane < parts.terms.fixed_rows
        fix_steady_rows(
            polytope, basis, parts.terms.first_plane if has_planes else polytope.used[0]
        )
    forget_weights(polytope, basis)
    refactorize(polytope, basis)
    price(polytope, basis, size, 1.0, 0.0)


@inner
def _learn_from_split(parts: Parts, costs: Pseudocosts, record: Floats, has_failed: bool) -> None:
    polytope, j = parts.polytope, int(record[CHOICE]) if len(record) else NO_CHOICE
    if j >= 0:
        was = record[CHOICE_VALUE]
        distance = max(polytope.lo[j] - was, was - polytope.hi[j])
        value = row_at(polytope, polytope.size, parts.point)
        gain = (polytope.hi[polytope.size] if has_failed else value) - record[OBJECTIVE]
        if distance > 0.0:
            learn(costs, j, UP if polytope.lo[j] > was else DOWN, gain / distance, has_failed)


@inner
def _bound(parts: Parts, memory: Memory, task: Task, record: Floats) -> tuple[float, int]:
    """Returns the safe bound, which is inf if the box is of no use, and the integer to split."""
    polytope, basis, costs, trials = parts.polytope, parts.basis, memory.costs, task.trials
    for turn in range(1000):
        is_open = refine(parts, task.fractional_rounds, task.most_rounds, task.patience)
        if turn == 0:
            _learn_from_split(parts, costs, record, not is_open)
        if not is_open:
            return inf, NO_CHOICE
        if turn == 0 and task.gomory_terms:
            first = polytope.used[0]
            add_aggregated_cuts(parts, memory.aggregation, task.gomory_terms, task.seed)
            if task.seed >= _ROUNDS_BEFORE_GOMORY:
                add_gomory_cuts(parts, task.gomory_terms)
            take_new_rows(parts, first)
            continue
        choice = choose_integer(parts, costs, trials) if is_fractional(parts) else NO_CHOICE
        if choice != TIGHTENED:
            return final_bound(parts), choice
        trials -= 1
        for j in parts.integers:
            if polytope.lo[j] > polytope.hi[j]:
                return inf, NO_CHOICE
            scale_bound(polytope, basis, j)
            watch(basis, j)
    return -inf, NO_CHOICE


@inner
def _want_ends(parts: Parts, wanted: Floats) -> None:
    """The hull matters for the variables of nonlinear terms, and for those without a bound."""
    polytope, blame = parts.polytope, parts.terms.blame
    for j in range(len(wanted)):
        for end in (LO, HI):
            is_endless = abs(polytope.hi[j] if end == HI else polytope.lo[j]) == inf
            wanted[j, end] = 0.0 if parts.rounding.is_whole[j] else blame[j] + 1e-200 * is_endless


@inner
def _relax_box(
    parts: Parts, memory: Memory, task: Task, batch: Batch, box: int, out: Floats
) -> int:
    """Returns the length of the box's new record in `out`, or -1 if the box is of no use."""
    polytope, size, lo, hi = parts.polytope, parts.polytope.size, batch.lo[box], batch.hi[box]
    variables, record = (
        len(lo) - 1,
        batch.old_records[batch.old_starts[box] : batch.old_starts[box + 1]],
    )
    for j in range(size):
        polytope.lo[j], polytope.hi[j] = batch.ranges[box, LO, j], batch.ranges[box, HI, j]
        if polytope.lo[j] > polytope.hi[j] or lo[min(j, variables)] > hi[min(j, variables)]:
            return -1
    polytope.hi[size], record = (
        hi[variables],
        record[: len(record) * records.covers(record, lo, hi)],
    )
    set_planes(polytope, parts.terms, batch.planes, box)
    _begin(parts, memory, task.mode, hi[variables] - lo[variables], len(lo), record)
    bound, choice = _bound(parts, memory, task, record if task.mode == BOUNDING else record[:0])
    if bound > hi[variables] or bound == inf:
        return -1
    costs, path = memory.costs, memory.path
    if task.mode == DIVING and not dive(parts, costs, path, memory.focus, task.seed, task.work):
        return -1
    for j in range(variables):
        batch.notes[box, 0, j], batch.notes[box, 1, j] = parts.point[j], 0.0
    if task.mode == DIVING:
        return 0
    tighten_by_reduced_costs(polytope, parts.duals, sub_up(hi[variables], bound))
    if choice == NO_CHOICE or task.work:
        assign_blame(polytope, parts.terms, parts.duals, hi[variables] - bound)
        for j in range(variables):
            batch.notes[box, 1, j] = parts.terms.blame[j]
    since = parts.clock[0] - 3 if task.mode == BOUNDING else -1
    length = records.save(
        polytope, parts.basis, parts.rounds, memory.home_rows[0], since, lo, hi, out
    )
    out[CHOICE], out[CHOICE_VALUE] = choice, parts.point[max(choice, 0)]
    out[OBJECTIVE], batch.choices[box] = (
        row_at(polytope, size, parts.point),
        nan if choice < 0 else choice,
    )
    if task.work:
        _want_ends(parts, memory.wanted)
        if not tighten_to_hull(parts, memory.wanted, task.work):
            return -1
    for j in range(variables):
        lo[j], hi[j] = max(lo[j], polytope.lo[j]), min(hi[j], polytope.hi[j])
    lo[variables] = max(lo[variables], bound)
    return length


@kernel
def relax_batch(parts: Parts, memory: Memory, task: Task, batch: Batch, first: int) -> int:
    """Contracts the boxes from `first` on, while time and room allow. Returns the next box."""
    last_work, starts = parts.basis.numbers[WORK] + _UNINTERRUPTED_WORK, memory.starts
    for box in range(first, min(len(batch.lo), first + len(starts) - 1)):
        at = starts[box - first]
        if parts.basis.numbers[WORK] > last_work or 2 * at > len(memory.records):
            return box
        length = _relax_box(parts, memory, task, batch, box, memory.records[at:])
        parts.basis.numbers[WORK] += 2000 + 60 * parts.polytope.size
        starts[box - first + 1] = at + max(length, 0)
        if length < 0:
            batch.lo[box, 0], batch.hi[box, 0] = inf, -inf
    return min(len(batch.lo), first + len(starts) - 1)
