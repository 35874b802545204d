"""What the sparse Newton steps take and return."""

from typing import NamedTuple

from contractors.arithmetic.rows import Flags, Floats


class SparseForm(NamedTuple):
    """On box k, `F(x) - F(y) = A (x - y)` for some A whose entries lie in `slopes[k]`.

    F is continuous there, and `values[k]` encloses it at the point `centres[k]` of the box.
    """

    slopes: Floats  # [box, entry, end]
    values: Floats  # [box, equation, end]
    centres: Floats  # [box, variable]


class Image(NamedTuple):
    """Holds every zero of F in its box. The ends are indexed [box, variable].

    Where `is_regular`, every matrix A of the form is regular, so F has at most one zero in the box,
    and the image holds each x of the box that solves some `F(c) + A (x - c) = 0`. If the image is
    also strictly inside a bounded box, there is a zero: the homotopy from F to one of these affine
    maps vanishes nowhere on the boundary, and the affine map's zero is inside.
    """

    lo: Floats
    hi: Floats
    is_regular: Flags
