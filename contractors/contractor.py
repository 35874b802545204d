"""The base class of the contractors that work on batches of boxes."""

from abc import ABC, abstractmethod

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import Floats


class Contractor(ABC):
    """Describes a set, and shrinks boxes without removing any point of that set."""

    # The effort spent so far, in units of about a nanosecond. The search compares contractors by
    # this count and not by the clock, so that a run repeats exactly.
    work = 0.0
    # A contractor sets this once it finds that the search would never end without it.
    is_needed = False
    # It sets this once it finds that it will never have anything to do.
    is_idle = False

    def focus_on(self, point: Floats) -> None:  # noqa: B027
        """A hint: the contractor may try to be most exact around this point."""

    @abstractmethod
    def contract(self, boxes: Boxes) -> None:
        """Shrinks the boxes in place. A box with no point of the set may become empty."""
