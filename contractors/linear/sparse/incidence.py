"""A run of the polytope's rows, listed by columns."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from contractors.arithmetic.compiler import inner
from contractors.arithmetic.rows import Floats
from contractors.linear.polytope import Polytope


class Incidence(NamedTuple):
    """The entries of column j are those from `starts[j]` up to `starts[j + 1]`."""

    starts: NDArray[np.uint32]
    rows: NDArray[np.uint32]
    values: Floats

    @classmethod
    def for_polytope(cls, polytope: Polytope) -> "Incidence":
        starts, rows = (np.zeros(n, np.uint32) for n in (polytope.size + 2, len(polytope.values)))
        return cls(starts, rows, np.zeros(len(rows)))


@inner
def list_rows(
    polytope: Polytope, values: Floats, first: int, last: int, incidence: Incidence
) -> float:
    """Returns the work."""
    starts, columns = incidence.starts, polytope.columns
    for j in range(len(starts)):
        starts[j] = 0
    for k in range(polytope.starts[first], polytope.starts[last]):
        starts[columns[k] + 2] += 1
    for j in range(2, len(starts)):
        starts[j] += starts[j - 1]
    for at in range(first, last):
        for k in range(polytope.starts[at], polytope.starts[at + 1]):
            place = starts[columns[k] + 1]
            incidence.rows[place], incidence.values[place] = at, values[k]
            starts[columns[k] + 1] = place + 1
    return float(2 * len(starts) + 5 * (polytope.starts[last] - polytope.starts[first]))
