"""The polytope by columns: for each column, some of the rows in which it stands."""

from typing import NamedTuple

import numpy as np

from contractors.arithmetic.compiler import inner
from contractors.arithmetic.rows import Flags, Indices
from contractors.linear.polytope import Polytope


class Incidence(NamedTuple):
    """Column j stands in the rows `rows[starts[j]:starts[j + 1]]`, among those that are chosen."""

    is_chosen: Flags
    starts: Indices
    rows: Indices

    @classmethod
    def for_polytope(cls, polytope: Polytope) -> "Incidence":
        lengths = polytope.size + 2, len(polytope.values)
        return cls(np.zeros(len(polytope.lo), bool), *(np.zeros(n, np.int64) for n in lengths))


@inner
def list_rows(polytope: Polytope, incidence: Incidence) -> None:
    starts = incidence.starts
    for j in range(len(starts)):
        starts[j] = 0
    for at in range(polytope.size, polytope.used[0]):
        for k in range(polytope.starts[at], polytope.starts[at + 1]):
            starts[polytope.columns[k] + 2] += incidence.is_chosen[at]
    for j in range(2, len(starts)):
        starts[j] += starts[j - 1]
    for at in range(polytope.size, polytope.used[0]):
        if incidence.is_chosen[at]:
            for k in range(polytope.starts[at], polytope.starts[at + 1]):
                incidence.rows[starts[polytope.columns[k] + 1]] = at
                starts[polytope.columns[k] + 1] += 1
