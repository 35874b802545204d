"""A part whose search, if it takes a while, goes on with the model's symmetries broken."""

from collections.abc import Callable, Iterable
from copy import copy
from dataclasses import replace
from functools import cache, cached_property, partial
from math import inf

from contractors.arithmetic.boxes import Boxes
from intervalbb.model.forms import Forms
from intervalbb.model.model import Model
from intervalbb.model.ordering import Ordering
from intervalbb.model.space import SearchSpace
from intervalbb.model.symmetry import is_symmetry
from intervalbb.parallel.state import fingerprint
from intervalbb.search.first_order import FirstOrder
from intervalbb.search.loop import Search, Worker
from intervalbb.search.steps import FIRST_ORDER, SHAVING
from intervalbb.solving.parts import PartSearch
from intervalbb.strategy.symmetries import Proposal
from intervalbb.strategy.tuning import (
    FEWEST_COPIES,
    MOST_ABANDONED_NODES,
    MOST_ABANDONED_WORK,
    SYMMETRY_DELAY,
)


def find_ordering(space: SearchSpace) -> Ordering | None:
    """An ordering from the proposed permutations that are proved to be symmetries."""
    model = space.model
    if not model.is_plain or len({v[2:] for v in model.variables}) == len(model.variables):
        return None
    forms = Forms(model)
    is_proved = cache(partial(is_symmetry, forms))
    proposal = Proposal(forms, space.hi - space.lo, is_proved)
    ordering = Ordering(proposal.leaders, list(filter(is_proved, proposal.permutations)))
    return ordering if ordering.pairs else None


def _has_broken_ties(search: Search, ordering: Ordering) -> bool:
    step = next(step for step in search.worker.pruner.steps if step.name == FIRST_ORDER.name)
    assert isinstance(step.contractor, FirstOrder)
    return bool(step.contractor.monotonicity.has_broken_ties[ordering.variables].any())


class SymmetricPart(PartSearch):
    """`space` stays unordered. Only the search by boxes gets the ordering.

    An ordered search has to keep a minimizer that is in order. Every step does, except that the
    monotonicity test may trade a minimizer for one that is as good. So an ordering may join a
    search only if that has not happened to any of its variables. Otherwise the search starts again.
    """

    _ordered_space: SearchSpace | None = None  # if the search uses it
    _floor = -inf  # what an abandoned search proved
    _is_undecided = True  # the search is unordered, and no other thread or machine has joined it
    _is_resumed = False

    @property
    def lower(self) -> float:
        return max(self._floor, super().lower)

    @property
    def layout(self) -> Model:
        return (self._ordered_space or self.space).model

    @cached_property
    def _found_space(self) -> SearchSpace | None:
        space = copy(self.space)  # which shares the system and its tapes
        space.model = replace(space.model, ordering=find_ordering(space))
        return space if space.model.ordering else None

    def take_layout(self, layout: str) -> bool:
        if super().take_layout(layout):
            return True
        if self._found_space and fingerprint(self._found_space.model) == layout:
            self._ordered_space, self._is_undecided = self._found_space, False
        return self._ordered_space is not None

    def resume(self, cutoff: float, stalled_lower: float, batches: Iterable[Boxes]) -> None:
        self._is_resumed = True
        self._is_undecided &= self._limits.earlier_nodes <= MOST_ABANDONED_NODES
        super().resume(cutoff, stalled_lower, batches)

    def advance(self) -> None:
        super().advance()
        search = self.search
        assert search
        is_due = self._is_undecided and search.work >= SYMMETRY_DELAY
        if is_due and not self.is_finished and not self._limits.reached():
            self._is_undecided, search.portable_space = False, self.space
            if not (ordering := self._found_space and self._found_space.model.ordering):
                return
            # A checkpoint does not tell which ties its search has broken.
            if not self._is_resumed and not _has_broken_ties(search, ordering):
                self._order(search)
            elif search.work <= MOST_ABANDONED_WORK and ordering.copies >= FEWEST_COPIES:
                self._restart(search)

    def _order(self, search: Search) -> None:
        """Most steps know nothing of the ordering, so they stay with all that they have learned."""
        self._ordered_space, old = self._found_space, search.worker
        ordered = self._new_search()
        new = ordered.worker
        new.splitter, new.finder, new.pruner.work = old.splitter, old.finder, old.pruner.work
        steps = list(old.pruner.steps)
        for k, step in enumerate(new.pruner.steps):
            if step.name in (FIRST_ORDER.name, SHAVING.name):
                step.schedule, steps[k] = steps[k].schedule, step
        new.pruner.steps = steps
        search.worker, search.new_worker = new, ordered.new_worker
        search.portable_space = ordered.portable_space

    def _restart(self, search: Search) -> None:
        self._limits.count(0, -search.queue.bytes_used)
        self._floor, self._ordered_space, self.search = search.lower, self._found_space, None
        self.search = self._started()

    def _new_search(self) -> Search:
        space = self._ordered_space or self.space
        search = self._recipe.search(space, self.incumbent, self._options, self._limits)
        if self._is_undecided:
            search.portable_space = None
            search.new_worker = partial(self._unordered_worker, search.new_worker)
        return search

    def _unordered_worker(self, new_worker: Callable[[int], Worker], number: int) -> Worker:
        """Another thread may break ties at any time, so no ordering may join after it."""
        self._is_undecided = False
        return new_worker(number)
