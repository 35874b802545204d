"""The result of `bilevel`."""

from collections.abc import Iterator
from dataclasses import dataclass

from contractors.arithmetic.printing import format_up
from intervalbb.model.result import Result


@dataclass(frozen=True)
class BilevelResult(Result):
    """`x` has the leader's variables and then the follower's. `value` is the leader's value there.

    `follower_value` is the follower's. Without a `witness`, it is proved to be at most
    `follower_gap` above the least that the follower can reach. With one the gap is zero: that box
    holds a move and an exactly optimal reply, which `x` and `follower_value` only approximate.
    Both fields are None without `x`.
    """

    follower_value: float | None = None
    follower_gap: float | None = None

    def _details(self) -> Iterator[str]:
        if self.follower_gap is not None:
            gap = f"within {format_up(self.follower_gap, 2)} of its optimum"
            yield f"follower {self.follower_value!r}, {'optimal' if self.witness else gap}"
