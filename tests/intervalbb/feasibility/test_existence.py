"""The proof that equations have a zero next to a point."""

from fractions import Fraction

import numpy as np
import pytest
from spaces import space_of

from intervalbb.feasibility.existence import prove_feasible

ROOT = 2**0.5


def proved_near(point, side, size):
    """Each of `size` variables has to be a square root of two."""
    names = [f"v{k}" for k in range(size)]
    space = space_of("0", dict.fromkeys(names, side), [f"{v}**2 == 2" for v in names])
    with np.errstate(all="ignore"):
        return prove_feasible(space, np.full(size, point))


@pytest.mark.parametrize("size", [1, 600], ids=["dense", "sparse"])
@pytest.mark.parametrize("offset", [-1e-10, 1e-10])
def test_a_zero_just_beyond_a_bound_is_no_witness(offset, size):
    start = ROOT + 2 * offset
    lo, hi = proved_near(start, (1, 2), size).witness
    assert Fraction(lo.max()) ** 2 < 2 < Fraction(hi.min()) ** 2
    side = (1, ROOT + offset) if offset < 0 else (ROOT + offset, 2)
    assert proved_near(start, side, size) is None
