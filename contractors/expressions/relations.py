"""Relations between an expression and zero."""

from typing import Literal, NamedTuple


class Relation(NamedTuple):
    """`node <= 0`, `node < 0` or `node == 0`. It holds only where the node is defined."""

    node: int
    sense: Literal["<=", "<", "=="]
