"""A part that is searched in two ways by turns: by boxes, and piece by piece."""

from contextlib import suppress
from math import inf

from contractors.star.shape import find_star
from contractors.structure.families import UndefinedConstant
from contractors.structure.pieces import Structure, find_structure
from contractors.structure.saving import Saved
from intervalbb.search.stars import StarSearch
from intervalbb.search.structured import StructuredSearch, TreeSearch, first_box
from intervalbb.solving.parts import PartSearch
from intervalbb.strategy.turns import (
    LEAST_NODES_PER_BAG,
    Turns,
    delay_for,
    first_look,
    is_star_better,
)


class StructuredPart(PartSearch):
    """Each search covers the whole part, so the better bound holds. They share the incumbent."""

    structured: StructuredSearch | None = None
    _structure: Structure | None = None
    _is_star = False
    _saved: Saved | None = None
    _next_look = 0.0  # the search's work at which the program may start, if it has not yet

    @property
    def lower(self) -> float:
        return max(super().lower, self.structured.lower if self.structured else -inf)

    @property
    def is_closed_by_structure(self) -> bool:
        return self.structured is not None and self.structured.lower >= self.incumbent.cutoff

    @property
    def is_bounded_by_structure(self) -> bool:
        return self.lower > super().lower

    @property
    def is_finished(self) -> bool:
        return super().is_finished or self.is_closed_by_structure

    def saved_tiles(self) -> Saved | None:
        other = self.structured
        return other.saved() if other else self._saved

    def resume_tiles(self, cutoff: float, saved: Saved) -> None:
        self.incumbent.adopt((), cutoff)
        self._saved = saved

    def advance(self) -> None:
        work = self.search.work if self.search else 0.0
        is_due = work >= self._next_look and (self._saved or work >= first_look(self.space.system))
        if is_due and not self.structured:
            self._start_program(work)
        other = self.structured
        if self.search:
            self.search.takes_turns = other is not None and not other.is_stuck
        if other and not other.is_stuck and self._is_turn_of(other, work):
            other.step()
            self.prove_relaxed_if_due(work + other.work)
        else:
            super().advance()

    def _is_turn_of(self, other: StructuredSearch, work: float) -> bool:
        lowers = other.lower, super().lower
        return self._turns.is_programs((other.work, work), lowers, self.incumbent.cutoff)

    def _start_program(self, work: float) -> None:
        """An unbounded model is tried again later, since a better point may bound it."""
        space, self._next_look = self.space, inf
        if not space.model.is_plain:
            return
        if not self._structure:
            tree, star = find_structure(space.system), find_star(space.system)
            self._is_star = star is not None and is_star_better(star, tree)
            self._structure = star if self._is_star else tree
        structure = self._structure
        if not structure or self._limits.nodes_left < LEAST_NODES_PER_BAG * len(structure.bags):
            return
        if work < (delay := delay_for(space.system, structure, self._is_star)) and not self._saved:
            self._next_look = delay
            return
        box = first_box(space, structure, self.incumbent.cutoff)
        if box is None and self._is_star and structure.sums:  # a lifted term may be unbounded
            structure = find_star(space.system, may_lift=False) or structure
            box = first_box(space, structure, self.incumbent.cutoff)
        if box is None:
            self._next_look = 4 * work + 1
            return
        with suppress(UndefinedConstant):
            method = StarSearch if self._is_star else TreeSearch
            other = method(space, structure, box, self.incumbent, self._options, self._limits)
            if self._saved:
                other.restore(self._saved)
            self.structured, self._turns, self._saved = other, Turns(structure, self._is_star), None
