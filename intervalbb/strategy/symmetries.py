"""Proposes permutations of the variables that may leave a model as it is, and leaders to order.

Each form gets a colour, which is refined by its neighbours' colours until no class splits. A
symmetry can only exchange variables of one colour. Singling out one leader after another ends with
all variables apart. Singling out other variables in their place, with the same colours as the
outcome, pairs the variables off.
"""

from collections.abc import Callable, Hashable, Iterable
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from contractors.arithmetic.rows import Flags, Floats
from contractors.interruption import spend
from intervalbb.model.forms import Forms
from intervalbb.model.ordering import Permutation, orbit_of

_Colours = NDArray[np.uint64]

_MOST_WORK = 3e8
_ROUND_WORK, _EDGE_WORK, _CHECK_WORK = 25_000, 15, 400  # the last two are for each edge
_MOST_TRIES = 40  # dead ends, in the search for one permutation
_LINEAR = ("sum", "either sign", "<=", "<", "==", "all", "objective")


class _OutOfWork(Exception):
    pass


def _scrambled(values: _Colours) -> _Colours:
    values = (values ^ (values >> np.uint64(31))) * np.uint64(0x9E3779B97F4A7C15)
    return values ^ (values >> np.uint64(29))


def _colours_for(labels: Iterable[Hashable]) -> _Colours:
    """Numbers the labels as they come, since the hash of a string differs from run to run."""
    numbers: dict[Hashable, int] = {}
    found = [numbers.setdefault(label, len(numbers) + 1) for label in labels]
    return _scrambled(_scrambled(np.array(found, dtype=np.uint64)))


class _Refiner:
    """Colours are hashes, so two colourings that a symmetry relates have the very same values."""

    def __init__(self, forms: Forms) -> None:
        places = {number: k for k, number in enumerate((*range(forms.size), *forms.used))}
        edges = [
            (places[number], places[operand], role)
            for number, form in forms.used.items()
            for operand, role in form.operands
        ]
        users, operands, roles = zip(*edges, strict=True)
        self._sources, self._targets = np.array(users + operands), np.array(operands + users)
        downward = _colours_for(roles)
        self._roles = np.concatenate((downward, _scrambled(downward)))
        self.edges, self._work = len(edges), 0.0
        labels = (form.label for form in forms.used.values())
        self.first = _colours_for((*forms.domains, *labels))

    def charge(self, work: float) -> None:
        spend(int(work / 2000))
        self._work += work
        if self._work > _MOST_WORK:
            raise _OutOfWork

    def refined(self, colours: _Colours) -> _Colours:
        before, classes = 0, 1
        while classes > before:
            self.charge(_ROUND_WORK + 2 * _EDGE_WORK * self.edges)
            sums = _scrambled(colours)
            np.add.at(sums, self._targets, _scrambled(colours[self._sources] + self._roles))
            colours = _scrambled(sums)
            before, classes = classes, 1 + int(np.count_nonzero(np.diff(np.sort(colours))))
        return colours

    def singled_out(self, colours: _Colours, variable: int) -> _Colours:
        colours = colours.copy()
        colours[variable] ^= np.uint64(1)
        return self.refined(colours)


def _is_nonlinear(forms: Forms) -> Flags:
    """For each variable, whether it occurs within a nonlinear term."""
    within = set[int]()
    for number, (label, operands) in reversed(forms.used.items()):
        if number in within or label[0] not in _LINEAR:
            within.update(operand for operand, _ in operands)
    return np.array([k in within for k in range(forms.size)])


class Proposal:
    """`leaders` and `permutations`, as many as the work allows. The same model gets the same."""

    def __init__(
        self, forms: Forms, widths: Floats, is_symmetry: Callable[[Permutation], bool]
    ) -> None:
        self.leaders, self.permutations = list[int](), list[Permutation]()
        self._size, self._is_symmetry, self._refiner = forms.size, is_symmetry, _Refiner(forms)
        with suppress(_OutOfWork):
            # Entry k has the colours with the first k leaders singled out.
            self._path = [self._refiner.refined(self._refiner.first)]
            self._choose_leaders(_is_nonlinear(forms), widths)
            # The last leaders come first, since their permutations serve the earlier ones too.
            for level in reversed(range(len(self.leaders))):
                self._complete_orbit(level)

    def _choose_leaders(self, is_nonlinear: Flags, widths: Floats) -> None:
        """Wide variables in nonlinear terms are split first, so their order prunes most."""
        while True:
            colours = self._path[-1]
            _, classes, counts = np.unique(
                colours[: self._size], return_inverse=True, return_counts=True
            )
            sizes = counts[classes]
            if sizes.max() == 1:
                return
            self.leaders.append(int(np.lexsort((-sizes, -widths, ~is_nonlinear, sizes == 1))[0]))
            self._path.append(self._refiner.singled_out(colours, self.leaders[-1]))

    def _like_leader(self, level: int, colours: _Colours) -> list[int]:
        wanted = self._path[level][self.leaders[level]]
        return [int(k) for k in np.flatnonzero(colours[: self._size] == wanted)]

    def _complete_orbit(self, level: int) -> None:
        leader, colours = self.leaders[level], self._path[level]
        orbit = orbit_of(leader, self.permutations)
        for variable in self._like_leader(level, colours):
            is_new = variable != leader and variable not in orbit
            if is_new and (found := self._sending_leader_to(variable, level)):
                self.permutations.append(found)
                orbit = orbit_of(leader, self.permutations)
                self._refiner.charge(50 * len(orbit) * len(self.permutations))

    def _sending_leader_to(self, variable: int, level: int) -> Permutation | None:
        """A search, depth first, for the variables that can stand in for the later leaders."""
        pending, dead_ends = [(level, self._path[level], variable)], 0
        while pending and dead_ends < _MOST_TRIES:
            level, colours, variable = pending.pop()
            colours, level = self._refiner.singled_out(colours, variable), level + 1
            if colours.sum() != self._path[level].sum():
                dead_ends += 1
                continue
            if permutation := self._pairing(self._path[level], colours):
                self._refiner.charge(_CHECK_WORK * self._refiner.edges)
                if self._is_symmetry(permutation):
                    return permutation
                dead_ends += 1
            if level < len(self.leaders):
                # Trying these first tends to give a permutation that moves few variables.
                own, leader = set(self._like_leader(level, self._path[level])), self.leaders[level]
                others = self._like_leader(level, colours)
                others.sort(key=lambda k: (k == leader, k not in own))
                pending += [(level, colours, other) for other in others]
        return None

    def _pairing(self, ours: _Colours, theirs: _Colours) -> Permutation | None:
        """The permutation from our colours to theirs, if it need move only variables set apart."""
        ours, theirs = ours[: self._size], theirs[: self._size]
        sources, targets = np.argsort(ours, kind="stable"), np.argsort(theirs, kind="stable")
        is_tied = np.diff(ours[sources]) == 0
        is_shared = np.append(is_tied, False) | np.append(False, is_tied)
        if (is_shared & (sources != targets)).any():
            return None
        return tuple(targets[np.argsort(sources)].tolist())
