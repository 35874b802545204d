"""Saves the state of a solve, and takes one up from a checkpoint or an earlier result."""

import os
import shutil
import warnings
from contextlib import ExitStack
from dataclasses import replace

from contractors.errors import InputError
from intervalbb.model.files import replacing, require_writable
from intervalbb.model.model import Model
from intervalbb.model.options import Options
from intervalbb.parallel import checkpoints
from intervalbb.parallel.state import VERSION, PartState, State, fingerprint
from intervalbb.presolve.reduction import Reduction
from intervalbb.search.limits import Limits
from intervalbb.solving.parts import SumOfParts
from intervalbb.solving.structured import StructuredPart

# A checkpoint whose bound cannot be trusted is first searched again, for up to this many nodes.
_MOST_REPEATED_NODES = 20_000


def _take_layouts(job: SumOfParts, state: State) -> bool:
    return len(job.parts) == len(state.parts) and all(
        part.take_layout(fingerprint(stored.layout))
        for part, stored in zip(job.parts, state.parts, strict=True)
    )


class Checkpointer:
    """Making one checks the options `checkpoint` and `resume`, before any work is done."""

    def __init__(self, given: Model, options: Options, limits: Limits) -> None:
        self._given, self._options, self._limits = given, options, limits
        self._path = None if options.checkpoint is None else os.fspath(options.checkpoint)
        self._tolerances = float(options.abs_tol), float(options.rel_tol), float(options.feas_tol)
        self._next_save = options.checkpoint_every
        self._earlier: State | None = None
        if (self._path is not None or options.resume is not None) and given.sets:
            raise InputError("a problem with sets has no fingerprint, so it cannot be resumed")
        if self._path is not None:
            require_writable(self._path, "the checkpoint")
            if os.path.exists(self._path):
                self._accept(self._loaded(self._path), f"{self._path} is the checkpoint")
        if options.resume is not None:
            if not isinstance(state := getattr(options.resume, "_state", None), State):
                raise InputError("resume needs a result of solve, minimize or maximize")
            self._accept(state, "resume is the result")

    def _loaded(self, path: str) -> State:
        """Some models have other nodes now than when version 1 took their fingerprint.

        Such a file cannot be matched with its model. Using it is sound all the same, since only its
        point is taken, and that is proved again. A copy is kept, in case it is another model's.
        """
        state, given = checkpoints.load(path), self._given
        fits = state.point is None or len(state.point) >= len(given.variables)
        is_revised = state.version == 1 and given.graph.revisions and fits
        if is_revised and state.fingerprint != fingerprint(given):
            with replacing(f"{path}.v1", "the checkpoint's copy") as copy, open(path, "rb") as file:
                shutil.copyfileobj(file, copy)
            return replace(state, fingerprint=given)
        return state

    def _accept(self, state: State, source: str) -> None:
        if fingerprint(state.fingerprint) != fingerprint(self._given):
            raise InputError(f"{source} of another model; it was left as it is")
        self._earlier = state

    def restore(self, reduction: Reduction, job: SumOfParts) -> None:
        """A cutoff cannot be taken back, so a tighter tolerance keeps only bound and point."""
        state, self._earlier = self._earlier, None  # a second search of the run starts afresh
        if state is None:
            return
        self._limits.earlier_nodes, is_trusted = state.nodes, state.version == VERSION
        if is_trusted:
            job.floor = state.lower
        else:
            self._limits.repeated_nodes = min(state.nodes, _MOST_REPEATED_NODES)
        if is_trusted and _take_layouts(job, state):
            is_as_loose = all(
                new >= old for new, old in zip(self._tolerances, state.tolerances, strict=True)
            )
            for part, stored in zip(job.parts, state.parts, strict=True):
                part.incumbent.adopt(stored.points[: 1 + is_as_loose])
                part.incumbent.thin_lower = stored.thin_lower
                if is_as_loose or not any(stored.points):
                    if stored.boxes is not None:
                        part.resume(stored.cutoff, stored.stalled_lower, stored.boxes)
                    if stored.tiles and isinstance(part, StructuredPart):
                        part.resume_tiles(stored.cutoff, stored.tiles)
        elif state.point is not None and len(state.point) == len(reduction.original.variables):
            job.offer(reduction.project(state.point))

    def state(self, reduction: Reduction, job: SumOfParts) -> State:
        """The state shares the queues' arrays, so it is valid only until a search goes on."""
        states = []
        for part in job.parts:
            search, incumbent = part.search, part.incumbent
            stalled, boxes = (search.stalled.lower, search.stored_boxes()) if search else (0, None)
            tiles = part.saved_tiles() if isinstance(part, StructuredPart) else None
            # The cutoff is read after the tiles, since another thread may lower it meanwhile.
            points, thin = (incumbent.proved, incumbent.relaxed), incumbent.thin_lower
            layout, cutoff = part.layout, incumbent.cutoff
            states.append(PartState(layout, cutoff, stalled, points, boxes, thin, tiles))
        point = reduction.restore(best).point if (best := job.best()) else None
        nodes, lower = self._limits.all_nodes, float(job.lower)
        return State(self._given, self._tolerances, lower, point, nodes, states, VERSION)

    def save(self, reduction: Reduction, job: SumOfParts, is_last: bool = False) -> None:
        """A failure to write costs only the next resumption, so the run goes on."""
        if self._path is None or not (is_last or self._limits.seconds >= self._next_save):
            return
        try:
            with ExitStack() as held:
                for search in job.searches:
                    held.enter_context(search.lock)
                checkpoints.save(self.state(reduction, job), self._path)
        except InputError as error:
            warnings.warn(str(error), RuntimeWarning, stacklevel=2)
        self._next_save = self._limits.seconds + self._options.checkpoint_every
