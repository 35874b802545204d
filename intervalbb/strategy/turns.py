"""How the dynamic program and the ordinary search share the work on one model."""

from math import inf

from contractors.structure.pieces import Structure
from contractors.system import System
from intervalbb.strategy.tuning import is_large

# Easy problems are over before a structure is looked for. With this many variables none is easy.
_FIRST_LOOK, FEWEST_FOR_NO_DELAY = 6e7, 200
# A larger model with integers and linear rows is often closed by cuts, and seldom by wide bags.
_FIRST_LOOK_WITH_INTEGERS, _WIDEST_WITH_INTEGERS = 6e8, 6
LEAST_NODES_PER_BAG = 50  # under a tighter node limit, the program would not get anywhere
_HEAD_START, _HEAD_START_PER_BAG = 3e7, 2e6
# The program's work, as a multiple of the search's: when its bound is the better one, when it is
# catching up, and otherwise.
_LEADING, _GAINING, _TRAILING = 12.0, 1.0, 0.08
# A star's bound lags while its cells are wide, and then overtakes within a few rounds.
_STAR_HEAD_START, _STAR_TRAILING = 2e8, 0.5
_FAST = 0.4  # it is catching up if its gap fell to this share while its work doubled
_NOTED = 1.05  # its bound is noted whenever its work has grown by this factor
# Each variable of the widest bag beyond the first few multiplies the delay.
_THIN, _DELAY_PER_SIDE, _LONGEST_DELAY = 3, 4.0, 2e9
_STAR_DELAY = 2e8  # for a star whose leaves are not thin
_SMALL_LEAF = 6  # variables to split, with the hub's


def _is_for_the_lp(system: System) -> bool:
    has_many_rows = 4 * int(system.is_linear.sum()) > len(system.variables)
    return is_large(system) and has_many_rows and bool(system.is_integer.any())


def first_look(system: System) -> float:
    """The search's work before a structure is looked for."""
    if _is_for_the_lp(system):
        return _FIRST_LOOK_WITH_INTEGERS
    return 0.0 if len(system.variables) >= FEWEST_FOR_NO_DELAY else _FIRST_LOOK


def _width_of(structure: Structure) -> int:
    return max(len(bag.split_columns()) for bag in structure.bags)


def is_star_better(star: Structure, tree: Structure | None) -> bool:
    """A thin tree wins only if it takes large leaves apart."""
    stated = range(len(star.variables) - len(star.sums))  # lifted variables are seldom split
    width = max(len(bag.split_columns().intersection(stated)) for bag in star.bags)
    return not tree or tree.is_coupled or _width_of(tree) > _THIN or width <= _SMALL_LEAF


def delay_for(system: System, structure: Structure, is_star: bool) -> float:
    """The search's work before the program starts. Wide bags and coupling rows pay less often."""
    width = _width_of(structure)
    if is_star:
        may_be_easy = len(structure.variables) < FEWEST_FOR_NO_DELAY
        return _STAR_DELAY if width > _THIN and may_be_easy else 0.0
    if width > _WIDEST_WITH_INTEGERS and _is_for_the_lp(system):
        return inf
    if structure.is_coupled:
        return _LONGEST_DELAY
    if width <= _THIN:
        return 0.0
    return min(_FIRST_LOOK * _DELAY_PER_SIDE ** (width - _THIN), _LONGEST_DELAY)


class Turns:
    def __init__(self, structure: Structure, is_star: bool) -> None:
        # A coupling row's bound tends to lead early and then to stand still.
        self._leading = _GAINING if structure.is_coupled else _LEADING
        bags = 0 if structure.is_coupled else len(structure.bags)
        self._head_start = _HEAD_START + _HEAD_START_PER_BAG * bags
        self._head_start += _STAR_HEAD_START if is_star else 0.0
        self._trailing = _STAR_TRAILING if is_star else _TRAILING
        self._credit, self._seen = self._head_start, (0.0, inf)
        self._lowers: list[tuple[float, float]] = []  # the program's bound, by its work

    def is_programs(
        self, works: tuple[float, float], lowers: tuple[float, float], cutoff: float
    ) -> bool:
        """Whose turn it is. Each pair is for the program, and then for the search."""
        if not self._lowers or _NOTED * self._lowers[-1][0] < works[0]:
            self._lowers.append((works[0], lowers[0]))
        own, other = (max(now - before, 0.0) for now, before in zip(works, self._seen, strict=True))
        self._credit += self._share(works[0], lowers, cutoff) * other - own
        self._credit, self._seen = min(self._credit, self._head_start + works[0]), works
        return self._credit > 0

    def _share(self, work: float, lowers: tuple[float, float], cutoff: float) -> float:
        if lowers[0] > lowers[1]:
            return self._leading
        earlier = max((lower for then, lower in self._lowers if then <= work / 2), default=-inf)
        goal = cutoff if cutoff < inf else lowers[1]
        return _GAINING if goal - lowers[0] < _FAST * (goal - earlier) else self._trailing
