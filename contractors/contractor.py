"""What every contractor offers."""

from abc import ABC, abstractmethod

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import Floats


class Contractor(ABC):
    """Shrinks boxes without losing a point of its set."""

    # A count of elementary steps on boxes, each worth about a nanosecond. The search weighs
    # contractors by it and not by the clock, so that a run repeats exactly.
    work = 0.0
    # Set by one that has found that a search would not end without it.
    is_needed = False

    def focus_on(self, point: Floats) -> None:  # noqa: B027
        """A hint: the contractor may try to be most exact around this point."""

    @abstractmethod
    def contract(self, boxes: Boxes) -> None:
        """Works in place. A box with no point of the set may be left empty."""
