"""The search by dynamic programming, for a model that is a chain, a star or a thin tree."""

from abc import ABC, abstractmethod
from math import inf

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.compiler import working_clock
from contractors.arithmetic.rows import Floats
from contractors.interruption import interruptible
from contractors.propagation import Propagator
from contractors.structure.messages import LARGEST_COORDINATE
from contractors.structure.pieces import Structure
from contractors.structure.program import DynamicProgram
from contractors.structure.saving import Saved, restore, save
from intervalbb.feasibility.gate import Gate
from intervalbb.feasibility.incumbent import Incumbent
from intervalbb.heuristics.paths import PathFollower
from intervalbb.model.options import Options
from intervalbb.model.space import SearchSpace
from intervalbb.search.limits import Limits
from intervalbb.strategy.tiles import TileChooser

STEP_NAME = "dynamic programming"
_MOST_BYTES = 4e8  # a round needs about twice as much
_MOST_PROPAGATION_WORK = 1e9


def first_box(space: SearchSpace, structure: Structure, cutoff: float) -> Boxes | None:
    """A box around the feasible points under the cutoff, if propagation finds a bounded one."""
    box, propagator, unbounded = space.root(), Propagator(space.system), inf
    box.hi[-1] = min(box.hi[-1, 0], cutoff)
    while propagator.work < _MOST_PROPAGATION_WORK:  # a pass carries bounds one link along a chain
        propagator.contract(box)
        before, unbounded = unbounded, np.isinf([box.lo[:-1], box.hi[:-1]]).sum()
        if not 0 < unbounded < before:
            break
    if box.is_empty()[0]:
        return None
    box = structure.with_sums(box)
    is_bounded = (np.abs([box.lo, box.hi]) < LARGEST_COORDINATE).all()
    return box if is_bounded and not box.is_empty()[0] else None


class StructuredSearch(ABC):
    """At any time, no feasible point has a value under `lower`."""

    def __init__(
        self, space: SearchSpace, incumbent: Incumbent, options: Options, limits: Limits
    ) -> None:
        self._incumbent, self._limits = incumbent, limits
        gate = Gate(space, incumbent, options.feas_tol)
        self._follower = PathFollower(space, gate, limits.is_out_of_time)
        self._most_bytes = min(_MOST_BYTES, 2e5 * (options.memory_limit or inf))
        self.is_stuck = False  # it has run out of room, or of tiles that can be split

    @property
    @abstractmethod
    def lower(self) -> float: ...

    @property
    @abstractmethod
    def work(self) -> float: ...

    @abstractmethod
    def step(self) -> None: ...

    @abstractmethod
    def saved(self) -> Saved: ...

    @abstractmethod
    def restore(self, saved: Saved) -> None: ...

    def _follow(self, path: Floats, work: float) -> None:
        started = working_clock()
        # The round must go on to store its cells, or a checkpoint would lack them.
        with interruptible(self._limits.is_out_of_time):
            self._follower.follow(path, work)
        self._limits.log.count("finding points", working_clock() - started)


class TreeSearch(StructuredSearch):
    def __init__(
        self,
        space: SearchSpace,
        structure: Structure,
        box: Boxes,
        incumbent: Incumbent,
        options: Options,
        limits: Limits,
    ) -> None:
        super().__init__(space, incumbent, options, limits)
        self.program = DynamicProgram(structure, box, space.system.give)
        self._chooser = TileChooser()

    @property
    def lower(self) -> float:
        return min(self.program.lower, self._incumbent.cutoff)

    @property
    def work(self) -> float:
        return self.program.work + self._follower.work

    def saved(self) -> Saved:
        return save(self.program, self._incumbent.cutoff)

    def restore(self, saved: Saved) -> None:
        restore(self.program, saved)

    def step(self) -> None:
        """One round: bound, improve, split."""
        program, limits, started = self.program, self._limits, working_clock()
        usual, before = self._chooser.usual_error, len(program.tiles.bag)
        if not program.bound(self._incumbent.cutoff, usual, limits.is_out_of_time):
            return
        limits.log.count(STEP_NAME, working_clock() - started)
        if program.lower < self._incumbent.cutoff:
            self._follow(program.path.copy(), program.work)
        if program.lower < (cutoff := self._incumbent.cutoff):
            started, chosen = working_clock(), self._chooser.choose(program, cutoff)
            cells = len(program.cells.side)
            nodes = program.refine(chosen[: int(min(limits.nodes_left / 2, len(chosen)))], cutoff)
            limits.count(nodes, 0)
            removed = before + nodes // 2 - len(program.tiles.bag)
            limits.log.count(STEP_NAME, working_clock() - started, removed)
            has_room = program.tiles.bytes_used + program.message_bytes < self._most_bytes
            self.is_stuck = not has_room or not (
                program.has_new_tiles or len(program.cells.side) != cells
            )
