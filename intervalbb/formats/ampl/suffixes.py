"""The suffixes of an .nl file. Those that state special ordered sets count; the rest are hints."""

from collections import defaultdict
from collections.abc import Iterator
from math import isfinite

from contractors.errors import InputError
from intervalbb.formats.ampl.cursors import Cursor

_OF_SETS = ("sosno", "ref", "sos", "sosref")
# The lowest two bits of a suffix's kind tell what it belongs to, and are zero for variables.
_OWNER, _IS_REAL = 3, 4
# AMPL packs these flags into `sos`, below the number of the set.
_IS_SOS2, _IS_SWITCH, _FLAG_BITS = 1, 2, 4


class Suffixes:
    def __init__(self) -> None:
        self._values: dict[str, dict[int, float]] = {name: {} for name in _OF_SETS}

    def read(self, cursor: Cursor, variables: int) -> None:
        kind, count, name = cursor.integer(), cursor.count(), cursor.name()
        is_needed = name in _OF_SETS and not kind & _OWNER
        for _ in range(count):
            index = cursor.index(variables, "variable") if is_needed else cursor.integer()
            value = cursor.hint() if kind & _IS_REAL else cursor.integer()
            if is_needed:
                if not isfinite(value) or (name in ("sos", "sosno") and value % 1):
                    raise InputError(f"the suffix {name} cannot be {value}")
                self._values[name][index] = value

    def ordered_sets(self) -> Iterator[tuple[list[int], int]]:
        """Each set's variables in order, and how many neighbours among them may be nonzero."""
        sets: defaultdict[tuple[str, int, int], list[int]] = defaultdict(list)
        for index, value in sorted(self._values["sosno"].items()):
            if value:
                sets["ref", int(value), 2 if value < 0 else 1].append(index)
        # AMPL writes `sos` when it linearizes a piecewise-linear term. It also adds binary
        # switches that enforce the set, which are no members.
        for index, value in sorted(self._values["sos"].items()):
            if (code := int(value)) and not code & _IS_SWITCH:
                sets["sosref", code >> _FLAG_BITS, 2 if code & _IS_SOS2 else 1].append(index)
        for (suffix, _, width), members in sets.items():
            weights = self._values[suffix]  # a file leaves out the zeros
            yield sorted(members, key=lambda index: weights.get(index, 0)), width
