"""A part whose search, if it takes a while, starts again with the model's symmetries broken."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cache, cached_property, partial
from math import inf

from contractors.arithmetic.boxes import Boxes
from intervalbb.model.forms import Forms
from intervalbb.model.model import Model
from intervalbb.model.ordering import Ordering
from intervalbb.model.space import Candidate, SearchSpace
from intervalbb.model.symmetry import is_symmetry
from intervalbb.parallel.state import fingerprint
from intervalbb.search.loop import Search
from intervalbb.solving.parts import PartSearch
from intervalbb.strategy.symmetries import Proposal
from intervalbb.strategy.tuning import MOST_ABANDONED_NODES, SYMMETRY_DELAY


def find_ordering(model: Model) -> Ordering | None:
    """An ordering from the proposed permutations that are proved to be symmetries."""
    if not model.is_plain or len({v[2:] for v in model.variables}) == len(model.variables):
        return None
    forms = Forms(model)
    is_proved = cache(partial(is_symmetry, forms))
    proposal = Proposal(forms, is_proved)
    ordering = Ordering(proposal.leaders, list(filter(is_proved, proposal.permutations)))
    return ordering if ordering.pairs else None


def _arranged(candidate: Candidate | None, ordering: Ordering) -> Candidate | None:
    """A symmetry keeps a point's value, and maps a witness to a witness."""
    if candidate is None:
        return None
    point, value, witness = candidate
    places = ordering.arrangement(point.tolist())
    return Candidate(point[places], value, witness and (witness[0][places], witness[1][places]))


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
        model, give = self.space.model, self.space.system.give
        ordering = find_ordering(model)
        return ordering and SearchSpace(replace(model, ordering=ordering), give)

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
        incumbent, ordering = self.incumbent, space.model.ordering
        assert ordering
        # Steps are tightest near the incumbent, so it has to lie in what is searched.
        incumbent.proved = _arranged(incumbent.proved, ordering)
        incumbent.relaxed = _arranged(incumbent.relaxed, ordering)
        self._floor, self._ordered_space, self.search = old.lower, space, None
        self._limits.count(0, -old.queue.bytes_used)
        self.search = self._started()

    def _new_search(self) -> Search:
        space = self._ordered_space or self.space
        return self._recipe.search(space, self.incumbent, self._options, self._limits)
