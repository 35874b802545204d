"""No operator claims more regularity than it has, on any box with ends on a grid."""

from functools import cache
from itertools import combinations_with_replacement, product

import pytest
from operator_oracle import CASES, Case, mp

from contractors.arithmetic.rows import CONTINUOUS, DEFINED, LIPSCHITZ, SMOOTH, UNKNOWN

# Every kink, jump and edge of a domain is on the grid, or is a pole of the tangent.
GRIDS = {
    1: (-5, -2, -1, -0.5, -0.25, 0, 0.5, 1, 1.5, 2, 5),
    2: (-1, -0.5, 0, 0.5, 2),
    3: (-1, 0, 1),
}
POLES = [k * mp.pi / 2 for k in (-3, -1, 1, 3)]
STEP = mp.ldexp(1, -300)
STEEPEST = 10**30


@cache
def around(case, point):
    """For each direction: a point close by, and the change of the value there, if it has one."""
    centre, found = case.at(*point, may_hurry=False), {}
    for direction in product((-1, 0, 1), repeat=len(point)):
        near = [x + d * STEP for x, d in zip(point, direction, strict=True)]
        value = case.at(*near, may_hurry=False)
        found[direction] = near, None if value is None or centre is None else value - centre
    return found


def holds(box, point):
    return all(lo <= x <= hi for x, (lo, hi) in zip(point, box, strict=True))


def true_grade(case, box, point):
    changes = around(case, point)
    inside = [change for near, change in changes.values() if holds(box, near)]
    if None in inside:
        return UNKNOWN
    if max(map(abs, inside)) > 1e-9:
        return DEFINED
    if any(change is None or abs(change) > STEEPEST * STEP for _, change in changes.values()):
        return CONTINUOUS
    bends = (changes[way][1] + changes[tuple(-d for d in way)][1] for way in changes)
    return SMOOTH if max(map(abs, bends)) <= STEEPEST**2 * STEP**2 else LIPSCHITZ


@pytest.mark.parametrize("case", CASES, ids=str)
def test_grade_never_overclaims(case):
    arity = case.operator.arity
    points = list(product([*GRIDS[arity], *(POLES if arity == 1 else ())], repeat=arity))
    claims = set()
    for box in product(combinations_with_replacement(GRIDS[arity], 2), repeat=arity):
        claims.add(claim := case.forward(box)[2])
        assert all(claim <= true_grade(case, box, p) for p in points if holds(box, p)), box
    assert SMOOTH in claims
    is_total = case.operator.is_total or (case.name == "integer_power" and case.exponent > 0)
    assert is_total == (UNKNOWN not in claims)


@pytest.mark.parametrize(
    ("name", "box", "grade"),
    [
        ("tan", [(-1.5707963267948966, 1.5707963267948966)], SMOOTH),
        ("tan", [(1.5707963267948966, 1.5707963267948968)], UNKNOWN),
        ("tan", [(1e300, 2e300)], UNKNOWN),
        ("asin", [(-1, 1)], CONTINUOUS),
        ("atan2", [(0, 1), (-2, -1)], CONTINUOUS),
        ("atan2", [(-1, 0), (-2, -1)], DEFINED),
        ("atan2", [(-1, 1), (1, 2)], SMOOTH),
        ("atan2", [(0, 1), (0, 1)], UNKNOWN),
        ("abs", [(-1, 1)], LIPSCHITZ),
    ],
)
def test_grade_at_an_edge(name, box, grade):
    assert Case(name).forward(box)[2] == grade
