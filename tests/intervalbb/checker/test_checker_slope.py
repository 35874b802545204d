"""The mean value theorem is applied only where it holds."""

from typing import Any

import pytest

from intervalbb.checker.proof import Proof, Rejected, fixed_precision

X, ZERO, ONE, TWO, INNER = range(5)


def moved(function: list[Any], rate: list[Any], end: int = 0, kind: str = "<") -> Proof:
    """From `function(x - 1) < 0` on 2 <= x, towards x = 0. Both are lines for nodes."""
    proof = Proof()
    numbers = (["sum", str(k)] for k in range(3))
    lines = ["variable", "x"], *numbers, ["sum", "-1", ["1", X]], function, rate
    with fixed_precision():
        for index, line in enumerate(lines):
            proof.step("node", index, *line)
        proof.step("bounds", X, TWO, None, "real")
        proof.step("claim", "minimize", INNER + 1, "100", False, None)
        proof.step("propagate", 1)
        proof.step("slope", X, ZERO, end, kind, INNER + 2, 0)
    return proof


def test_the_second_case_holds_the_whole_way_to_the_centre() -> None:
    between, face = moved(["sin", INNER], ["cos", INNER]).cases
    assert (face.ranges[X][0], between.ranges[X][0]) == (2, 0)
    assert between.relations[-1] == ("<", INNER + 2)


@pytest.mark.parametrize(
    ("hints", "complaint"),
    [
        ((["sin", INNER], ["cos", X]), "not the derivative"),
        ((["sin", INNER], ["cos", INNER], 1), "on the other side"),
        ((["sin", INNER], ["cos", INNER], 0, "=="), "expected inequalities"),
        ((["power", INNER, "-1"], ["sum", "0"]), "not shown to be defined"),
        ((["log", INNER], ["sum", "0"]), "not shown to be defined"),
        ((["abs", INNER], ["sum", "1"]), "may have no derivative"),
        ((["sign", INNER], ["sum", "0"]), "has no series"),
        ((["floor", INNER], ["sum", "0"]), "has no series"),
        ((["max", INNER, ZERO], ["sum", "1"]), "has no series"),
    ],
)
def test_a_gap_a_kink_or_a_wrong_hint_is_rejected(hints: tuple[Any, ...], complaint: str) -> None:
    with pytest.raises(Rejected, match=complaint):
        moved(*hints)
