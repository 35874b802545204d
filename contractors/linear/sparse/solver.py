"""The sparse relaxation of a search: its home box, and the records of the open boxes."""

from collections.abc import Callable
from math import inf, nan

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import Flags, Floats
from contractors.contractor import Contractor
from contractors.expressions.evaluation import evaluate
from contractors.expressions.tape import Tape
from contractors.linear.layout import curves_of, polytope_of, terms_of, whole_columns
from contractors.linear.lifting import Lifting
from contractors.linear.planes import plane_rows
from contractors.linear.polytope import Multipliers
from contractors.linear.sparse.aggregation import Aggregation
from contractors.linear.sparse.basis import LAST_WORK, WORK, Basis
from contractors.linear.sparse.batch import (
    BOUNDING,
    CUTTING,
    DIVING,
    SETTLING,
    Batch,
    Memory,
    Task,
    relax_batch,
)
from contractors.linear.sparse.branching import Pseudocosts
from contractors.linear.sparse.cycles import Cycles
from contractors.linear.sparse.diving import Path
from contractors.linear.sparse.incidence import Incidence
from contractors.linear.sparse.probing import Probing
from contractors.linear.sparse.records import OBJECTIVE, Records, room_for_record, with_cuts
from contractors.linear.sparse.rounding import Rounding
from contractors.linear.sparse.solving import Parts
from contractors.linear.sparse.terms import Switches
from contractors.propagation import Propagator
from contractors.system import System

_NO_RECORD = np.empty(0)
_MOST_CUT_ROUNDS, _MOST_STALLS, _CUTTING_WORK = 60, 3, 6e8
_MOST_WORK = 5e8  # for one call of the kernel. A box's children go on where its LP was stopped.
_HULL_WORK, _TRIALS = 1e8, 8


class SparseRelaxation(Contractor):
    """The home box is the search's first. Its cuts hold, and are kept, for all boxes within it."""

    def __init__(
        self,
        system: System,
        lifting: Lifting,
        seconds_left: Callable[[], float] = lambda: inf,
    ) -> None:
        propagator = Propagator(system, max_passes=3, observed=lifting.nodes)
        self._lifted = Tape(system.graph, system.variables, lifting.nodes)
        self.lifting, self.columns = lifting, len(lifting.nodes)
        self._system, self._with_planes = system, lifting.with_planes
        self._propagator, self._seconds_left = propagator, seconds_left
        polytope, terms, curves = polytope_of(lifting, True), terms_of(lifting), curves_of(lifting)
        size, variables = polytope.size, len(system.variables)
        basis = Basis.for_polytope(polytope)
        self.parts = Parts(
            polytope,
            terms,
            curves,
            Switches.without_any(curves, terms),
            Rounding(whole_columns(system, lifting), basis.scale, *np.zeros((3, size))),
            basis,
            Multipliers.of_size(size),
            Incidence.for_polytope(polytope),
            np.zeros(size),
            np.flatnonzero(system.is_integer),
            np.zeros(len(polytope.lo), dtype=np.int64),
            np.zeros(1, dtype=np.int64),
        )
        self._memory = Memory(
            Pseudocosts.of_size(variables, size),
            Path.for_polytope(polytope, len(self.parts.integers)),
            Aggregation.for_polytope(polytope),
            np.full(size, nan),
            np.zeros((variables, 2)),
            np.zeros(1, dtype=np.int64),
            np.zeros(2 * room_for_record(polytope, variables + 1) + 2),
            np.zeros(257, dtype=np.int64),
        )
        self._probing = Probing(polytope, range(size + 1, terms.first_plane), propagator)
        self._records, self._own_work = Records(), 0.0
        self._home: Boxes | None = None
        self._home_record = self._cutting_record = _NO_RECORD
        self._visits, self._has_left_home = 0, False

    def focus_on(self, point: Floats) -> None:
        self._memory.focus[:] = evaluate(self._lifted, point[:, None], point[:, None]).lo[:, 0]

    def contract(self, boxes: Boxes) -> None:
        """Attaches the notes "point", "blame", "choice" (an integer to split) and "record"."""
        if len(boxes) == 1 and "parent" not in boxes.notes and not self._has_left_home:
            self._move_home(boxes)
            return
        self._has_left_home = True
        if not self._is_at_home(boxes):
            known = [boxes, *filter(None, [self._home])]
            every = Boxes.joined([Boxes(each.lo, each.hi) for each in known])
            hull = Boxes.single(every.lo.min(axis=1), every.hi.max(axis=1))
            self._move_home(hull, False)
            if not self._home:  # the hull is empty, or time has run out
                boxes.discard(np.repeat(hull.is_empty(), len(boxes)))
                blank = np.full((2, len(boxes.lo) - 1, len(boxes)), nan)
                boxes.notes["point"], boxes.notes["blame"] = blank
                boxes.notes["choice"], boxes.notes["record"] = np.full((2, len(boxes)), nan)
        if self._home:
            old = boxes.notes.get("record", np.full(len(boxes), nan)).tolist()
            new = self._run(Task(BOUNDING, trials=_TRIALS), boxes, list(map(self._record, old)))
            numbers = np.array(self._records.replace(old, list(filter(len, new))))
            boxes.notes["record"] = np.full(len(boxes), nan)
            boxes.notes["record"][[len(record) > 0 for record in new]] = numbers

    def dive(self, box: Boxes, seed: int, work: float) -> Floats | None:
        """A point of the relaxation in the box whose integers are whole, if a dive finds one."""
        record, box = self._record(box.notes.get("record", [nan])[0]), box.copy()
        if not self._is_at_home(box):
            return None
        self._run(Task(DIVING, seed=seed, work=work), box, [record])
        return None if box.is_empty()[0] else box.notes["point"][:, 0]

    def around(self, point: Floats, is_fixed: Flags, cutoff: float) -> Boxes | None:
        """The home box under a cutoff, with those variables fixed at the point that it allows."""
        if self._home is None:
            return None
        box, (lo, hi) = self._home.copy(), (self._home.lo[:-1, 0], self._home.hi[:-1, 0])
        fixed = np.flatnonzero(is_fixed & (lo <= point) & (point <= hi))
        box.lo[fixed, 0] = box.hi[fixed, 0] = point[fixed]
        box.hi[-1] = min(box.hi[-1, 0], cutoff)
        return Boxes(box.lo, box.hi)

    def _record(self, number: float) -> Floats:
        record = self._records.get(number)
        return self._home_record if record is None else record

    def _is_at_home(self, boxes: Boxes) -> bool:
        home = self._home
        return home is not None and bool((home.lo <= boxes.lo).all() & (boxes.hi <= home.hi).all())

    def _move_home(self, box: Boxes, contracts: bool = True) -> None:
        """Probes and cuts a box, and makes what is left of it the home."""
        if not self._is_at_home(box):
            self._cutting_record, self._visits = _NO_RECORD, 0
        self._home, self._visits = None, self._visits + 1
        self._probing.forget(self.parts.switches)
        if contracts:
            self._cut(box)
        given = box.copy()
        record = with_cuts(self._cutting_record, self._probing.tightened)
        if not box.is_empty()[0]:
            (self._home_record,) = self._run(Task(SETTLING, trials=4 * _TRIALS), box, [record])
            self._home = given if len(self._home_record) else None
        box.notes["record"] = np.full(1, nan)

    def _cut(self, box: Boxes) -> None:
        parts, variables = self.parts, len(self._system.variables)
        is_binary = self._system.is_integer & (box.lo[:-1, 0] == 0) & (box.hi[:-1, 0] == 1)
        self._probing.probe(
            box, np.flatnonzero(is_binary), parts.curves, parts.switches, self._is_out_of_time
        )
        cycles = Cycles(
            parts.terms.products[:, 1:], np.pad(is_binary, (0, len(parts.point) - variables))
        )
        last_work, values = self.work + _CUTTING_WORK / self._visits**2, list[float]()
        record, terms = self._cutting_record, min(40 + len(parts.point) // 10, 150)
        for rounds in range(_MOST_CUT_ROUNDS if len(parts.integers) else 1):
            task = Task(CUTTING, 5, 30, 0.003, terms if rounds > 0 else 0, seed=rounds)
            (record,) = self._run(task, box, [with_cuts(record, self._probing.tightened)])
            if not len(record):
                return
            self._cutting_record = record
            values.append(record[OBJECTIVE])
            earlier = values[max(len(values) - 1 - _MOST_STALLS, 0)]
            gap = min(box.hi[-1, 0] - values[-1], abs(values[-1]) + 1)
            has_stalled = rounds > _MOST_STALLS + 1 and values[-1] - earlier < 0.01 * gap
            if (
                has_stalled
                or self.work + cycles.work > last_work
                or np.isnan(box.notes["choice"][0])
            ):
                break
            ranges = np.array([parts.polytope.lo, parts.polytope.hi])
            cuts = self._probing.violated_cuts(parts.point, ranges) + cycles.violated_cuts(
                parts.point
            )
            record = with_cuts(record, cuts)
        self._own_work += cycles.work
        self._run(Task(CUTTING, 0, 3, work=_HULL_WORK / self._visits), box, [self._cutting_record])

    def _is_out_of_time(self) -> bool:
        return self._seconds_left() <= 0

    def _run(self, task: Task, boxes: Boxes, records: list[Floats]) -> list[Floats]:
        """Returns the new records. That of a box which is empty, or was not reached, is empty."""
        ranges, count = self._propagator.observe(boxes), len(boxes)
        batch = Batch(
            boxes.lo.T.copy(),
            boxes.hi.T.copy(),
            ranges,
            plane_rows(self._system, self._with_planes, boxes),
            np.full((count, 2, len(boxes.lo) - 1), nan),
            np.full(count, nan),
            np.concatenate(records),
            np.cumsum([0, *map(len, records)]),
        )
        new, (*_, written, starts) = list[Floats](), self._memory
        while len(new) < count and not self._is_out_of_time():
            numbers = self.parts.basis.numbers
            numbers[LAST_WORK] = numbers[WORK] + min(_MOST_WORK, 1e9 * self._seconds_left())
            done = relax_batch(self.parts, self._memory, task, batch, len(new)) - len(new)
            new += [written[starts[k] : starts[k + 1]].copy() for k in range(done)]
            self._own_work += 300_000
        self.work = self.parts.basis.numbers[WORK] + self._own_work + self._propagator.work
        boxes.lo[:], boxes.hi[:] = batch.lo.T, batch.hi.T
        boxes.notes["point"], boxes.notes["blame"] = batch.notes.transpose(1, 2, 0).copy()
        boxes.notes["choice"] = batch.choices
        return new + [_NO_RECORD] * (count - len(new))
