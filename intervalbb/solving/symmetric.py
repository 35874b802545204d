"""A part whose search, if it takes a while, starts again with the model's symmetries broken."""

from collections.abc import Iterable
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
from intervalbb.search.loop import Search
from intervalbb.search.steps import FIRST_ORDER, SHAVING
from intervalbb.solving.parts import PartSearch
from intervalbb.strategy.symmetries import Proposal
from intervalbb.strategy.tuning import MOST_ABANDONED_NODES, SYMMETRY_DELAY

_ORDERED_STEPS = FIRST_ORDER.name, SHAVING.name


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


class SymmetricPart(PartSearch):
    """`space` stays unordered. Only the search by boxes gets the ordering.

    A search may drop a minimizer for another that is as good, and that one may be out of order. So
    boxes never pass between searches with different orderings. Bounds and points do.
    """

    _ordered_space: SearchSpace | None = None  # if the search uses it
    _floor = -inf  # what the search without the ordering proved
    _may_restart = True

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
            self._ordered_space, self._may_restart = self._found_space, False
        return self._ordered_space is not None

    def resume(self, cutoff: float, stalled_lower: float, batches: Iterable[Boxes]) -> None:
        super().resume(cutoff, stalled_lower, batches)
        self._may_restart &= self._limits.earlier_nodes <= MOST_ABANDONED_NODES

    def advance(self) -> None:
        super().advance()
        assert self.search
        is_due = self._may_restart and self.search.work >= SYMMETRY_DELAY
        if is_due and not self.is_finished and not self._limits.reached():
            self._may_restart = False
            if self._found_space:
                self._restart(self.search, self._found_space)

    def _restart(self, old: Search, space: SearchSpace) -> None:
        """Most steps know nothing of the ordering, so they stay, with all that they have learned."""
        self._floor, self._ordered_space = old.lower, space
        search = self._new_search()
        new, kept = search.worker, old.worker
        new.splitter, new.finder, new.pruner.work = kept.splitter, kept.finder, kept.pruner.work
        new.pruner.steps = [
            fresh if fresh.name in _ORDERED_STEPS else used
            for fresh, used in zip(new.pruner.steps, kept.pruner.steps, strict=True)
        ]
        search.work = old.work
        self._limits.count(0, -old.queue.bytes_used)
        self.search = search
        search.start(space.root())

    def _new_search(self) -> Search:
        space = self._ordered_space or self.space
        return self._recipe.search(space, self.incumbent, self._options, self._limits)
